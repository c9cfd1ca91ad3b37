"""Each search has a patience, which says when more hops have stopped paying.

Effort is counted in attempts, each of which is one coarse solve. So the choices depend only on the seed.
"""

from collections import Counter
from dataclasses import dataclass
from math import ceil, sqrt
from typing import Self

import numpy as np

from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.global_search.archive import Archive
from lgaframe.optimize.global_search.hop_scheduler import RUN_PATIENCE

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
CLUSTER_GAINS = 2
"""There are many clusters, so only this many times the usual gain renews the patience near one."""
MOST_PATIENCES, MOST_FRONT_PATIENCES, MOST_CLUSTER_PATIENCES = 8, 5, 2.5
"""No search goes on for more than this many times its patience. The last is for each of many clusters."""
FEW_CLUSTERS, MANY_CLUSTERS = 8, 32
"""Between these numbers of clusters, what holds for few gives way linearly to what holds for many."""
LEAST_WITH_FEW, LEAST_WITH_MANY = 40, 10
"""The patience near a launch date is at least the first with few clusters, and the second with many."""
CHEAP_CLUSTER_PATIENCE = 120
"""With few clusters it is also at least this times √(effort / legs), as hops of few legs are cheap."""
RESCUES_PER_CLUSTER = 8
NEAR_LAUNCH = 0.01
"""Launch dates are near each other within this share of the flight time."""
GENERATIONS, FRONT_GENERATIONS = 5, 1
"""A search has so few runs on their way at once that its patience lasts for this many, one after another."""


@dataclass
class Patience:
    """Counts the hops of one search, and says whether it goes on."""

    least: float
    most: float
    generations: int
    spent: int = 0
    at_last_gain: int = 0
    running: int = 0

    @classmethod
    def for_best(cls, archive: Archive, legs: int) -> Self:
        size = archive.mission.optimize.effort * legs
        of_long_tour = LONG_TOUR_PATIENCE * size * legs * _by_clusters(archive, with_few=1, with_many=0)
        hops = max(BEST_PATIENCE * size, of_long_tour)
        return cls(hops, MOST_PATIENCES * hops, GENERATIONS)

    @classmethod
    def for_front(cls, archive: Archive, legs: int) -> Self:
        hops = FRONT_PATIENCE * archive.mission.optimize.effort * sqrt(legs)
        return cls(hops, MOST_FRONT_PATIENCES * hops, FRONT_GENERATIONS)

    @property
    def limit(self) -> float:
        """The number of hops at which it ends, unless it gains again."""
        return min((1 + GROWTH) * self.at_last_gain + self.least, self.most)

    @property
    def hops_left(self) -> float:
        return max(self.limit - self.spent, 0)

    def renew(self) -> None:
        """Note a gain."""
        self.at_last_gain = self.spent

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


class ClusterPatience:
    """Counts the hops near each launch cluster, and says which cluster gets the next run."""

    def __init__(self, archive: Archive, legs: int, rng: np.random.Generator) -> None:
        self._archive, self._rng = archive, rng
        effort = archive.mission.optimize.effort
        with_few = max(LEAST_WITH_FEW, ceil(CHEAP_CLUSTER_PATIENCE * sqrt(effort / legs)))
        self._least = max(
            CLUSTER_PATIENCE * (effort * legs), _by_clusters(archive, with_few, LEAST_WITH_MANY)
        )
        self._most = _by_clusters(archive, MOST_PATIENCES, MOST_CLUSTER_PATIENCES) * self._least
        self._idle = np.zeros(archive.cluster_count)
        """For each cluster, the hops near it since one of those last gained."""
        self._runs = np.zeros(archive.cluster_count)
        self._rescues = Counter[int]()

    @property
    def hops_left(self) -> float:
        """A low estimate, in which each hop counts for all the clusters near it."""
        idle = self._idle[list(self._archive.clusters)]
        reach = len(self._idle[self._near(len(self._idle) // 2, self._archive.best())])
        return float(np.maximum(self._least - idle, 0).sum() / reach)

    def renew_if_gained(self, coarse: CoarseSolution) -> None:
        """Start the count again near a hop's result, if it beats all that launch near it."""
        archive = self._archive
        near = self._near(archive.cluster_of(coarse.trajectory), coarse)
        lead_km_s = archive.scores_km_s[near].min() - coarse.score_km_s
        if coarse.is_promising and lead_km_s > CLUSTER_GAINS * archive.scales.gain_km_s:
            self._idle[near] = 0

    def take_run(self, is_settled: bool) -> int | None:
        """Count a run in the cluster near which the fewest hops have failed, unless all have had enough."""
        clusters = np.array(list(self._archive.clusters))
        # Some hops are kept back until the best has settled, for the solutions that then spread.
        most = self._most if is_settled else self._least
        clusters = clusters[
            (self._idle[clusters] < self._least) & (RUN_PATIENCE * self._runs[clusters] < most)
        ]
        if not len(clusters):
            return None
        cluster = int(clusters[np.argmin(self._idle[clusters] + self._rng.random(len(clusters)))])
        near = self._near(cluster, self._archive.clusters[cluster][0])
        self._idle[near] += RUN_PATIENCE
        self._runs[near] += 1
        return cluster

    def take_rescue(self) -> int | None:
        """Count a further run in a cluster that has nothing feasible, if others have something."""
        archive = self._archive
        if self._rescues.total() >= RESCUES * archive.mission.optimize.effort or not archive.front():
            return None
        empty = (it for it in archive.clusters if not archive.promising(it))
        cluster = min(empty, key=lambda it: (self._rescues[it], archive.scores_km_s[it]), default=None)
        if cluster is None or self._rescues[cluster] >= RESCUES_PER_CLUSTER:
            return None
        self._rescues[cluster] += 1
        return cluster

    def _near(self, cluster: int, coarse: CoarseSolution) -> slice:
        reach = int(NEAR_LAUNCH * coarse.trajectory.flight_s / self._archive.cluster_s)
        return slice(max(cluster - reach, 0), cluster + reach + 1)


def _by_clusters(archive: Archive, with_few: float, with_many: float) -> float:
    return float(np.interp(len(archive.clusters), (FEW_CLUSTERS, MANY_CLUSTERS), (with_few, with_many)))
