"""The order in which the search's candidates get their coarse solves."""

from collections import Counter, deque
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lgaframe.optimize.global_search.archive import Archive
from lgaframe.optimize.global_search.tasks import CoarseSolve
from lgaframe.trajectory import Candidates, Trajectory

SOLVES_PER_CLUSTER = 6
"""At an effort of 1, this many candidates are solved for each launch cluster before any hopping."""
MIN_FIRST_SOLVES, MAX_FIRST_SOLVES = 40, 300
"""The number of those first coarse solves is held within these limits."""
CLUSTER_LEAD, BEST_LEAD = 0.02, 0.06
"""A first solve gives up if it will trail its cluster's best, or the best, by this share of a speed."""
RETRIES = 300
"""At an effort of 1, clusters that hopping leaves with nothing share this many further candidates."""


class Priority(IntEnum):
    """Candidates are solved in this order."""

    BEST_OF_CLUSTER = 0
    BEST_OF_SEQUENCE = 1
    OTHER = 2


class QueuedCandidate(NamedTuple):
    """A queued candidate waits for its coarse solve."""

    cluster: int
    task: CoarseSolve
    leads_its_sequence: bool

    def with_cutoff(self, archive: Archive) -> CoarseSolve:
        """Return the task, which gives up once it is clear that others are far better."""
        if self.leads_its_sequence or not archive.front():
            return self.task
        speed_km_s, promising = archive.scales.speed_km_s, archive.promising(self.cluster)
        cutoffs_km_s = [archive.best().score_km_s + BEST_LEAD * speed_km_s]
        cutoffs_km_s += [best.score_km_s + CLUSTER_LEAD * speed_km_s for best in promising[:1]]
        return replace(self.task, goal=replace(self.task.goal, worth_km_s=min(cutoffs_km_s)))


def queued(archive: Archive, candidates: Candidates, trajectories: list[Trajectory]) -> list[QueuedCandidate]:
    """Return the candidates in the order in which to solve them.

    The best of every cluster comes first, then the best of every sequence of bodies, then the second of
    every cluster, the third, and so on. Within each of those groups the better score comes first.
    """
    clusters, scores = candidates.column("cluster").tolist(), candidates.column("score")
    ranks = _ranks_in_clusters(clusters, scores.tolist())
    worst_first = np.argsort(-scores, kind="stable")
    best_of_sequences = set({trajectories[row].bodies: row for row in worst_first}.values())

    def turn(row: int) -> tuple[Priority, int, float]:
        if ranks[row] == 1:
            return Priority.BEST_OF_CLUSTER, 0, scores[row]
        if row in best_of_sequences:
            return Priority.BEST_OF_SEQUENCE, 0, scores[row]
        return Priority.OTHER, ranks[row], scores[row]

    queue = []
    for row in sorted(range(len(trajectories)), key=turn):
        name = f"cluster {clusters[row]} candidate {ranks[row]}"
        task = CoarseSolve(trajectories[row], name, archive.inside(clusters[row]))
        queue.append(QueuedCandidate(clusters[row], task, row in best_of_sequences))
    return queue


def first_solve_count(queue: list[QueuedCandidate], effort: float) -> int:
    """Return how many candidates to solve before hopping: at least one of each cluster and sequence."""
    clusters = len({each.cluster for each in queue})
    sequences = len({each.task.origin.bodies for each in queue})
    wanted = min(max(SOLVES_PER_CLUSTER * clusters, MIN_FIRST_SOLVES), MAX_FIRST_SOLVES)
    return max(clusters + sequences - 1, round(effort * wanted), MIN_FIRST_SOLVES * (effort > 0))


class Retries:
    """Hands out the next candidates of the clusters that have nothing feasible, while a budget lasts."""

    def __init__(self, archive: Archive, queue: list[QueuedCandidate]) -> None:
        self._archive, self._left = archive, round(RETRIES * max(archive.mission.optimize.effort, 1))
        self._waiting: dict[int, deque[CoarseSolve]] = {}
        for each in queue:
            self._waiting.setdefault(each.cluster, deque()).append(each.task)
        self._clusters = {each.task.name: each.cluster for each in queue}
        self._started, self._solved = Counter[int](), Counter[int]()

    def next_task(self) -> CoarseSolve | None:
        """Return a task for the cluster that has had fewest. Each failure there lets two more start."""
        self._waiting = {
            cluster: tasks
            for cluster, tasks in self._waiting.items()
            if tasks and self._left and not self._archive.promising(cluster)
        }
        due = [cluster for cluster in self._waiting if self._started[cluster] <= 2 * self._solved[cluster]]
        if not due:
            return None
        cluster = min(due, key=self._started.__getitem__)
        self._started[cluster] += 1
        self._left -= 1
        return self._waiting[cluster].popleft()

    def arrived(self, task: CoarseSolve) -> None:
        self._solved[self._clusters[task.name]] += 1

    @property
    def progress(self) -> tuple[int, int]:
        """Return how many have been solved, and a low estimate of how many will be."""
        return self._solved.total(), self._started.total() + 1


def _ranks_in_clusters(clusters: list[int], scores: list[float]) -> dict[int, int]:
    """Return the rank of each row within its cluster, where the lowest score has rank 1."""
    ranks, seen = {}, Counter[int]()
    for row in np.argsort(scores, kind="stable").tolist():
        seen[clusters[row]] += 1
        ranks[row] = seen[clusters[row]]
    return ranks
