"""The scheduler plans each run of basin hopping: where it starts, its goal, and its parents."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lgaframe.astro.units import Floats, Ints
from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.global_search.archive import Archive
from lgaframe.optimize.global_search.draws import drawn
from lgaframe.optimize.global_search.tasks import BasinHoppingRun
from lgaframe.optimize.global_search.tried import Tried
from lgaframe.problem.local import Goal
from lgaframe.trajectory import Trajectory

RUN_PATIENCE, LONGEST_RUN = 4, 6
"""A run ends after this many hops in a row that gain nothing, or after this many in all.

Runs are short and alike, because results are taken in order, and so all workers wait for the longest.
"""
PARENTS = 2
"""A run may borrow legs from this many coarse solutions, and from as many candidates."""
SQUEEZE_CHANCE, MAX_SPEEDUP = 0.4, 0.1
"""With this chance a deadline precedes the quickest flight so far, by up to this fraction of that flight."""
NEARBY_LAUNCH = 0.1
"""If a run's launch is free, it favours candidates that launch within this fraction of its flight time."""

# These are shares of the speed of the mission's quickest body.
START_SPREAD, PARENT_SPREAD, CLUSTER_PARENT_SPREAD = 0.0003, 0.005, 0.008
"""A coarse solution that scores this much worse is e times less likely to be chosen: as a start, as a
parent, or as the parent of a run inside a cluster."""
REPEAT_PENALTY = 0.0001
"""Each run from a niche adds this to its score when a start is next chosen."""
CROWDING = 0.0015
"""So does each of its traits, by up to this much times ln(1 + the runs from niches with that trait).

That leads runs to rare legs, which a lesser optimum may be the only one to have. Each run weighs it by the
cube of a uniform draw, so that most still start from the best.
"""
CLUSTER_MISS = 0.001
"""A hop inside a cluster gives up if it will be this much worse than its start."""
HASTE = 0.3
"""It takes about this Δv to shorten a flight by its own length."""
REMOTE = 0.085
"""A launch that is a whole flight time away adds this to the score of a possible parent."""


class HopScheduler:
    """The scheduler makes every choice from the seed and the archive, so any workers give the same result."""

    def __init__(self, archive: Archive, candidates: Sequence[Trajectory], seed: int) -> None:
        self.archive, self.candidates = archive, candidates
        self.rng = np.random.default_rng(seed)
        self._speed_km_s = archive.scales.speed_km_s
        launches_s = np.array([candidate.epochs_s[0] for candidate in candidates])
        self._by_launch = np.argsort(launches_s, kind="stable")
        self._launches_s = launches_s[self._by_launch]
        self._runs_from: Floats = np.zeros(0)
        """This counts the runs so far from each niche."""
        self._runs_with: Floats = np.zeros(0)
        """This counts those from the niches with each trait."""
        self.tried = Tried()

    def best_run(self) -> BasinHoppingRun:
        """Return a run that seeks the best optimum, however long its flight."""
        return self._run_with_deadline(self.archive.longest_s)

    def front_run(self) -> BasinHoppingRun:
        """Return a run with a deadline along the front, or before it."""
        quickest_s, slowest_s = (self.archive.front()[end].trajectory.flight_s for end in (0, -1))
        if self.rng.random() < SQUEEZE_CHANCE:
            return self._run_with_deadline(quickest_s * (1 - MAX_SPEEDUP * self.rng.random()))
        return self._run_with_deadline(min(self.rng.uniform(quickest_s, slowest_s), self.archive.longest_s))

    def sequence_run(self, bodies: tuple[str, ...]) -> BasinHoppingRun:
        """Return a run from the best of one sequence of bodies, which `best_run` might never choose."""
        start = next(
            each for each in self.archive.best_of_each_sequence() if each.trajectory.bodies == bodies
        )
        return self._run(start, [], self.archive.anywhere(), NEARBY_LAUNCH * start.trajectory.flight_s)

    def cluster_run(self, cluster: int) -> BasinHoppingRun:
        """Return a run with the launch held inside a cluster."""
        archive, start = self.archive, self.archive.clusters[cluster][0]
        apart_s = archive.cluster_s * np.abs(np.arange(archive.cluster_count) - cluster)
        costs = archive.scores_km_s / self._speed_km_s + REMOTE * apart_s / start.trajectory.flight_s
        chosen = self._sample(costs, PARENTS, CLUSTER_PARENT_SPREAD)
        goal = archive.inside(cluster, start.score_km_s + CLUSTER_MISS * self._speed_km_s)
        return self._run(start, [archive.clusters[each][0] for each in chosen], goal, archive.cluster_s)

    def _run_with_deadline(self, deadline_s: float) -> BasinHoppingRun:
        """Return a run whose start and parents are likely to score well once they meet the deadline."""
        niches = self.archive.niches
        self._runs_from = _padded(self._runs_from, len(niches))
        self._runs_with = _padded(self._runs_with, niches.trait_count)
        lateness = np.maximum(niches.flights_s / deadline_s - 1, 0)
        expected = niches.scores_km_s / self._speed_km_s + HASTE * lateness
        crowding = CROWDING * np.log1p(self._runs_with)[niches.traits].sum(axis=1)

        penalties = REPEAT_PENALTY * self._runs_from + self.rng.random() ** 3 * crowding
        (row,) = self._sample(expected + penalties, 1, START_SPREAD)
        self._runs_from[row] += 1
        self._runs_with[niches.traits[row]] += 1
        start = niches.solutions[row]
        parents = [
            niches.solutions[each] for each in self._sample(expected + crowding, PARENTS, PARENT_SPREAD)
        ]
        goal = replace(self.archive.anywhere(), max_flight_s=deadline_s)
        return self._run(start, parents, goal, NEARBY_LAUNCH * start.trajectory.flight_s)

    def _run(
        self, start: CoarseSolution, parents: list[CoarseSolution], goal: Goal, nearby_s: float
    ) -> BasinHoppingRun:
        """Return a run, adding to its parents some candidates that launch within about `nearby_s` of it."""
        launch_s = start.trajectory.epochs_s[0]
        reach_s = nearby_s * (1 + self.rng.exponential())
        first, stop = self._launches_s.searchsorted((launch_s - reach_s, launch_s + reach_s))
        chosen = self.rng.integers(max(first - 1, 0), min(stop + 1, len(self.candidates)), PARENTS)
        candidates = [self.candidates[row] for row in self._by_launch[chosen].tolist()]
        trajectories = (*(parent.trajectory for parent in parents), *candidates)
        seed = int(self.rng.integers(2**63))
        return BasinHoppingRun(start, trajectories, goal, LONGEST_RUN, seed, RUN_PATIENCE, self.tried)

    def _sample(self, costs: Floats, count: int, spread: float) -> Ints:
        return np.sort(drawn(self.rng, costs, count, spread))


def _padded(counts: Floats, length: int) -> Floats:
    return np.append(counts, np.zeros(length - len(counts)))
