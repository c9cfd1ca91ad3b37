"""Estimates what it takes to join two orbits, from Gauss's equations, before anything is flown.

An orbit's size is given as its circular speed √(μ/a), which slow thrust along the track changes one for one.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lgaframe.astro.units import Bools, Floats, Ints, lengths
from lgaframe.plugin.batches import Ends

SMALL_VINF = 0.03
"""A Lambert arc on a grid of dates seldom has a v∞ below this fraction of the body's speed."""
MIN_SPEED_FRACTION = 0.05
"""An open orbit is given the size of this fraction of the circular speed at its distance."""
MIN_MEAN_FRACTION = 0.25
"""A leg is taken to cover at least this fraction of its transfer angle in mean anomaly."""


@dataclass(frozen=True)
class Orbits:
    """Holds the osculating orbit of a body at one end of each pair of dates."""

    speed_km_s: Floats
    eccentricity: Floats
    normal: Floats
    longitude_rad: Floats
    equation_of_centre_rad: Floats
    """This is the true anomaly less the mean anomaly."""
    vinf_km_s: float
    """This is the greatest v∞ that the mission allows there."""

    @classmethod
    def of(cls, ends: Ends, pair: Ints, mu: float) -> Self:
        """Return the orbits at one end of some pairs of dates.

        With the eccentric anomaly E, the equation of the centre is

            ν - M = e sin E + 2 atan2(e sin E, 1 + √(1 - e²) - e cos E).
        """
        r, v = ends.states[pair, :3], ends.states[pair, 3:]
        radius_km = lengths(r)
        momentum = np.cross(r, v)
        speed_km_s = np.sqrt(
            np.maximum(2 * mu / radius_km - lengths(v) ** 2, MIN_SPEED_FRACTION**2 * mu / radius_km)
        )
        e_sin = (r * v).sum(axis=1) * speed_km_s / mu
        e_cos = 1 - radius_km * speed_km_s**2 / mu
        root = np.sqrt(np.maximum(1 - e_sin**2 - e_cos**2, 0))
        return cls(
            speed_km_s=speed_km_s,
            eccentricity=np.cross(v, momentum) / mu - r / radius_km[:, None],
            normal=momentum / lengths(momentum)[:, None],
            longitude_rad=np.arctan2(r[:, 1], r[:, 0]),
            equation_of_centre_rad=e_sin + 2 * np.arctan2(e_sin, 1 + root - e_cos),
            vinf_km_s=ends.vinf_km_s[1],
        )


def beyond_coasting(first: Orbits, last: Orbits) -> Bools:
    """Return whether each pair of dates seems to need thrust.

    It does if either limit on v∞ is small or below a Hohmann transfer's, or if the two together fall short of
    the Δv between the orbits.
    """
    gap_km_s = _gap_km_s(first, last, np.abs(first.speed_km_s - last.speed_km_s)[:, None])[:, 0]
    beyond: Bools = first.vinf_km_s + last.vinf_km_s < gap_km_s
    for here, there in ((first, last), (last, first)):
        hohmann = np.abs(np.sqrt(2 / (1 + (there.speed_km_s / here.speed_km_s) ** 2)) - 1)
        beyond |= here.vinf_km_s < here.speed_km_s * np.maximum(hohmann, SMALL_VINF)
    return beyond


def transfer_angles_rad(first: Orbits, last: Orbits, max_revs: int) -> Floats:
    """Return each pair's transfer angle with 0 to `max_revs` whole revolutions, as (pairs, counts)."""
    angle_rad = (last.longitude_rad - first.longitude_rad) % (2 * np.pi)
    return angle_rad[:, None] + 2 * np.pi * np.arange(max_revs + 1.0)


def cruise_km_s(first: Orbits, last: Orbits, angles_rad: Floats, flight_s: Floats, mu: float) -> Floats:
    """Return the circular speed that covers each transfer angle on time.

    That is ∛(μ n). The mean motion n is the angle, less the change in the equation of the centre, over the
    time.
    """
    mean_rad = angles_rad + (first.equation_of_centre_rad - last.equation_of_centre_rad)[:, None]
    cruise: Floats = np.cbrt(mu * np.maximum(mean_rad, MIN_MEAN_FRACTION * angles_rad) / flight_s[:, None])
    return cruise


def needed_km_s(first: Orbits, last: Orbits, cruise: Floats) -> Floats:
    """Return about the Δv, v∞ included, that joins the orbits by way of each cruising speed."""
    size_km_s = np.abs(cruise - first.speed_km_s[:, None]) + np.abs(cruise - last.speed_km_s[:, None])
    return _gap_km_s(first, last, size_km_s)


def _gap_km_s(first: Orbits, last: Orbits, size_km_s: Floats) -> Floats:
    """Return the Δv that changes the size of an orbit by `size_km_s`, and its shape and plane too.

    By Gauss's equations near a circle of speed v, the eccentricity vector takes v |Δe| / 2, and the plane v
    |Δn| for unit normals n. Both are changed on the larger orbit, where that is cheapest. Size and shape use
    the same thrust along the track, so only the dearer counts, and the plane adds in quadrature.
    """
    speed_km_s = np.minimum(first.speed_km_s, last.speed_km_s)
    shape_km_s = speed_km_s * lengths(last.eccentricity - first.eccentricity) / 2
    plane_km_s = speed_km_s * lengths(last.normal - first.normal)
    gap: Floats = np.hypot(np.maximum(size_km_s, shape_km_s[:, None]), plane_km_s[:, None])
    return gap
