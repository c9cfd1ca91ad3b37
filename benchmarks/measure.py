"""What the benchmarks share: the example missions, and clocks."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from lgaframe import Mission, load_mission

T = TypeVar("T")
EXAMPLES = Path(__file__).parents[1] / "examples"


class Row(NamedTuple):
    name: str
    figure: str
    source: str


def example(name: str, *overrides: str) -> Mission:
    return load_mission(EXAMPLES / "missions" / f"{name}.toml", overrides)


def timed(work: Callable[[], T], clock: Callable[[], float] = time.process_time) -> tuple[float, T]:
    """Seconds, which are core-seconds of this process unless another clock is given, and the result."""
    start = clock()
    result = work()
    return clock() - start, result


def quickest(work: Callable[[], T]) -> tuple[float, T]:
    """The best of three, which leaves out compiling."""
    return min((timed(work) for _ in range(3)), key=lambda run: run[0])


def sameness(same: bool) -> str:
    return "the same" if same else "NOT THE SAME"
