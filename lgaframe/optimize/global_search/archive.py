"""The archive keeps the best coarse solutions of each launch cluster, and of each niche along the front."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lgaframe.astro.sky import period_s
from lgaframe.astro.units import DAY_S, SLACK_S
from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.context import OptimizationContext
from lgaframe.problem.local import Goal
from lgaframe.problem.scales import mass_weight_km_s
from lgaframe.store.evidence import Evidence
from lgaframe.trajectory import Trajectory
from lgaframe.trajectory.ranking import pareto_front

PER_CLUSTER = 3
"""A launch cluster keeps this many coarse solutions."""
FLIGHT_BINS = 60
"""Niches divide the longest flight time into this many bins."""
ALIGNMENT_BINS = 4
"""Niches divide a body's period into this many bins."""
LIGHTEST = 0.5
"""With no dry mass, the front ends at this fraction of the best final mass: a light craft flies anything."""
INSIDE_S = 60.0
"""A launch is held this far inside its cluster, so that there is no doubt which one it is in."""


class Niche(NamedTuple):
    """Trajectories of one niche are alike enough that only the best of them is kept."""

    bodies: tuple[str, ...]
    alignment_bin: int
    """This bins the date of the last encounter with a body other than the target."""
    flight_bin: int


class Gains(NamedTuple):
    """A coarse solution beats the best of all, the front, and its cluster's best by these margins."""

    best_km_s: float
    front_km_s: float
    cluster_km_s: float


