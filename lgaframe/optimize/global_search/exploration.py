"""Decides which coarse task comes next, from the results so far, and when more work has stopped paying.

Effort is counted in attempts, each of which is one coarse solve. So the choices depend only on the seed.
"""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, sqrt
from typing import TypeAlias

import numpy as np

from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.global_search.archive import Archive
from lgaframe.optimize.global_search.hop_scheduler import RUN_PATIENCE, HopScheduler
from lgaframe.optimize.global_search.neighbours import Neighbours
from lgaframe.optimize.global_search.recombination.recombiner import Recombiner
from lgaframe.optimize.global_search.recombination.tasks import Proposal, Recombination, Scouting, Trials
from lgaframe.optimize.global_search.tasks import BasinHoppingRun, Continuation, Hopped
from lgaframe.optimize.global_search.tried import Tried
from lgaframe.trajectory import Trajectory

# These are for an `optimize.effort` of 1.
BEST_PATIENCE = 60
"""The search for the best optimum ends after this many hops with no gain for each leg, and some more."""
LONG_TOUR_PATIENCE = 11
"""With few clusters, whose own hops would widen it, it lasts at least this many for each leg squared."""
FRONT_PATIENCE = 40
"""The search along the front ends after this many, times the square root of the number of legs."""
CLUSTER_PATIENCE = 1.2
"""Hopping near a launch date ends after this many hops there with no gain, for each leg."""
RESCUES = 32
"""Clusters that still have nothing feasible share this many further runs."""

# These are the same at any effort.
GROWTH = 0.2
"""A search that has gained late is given longer, by this share of the hops that it took until then."""
FRONT_GAINS, CLUSTER_GAINS = 4, 2
"""The front and the clusters have many points, so only this many times the usual gain renews a patience."""
MOST_PATIENCES, MOST_FRONT_PATIENCES, MOST_CLUSTER_PATIENCES = 8, 5, 2.5
"""No search goes on for more than this many times its patience. The last is for each of many clusters."""
LEAST_CLUSTER_PATIENCES, FEW_CLUSTERS = (40, 10), (8, 32)
"""The patience near a launch date is at least the first with few clusters, and the second with many."""
CHEAP_CLUSTER_PATIENCE = 120
"""With few clusters it is also at least this times √(effort / legs), as hops of few legs are cheap."""
RESCUES_PER_CLUSTER = 8
NEAR_LAUNCH = 0.01
"""Launch dates are near each other within this share of the flight time."""
SETTLED = 0.3
"""Solutions are carried across launch dates once the best has stood for this share of its patience."""
GENERATIONS, FRONT_GENERATIONS = 5, 1
"""A search has so few runs on their way at once that its patience lasts for this many, one after another."""
TRAILING_SEQUENCES, SEQUENCE_RUNS = 32, 3
"""Besides the best sequence of bodies, this many each get this many runs of their own."""

Task: TypeAlias = BasinHoppingRun | Continuation | Recombination | Scouting | Trials


@dataclass
class Patience:
    """Counts the hops of one search, and says whether it goes on."""

    least: float
    most: float
    generations: int
    spent: int = 0
    at_last_gain: int = 0
    running: int = 0

    @property
    def limit(self) -> float:
        """The number of hops at which it ends, unless it gains again."""
        return min((1 + GROWTH) * self.at_last_gain + self.least, self.most)

    def has_stood(self, share: float) -> bool:
        """Say whether this share of its patience has gone by with no gain, or all that it has."""
        return self.spent >= min(self.at_last_gain + share * self.least, self.limit)

    @property
    def is_ending(self) -> bool:
        """Whether the runs that are on their way are its last, unless they gain."""
        return self.spent + RUN_PATIENCE * self.running >= self.limit

    @property
    def may_start_run(self) -> bool:
        return self.running < ceil(self.least / self.generations / RUN_PATIENCE) and not self.is_ending


