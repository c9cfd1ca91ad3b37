"""Rows that keep a leg between two distances from the Sun.

Each half of a leg is cut into a few stretches of consecutive arcs, and each stretch has a row for its
worst arc. A stretch is short enough to hold one apsis, so its row is smooth where it binds.
"""

import math

import numpy as np

from lgaframe.astro.compiled import kernel, norm, scale, vec
from lgaframe.astro.kepler import radius_range
from lgaframe.astro.units import Floats

STRETCHES = 12
NUDGE = 1e-6
"""The relative step of central differences."""


def stretch_count(sweeps_rad: Floats) -> int:
    """In each half of every leg. A path that runs along its limit needs many, which few legs can afford."""
    return max(3, STRETCHES // len(sweeps_rad), int(np.nan_to_num(sweeps_rad).max() // math.tau) + 1)


@kernel
def excess(end: Floats, elapsed_s: float, mu: float, limits_km: tuple[float, float]) -> float:
    """The share by which an arc breaks a limit. It took `elapsed_s`, of either sign, to reach `end`."""
    back = scale(-math.copysign(1.0, elapsed_s), vec(end, 3))
    near_km, far_km = radius_range(vec(end, 0), back, abs(elapsed_s), mu)
    return max(limits_km[0] / near_km, far_km / limits_km[1]) - 1


@kernel
def excess_gradient(
    end: Floats, elapsed_s: float, mu: float, limits_km: tuple[float, float], sign: int, row: Floats
) -> float:
    """Write `sign` times the derivatives by the state at the end, and return the same by the time."""
    for k in range(6):
        middle, step = end[k], NUDGE * norm(vec(end, 3 * (k // 3)))
        end[k] = middle + step
        ahead = excess(end, elapsed_s, mu, limits_km)
        end[k] = middle - step
        row[k] = sign * (ahead - excess(end, elapsed_s, mu, limits_km)) / (2 * step)
        end[k] = middle
    longer = excess(end, elapsed_s * (1 + NUDGE), mu, limits_km)
    return sign * (longer - excess(end, elapsed_s * (1 - NUDGE), mu, limits_km)) / (2 * NUDGE * elapsed_s)
