"""What the folders of a dataset say: columns such as `kind=load/`, and which files are parts of one table."""

import os
import re
from urllib.parse import unquote

_PAIR = re.compile(r"([^=]+)=(.*)")
_ABSENT = "__HIVE_DEFAULT_PARTITION__"
# As Spark, Dask, DuckDB, Arrow and polars name the parts.
_PART = re.compile(r"(?i)(?:part[-._]\d.*|data_\d+|[0-9a-f-]{32,}-\d+|\d{1,3}|0\d+)(?:\.\w+)?\.parquet")


def partition(path: str) -> dict[str, str]:
    """The columns that the folders straight above a file give it, the outermost first."""
    columns = dict(reversed(_split(os.path.abspath(path))[1]))
    parts = [columns.get(name, "") for name in ("year", "month", "day")]
    if all(part.isascii() and part.isdigit() for part in parts) and len(parts[2]) <= 2:
        columns["day"] = "-".join(part.zfill(2) for part in parts)
        del columns["year"], columns["month"]
    return columns


def dataset_of(path: str) -> str | None:
    """The folder of the dataset that a Parquet file is a part of, if its path says that it is one."""
    root, columns = _split(path)
    named = _PART.fullmatch(os.path.basename(path)) or (columns and path.lower().endswith(".parquet"))
    return root or os.curdir if named else None


def _split(path: str) -> tuple[str, list[tuple[str, str]]]:
    folder, columns = os.path.dirname(path), []
    while pair := _PAIR.fullmatch(os.path.basename(folder)):
        columns.append((unquote(pair[1]), "" if pair[2] == _ABSENT else unquote(pair[2])))
        folder = os.path.dirname(folder)
    return folder, columns
