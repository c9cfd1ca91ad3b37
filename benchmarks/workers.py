"""Two workers against one on the paper's mission with launch in October 2019, and what 100 would do.

The one-worker run is in this process, where each task is timed and its size taken. The projection deals
each batch of those tasks to the next free worker, and adds the serial time and the time on a network.
"""

import heapq
import time
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import Row, example, sameness, timed
from lgaframe import Candidates, Mission, Solution, optimize_mission, search_mission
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
    mission = example("bepicolombo-2019", "optimize.effort=0.5")
    search_mission(example("earth-earth-venus-venus"))  # loads the kernels
    (search_one_s, found), (search_two_s, _) = (
        wall(partial(search_mission, mission, workers=n)) for n in (1, 2)
    )
    one_s, (pool, one) = wall(partial(_on_one, mission, found))
    one_s -= pool.metering_s
    two_s, two = wall(partial(optimize_mission, mission, guess=found, workers=2))
    same = sameness([each.final_mass_kg for each in one] == [each.final_mass_kg for each in two])
    for name, slow_s, quick_s, note in (
        ("Search", search_one_s, search_two_s, ""),
        ("Optimisation", one_s, two_s, f"; {len(two)} solutions, {same}"),
        ("Whole run", search_one_s + one_s, search_two_s + two_s, ""),
    ):
        yield Row(
            f"{name}, two workers against one",
            f"{slow_s / quick_s:.2f}×",
            f"{quick_s:.1f} against {slow_s:.1f} s{note}",
        )
    yield from _projection(pool, one_s)


def _on_one(mission: Mission, candidates: Candidates) -> tuple[Metered, list[Solution]]:
    stages, quiet = Stages(mission), lambda *_: None
    workshop, collection = Workshop.prepare(stages), Collection(mission, stages.sky, None)
    pool = Metered(workshop)
    for result in Funnel(workshop, Workers(pool, quiet), quiet).from_candidates(candidates):
        collection.add(result)
    return pool, collection.best_first()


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