class Archive:
    """The archive holds the best coarse solutions so far, and gives the goals under which more are sought.

    Its goals hold flight times to the mission's stated total, even where a ratio would allow more.
    """

    def __init__(self, context: OptimizationContext) -> None:
        self.mission = mission = context.stages.mission
        self.longest_s, self.scales = context.longest_s, context.scales
        self.cluster_s = mission.search.cluster_days * DAY_S
        self.attempts = 0
        """Whoever makes a coarse solve counts it here."""
        self._arrivals: list[tuple[float, str]] = []
        """The score of each result that came from elsewhere, and the candidate that it descends from."""
        self._attempts_at_gain, self._best_km_s = 0, np.inf
        self._changed_clusters: set[int] = set()
        self._front: list[CoarseSolution] | None = None
        self.clusters: dict[int, list[CoarseSolution]] = {}
        """Each launch cluster lists its coarse solutions, with the best first."""
        self.niches: dict[Niche, CoarseSolution] = {}
        self.cluster_count = int(mission.cluster_of(np.array(mission.launch_window_s))[-1]) + 1
        mu = mission.centre.mu_km3_s2
        self._periods_s = {name: period_s(track.samples[0], mu) for name, track in context.tracks.items()}

    def anywhere(self) -> Goal:
        """Return the goal of a trajectory that may launch on any date of the window."""
        return Goal(self.mission.optimize.objective, max_flight_s=self.longest_s)

    def inside(self, cluster: int) -> Goal:
        """Return the goal of a trajectory that must launch inside one cluster."""
        width_s = self.cluster_s
        opens_s = self.mission.launch_window_s[0] + cluster * width_s
        margin_s = min(INSIDE_S, width_s / 4)
        earliest_s = opens_s + margin_s if cluster > 0 else opens_s
        return replace(self.anywhere(), launch_s=(earliest_s, opens_s + width_s - margin_s))

    def add(self, coarse: CoarseSolution, is_independent: bool = True) -> None:
        """Keep a coarse solution if it is among the best of its cluster, or is the best of its niche.

        One that was only carried over from a neighbour is not independent: it is no evidence for its optimum.
        """
        if not np.isfinite(coarse.score_km_s):
            return
        self._add_to_cluster(coarse)
        self._add_to_niche(coarse)
        is_best = coarse.is_promising and coarse.score_km_s < self._best_km_s - self.scales.tie_km_s
        if is_best:
            self._attempts_at_gain, self._best_km_s = self.attempts, coarse.score_km_s
        if is_best or (coarse.is_promising and is_independent):
            self._arrivals.append((coarse.score_km_s, coarse.name.partition(",")[0]))

    def gains_of(self, coarse: CoarseSolution) -> Gains:
        """Return what a coarse solution would gain. One that is infeasible gains only until one is not."""
        cluster_km_s = self.score_km_s(self.cluster_of(coarse)) - coarse.score_km_s
        if not (front := self.front()):
            return Gains(self.best().score_km_s - coarse.score_km_s, 0.0, cluster_km_s)
        if not coarse.is_promising:
            return Gains(0.0, 0.0, cluster_km_s)
        as_quick = (
            it.score_km_s
            for it in front
            if it.trajectory.flight_s <= coarse.trajectory.flight_s + self.longest_s / FLIGHT_BINS
        )
        return Gains(
            self._best_km_s - coarse.score_km_s,
            min(as_quick, default=np.inf) - coarse.score_km_s,
            cluster_km_s,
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

    def cluster_of(self, coarse: CoarseSolution) -> int:
        return int(self.mission.cluster_of(coarse.trajectory.epochs_s[:1])[0])

    def best(self) -> CoarseSolution:
        """Return the coarse solution with the best score, of an archive that has any."""
        return min(self.niches.values(), key=lambda coarse: coarse.score_km_s)

    def score_km_s(self, cluster: int) -> float:
        """Return a cluster's best score, which is infinite if it has no coarse solution."""
        return self.clusters[cluster][0].score_km_s if cluster in self.clusters else np.inf

    def promising(self, cluster: int) -> list[CoarseSolution]:
        """Return a cluster's nearly feasible coarse solutions, with the best first."""
        return [coarse for coarse in self.clusters.get(cluster, ()) if coarse.is_promising]

    def front(self) -> list[CoarseSolution]:
        """Return the promising coarse solutions that score better than every quicker one, quickest first."""
        if self._front is None:
            self._front = self._pareto_front()
        return self._front

    def _pareto_front(self) -> list[CoarseSolution]:
        promising = [coarse for coarse in self.niches.values() if coarse.is_promising]
        worst_km_s = np.inf
        if self.mission.optimize.objective in ("mass", "dv") and not self.mission.masses.dry_mass_kg:
            scores = (coarse.score_km_s for coarse in promising)
            worst_km_s = min(scores, default=np.inf) - mass_weight_km_s(self.mission) * np.log(LIGHTEST)
        eligible = [coarse for coarse in promising if coarse.score_km_s < worst_km_s]
        flights_s = [coarse.trajectory.flight_s for coarse in eligible]
        scores_km_s = [coarse.score_km_s for coarse in eligible]
        return [eligible[index] for index in pareto_front(flights_s, scores_km_s, self.scales.tie_km_s)]

    def best_of_each_sequence(self) -> list[CoarseSolution]:
        """Return the best coarse solution of each sequence of bodies, with the best of all first."""
        best: dict[tuple[str, ...], CoarseSolution] = {}
        for coarse in sorted(self.niches.values(), key=lambda each: each.score_km_s):
            best.setdefault(coarse.trajectory.bodies, coarse)
        return list(best.values())

    def _add_to_cluster(self, coarse: CoarseSolution) -> None:
        cluster = self.cluster_of(coarse)
        kept = self.clusters.get(cluster, [])
        if all(abs(coarse.score_km_s - other.score_km_s) > self.scales.tie_km_s for other in kept):
            if coarse.score_km_s < self.score_km_s(cluster) - self.scales.gain_km_s:
                self._changed_clusters.add(cluster)
            self.clusters[cluster] = sorted([*kept, coarse], key=lambda each: each.score_km_s)[:PER_CLUSTER]

    def _add_to_niche(self, coarse: CoarseSolution) -> None:
        niche = self._niche(coarse.trajectory)
        if (
            niche not in self.niches
            or coarse.score_km_s < self.niches[niche].score_km_s - self.scales.tie_km_s
        ):
            self.niches[niche], self._front = coarse, None

    def _niche(self, trajectory: Trajectory) -> Niche:
        """Return the niche. Trajectories that leave their last other body together share an alignment."""
        bodies = trajectory.bodies
        last_other = max((index for index, name in enumerate(bodies) if name != bodies[-1]), default=0)
        other_period_s = self._periods_s[bodies[last_other]]
        return Niche(
            bodies,
            alignment_bin=int(ALIGNMENT_BINS * trajectory.epochs_s[last_other] // other_period_s),
            flight_bin=int(FLIGHT_BINS * (trajectory.flight_s - SLACK_S) / self.longest_s),
        )
