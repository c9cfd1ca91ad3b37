"""Decides which coarse task comes next, from the results so far."""

from collections import deque
from collections.abc import Callable, Sequence
from math import ceil, sqrt
from typing import TypeAlias

from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.global_search.archive import Archive
from lgaframe.optimize.global_search.hop_scheduler import RUN_PATIENCE, HopScheduler
from lgaframe.optimize.global_search.neighbours import Neighbours
from lgaframe.optimize.global_search.patience import ClusterPatience, Patience
from lgaframe.optimize.global_search.recombination.recombiner import Recombiner
from lgaframe.optimize.global_search.recombination.tasks import Proposal, Recombination, Scouting, Trials
from lgaframe.optimize.global_search.tasks import BasinHoppingRun, Continuation, Hopped
from lgaframe.optimize.global_search.tried import Tried
from lgaframe.trajectory import Trajectory

FRONT_GAINS = 4
"""The front has many points, so only this many times the usual gain renews its patience."""
SETTLED = 0.3
"""The best has settled once it has stood for this share of its patience."""
TRAILING_SEQUENCES, SEQUENCE_RUNS = 32, 3
"""Besides the best sequence of bodies, this many each get this many runs of their own."""

Task: TypeAlias = BasinHoppingRun | Continuation | Recombination | Scouting | Trials


class Exploration:
    """An exploration hops for the best, along the front and in the clusters, and spreads what it finds."""

    def __init__(self, archive: Archive, candidates: Sequence[Trajectory]) -> None:
        self.archive, settings = archive, archive.mission.optimize
        self.scheduler = HopScheduler(archive, candidates, settings.seed)
        self.neighbours = Neighbours(archive)
        self.recombiner = Recombiner(archive, self.scheduler.rng)
        legs = max(candidate.legs for candidate in candidates)
        self.best = Patience.for_best(archive, legs)
        self.front = Patience.for_front(archive, legs)
        self.clusters = ClusterPatience(archive, legs, self.scheduler.rng)
        trailing = archive.best_of_each_sequence()[1 : 1 + ceil(sqrt(settings.effort) * TRAILING_SEQUENCES)]
        self._sequences = deque([each.trajectory.bodies for each in trailing] * SEQUENCE_RUNS)
        self._searches: dict[int, Patience] = {}
        self._sources: deque[Callable[[], BasinHoppingRun | Continuation | None]] = deque(
            [self._best_run, self._sequence_run, self._front_run, self._spreading_task]
        )

    def next_task(self) -> Task | None:
        """Return the next task, or None if there is none until more results come. The searches take turns."""
        if recombining := self.recombiner.next_task(spreads=self.is_settled, is_ending=self.best.is_ending):
            return recombining
        for _ in range(len(self._sources)):
            self._sources.rotate(-1)
            if task := self._sources[-1]():
                return task
        return None

    def absorb(self, task: Task, result: Hopped | list[Proposal] | None) -> None:
        """Take in a task's result, which is None if its worker was lost."""
        if isinstance(task, Recombination | Scouting):
            self.recombiner.proposed(task, result if isinstance(result, list) else [])
            return
        archive = self.archive
        hopped = result if isinstance(result, Hopped) else Hopped([], Tried())
        self.recombiner.absorb(task, hopped)
        if isinstance(task, Trials):
            archive.attempts += len(task.starts)
        elif isinstance(task, Continuation):
            self.neighbours.arrived(task, hopped.found)
            archive.attempts += min(len(hopped.found) + 1, len(task.goals))
        else:
            self.scheduler.tried |= hopped.tried
            archive.attempts += len(hopped.tried.guesses)
            if search := self._searches.pop(id(task), None):
                search.running -= 1
                search.spent += max(len(hopped.tried.guesses), RUN_PATIENCE)
        for coarse in hopped.found:
            self._keep(coarse, is_hop=isinstance(task, BasinHoppingRun))

    def _keep(self, coarse: CoarseSolution, is_hop: bool) -> None:
        """Add a coarse solution to the archive, and renew the patience of each search in which it gains."""
        gains, gain_km_s = self.archive.gains_of(coarse), self.archive.scales.gain_km_s
        if gains.best_km_s > gain_km_s / 2:
            self.best.renew()
        if gains.front_km_s > FRONT_GAINS * gain_km_s:
            self.front.renew()
        if is_hop:
            self.clusters.renew_if_gained(coarse)
        self.archive.add(coarse, is_independent=is_hop)

    @property
    def is_ending(self) -> bool:
        """Whether the search for the best is ending, and what it found has nearly spread to all clusters."""
        return self.best.is_ending and not self.neighbours.is_busy

    @property
    def progress(self) -> tuple[int, int]:
        """Return the attempts so far, and a low estimate of how many there will be in the end."""
        left = self.best.hops_left + self.front.hops_left + self.clusters.hops_left
        return self.archive.attempts, self.archive.attempts + ceil(left) + 1

    def _best_run(self) -> BasinHoppingRun | None:
        return self._counted(self.best, self.scheduler.best_run()) if self.best.may_start_run else None

    def _front_run(self) -> BasinHoppingRun | None:
        is_due = self.is_settled and self.front.may_start_run and self.archive.front()
        return self._counted(self.front, self.scheduler.front_run()) if is_due else None

    def _sequence_run(self) -> BasinHoppingRun | None:
        return self.scheduler.sequence_run(self._sequences.popleft()) if self._sequences else None

    def _counted(self, search: Patience, run: BasinHoppingRun) -> BasinHoppingRun:
        search.running += 1
        self._searches[id(run)] = search
        return run

    @property
    def is_settled(self) -> bool:
        """Whether the best has stood for long enough to be spread and polished."""
        return self.best.has_stood(SETTLED)

    def _spreading_task(self) -> BasinHoppingRun | Continuation | None:
        """Return a continuation, or else a run inside a cluster, which a continuation might have spared."""
        neighbours = self.neighbours
        if self.is_settled and (carried := neighbours.next_in_launch_date() or neighbours.next_along_front()):
            return carried
        if neighbours.is_busy:
            return None
        cluster = self.clusters.take_run(self.is_settled)
        if cluster is None and self.is_settled:
            cluster = self.clusters.take_rescue()
        return None if cluster is None else self.scheduler.cluster_run(cluster)
