"""What the benchmarks share: the example missions, clocks, and the table that each prints."""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import psutil

from lgaframe import Mission, load_mission

T = TypeVar("T")
ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
SAMPLE_S = 0.1
BYTES_PER_GIB = 2**30
BEST_SO_FAR = re.compile(rb"^Best so far: \D*([\d.]+)", re.MULTILINE)
NOTHING_FOUND = 3


class FoundNothing(RuntimeError):
    """A command ended with the status that says that it has no candidate or no solution."""


@dataclass(frozen=True)
class Table:
    """A table of results, which prints as Markdown."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]

    def __str__(self) -> str:
        heading, *rows = (f"| {' | '.join(cells)} |" for cells in (self.headings, *self.rows))
        return "\n".join([heading, "|---" * len(self.headings) + "|", *rows])


class Answer(NamedTuple):
    """A solution that a command announced as the best so far, and the core time that it had used by then."""

    core_s: float
    value: float


@dataclass(frozen=True)
class Usage:
    """What a command used, together with all of its child processes."""

    wall_s: float
    core_s: float
    peak_gib: float
    """The greatest total of resident memory that was sampled."""
    answers: tuple[Answer, ...] = ()

    def then(self, later: "Usage") -> "Usage":
        """Return the usage of this command followed by a later one."""
        answers = (*self.answers, *(Answer(self.core_s + core_s, value) for core_s, value in later.answers))
        return Usage(
            self.wall_s + later.wall_s,
            self.core_s + later.core_s,
            max(self.peak_gib, later.peak_gib),
            answers,
        )


def example_path(name: str) -> Path:
    return EXAMPLES / "missions" / f"{name}.toml"


def example(name: str, *overrides: str) -> Mission:
    return load_mission(example_path(name), overrides)


def timed(work: Callable[[], T], clock: Callable[[], float] = time.process_time) -> tuple[float, T]:
    """Return the seconds that the work took, by default in core time of this process, and its result."""
    start = clock()
    result = work()
    return clock() - start, result


def quickest(work: Callable[[], T]) -> tuple[float, T]:
    """Time the work three times and return the quickest, which leaves out compiling."""
    return min((timed(work) for _ in range(3)), key=lambda run: run[0])


def lgaframe_command(*arguments: object, environment: Mapping[str, str] | None = None) -> Usage:
    """Run `lgaframe` with these arguments, as a user would."""
    return python_command("-m", "lgaframe.cli", *arguments, environment=environment)


def python_command(
    *arguments: object, environment: Mapping[str, str] | None = None, folder: Path | None = None
) -> Usage:
    """Run Python to its end and measure it. If it fails, raise an error with what it printed."""
    command = [sys.executable, *map(str, arguments)]
    start_s, start_core_s, samples = time.perf_counter(), _children_core_s(), []
    with tempfile.TemporaryFile() as log:
        variables = {**os.environ, **(environment or {})}
        with subprocess.Popen(command, stdout=log, stderr=log, cwd=folder, env=variables) as process:
            while process.returncode is None:
                with suppress(psutil.NoSuchProcess):
                    samples.append(_sample(process.pid, os.fstat(log.fileno()).st_size))
                with suppress(subprocess.TimeoutExpired):
                    process.wait(SAMPLE_S)
        log.seek(0)
        printed = log.read()
    if process.returncode:
        kind = FoundNothing if process.returncode == NOTHING_FOUND else RuntimeError
        raise kind(f"{' '.join(command)} ended with status {process.returncode}:\n{printed.decode()}")
    wall_s, core_s = time.perf_counter() - start_s, _children_core_s() - start_core_s
    answers = tuple(
        Answer(next((it.core_s for it in samples if it.printed_bytes > line.start()), core_s), float(line[1]))
        for line in BEST_SO_FAR.finditer(printed)
    )
    peak_bytes = max((sample.resident_bytes for sample in samples), default=0)
    return Usage(wall_s, core_s, peak_bytes / BYTES_PER_GIB, answers)


def _children_core_s() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


class _Sample(NamedTuple):
    """The state of a running command, with all its descendants."""

    printed_bytes: int
    resident_bytes: int
    core_s: float


def _sample(process_id: int, printed_bytes: int) -> _Sample:
    parent = psutil.Process(process_id)
    family = parent, *parent.children(recursive=True)
    clocks = [each.cpu_times() for each in family]
    core_s = sum(it.user + it.system + it.children_user + it.children_system for it in clocks)
    return _Sample(printed_bytes, sum(each.memory_info().rss for each in family), core_s)
