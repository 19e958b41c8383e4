"""Whole processes, timed in turn with their peers, and the table of their ratios. Linux only."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from statistics import median
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float = 0  # The peak of the largest process.
    output: bytes = b""


class Result(NamedTuple):
    work: str
    ours: float
    peer: float
    unit: str
    must: float | None = None
    goal: float | None = None


def run(
    *command: object, cores: int | None = None, env: Mapping[str, str] = {}, cwd: object = None, code: int = 0
) -> Cost:
    def pin() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as messages:
        started = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=messages,
            preexec_fn=pin,
            env={**os.environ, **env},
            cwd=cwd and str(cwd),
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, status
        output.seek(0)
        messages.seek(0)
        assert os.waitstatus_to_exitcode(status) == code, messages.read().decode()
        return Cost(seconds, usage.ru_maxrss / 1024, output.read())


def in_turn(*works: Callable[[], Cost], times: int) -> list[Cost]:
    """Each work's median, so that a drift in the machine's speed falls on all of them alike."""
    rounds = [[work() for work in works] for _ in range(times)]
    return [
        Cost(
            median(each.seconds for each in costs), median(each.megabytes for each in costs), costs[0].output
        )
        for costs in zip(*rounds, strict=True)
    ]


def report(results: Iterable[Result]) -> None:
    """Exits 1 if a ratio misses its "must"."""
    print("| work / beside | trueup | beside | ratio | must | goal |\n| --- | --- | --- | --- | --- | --- |")
    missed = []
    for work, ours, peer, unit, must, goal in results:
        limits = " | ".join("" if limit is None else f"{limit:.3g}" for limit in (must, goal))
        print(
            f"| {work} | {ours:.3g} {unit} | {peer:.3g} {unit} | {ours / peer:.3g} | {limits} |", flush=True
        )
        missed += [work] * (must is not None and ours / peer > must)
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
