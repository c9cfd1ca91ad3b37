"""Rules out unpromising sequences before any leg is built, from the orbits that each v∞ can reach.

This is the Tisserand graph's test, with the bodies' real eccentricities and inclinations, and with dates
left out. It is a heuristic, not a proof: it samples points on each orbit, and directions and sizes of v∞,
and adds margins for what the samples miss. The margins are tested against Lambert arcs between planets.
A mission with only one sequence is searched without this test.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from lgaframe.astro.sky import BodyStates
from lgaframe.astro.units import Floats, lengths
from lgaframe.plugin.stages import Stages
from lgaframe.search.body import Sequence
from lgaframe.search.reasons import vinf_limit

ORBIT_POINTS = 24
"""This many points are sampled on each body's orbit, from the nearest to the farthest."""
DATES_PER_ORBIT = 20 * ORBIT_POINTS
"""The points are chosen from the body's states on this many dates of one period."""
DIRECTIONS = 300
"""This many directions of the departure v∞ are sampled."""
SPEEDS = 4
"""This many sizes of the departure v∞ are sampled, evenly up to the greatest."""
MARGIN_RATIO = 1.05
"""Every range of v∞ is widened by this ratio, for what the samples miss."""
MARGIN_FRACTION = 0.01
"""Every range of v∞ is also widened by this fraction of the body's own speed."""


class TisserandGraph:
    """Tells which v∞ at one body can lead to which at another, between two epochs."""

    def __init__(self, stages: Stages, first_s: float, last_s: float) -> None:
        self.stages = stages
        self.states = {name: _one_orbit(stages.sky, name, first_s, last_s) for name in stages.sky.bodies}
        self.arrivals_km_s = cache(self._arrivals_km_s)

    def objection(self, sequence: Sequence) -> str | None:
        """Return why a sequence seems impossible, or None if it may be flown."""
        mission = self.stages.mission
        fastest_km_s = np.inf
        for start, end in pairwise(sequence.dates):
            if start.index == end.index:  # A stay is no leg, and any v∞ may follow it.
                continue
            slope = self.stages.statement.cost_per_speed(end.index)
            out_max, in_max = (mission.vinf_range_km_s(dates.index)[1] for dates in (start, end))
            leaving_km_s = min(fastest_km_s, out_max)
            ballistic_km_s = self._ballistic_km_s(end.index, leaving_km_s, out_max)
            least, most = self.arrivals_km_s(start.body.name, end.body.name, ballistic_km_s)
            if not np.isfinite(least) or least > self._ballistic_km_s(end.index, in_max, in_max):
                return (
                    f"by Tisserand's criterion, no orbit leaves encounter {start.index + 1} at up to "
                    f"{leaving_km_s:.3g} km/s and meets encounter {end.index + 1} "
                    f"within {vinf_limit(mission, end.index)}. That test is a heuristic on sampled orbits, "
                    "which a mission with only this sequence skips"
                )
            arriving_km_s = min(self._ballistic_km_s(end.index, most, in_max), in_max)
            fastest_km_s = arriving_km_s + (mission.search.flyby_limit_km_s / slope if slope else np.inf)
        return None

    def _ballistic_km_s(self, index: int, speed_km_s: float, limit_km_s: float) -> float:
        """Return how far a leg's models can stretch a speed. One that does not say may do anything."""
        models = [self.stages.leg_models[name] for name in self.stages.mission.leg_models(index)]
        stretches = [getattr(model, "ballistic_vinf_km_s", lambda *_: np.inf) for model in models]
        return max(float(stretch(speed_km_s, limit_km_s)) for stretch in stretches)

    def _arrivals_km_s(self, start: str, end: str, most_km_s: float) -> tuple[float, float]:
        """Return the least and greatest v∞ at one body of the orbits that leave another at up to a speed."""
        if not np.isfinite(most_km_s):
            return 0.0, np.inf
        here = _spread_by_radius(self.states[start])
        there = _spread_by_radius(self.states[end])
        fastest_km_s = MARGIN_RATIO * most_km_s + MARGIN_FRACTION * lengths(here[:, 3:]).mean()
        speeds_km_s = fastest_km_s * np.linspace(0, 1, SPEEDS + 1)[1:]
        vinfs_km_s = (speeds_km_s[:, None, None] * _directions()).reshape(-1, 3)
        least_km_s, greatest_km_s = _vinf_range_km_s(
            here[:, None, :3], here[:, None, 3:] + vinfs_km_s, there, self.stages.sky.mu_km3_s2
        )
        slack_km_s = MARGIN_FRACTION * _transverse_km_s(there).mean()
        # The slowest arrivals graze the body's orbit, in a band that coarse samples of a fast departure skip.
        # So the least is also lowered by one step of the departure speed.
        return (
            float(least_km_s / MARGIN_RATIO - slack_km_s - speeds_km_s[0]),
            float(MARGIN_RATIO * greatest_km_s + slack_km_s),
        )


