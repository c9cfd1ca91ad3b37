"""Motion on an ellipse by true anomaly, which needs no iteration, and the cheapest place for a manoeuvre.

An angle is carried as its cosine and sine, and is measured forward from the point that defines the ellipse.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from lgaframe.astro.compiled import inline_kernel, kernel
from lgaframe.astro.lambert import upper_angle

Angle: TypeAlias = tuple[float, float]

PLACES = 32
"""Places tried in a revolution. None is within 5° of the line through the two ends."""
PLACE_COS = np.cos((np.arange(PLACES) + 0.5) * math.tau / PLACES)
PLACE_SIN = np.sin((np.arange(PLACES) + 0.5) * math.tau / PLACES)
COAST_MARGIN = 0.01
"""The share of a period kept clear of a forced coast, since solving moves the manoeuvre a little."""


class Point(NamedTuple):
    """A distance from the centre and a velocity in the plane of motion, which together fix an orbit."""

    radius: float
    radial: float
    transverse: float


class Miss(NamedTuple):
    """Where a target lies relative to an orbit."""

    direction: Angle
    """Of its projection on the orbit's plane."""
    inverse_radius: float
    """Its 1/r less the orbit's in that direction."""
    elevation: float
    """The sine of its angle out of the plane."""


@inline_kernel
def between(first: Angle, last: Angle) -> Angle:
    return last[0] * first[0] + last[1] * first[1], last[1] * first[0] - last[0] * first[1]


@inline_kernel
def _advance(start: Point, angle: Angle, mu: float) -> tuple[float, float]:
    """The transverse and radial speed after an angle. The velocity runs round a circle of radius μ/h."""
    circle = mu / (start.radius * start.transverse)
    offset = start.transverse - circle
    return circle + offset * angle[0] - start.radial * angle[1], offset * angle[1] + start.radial * angle[0]


@inline_kernel
def advance(start: Point, angle: Angle, mu: float) -> Point:
    transverse, radial = _advance(start, angle, mu)
    return Point(start.radius * start.transverse / transverse, radial, transverse)


@inline_kernel
def timing(start: Point, end: Point, angle: Angle, mu: float) -> tuple[float, float]:
    """The time between two points less than a revolution apart, and the period. NaN on an open orbit."""
    binding = 2 * mu / start.radius - start.radial**2 - start.transverse**2  # μ/a.
    root, by_h = math.sqrt(binding), 1 / (start.radius * start.transverse)
    # The eccentric anomaly swept follows from Lagrange's f and g.
    versine = start.radius * end.radius * (1 - angle[0]) * binding * by_h * by_h
    sine = root * end.radius * by_h * (angle[1] - start.radius * start.radial * (1 - angle[0]) * by_h)
    swept = upper_angle(1 - versine, abs(sine))
    swept = swept if sine >= 0 else math.tau - swept
    per_radian = mu / (binding * root)
    kepler_term = (end.radius * end.radial - start.radius * start.radial) / binding
    return swept * per_radian - kepler_term, math.tau * per_radian


@inline_kernel
def leverage(radial: float, transverse: float, circle: float, to_go: Angle) -> tuple[float, float]:
    """h times the change in 1/r, an angle further on, for a unit radial and a unit transverse impulse."""
    return -to_go[1], (radial * to_go[1] - 2 * circle * (1 - to_go[0])) / transverse


@inline_kernel
def place_angle(place: int) -> Angle:
    return PLACE_COS[place], PLACE_SIN[place]


@inline_kernel
def _cost_squared(start: Point, miss: Miss, place: int, mu: float) -> float:
    """To first order, of the least impulse at a place that takes the orbit through the target."""
    angle, h = place_angle(place), start.radius * start.transverse
    to_go = between(angle, miss.direction)
    transverse, radial = _advance(start, angle, mu)
    by_radial, by_transverse = leverage(radial, transverse, mu / h, to_go)
    in_plane = (h * miss.inverse_radius) ** 2 / (by_radial**2 + by_transverse**2)
    return in_plane + (transverse * miss.elevation / to_go[1]) ** 2


@kernel
def cheapest_place(
    start: Point, miss: Miss, half_turns: int, window_s: tuple[float, float], mu: float
) -> tuple[int, int]:
    """The place for a manoeuvre within a window of time, and the revolutions before it; -1 if there is none.

    A place costs the same on every revolution, so the last that the window allows is taken.
    """
    best_place, best_laps, best_cost = -1, -1, math.inf
    always_open = window_s[0] <= 0 and window_s[1] == math.inf
    for place in range(PLACES):
        cost = _cost_squared(start, miss, place, mu)
        if cost < best_cost:
            laps = (half_turns - 1 - (place >= PLACES // 2)) // 2
            if not always_open:
                laps = _last_lap(start, place, laps, window_s, mu)
            if laps >= 0:
                best_place, best_laps, best_cost = place, laps, cost
    return best_place, best_laps


@kernel
def _last_lap(start: Point, place: int, most_laps: int, window_s: tuple[float, float], mu: float) -> int:
    angle = place_angle(place)
    time, period = timing(start, advance(start, angle, mu), angle, mu)
    laps = np.floor(min(float(most_laps), (window_s[1] - time) / period - COAST_MARGIN))
    return int(laps) if time + (laps - COAST_MARGIN) * period >= window_s[0] else -1
