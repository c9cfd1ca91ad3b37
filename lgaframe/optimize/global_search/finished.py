"""The solutions of a global search, and which of them may still improve on a neighbour."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.archive import Archive
from lgaframe.optimize.global_search.niches import FLIGHT_BINS
from lgaframe.optimize.global_search.tasks import Carrying
from lgaframe.problem.local import Goal
from lgaframe.trajectory import Solution
from lgaframe.trajectory.ranking import pareto_front

WIDEST_GAP = 0.05
"""A gap in the front is halved if it is wider than this share of the longest flight."""
RUNNERS_UP = 12
"""At most this many coarse solutions compete on the full grid to be the best."""


class Scored(NamedTuple):
    """A solution, with the score that a coarse solution like it would have."""

    coarse: CoarseSolution
    cost_km_s: float
    """This is the objective alone, by which the user's front is drawn."""
    cluster: int
    was_carried: bool


class Finished:
    """This holds the solutions so far, each of which may have a neighbour that no coarse solution had.

    That is because the full grid may refuse a coarse solution, and the clusters' best may join the front.
    """

    def __init__(self, context: OptimizationContext, archive: Archive) -> None:
        self.context, self.archive = context, archive
        self._scored: list[Scored] = []
        self._tried: set[tuple[float, float, float]] = set()

    def add(self, solution: Solution, was_carried: bool = False) -> None:
        self._scored.append(self._with_score(solution, was_carried))

    def add_if_better(self, solution: Solution) -> None:
        """Add a solution only if it clearly beats all that are about as quick, which have been carried."""
        new, archive = self._with_score(solution, was_carried=False), self.archive
        longest_s = solution.trajectory.flight_s + archive.longest_s / FLIGHT_BINS
        rivals_km_s = (it.cost_km_s for it in self._scored if it.coarse.trajectory.flight_s <= longest_s)
        if new.cost_km_s < min(rivals_km_s, default=float("inf")) - archive.scales.gain_km_s:
            self._scored.append(new)

    def _with_score(self, solution: Solution, was_carried: bool) -> Scored:
        goal, trajectory = self.archive.anywhere(), solution.trajectory
        name = solution.found_by.rpartition(",")[0]
        score_km_s = self.context.score_km_s(trajectory, goal)
        coarse = CoarseSolution(trajectory, solution.origin or trajectory, name, score_km_s, 0.0, goal)
        cost_km_s = self.context.stages.statement.at_encounters(trajectory).cost_km_s(
            trajectory, goal.objective
        )
        return Scored(coarse, cost_km_s, solution.cluster or 0, was_carried)

    def carryings(self) -> list[Carrying]:
        """Return a task for each pair of neighbours that is yet to be tried."""
        tasks = []
        for start, goal in (*self._runners_up(), *self._along_front(), *self._across_clusters()):
            if (key := (start.score_km_s, goal.worth_km_s, goal.max_flight_s)) not in self._tried:
                self._tried.add(key)
                tasks.append(Carrying(start, goal))
        return tasks

    def _runners_up(self) -> Iterator[tuple[CoarseSolution, Goal]]:
        """Yield once the coarse solutions that are too near the best for the coarse grid to rank them."""
        if self._tried or not self._scored:
            return
        archive, niches = self.archive, self.archive.niches
        best_km_s = min(each.coarse.score_km_s for each in self._scored)
        goal = replace(archive.anywhere(), worth_km_s=best_km_s - archive.scales.tie_km_s)
        rows = np.argsort(niches.scores_km_s, kind="stable")[:RUNNERS_UP]
        for row in rows[niches.scores_km_s[rows] < niches.scores_km_s.min() + archive.scales.gain_km_s][1:]:
            yield niches.solutions[row], goal

    def _along_front(self) -> Iterator[tuple[CoarseSolution, Goal]]:
        """Yield each point of the front with its neighbours' flight times, and the middle of any wide gap."""
        archive, solved = self.archive, [each.coarse for each in self._scored]
        flights_s = [each.trajectory.flight_s for each in solved]
        front = [solved[index] for index in pareto_front(flights_s, [it.cost_km_s for it in self._scored])]

        def to_beat(target: CoarseSolution, flight_s: float) -> Goal:
            worth_km_s = target.score_km_s - archive.scales.gain_km_s
            return replace(archive.anywhere(), max_flight_s=flight_s, worth_km_s=worth_km_s)

        # The quickest is its own neighbour too, since it may have been solved for the least time alone.
        for quicker, slower in pairwise(front[:1] + front):
            quicker_s, slower_s = quicker.trajectory.flight_s, slower.trajectory.flight_s
            yield quicker, to_beat(slower, slower_s)
            yield slower, to_beat(quicker, quicker_s)
            if slower_s - quicker_s > WIDEST_GAP * archive.longest_s:
                midway = to_beat(quicker, (quicker_s + slower_s) / 2)
                yield from ((slower, midway), (quicker, midway))

    def _across_clusters(self) -> Iterator[tuple[CoarseSolution, Goal]]:
        """Yield the pairs in which either solution is not what its cluster's best coarse one foretold."""
        archive, gain_km_s = self.archive, self.archive.scales.gain_km_s
        bests = {
            each.cluster: each for each in sorted(self._scored, key=lambda each: -each.coarse.score_km_s)
        }

        def is_unforeseen(cluster: int) -> bool:
            if cluster not in bests:
                return bool(archive.promising(cluster))
            surprise_km_s = abs(bests[cluster].coarse.score_km_s - archive.scores_km_s[cluster])
            return bests[cluster].was_carried or surprise_km_s > 3 * gain_km_s

        for cluster, start in bests.items():
            for beside in (cluster - 1, cluster + 1):
                if 0 <= beside < archive.cluster_count and (is_unforeseen(cluster) or is_unforeseen(beside)):
                    worth_km_s = (
                        bests[beside].coarse.score_km_s - gain_km_s if beside in bests else float("inf")
                    )
                    yield start.coarse, archive.inside(beside, worth_km_s)
