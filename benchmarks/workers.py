"""Two workers against one on the paper's mission with launch in October 2019, and what 100 would do.

Both runs are at default settings and write a folder, so each starts its own worker processes. The projection
comes from a lighter run in this process, where each task is timed and its size taken. It deals each batch of
those tasks to the next free worker, and adds the serial time and the time on a network.
"""

import heapq
import tempfile
import time
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import Row, example, sameness, timed
from lgaframe import Candidates, Mission, optimize_mission, search_mission
from lgaframe.optimize.funnel import Funnel
from lgaframe.optimize.workshop import Workshop
from lgaframe.registry import Stages
from lgaframe.results.collection import Collection
from lgaframe.workers.dispatch import Workers
from lgaframe.workers.pool import Task
from lgaframe.workers.process import pack

MANY, NETWORK_BYTES_S = 100, 1e8
wall = partial(timed, clock=time.perf_counter)


class Metered:
    """A pool of one that notes, for each batch, the seconds of each task and the bytes each way."""

    size = 1

    def __init__(self, context: object) -> None:
        self.context, self.batches, self.metering_s = context, list[list[tuple[float, int, int]]](), 0.0

    def run(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Any]]:
        self.batches.append([])
        for key, task in tasks.items():
            task_s, result = wall(partial(task, self.context))
            start_s = time.perf_counter()
            self.batches[-1].append((task_s, len(pack(task)), len(pack(result))))
            self.metering_s += time.perf_counter() - start_s
            yield key, result

    def close(self) -> None:
        pass


def rows() -> Iterator[Row]:
    search_mission(example("earth-earth-venus-venus"))  # loads the kernels
    (one_s, found, one), (two_s, _, two) = (_run(example("bepicolombo-2019"), count) for count in (1, 2))
    notes = "", f"; {len(two)} solutions, {sameness(one == two)}", ""
    parts = zip(("Search", "Optimisation", "Whole run"), (*one_s, sum(one_s)), (*two_s, sum(two_s)), notes)
    for name, slow_s, quick_s, note in parts:
        source = f"{quick_s:.1f} against {slow_s:.1f} s{note}"
        yield Row(f"{name}, two workers against one", f"{slow_s / quick_s:.2f}×", source)
    whole_s, pool = wall(partial(_metered, example("bepicolombo-2019", "optimize.effort=0.2"), found))
    yield from _projection(pool, whole_s - pool.metering_s)


def _run(mission: Mission, workers: int) -> tuple[tuple[float, float], Candidates, list[float]]:
    """The seconds of the search and of the rest, the candidates, and the final masses."""
    with tempfile.TemporaryDirectory() as folder:
        search_s, found = wall(partial(search_mission, mission, folder, workers=workers))
        rest_s, solutions = wall(partial(optimize_mission, mission, folder, workers=workers))
    return (search_s, rest_s), found, [solution.final_mass_kg for solution in solutions]


def _metered(mission: Mission, candidates: Candidates) -> Metered:
    stages, quiet = Stages(mission), lambda *_: None
    workshop, collection = Workshop.prepare(stages), Collection(mission, stages.sky, None)
    pool = Metered(workshop)
    for result in Funnel(workshop, Workers(pool, quiet), quiet).from_candidates(candidates):
        collection.add(result)
    return pool


def _projection(pool: Metered, whole_s: float) -> Iterator[Row]:
    tasks_s, sent, returned = np.transpose([task for batch in pool.batches for task in batch])
    serial_s, context = whole_s - tasks_s.sum(), len(pack(pool.context))
    yield Row(
        "Serial share of the optimisation", f"{serial_s / whole_s:.1%}", f"{serial_s:.1f} of {whole_s:.1f} s"
    )
    yield Row(
        "Bytes sent for each task",
        f"{sent.mean() / 1e3:.0f} kB",
        f"{returned.mean() / 1e3:.0f} kB back; {len(sent)} tasks; {context / 1e3:.0f} kB once to each worker",
    )
    network_s = (sent.sum() + returned.sum() + MANY * context) / NETWORK_BYTES_S
    many_s = serial_s + network_s + sum(_makespan_s([task[0] for task in batch]) for batch in pool.batches)
    ceiling = whole_s / (serial_s + network_s + tasks_s.sum() / MANY)
    yield Row(
        f"Projection, not measured: {MANY} workers against one",
        f"{whole_s / many_s:.0f}×",
        f"rounds wait for their longest task; {ceiling:.0f}× if they did not; network at 100 MB/s",
    )


def _makespan_s(tasks_s: list[float]) -> float:
    free_s = [0.0] * MANY
    for task_s in tasks_s:
        heapq.heapreplace(free_s, free_s[0] + task_s)
    return max(free_s)