def _vinf_range_km_s(r: Floats, v: Floats, body: Floats, mu: float) -> tuple[float, float]:
    """Return the least and greatest v∞ with which orbits through states (r, v) meet a body in its states.

    At the body's distance R, an orbit of angular momentum h and energy E has the transverse speed vₜ = h / R,
    and the radial speed vᵣ with vᵣ² = 2 (E + μ / R) - vₜ². It reaches R only if that is not negative. If the
    body's speeds are uₜ and uᵣ, and the two planes meet at an angle i, then

        v∞² = vₜ² + uₜ² - 2 vₜ uₜ cos i + (vᵣ ± uᵣ)².

    For a body on a circle, this is Tisserand's relation. Both results are infinite if no orbit reaches it.
    """
    momenta = np.cross(r, v).reshape(-1, 3)
    energies = (lengths(v) ** 2 / 2 - mu / lengths(r)).ravel()
    radii = lengths(body[:, :3])
    transverse = lengths(momenta)[:, None] / radii
    radial_squared = 2 * (energies[:, None] + mu / radii) - transverse**2
    if not (reaches := radial_squared >= 0).any():
        return np.inf, np.inf

    body_momenta = np.cross(body[:, :3], body[:, 3:])
    body_transverse = _transverse_km_s(body)
    body_radial = np.abs(np.sum(body[:, :3] * body[:, 3:], axis=1)) / radii
    cos_i = (momenta / lengths(momenta)[:, None]) @ (body_momenta / lengths(body_momenta)[:, None]).T
    horizontal_squared = transverse**2 + body_transverse**2 - 2 * transverse * body_transverse * cos_i
    radial = np.sqrt(np.abs(radial_squared))
    slower, faster = (
        np.sqrt(np.abs(horizontal_squared + (radial + sign * body_radial) ** 2)[reaches]) for sign in (-1, 1)
    )
    return slower.min(), faster.max()


def _transverse_km_s(states: Floats) -> Floats:
    return lengths(np.cross(states[:, :3], states[:, 3:])) / lengths(states[:, :3])


def _one_orbit(sky: BodyStates, name: str, first_s: float, last_s: float) -> Floats:
    """Return a body's states over at most one period of each span of its ephemeris, between two epochs."""
    grids = []
    for span_s in sky.spans_s(name):
        start_s, end_s = np.clip([first_s, last_s], *span_s)
        grids.append(np.linspace(start_s, min(end_s, start_s + sky.period_s(name, start_s)), DATES_PER_ORBIT))
    return sky.states(name, np.concatenate([grid for grid in grids if grid[0] < grid[-1]] or grids))


def _spread_by_radius(states: Floats) -> Floats:
    """Return a few of the states, evenly from the nearest to the farthest."""
    order = np.argsort(lengths(states[:, :3]))
    chosen: Floats = states[order[np.linspace(0, len(order) - 1, ORBIT_POINTS).astype(int)]]
    return chosen


def _directions() -> Floats:
    """Return unit vectors spread evenly over the sphere, on a Fibonacci spiral."""
    height = np.linspace(-1, 1, DIRECTIONS)
    angle = np.pi * (3 - 5**0.5) * np.arange(DIRECTIONS)
    return np.column_stack(
        [np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height]
    )
