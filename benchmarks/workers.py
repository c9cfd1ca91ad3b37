"""The search of the paper's mission on two workers against one, and its optimisation replayed on 100.

For the replay, the optimisation runs in this process, which times each task and the work between them. Each
task is then dealt to the next free worker, at the moment when the planner chose it. The planner waits for
each result that it needs, and its own work is not shared out.
"""

import gc
import heapq
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from statistics import median
from typing import Any

from benchmarks.measure import Table, timed
from benchmarks.runs import Runs
from lgaframe import RunFolder
from lgaframe.cli import OBJECTS_BETWEEN_COLLECTIONS
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.plan import GlobalSearch
from lgaframe.plugin.stages import Stages
from lgaframe.store.collection import Collection
from lgaframe.watch import NO_WATCH, Watch
from lgaframe.workers.dispatch import Workers
from lgaframe.workers.pool import Pool, Stream, Task
from lgaframe.workers.process import pack

MISSION = "bepicolombo"
REPEATS = 3
"""The two searches take turns this many times, and the medians are compared."""
COUNTS, NETWORK_BYTES_S = (2, 10, 100), 1e8


@dataclass
class Timed:
    """A task's core time, and the time that it and its result spend on a network."""

    task_s: float = 0.0
    network_s: float = 0.0


@dataclass(frozen=True)
class Event:
    """The planner starts a task, or waits for its result, after working for some time itself."""

    planning_s: float
    task: Timed
    is_start: bool


class Metered(Pool):
    """A pool that runs each task in this process, and notes what the planner does. It claims to be large."""

    size = max(COUNTS)

    def __init__(self, context: object) -> None:
        self.context = context
        self.events = list[Event]()
        self.resumed_s = time.process_time()

    def stream(self) -> Stream:
        return MeteredStream(self)

    def close(self) -> None:
        """Do nothing, since there are no workers to stop."""

    @contextmanager
    def event(self, task: Timed, is_start: bool) -> Iterator[None]:
        """Note an event. The time within the block is not the planner's."""
        self.events.append(Event(time.process_time() - self.resumed_s, task, is_start))
        yield
        self.resumed_s = time.process_time()


class MeteredStream:
    """A stream that runs each task when its result is asked for."""

    def __init__(self, pool: Metered) -> None:
        self._pool, self._waiting = pool, deque[tuple[int, Task, Timed]]()

    def start(self, key: int, task: Task) -> None:
        with self._pool.event(note := Timed(network_s=len(pack(task)) / NETWORK_BYTES_S), is_start=True):
            self._waiting.append((key, task, note))

    def next_result(self) -> tuple[int, Any]:
        key, task, note = self._waiting.popleft()
        with self._pool.event(note, is_start=False):
            note.task_s, result = timed(partial(task, self._pool.context))
            note.network_s += len(pack(result)) / NETWORK_BYTES_S
        return key, result

    def close(self) -> None:
        self._waiting.clear()


def tables(runs: Runs) -> Iterator[Table]:
    runs.warm_up()
    walls_s = [
        [runs.command("search", runs.new_folder(), MISSION, workers=count).wall_s for count in (1, 2)]
        for _ in range(REPEATS)
    ]
    one_s, two_s = map(median, zip(*walls_s))
    row = "`lgaframe search`", f"{one_s:.1f} s", f"{two_s:.1f} s", f"{one_s / two_s:.2f}×"
    yield Table(("Wall time", "One worker", "Two workers", "Speed-up"), [row])

    events = metered(runs.search(MISSION).folder)
    alone_s, rows = sum(it.planning_s + it.is_start * it.task.task_s for it in events), []
    unplanned = [replace(event, planning_s=0.0) for event in events]
    for count in COUNTS:
        shared_s = replayed_s(events, count)
        whole = (one_s + alone_s) / (two_s + shared_s)
        ratios = alone_s / shared_s, replayed_s(unplanned, 1) / replayed_s(unplanned, count), whole
        rows.append((str(count), f"{shared_s:.1f} s", *(f"{ratio:.1f}×" for ratio in ratios)))
    headings = (
        "Workers",
        "The optimisation, replayed",
        "Speed-up",
        "If the planner took no time",
        "With a search on two cores before it",
    )
    yield Table(headings, [("1", f"{alone_s:.1f} s", "", "", ""), *rows])


def metered(folder: RunFolder) -> list[Event]:
    """Optimise a folder's candidates, after a brief optimisation that loads the compiled code."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)  # As in the command.
    stages, candidates = Stages(folder.mission()), folder.candidates()
    assert candidates is not None
    context = OptimizationContext.prepare(stages)
    sky = stages.ephemerides.sky
    for watch in (Watch.start(time_limit_s=0, on_best=None), NO_WATCH):
        pool, collection = Metered(context), Collection(stages.statement, None)
        search = GlobalSearch(context, Workers(pool, lambda *_: None), watch.is_out_of_time, sky)
        for result in search.from_candidates(candidates):
            collection.add(result)
    return pool.events


def replayed_s(events: list[Event], workers: int) -> float:
    """Return the wall time of an optimisation on this many workers."""
    now_s, free_s, done_s = 0.0, [0.0] * workers, {}
    for event in events:
        now_s += event.planning_s
        if event.is_start:
            done_s[id(event.task)] = max(now_s, free_s[0]) + event.task.task_s + event.task.network_s
            heapq.heapreplace(free_s, done_s[id(event.task)])
        else:
            now_s = max(now_s, done_s[id(event.task)])
    return now_s
