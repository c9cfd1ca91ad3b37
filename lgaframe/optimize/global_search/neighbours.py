"""Plans the continuations that carry each good coarse solution to its neighbours, until nothing gains.

Its neighbours are the launch clusters on either side of its own, and the points beside it on the front.
"""

from bisect import insort
from dataclasses import replace
from math import inf
from typing import NamedTuple

from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.global_search.archive import Archive
from lgaframe.optimize.global_search.tasks import Continuation
from lgaframe.problem.local import Goal

MAX_STEPS = 8
"""One task carries a solution through at most this many clusters, or points of the front."""
EARLIER, LATER = -1, 1


class Heading(NamedTuple):
    """A heading is a launch cluster and a direction in which to leave it."""

    cluster: int
    direction: int


class Neighbours:
    """Knows which coarse solutions are yet to be carried, and which tasks are on their way."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._carried: dict[Heading, CoarseSolution] = {}
        """The coarse solution that was last carried on each heading."""
        self._on_their_way: dict[int, tuple[Heading, Continuation]] = {}
        self._coming_km_s = [[inf] for _ in range(archive.cluster_count)]
        """For each cluster, the scores of the solutions that are on their way to it, with the best first."""
        self._along_front: set[tuple[float, int]] = set()
        """The score of each point of the front that has been carried, and the direction."""
        self._waiting: set[Heading] = set()

    @property
    def is_busy(self) -> bool:
        """Whether solutions are waiting to be carried across launch dates, which may change many clusters."""
        return len(self._waiting) > MAX_STEPS

    def next_in_launch_date(self) -> Continuation | None:
        """Return the continuation of the best solution that is due, if there is one.

        A solution waits while a better one is on its way to its cluster, since that may replace it.
        """
        archive = self.archive
        self._waiting |= {
            Heading(it, way) for it in archive.take_changed_clusters() for way in (EARLIER, LATER)
        }
        if not self._waiting:
            return None
        scores_km_s, coming_km_s = archive.scores_km_s.tolist(), self._coming_km_s
        ready = [it for it in self._waiting if scores_km_s[it.cluster] <= coming_km_s[it.cluster][0]]
        for heading in sorted(ready, key=lambda each: (scores_km_s[each.cluster], each)):
            best, goals = archive.clusters[heading.cluster][0], tuple[Goal, ...]()
            if self._carried.get(heading) is not best and best.is_promising:
                goals = self._goals_along(heading)
            self._waiting.remove(heading)
            if goals:
                self._carried[heading], task = best, Continuation(best, goals)
                self._on_their_way[id(task)] = heading, task
                for cluster in self._ahead(heading):
                    insort(coming_km_s[cluster], best.score_km_s)
                return task
        return None

    def next_along_front(self) -> Continuation | None:
        """Return the continuation of a front point to the flight times beside it, if one is due."""
        front, tie_km_s = self.archive.front(), self.archive.scales.tie_km_s
        for place in reversed(range(len(front))):
            for way, others in (
                (EARLIER, front[:place][::-1][:MAX_STEPS]),
                (LATER, front[place + 1 : place + 2]),
            ):
                key = front[place].score_km_s, way
                if others and key not in self._along_front:
                    self._along_front.add(key)
                    free = self.archive.anywhere()
                    goals = (
                        replace(
                            free, max_flight_s=it.trajectory.flight_s, worth_km_s=it.score_km_s - tie_km_s
                        )
                        for it in others
                    )
                    return Continuation(front[place], tuple(goals))
        return None

    def arrived(self, task: Continuation, found: list[CoarseSolution]) -> None:
        """Note a task's results. Each has been carried on, and goes back only if it beats its source."""
        if id(task) not in self._on_their_way:
            self._along_front |= {(it.score_km_s, way) for it in found[:-1] for way in (EARLIER, LATER)}
            return
        heading, _ = self._on_their_way.pop(id(task))
        for reached in self._ahead(heading):
            self._coming_km_s[reached].remove(task.start.score_km_s)
        cluster, way = heading
        for step, (source, coarse) in enumerate(zip([task.start, *found], found), 1):
            if step < len(task.goals):
                self._carried[Heading(cluster + step * way, way)] = coarse
            if coarse.score_km_s > source.score_km_s - self.archive.scales.gain_km_s:
                self._carried[Heading(cluster + step * way, -way)] = coarse

    def _ahead(self, heading: Heading) -> range:
        """Return the clusters through which one task may carry a solution."""
        end = self.archive.cluster_count if heading.direction == LATER else -1
        return range(heading.cluster + heading.direction, end, heading.direction)[:MAX_STEPS]

    def _goals_along(self, heading: Heading) -> tuple[Goal, ...]:
        """Return a goal for each cluster ahead, which only a solution that beats that cluster's meets."""
        archive, margin_km_s = self.archive, self.archive.scales.gain_km_s / 2
        return tuple(archive.inside(it, archive.scores_km_s[it] - margin_km_s) for it in self._ahead(heading))
