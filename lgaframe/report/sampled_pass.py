"""This module samples a flight about one periapsis, in the plane of its orbit about the planet."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lgaframe.astro.bodies import Body
from lgaframe.astro.hyperbola import Conic
from lgaframe.astro.units import Floats, lengths
from lgaframe.nbody.flown import FlownFlight
from lgaframe.report.burns import LEAST_KM_S
from lgaframe.report.navigation import Periapsis, pass_epochs_s, shadow_depths_rad

PATH_STEP = 0.02
"""The step of `pass_epochs_s` for drawing. The path turns by no more radians than this between points."""
REACH = 30.0
"""A pass is drawn out to this many times the radius of its periapsis, which leaves room to zoom out."""
ORBIT_POINTS = 360


@dataclass(frozen=True)
class SampledPass:
    """Positions are in km from the planet: x along the velocity at periapsis, and y toward periapsis."""

    flown: FlownFlight
    periapsis: Periapsis

    @property
    def place(self) -> int:
        return self.flown.flight.route.index(self.periapsis.encounter - 1)

    @property
    def body(self) -> Body:
        return self.flown.bodies[self.place]

    @property
    def radius_km(self) -> float:
        """The distance of the periapsis from the planet's centre."""
        return self.body.radius_km + self.periapsis.altitude_km

    @property
    def is_hyperbolic(self) -> bool:
        return self.periapsis.vinf_km_s > 0

    @cached_property
    def conic(self) -> Conic:
        return self.flown.conic(self.place, outgoing=False)

    @cached_property
    def axes(self) -> Floats:
        """The rows are x, y and z. The last is against the angular momentum, so the path runs clockwise."""
        y, z = (each / lengths(each) for each in (self.conic.state[:3], -self.conic.momentum_km2_s))
        return np.array([np.cross(y, z), y, z])

    @cached_property
    def sunward(self) -> Floats:
        """The unit vector toward the Sun at periapsis."""
        planet_km = self.flown.body_states(self.place, self.periapsis.epoch_s)[:3]
        sunward: Floats = self.axes @ -planet_km / lengths(planet_km)
        return sunward

    def positions_km(self, epochs_s: Floats) -> Floats:
        """Return the (n, 2) positions of the flight itself, which other bodies pull off its conic."""
        relative = self.flown.states(epochs_s) - self.flown.body_states(self.place, epochs_s)
        return relative[:, :3] @ self.axes[:2].T

    @cached_property
    def epochs_s(self) -> Floats:
        """The epochs of the path, one of which is the periapsis."""
        epochs_s = np.union1d(pass_epochs_s(self.flown, self.place, PATH_STEP), self.periapsis.epoch_s)
        return epochs_s[lengths(self.positions_km(epochs_s)) <= REACH * self.radius_km]

    @cached_property
    def shadows_s(self) -> list[Floats]:
        """The epochs along each part of the path on which the planet hides any of the Sun."""
        epochs_s = self.epochs_s
        depths_rad, _ = shadow_depths_rad(self.flown, self.place, epochs_s)
        is_dark = depths_rad > 0
        before = np.flatnonzero(np.diff(is_dark))
        crossings_s = (
            epochs_s[before] - depths_rad[before] * np.diff(epochs_s)[before] / np.diff(depths_rad)[before]
        )
        edges_s = np.r_[epochs_s[:1][is_dark[:1]], crossings_s, epochs_s[-1:][is_dark[-1:]]]
        return [np.unique(epochs_s.clip(first_s, last_s)) for first_s, last_s in edges_s.reshape(-1, 2)]

    @property
    def burn_km_s(self) -> float:
        """The size of any burn at the periapsis."""
        flight = self.flown.flight
        size_km_s = float(lengths(flight.nodes.dv_km_s[flight.arriving_nodes[self.place]]))
        return size_km_s if size_km_s >= LEAST_KM_S else 0.0

    @property
    def orbit_km(self) -> Floats | None:
        """The (n, 2) points of the orbit that a capture enters, or None if there is no capture."""
        state = self.flown.relative_state(self.place, self.flown.flight.arriving_nodes[self.place], True)
        orbit = Conic(state, self.body.mu_km3_s2)
        if not self.burn_km_s or orbit.c3_km2_s2 >= 0:
            return None
        # r = p / (1 + e · r̂), at angles from the burn.
        angles_rad = np.linspace(0, 2 * math.pi, ORBIT_POINTS + 1)[:, None]
        out = self.axes[1]
        ahead = np.cross(orbit.momentum_km2_s, out) / lengths(orbit.momentum_km2_s)
        directions = np.cos(angles_rad) * out + np.sin(angles_rad) * ahead
        radii_km = (
            lengths(orbit.momentum_km2_s) ** 2 / orbit.mu_km3_s2 / (1 + directions @ orbit.eccentricity)
        )
        points_km: Floats = radii_km[:, None] * directions @ self.axes[:2].T
        return points_km[np.maximum.accumulate(radii_km) <= REACH * self.radius_km]

    @property
    def asymptote_km(self) -> Floats:
        """A far point on the incoming asymptote of a hyperbola, and then its aim point B."""
        along = self.axes[:2] @ self.conic.vinf_km_s(outgoing=False) / self.periapsis.vinf_km_s
        b_km = lengths(self.conic.momentum_km2_s) / self.periapsis.vinf_km_s
        aim_km: Floats = b_km * np.array([-along[1], along[0]])
        return aim_km + np.outer([-REACH * self.radius_km, 0], along)

    @property
    def impact_radius_km(self) -> float:
        """The length of B at which a hyperbola grazes the planet, R √(1 + 2μ / (R v∞²))."""
        radius_km = self.body.radius_km
        return radius_km * math.sqrt(1 + 2 * self.body.mu_km3_s2 / (radius_km * self.periapsis.vinf_km_s**2))
