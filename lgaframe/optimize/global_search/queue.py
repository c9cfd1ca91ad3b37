"""The order in which the search's candidates get their coarse solves."""

from collections import Counter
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


def next_of_each_cluster(queue: list[QueuedCandidate], count: int) -> list[CoarseSolve]:
    """Return the first few tasks of each cluster, in the order of the queue."""
    tasks, taken = [], Counter[int]()
    for each in queue:
        taken[each.cluster] += 1
        if taken[each.cluster] <= count:
            tasks.append(each.task)
    return tasks


def _ranks_in_clusters(clusters: list[int], scores: list[float]) -> dict[int, int]:
    """Return the rank of each row within its cluster, where the lowest score has rank 1."""
    ranks, seen = {}, Counter[int]()
    for row in np.argsort(scores, kind="stable").tolist():
        seen[clusters[row]] += 1
        ranks[row] = seen[clusters[row]]
    return ranks
