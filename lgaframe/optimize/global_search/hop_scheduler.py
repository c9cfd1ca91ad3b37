"""The scheduler plans each run of basin hopping: where it starts, its goal, and its parents."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lgaframe.astro.units import Floats, Ints
from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.global_search.archive import Archive
from lgaframe.optimize.global_search.tasks import BasinHoppingRun
from lgaframe.optimize.global_search.tried import Tried
from lgaframe.problem.local import Goal
from lgaframe.trajectory import Trajectory

RUN_PATIENCE, LONGEST_RUN = 4, 16
"""A run ends after this many hops in a row that gain nothing, or after this many in all."""
PARENTS = 2
"""A run may borrow legs from this many coarse solutions, and from as many candidates."""
SQUEEZE_CHANCE, MAX_SPEEDUP = 0.4, 0.1
"""With this chance a deadline precedes the quickest flight so far, by up to this fraction of that flight."""
NEARBY_LAUNCH = 0.1
"""If a run's launch is free, it favours candidates that launch within this fraction of its flight time."""

# These are shares of the speed of the mission's quickest body.
SPREAD = 0.004
"""A coarse solution that scores this much worse is e times less likely to be chosen as a start."""
FRONT_PARENT_SPREAD, CLUSTER_PARENT_SPREAD = 3 * SPREAD, 2 * SPREAD
"""Runs along the front, and runs inside a cluster, choose their parents with these wider spreads."""
REPEAT_PENALTY = SPREAD / 8
"""Each run from a coarse solution adds this to its score when a start is next chosen."""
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
        self._launches_s = np.array([candidate.epochs_s[0] for candidate in candidates])
        self._runs_from = Counter[float]()
        """This counts the runs along the front so far, by the score of their starts."""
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
        bests, start = [kept[0] for kept in self.archive.clusters.values()], self.archive.clusters[cluster][0]
        apart_s = np.abs([best.trajectory.epochs_s[0] - start.trajectory.epochs_s[0] for best in bests])
        remoteness_km_s = REMOTE * self._speed_km_s * apart_s / start.trajectory.flight_s
        scores_km_s = np.array([best.score_km_s for best in bests]) + remoteness_km_s
        chosen = self._sample(scores_km_s, PARENTS, CLUSTER_PARENT_SPREAD * self._speed_km_s)
        goal = replace(self.archive.inside(cluster), worth_km_s=start.score_km_s)
        return self._run(start, [bests[index] for index in chosen], goal, goal.launch_s[1] - goal.launch_s[0])

    def _run_with_deadline(self, deadline_s: float) -> BasinHoppingRun:
        """Return a run whose start and parents are likely to score well once they meet the deadline."""
        solutions = list(self.archive.niches.values())
        scores_km_s = [coarse.score_km_s for coarse in solutions]
        lateness = np.maximum(
            np.array([coarse.trajectory.flight_s for coarse in solutions]) / deadline_s - 1, 0
        )
        expected = np.divide(scores_km_s, self._speed_km_s) + HASTE * lateness
        repeats = REPEAT_PENALTY * np.array([self._runs_from[score] for score in scores_km_s])

        start = solutions[self._sample(expected + repeats, 1, SPREAD)[0]]
        self._runs_from[start.score_km_s] += 1
        parents = [solutions[i] for i in self._sample(expected, PARENTS, FRONT_PARENT_SPREAD)]
        goal = replace(self.archive.anywhere(), max_flight_s=deadline_s)
        return self._run(start, parents, goal, NEARBY_LAUNCH * start.trajectory.flight_s)

    def _run(
        self, start: CoarseSolution, parents: list[CoarseSolution], goal: Goal, nearby_s: float
    ) -> BasinHoppingRun:
        """Return a run, adding to its parents some candidates that launch within about `nearby_s` of it."""
        remoteness = np.abs(self._launches_s - start.trajectory.epochs_s[0]) / nearby_s
        candidates = [self.candidates[index] for index in self._sample(remoteness, PARENTS, 1.0)]
        trajectories = (*(parent.trajectory for parent in parents), *candidates)
        seed = int(self.rng.integers(2**63))
        return BasinHoppingRun(start, trajectories, goal, LONGEST_RUN, seed, RUN_PATIENCE, self.tried)

    def _sample(self, costs: Floats, count: int, spread: float) -> Ints:
        """Draw indices without replacement, each with a chance in proportion to exp(-cost / spread).

        This is the Gumbel-max trick: subtract Gumbel noise from the costs, and take the least.
        """
        return np.argsort(costs - spread * self.rng.gumbel(size=len(costs)), kind="stable")[:count]
