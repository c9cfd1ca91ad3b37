"""Moves along an ellipse by true anomaly, which needs no iteration, and finds the best site for a manoeuvre.

An angle is carried as its cosine and sine, and is measured forward from the point that defines the ellipse.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from lgaframe.astro.compiled import borrowing_kernel, inline_kernel, kernel
from lgaframe.astro.lambert import upper_angle
from lgaframe.astro.units import Floats

Angle: TypeAlias = tuple[float, float]
"""This is the cosine and the sine of an angle."""

SITES = 32
"""A manoeuvre is tried at this many angles in a revolution. None is within 5° of the line of the two ends."""
SITE_COS = np.cos((np.arange(SITES) + 0.5) * math.tau / SITES)
SITE_SIN = np.sin((np.arange(SITES) + 0.5) * math.tau / SITES)
COAST_MARGIN = 0.01
"""This fraction of a period is kept clear of a forced coast, since solving moves the manoeuvre a little."""


class PlanarState(NamedTuple):
    """Holds a distance from the centre and a velocity in the plane of motion, which together fix an orbit."""

    radius: float
    radial: float
    transverse: float


class TargetMiss(NamedTuple):
    """Says where a target lies relative to an orbit."""

    direction: Angle
    """This is the angle to the target's projection on the orbit's plane."""
    inverse_radius: float
    """This is the target's 1/r, less the orbit's in that direction."""
    elevation: float
    """This is the sine of the target's angle out of the plane."""


class Placement(NamedTuple):
    """Says where on a leg its manoeuvre goes. Both fields are -1 if there is no such place."""

    site: int
    revs_before: int
    """This many whole revolutions come before the manoeuvre."""


@inline_kernel
def between(first: Angle, last: Angle) -> Angle:
    """Return the angle from one direction forward to another."""
    (cos1, sin1), (cos2, sin2) = first, last
    return cos2 * cos1 + sin2 * sin1, sin2 * cos1 - cos2 * sin1


@inline_kernel
def _speeds_after(start: PlanarState, angle: Angle, mu: float) -> tuple[float, float]:
    """Return the transverse and radial speeds after an angle. The hodograph is a circle of radius μ/h."""
    cos, sin = angle
    hodograph_radius = mu / (start.radius * start.transverse)
    offset = start.transverse - hodograph_radius
    return hodograph_radius + offset * cos - start.radial * sin, offset * sin + start.radial * cos


@inline_kernel
def advance(start: PlanarState, angle: Angle, mu: float) -> PlanarState:
    """Return the state after an angle. Its radius follows from the angular momentum, h = r vₜ."""
    transverse, radial = _speeds_after(start, angle, mu)
    return PlanarState(start.radius * start.transverse / transverse, radial, transverse)


@inline_kernel
def timing(start: PlanarState, end: PlanarState, angle: Angle, mu: float) -> tuple[float, float]:
    """Return the time between two points less than a revolution apart, and the period.

    The time is from Kepler's equation, t = ΔE / n - Δ(r vᵣ) a / μ. Both results are NaN on an open orbit.
    """
    cos, sin = angle
    binding = 2 * mu / start.radius - start.radial**2 - start.transverse**2  # μ/a.
    root = math.sqrt(binding)
    inverse_h = 1 / (start.radius * start.transverse)
    # The eccentric anomaly swept follows from Lagrange's f and g.
    versine = start.radius * end.radius * (1 - cos) * binding * inverse_h * inverse_h
    sine = root * end.radius * inverse_h * (sin - start.radius * start.radial * (1 - cos) * inverse_h)
    swept = upper_angle(1 - versine, abs(sine))
    swept = swept if sine >= 0 else math.tau - swept
    per_radian = mu / (binding * root)
    kepler_term = (end.radius * end.radial - start.radius * start.radial) / binding
    return swept * per_radian - kepler_term, math.tau * per_radian


@inline_kernel
def leverage(radial: float, transverse: float, hodograph_radius: float, to_go: Angle) -> tuple[float, float]:
    """Return h times the change in 1/r, an angle further on, for a unit radial and transverse impulse.

    These are derivatives of the conic, 1/r = μ (1 - cos θ) / h² + cos θ / r₀ - vᵣ sin θ / h.
    """
    cos, sin = to_go
    return -sin, (radial * sin - 2 * hodograph_radius * (1 - cos)) / transverse


@inline_kernel
def site_angle(site: int) -> Angle:
    """Return the angle of a site from the departure."""
    return SITE_COS[site], SITE_SIN[site]


@inline_kernel
def _cost_squared(start: PlanarState, miss: TargetMiss, site: int, mu: float) -> float:
    """Return the square of the least impulse at a site that reaches the target, to first order."""
    angle = site_angle(site)
    h = start.radius * start.transverse
    to_go = between(angle, miss.direction)
    transverse, radial = _speeds_after(start, angle, mu)
    by_radial, by_transverse = leverage(radial, transverse, mu / h, to_go)
    in_plane = (h * miss.inverse_radius) ** 2 / (by_radial**2 + by_transverse**2)
    _, sin_to_go = to_go
    return in_plane + (transverse * miss.elevation / sin_to_go) ** 2


@borrowing_kernel
def cheapest_site(
    start: PlanarState,
    miss: TargetMiss,
    half_revs: int,
    window_s: tuple[float, float],
    mu: float,
    costs: Floats,
) -> Placement:
    """Return the cheapest place for a manoeuvre within a window of time.

    A site costs the same on every revolution, so the last that the window allows is taken. `costs` is room
    for the cost of each site.
    """
    for site in range(SITES):  # This loop runs on vector instructions.
        costs[site] = _cost_squared(start, miss, site, mu)
    best_site, best_revs, best_cost = -1, -1, math.inf
    always_open = window_s[0] <= 0 and window_s[1] == math.inf
    for site in range(SITES):
        cost = costs[site]
        if cost < best_cost:
            revs = (half_revs - 1 - (site >= SITES // 2)) // 2
            if not always_open:
                revs = _last_revolution(start, site, revs, window_s, mu)
            if revs >= 0:
                best_site, best_revs, best_cost = site, revs, cost
    return Placement(best_site, best_revs)


@kernel
def _last_revolution(
    start: PlanarState, site: int, max_revs: int, window_s: tuple[float, float], mu: float
) -> int:
    """Return the most revolutions before a site that the window allows, or a negative number if none."""
    angle = site_angle(site)
    time, period = timing(start, advance(start, angle, mu), angle, mu)
    revs = np.floor(min(float(max_revs), (window_s[1] - time) / period - COAST_MARGIN))
    return int(revs) if time + (revs - COAST_MARGIN) * period >= window_s[0] else -1
