"""Modified equinoctial elements (p, f, g, h, k, L), after Walker, Ireland and Owens (1985).

They are the state of the paper's Eq. 40. In classical elements, with true anomaly ν:

    p = a (1 - e²)        f = e cos(Ω + ω)      h = tan(i/2) cos Ω
    L = Ω + ω + ν         g = e sin(Ω + ω)      k = tan(i/2) sin Ω

They are regular for every conic but one: an orbit inclined at exactly 180°. With `retrograde=True` they refer
to axes turned half a circle about x, which moves that singularity to 0°.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lgaframe.astro.compiled import Vec, cross, dot, kernel, lincomb, norm, put, scale, vec
from lgaframe.astro.units import Floats

Elements: TypeAlias = tuple[float, float, float, float, float, float]
HALF_TURN = np.array([1.0, -1, -1, 1, -1, -1])
"""Multiplying a state by this turns it half a circle about x."""


def to_equinoctial(states: ArrayLike, mu_km3_s2: float, retrograde: bool = False) -> Floats:
    """Return the elements (..., 6) of Cartesian states (..., 6)."""
    rows = np.array(states, float, order="C")
    rows *= HALF_TURN if retrograde else 1
    _rows_to_elements(rows.reshape(-1, 6), float(mu_km3_s2))
    return rows


def from_equinoctial(elements: ArrayLike, mu_km3_s2: float, retrograde: bool = False) -> Floats:
    """Return the Cartesian states (..., 6) of elements (..., 6)."""
    rows = np.array(elements, float, order="C")
    _rows_to_states(rows.reshape(-1, 6), float(mu_km3_s2))
    rows *= HALF_TURN if retrograde else 1
    return rows


@kernel
def _rows_to_elements(rows: Floats, mu: float) -> None:
    for row in rows:
        row[0], row[1], row[2], row[3], row[4], row[5] = elements_of(vec(row, 0), vec(row, 3), mu)


@kernel
def _rows_to_states(rows: Floats, mu: float) -> None:
    for row in rows:
        r, v = state_of((row[0], row[1], row[2], row[3], row[4], row[5]), mu)
        put(row, 0, r)
        put(row, 3, v)


@kernel
def _axes(h: float, k: float) -> tuple[Vec, Vec]:
    """Return the two directions in the orbit's plane from which f, g and L are measured."""
    size = 1 / (1 + h * h + k * k)
    first = (1 + h * h - k * k, 2 * h * k, -2 * k)
    second = (2 * h * k, 1 - h * h + k * k, 2 * h)
    return scale(size, first), scale(size, second)


@kernel
def elements_of(r: Vec, v: Vec, mu: float) -> Elements:
    """Return the elements of a position and a velocity, with L between -π and π.

    f and g are the components of the eccentricity vector, v × (r × v) / μ - r / |r|, in the orbit's plane.
    """
    momentum = cross(r, v)
    size = norm(momentum)
    h, k = -momentum[1] / (size + momentum[2]), momentum[0] / (size + momentum[2])
    first, second = _axes(h, k)
    e = lincomb(1 / mu, cross(v, momentum), -1 / norm(r), r)
    return size * size / mu, dot(e, first), dot(e, second), h, k, math.atan2(dot(r, second), dot(r, first))


@kernel
def state_of(elements: Elements, mu: float) -> tuple[Vec, Vec]:
    """Return the position and velocity of a set of elements.

    In the orbit's plane, r = p / (1 + f cos L + g sin L) (cos L, sin L), and v = √(μ/p) (-g - sin L, f + cos
    L).
    """
    p, f, g, h, k, longitude = elements
    first, second = _axes(h, k)
    cos, sin = math.cos(longitude), math.sin(longitude)
    radius, speed = p / (1 + f * cos + g * sin), math.sqrt(mu / p)
    return lincomb(radius * cos, first, radius * sin, second), lincomb(
        -speed * (g + sin), first, speed * (f + cos), second
    )
