"""What the engines can give along a leg, as the mass falls and the distance changes."""

from dataclasses import dataclass

import numpy as np

from lgaframe.astro.compiled import add, kernel, mix, norm, rtn_axes, scale, vec
from lgaframe.astro.kepler import coast
from lgaframe.astro.units import Floats, lengths
from lgaframe.convex import Reference
from lgaframe.hardware import Propulsion

LIGHTEST = 0.1
"""Of the first mass: the least that is ever assumed to remain."""


@dataclass(frozen=True)
class Craft:
    """A hopeful spacecraft: its arrays are new, and its thrust is raised by a ratio."""

    propulsion: Propulsion
    mass_kg: float
    thrust_ratio: float

    def capacity_km_s(self, distance_km: Floats, burn_s: Floats) -> Floats:
        """The Δv of full thrust at one distance, by the rocket equation."""
        thrust_n, exhaust_km_s = self.propulsion.performance(distance_km, 0.0)
        burnt = 1e-3 * self.thrust_ratio * thrust_n * burn_s / (exhaust_km_s * self.mass_kg)
        capacity: Floats = -exhaust_km_s * np.log(np.maximum(1 - burnt, LIGHTEST))
        return capacity

    def caps_km_s(self, legs: Reference) -> Floats:
        """(legs, impulses): the Δv of full thrust in each segment of the paths that the legs fly now."""
        start, sizes_km_s = legs.start, lengths(legs.impulses_km_s)
        distances_km = _distances_km(start, legs.times_s, legs.impulses_km_s, float(legs.mu_km3_s2))
        thrust_n, exhaust_km_s = self.propulsion.performance(distances_km, 0.0)
        left = np.maximum(np.exp(-np.cumsum(sizes_km_s / exhaust_km_s, axis=1)), LIGHTEST)
        segment_s = np.diff(legs.times_s[:, :2])
        caps: Floats = 1e-3 * self.thrust_ratio * thrust_n * segment_s / (self.mass_kg * left)
        return np.nan_to_num(caps)


@kernel
def _distances_km(start: Floats, times_s: Floats, dv_km_s: Floats, mu: float) -> Floats:
    distances = np.empty(times_s.shape)
    for leg in range(len(start)):
        r, v, now_s = vec(start[leg], 0), vec(start[leg], 3), 0.0
        for j in range(times_s.shape[1]):
            r, v, _ = coast(r, v, times_s[leg, j] - now_s, mu)
            (radial, transverse, normal), dv = rtn_axes(r, v), dv_km_s[leg, j]
            v = add(add(v, mix(dv[0], radial, dv[1], transverse)), scale(dv[2], normal))
            distances[leg, j], now_s = norm(r), times_s[leg, j]
    return distances
