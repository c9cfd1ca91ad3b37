"""The archive keeps the best coarse solutions of each launch cluster, of each niche, and along the front."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lgaframe.astro.units import DAY_S
from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.niches import FLIGHT_BINS, Niches
from lgaframe.problem.local import Goal
from lgaframe.problem.scales import mass_weight_km_s
from lgaframe.store.evidence import Evidence
from lgaframe.trajectory import Trajectory
from lgaframe.trajectory.ranking import pareto_front

PER_CLUSTER = 3
"""A launch cluster keeps this many coarse solutions."""
HANDICAP = 0.1
"""In its cluster an infeasible one scores worse by this share of a speed, lest it keep out one that flies."""
LIGHTEST = 0.5
"""With no dry mass, the front ends at this fraction of the best final mass: a light craft flies anything."""
INSIDE_S = 60.0
"""A launch is held this far inside its cluster, so that there is no doubt which one it is in."""


class Gains(NamedTuple):
    """A coarse solution beats the best of all, and the front, by these margins."""

    best_km_s: float
    front_km_s: float


class Archive:
    """The archive holds the best coarse solutions so far, and gives the goals under which more are sought.

    Its goals hold flight times to the mission's stated total, even where a ratio would allow more.
    """

    def __init__(self, context: OptimizationContext) -> None:
        self.context = context
        self.mission = mission = context.stages.mission
        self.longest_s, self.scales = context.longest_s, context.scales
        self.cluster_s = mission.search.cluster_days * DAY_S
        self.attempts = 0
        """Whoever makes a coarse solve counts it here."""
        self._arrivals: list[tuple[float, str]] = []
        """The score of each result that came from elsewhere, and the candidate that it descends from."""
        self._attempts_at_gain, self._best_km_s = 0, np.inf
        self._changed_clusters: set[int] = set()
        self._front: list[CoarseSolution] = []
        self.clusters: dict[int, list[CoarseSolution]] = {}
        """Each launch cluster lists its coarse solutions, with the best first."""
        self.niches = Niches(context)
        self.cluster_count = int(mission.cluster_of(np.array(mission.launch_window_s))[-1]) + 1
        self.scores_km_s = np.full(self.cluster_count, np.inf)
        """This is each cluster's best score, with any handicap. It is infinite for one that has nothing."""

    def anywhere(self) -> Goal:
        """Return the goal of a trajectory that may launch on any date of the window."""
        return Goal(self.mission.optimize.objective, max_flight_s=self.longest_s)

    def with_free_launch(self, goal: Goal) -> Goal:
        return replace(goal, launch_s=self.anywhere().launch_s)

    def inside(self, cluster: int, worth_km_s: float = np.inf) -> Goal:
        """Return the goal of a trajectory that must launch inside one cluster, with any cutoff."""
        width_s = self.cluster_s
        opens_s = self.mission.launch_window_s[0] + cluster * width_s
        margin_s = min(INSIDE_S, width_s / 4)
        earliest_s = opens_s + margin_s if cluster > 0 else opens_s
        launch_s = earliest_s, opens_s + width_s - margin_s
        return Goal(self.mission.optimize.objective, launch_s, self.longest_s, float(worth_km_s))

    def add(self, coarse: CoarseSolution, is_independent: bool = True) -> None:
        """Keep a coarse solution if it is among the best of its cluster, or is the best of its niche.

        One that was only carried over from a neighbour is not independent: it is no evidence for its optimum.
        """
        if not np.isfinite(coarse.score_km_s):
            return
        self._add_to_cluster(coarse)
        self.niches.add(coarse)
        if coarse.is_promising:
            self._add_to_front(coarse)
        is_best = coarse.is_promising and coarse.score_km_s < self._best_km_s - self.scales.tie_km_s
        if is_best:
            self._attempts_at_gain, self._best_km_s = self.attempts, coarse.score_km_s
        if is_best or (coarse.is_promising and is_independent):
            self._arrivals.append((coarse.score_km_s, coarse.name.partition(",")[0]))

    def gains_of(self, coarse: CoarseSolution) -> Gains:
        """Return what a coarse solution would gain. One that is infeasible gains only until one is not."""
        if not (front := self.front()):
            return Gains(self.best().score_km_s - coarse.score_km_s, 0.0)
        if not coarse.is_promising:
            return Gains(0.0, 0.0)
        as_quick = (
            it.score_km_s
            for it in front
            if it.trajectory.flight_s <= coarse.trajectory.flight_s + self.longest_s / FLIGHT_BINS
        )
        return Gains(
            self._best_km_s - coarse.score_km_s,
            min(as_quick, default=np.inf) - coarse.score_km_s,
        )

    def evidence(self, was_cut_short: bool) -> Evidence | None:
        """Return how sure the best is, or None if nothing is feasible."""
        worst_km_s = self._best_km_s + self.scales.gain_km_s
        starts = [name for score_km_s, name in self._arrivals if score_km_s < worst_km_s]
        if not starts:
            return None
        return Evidence(
            attempts=self.attempts,
            attempts_since_gain=self.attempts - self._attempts_at_gain,
            arrivals=len(starts),
            starts=len(set(starts)),
            was_cut_short=was_cut_short,
        )

    def take_changed_clusters(self) -> set[int]:
        """Return the clusters whose best has gained since this was last called."""
        changed, self._changed_clusters = self._changed_clusters, set()
        return changed

    def cluster_of(self, trajectory: Trajectory) -> int:
        return int(self.mission.cluster_of(trajectory.epochs_s[:1])[0])

    def best(self) -> CoarseSolution:
        """Return the coarse solution with the best score, of an archive that has any."""
        return self.niches.solutions[int(self.niches.scores_km_s.argmin())]

    def promising(self, cluster: int) -> list[CoarseSolution]:
        """Return a cluster's nearly feasible coarse solutions, with the best first."""
        return [coarse for coarse in self.clusters.get(cluster, ()) if coarse.is_promising]

    def front(self) -> list[CoarseSolution]:
        """Return the promising coarse solutions that score better than every quicker one, quickest first."""
        return self._front

    def best_of_each_sequence(self) -> list[CoarseSolution]:
        """Return the best coarse solution of each sequence of bodies, with the best of all first."""
        best: dict[tuple[str, ...], CoarseSolution] = {}
        for coarse in sorted(self.niches.solutions, key=lambda each: each.score_km_s):
            best.setdefault(coarse.trajectory.bodies, coarse)
        return list(best.values())

    def _add_to_cluster(self, coarse: CoarseSolution) -> None:
        cluster = self.cluster_of(coarse.trajectory)
        kept = self.clusters.get(cluster, [])
        standing_km_s = self._standing_km_s(coarse)
        if all(abs(standing_km_s - self._standing_km_s(other)) > self.scales.tie_km_s for other in kept):
            if standing_km_s < self.scores_km_s[cluster] - self.scales.gain_km_s:
                self._changed_clusters.add(cluster)
            self.clusters[cluster] = sorted([*kept, coarse], key=self._standing_km_s)[:PER_CLUSTER]
            self.scores_km_s[cluster] = min(self.scores_km_s[cluster], standing_km_s)

    def _standing_km_s(self, coarse: CoarseSolution) -> float:
        return coarse.score_km_s + (0.0 if coarse.is_promising else HANDICAP * self.scales.speed_km_s)

    def _add_to_front(self, coarse: CoarseSolution) -> None:
        """Keep the best of each bin of flight time, if it beats those of all the quicker bins."""
        flight_s, score_km_s = coarse.trajectory.flight_s, coarse.score_km_s
        if any(it.score_km_s <= score_km_s and it.trajectory.flight_s <= flight_s for it in self._front):
            return
        points, worst_km_s = [*self._front, coarse], np.inf
        if self.mission.optimize.objective in ("mass", "dv") and not self.mission.masses.dry_mass_kg:
            best_km_s = min(each.score_km_s for each in points)
            worst_km_s = best_km_s - mass_weight_km_s(self.mission) * np.log(LIGHTEST)
        points = [each for each in points if each.score_km_s < worst_km_s]
        bins = [self.niches.flight_bin(each.trajectory) for each in points]
        scores_km_s = [each.score_km_s for each in points]
        self._front = [points[index] for index in pareto_front(bins, scores_km_s, self.scales.tie_km_s)]
