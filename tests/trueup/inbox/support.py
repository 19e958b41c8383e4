"""A folder of downloads, and the files that a small retailer finds in it."""

import os
import time
from datetime import date

from tests.ledger.reconcile.made_up import statement_xml


class Folder:
    def __init__(self, path):
        path.mkdir()
        self.path, self._clock = path, time.time() - 86_400

    def drop(self, name, content, age=None):
        """Each is newer than the one before, unless it has an `age` in seconds."""
        (path := self.path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        self._clock += 1
        os.utime(path, (self._clock if age is None else time.time() - age,) * 2)
        return path

    def state(self):
        return {each: (each.stat().st_mtime_ns, each.read_bytes()) for each in self.path.rglob("*.*")}


def table(header, row):
    return "\n".join([header, *(row.format(n) for n in range(1, 97))]) + "\n"


def prices(day, price=30):
    return table("day,kind,location,interval,price", f"{day},energy,LZ_NORTH,{{}},{price}")


def reads(day, mwh=10, meter="M1", qse="ALAMO"):
    return table("day,qse,meter,location,kind,interval,mwh", f"{day},{qse},{meter},LZ_NORTH,load,{{}},{mwh}")


def bare_reads(day, mwh=10):
    return table("Flow,interval,mwh", f"{day},{{}},{mwh}")


def statement(day, each=300, first=None):
    """ALAMO's initial statement, with no date of its own. `first` is its amount in interval 1."""
    amounts = dict.fromkeys(range(1, 97), f"{each}.00") | {1: f"{first or each}.00"}
    text = statement_xml({"RTEIAMT": (15, amounts)}, f"{date.fromisoformat(str(day)):%m/%d/%Y}", earlier=None)
    return text.replace("<BatchDate>12/21/2025</BatchDate>", "").replace("RTM-1", f"RTM-{day}")