class Exploration:
    """An exploration hops for the best, along the front and in the clusters, and spreads what it finds."""

    def __init__(self, archive: Archive, candidates: Sequence[Trajectory]) -> None:
        self.archive, settings = archive, archive.mission.optimize
        self.scheduler = HopScheduler(archive, candidates, settings.seed)
        self.neighbours = Neighbours(archive)
        self.recombiner = Recombiner(archive, self.scheduler.rng)
        legs = max(candidate.legs for candidate in candidates)
        size = settings.effort * legs
        of_long_tour = (
            LONG_TOUR_PATIENCE * size * legs * np.interp(len(archive.clusters), FEW_CLUSTERS, (1, 0))
        )
        best = max(BEST_PATIENCE * size, float(of_long_tour))
        front = FRONT_PATIENCE * settings.effort * sqrt(legs)
        self.best = Patience(best, MOST_PATIENCES * best, GENERATIONS)
        self.front = Patience(front, MOST_FRONT_PATIENCES * front, FRONT_GENERATIONS)
        with_few, with_many = LEAST_CLUSTER_PATIENCES
        with_few = max(with_few, ceil(CHEAP_CLUSTER_PATIENCE * sqrt(settings.effort / legs)))
        least = np.interp(len(archive.clusters), FEW_CLUSTERS, (with_few, with_many))
        self._cluster_patience = max(CLUSTER_PATIENCE * size, float(least))
        most = np.interp(len(archive.clusters), FEW_CLUSTERS, (MOST_PATIENCES, MOST_CLUSTER_PATIENCES))
        self._most_in_cluster = float(most) * self._cluster_patience
        self._idle = np.zeros(archive.cluster_count)
        """For each cluster, the hops near it since one of those last gained."""
        self._cluster_runs = np.zeros(archive.cluster_count)
        self._rescues, self._most_rescues = Counter[int](), RESCUES * settings.effort
        trailing = archive.best_of_each_sequence()[1 : 1 + ceil(sqrt(settings.effort) * TRAILING_SEQUENCES)]
        self._sequences = deque([each.trajectory.bodies for each in trailing] * SEQUENCE_RUNS)
        self._searches: dict[int, Patience] = {}
        self._sources: deque[Callable[[], BasinHoppingRun | Continuation | None]] = deque(
            [self._best_run, self._sequence_run, self._front_run, self._spreading_task]
        )

    def next_task(self) -> Task | None:
        """Return the next task, or None if there is none until more results come. The searches take turns."""
        if recombining := self.recombiner.next_task(spreads=self._is_settled, is_ending=self.best.is_ending):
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
        archive, gain_km_s = self.archive, self.archive.scales.gain_km_s
        gains = archive.gains_of(coarse)
        near = self._near(archive.cluster_of(coarse.trajectory), coarse)
        if gains.best_km_s > gain_km_s / 2:
            self.best.at_last_gain = self.best.spent
        if gains.front_km_s > FRONT_GAINS * gain_km_s:
            self.front.at_last_gain = self.front.spent
        lead_km_s = archive.scores_km_s[near].min() - coarse.score_km_s
        if is_hop and coarse.is_promising and lead_km_s > CLUSTER_GAINS * gain_km_s:
            self._idle[near] = 0
        archive.add(coarse, is_independent=is_hop)

    @property
    def progress(self) -> tuple[int, int]:
        """Return the attempts so far, and a low estimate of how many there will be in the end."""
        left = sum(max(search.limit - search.spent, 0) for search in (self.best, self.front))
        idle = self._idle[list(self.archive.clusters)]
        reach = len(self._idle[self._near(len(self._idle) // 2, self.archive.best())])
        left += np.maximum(self._cluster_patience - idle, 0).sum() / reach
        return self.archive.attempts, self.archive.attempts + ceil(left) + 1

    def _best_run(self) -> BasinHoppingRun | None:
        return self._counted(self.best, self.scheduler.best_run()) if self.best.may_start_run else None

    def _front_run(self) -> BasinHoppingRun | None:
        is_due = self._is_settled and self.front.may_start_run and self.archive.front()
        return self._counted(self.front, self.scheduler.front_run()) if is_due else None

    def _sequence_run(self) -> BasinHoppingRun | None:
        return self.scheduler.sequence_run(self._sequences.popleft()) if self._sequences else None

    def _counted(self, search: Patience, run: BasinHoppingRun) -> BasinHoppingRun:
        search.running += 1
        self._searches[id(run)] = search
        return run

    @property
    def _is_settled(self) -> bool:
        return self.best.has_stood(SETTLED)

    def _spreading_task(self) -> BasinHoppingRun | Continuation | None:
        """Return a continuation, or else a run inside a cluster, which a continuation might have spared."""
        if not self._is_settled:
            return self._cluster_run()
        continuation = self.neighbours.next_in_launch_date() or self.neighbours.next_along_front()
        return continuation or self._cluster_run() or self._rescue_run()

    def _rescue_run(self) -> BasinHoppingRun | None:
        """Return a run in a cluster that has nothing feasible, once the others have had theirs."""
        if self._rescues.total() >= self._most_rescues or self.neighbours.is_busy or not self.archive.front():
            return None
        empty = (it for it in self.archive.clusters if not self.archive.promising(it))
        cluster = min(empty, key=lambda it: (self._rescues[it], self.archive.scores_km_s[it]), default=None)
        if cluster is None or self._rescues[cluster] >= RESCUES_PER_CLUSTER:
            return None
        self._rescues[cluster] += 1
        return self.scheduler.cluster_run(cluster)

    def _cluster_run(self) -> BasinHoppingRun | None:
        """Return a run in the cluster near which the fewest hops have failed, unless all have had enough."""
        clusters = np.array(list(self.archive.clusters))
        # Some hops are kept back until the best has settled, for the solutions that then spread.
        most = self._most_in_cluster if self._is_settled else self._cluster_patience
        is_due = (self._idle[clusters] < self._cluster_patience) & (
            RUN_PATIENCE * self._cluster_runs[clusters] < most
        )
        if self.neighbours.is_busy or not len(clusters := clusters[is_due]):
            return None
        cluster = int(clusters[np.argmin(self._idle[clusters] + self.scheduler.rng.random(len(clusters)))])
        near = self._near(cluster, self.archive.clusters[cluster][0])
        self._idle[near] += RUN_PATIENCE
        self._cluster_runs[near] += 1
        return self.scheduler.cluster_run(cluster)

    def _near(self, cluster: int, coarse: CoarseSolution) -> slice:
        reach = int(NEAR_LAUNCH * coarse.trajectory.flight_s / self.archive.cluster_s)
        return slice(max(cluster - reach, 0), cluster + reach + 1)
