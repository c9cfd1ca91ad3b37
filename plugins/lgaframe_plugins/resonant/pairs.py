"""Holds what both kinds of transfer start from and end with: a pair of encounters, and a corrected leg."""

import math
from typing import NamedTuple

from lgaframe.astro.compiled import (
    Vec,
    add,
    cross,
    dot,
    inline_kernel,
    kernel,
    lincomb,
    norm,
    scale,
    unit,
    vec,
)
from lgaframe.astro.units import Floats
from lgaframe_plugins.resonant.ellipse import Angle, PlanarState


class ResonantPair(NamedTuple):
    """Holds two encounters, on the radial, transverse and normal axes of the first body's prograde orbit."""

    axes: tuple[Vec, Vec, Vec]
    radius1: float
    body1: Vec
    """This is the first body's velocity, which has no normal part."""
    radius2: float
    toward2: Vec
    """This is the unit vector toward the second body."""
    body2: Vec
    flight_s: float
    window_s: tuple[float, float]
    """A manoeuvre is allowed between these times. The last is infinite if no coast is forced there."""
    mu: float


class ResonantLeg(NamedTuple):
    """Holds a corrected transfer, on its pair's axes."""

    revs: int
    """This is negative if there is no such transfer."""
    depart: Vec
    burn_s: float
    burn: Vec
    arrive: Vec


@kernel
def no_leg() -> ResonantLeg:
    """Return the leg that stands for a transfer that does not exist."""
    nothing = (math.nan, math.nan, math.nan)
    return ResonantLeg(-1, nothing, math.nan, nothing, nothing)


@kernel
def make_pair(
    state1: Floats, state2: Floats, flight_s: float, coasts_s: tuple[float, float], mu: float
) -> ResonantPair:
    """Return the pair of two bodies' states, given the coasts that are forced at departure and at arrival."""
    r1, v1, r2 = vec(state1, 0), vec(state1, 3), vec(state2, 0)
    pole = cross(r1, v1)
    radial, normal = unit(r1), scale(math.copysign(1 / norm(pole), pole[2]), pole)
    axes = radial, cross(normal, radial), normal
    window_s = coasts_s[0], flight_s - coasts_s[1] if coasts_s[1] > 0 else math.inf
    body1 = _onto(axes, v1)
    toward2 = _onto(axes, unit(r2))
    body2 = _onto(axes, vec(state2, 3))
    return ResonantPair(axes, norm(r1), body1, norm(r2), toward2, body2, flight_s, window_s, mu)


@inline_kernel
def _onto(axes: tuple[Vec, Vec, Vec], a: Vec) -> Vec:
    return dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)


@inline_kernel
def inertial(pair: ResonantPair, a: Vec) -> Vec:
    """Return a vector on a pair's axes in inertial ones."""
    return add(lincomb(a[0], pair.axes[0], a[1], pair.axes[1]), scale(a[2], pair.axes[2]))


@inline_kernel
def velocity(point: PlanarState, outward: Vec, pole: Vec) -> Vec:
    """Return the velocity of a planar state, given its outward direction and the pole of its plane."""
    return lincomb(point.radial, outward, point.transverse, cross(pole, outward))


class PlaneChange(NamedTuple):
    """Holds the geometry of a manoeuvre that tips the orbit's plane about the radius, to hold the target."""

    outward: Vec
    pole_before: Vec
    pole_after: Vec
    to_go: Angle
    """This is the angle from the manoeuvre to the target."""


@inline_kernel
def plane_change_at(pair: ResonantPair, tilt: Angle, site: Angle) -> PlaneChange:
    """Return the plane change at a site, on an orbit tilted from the body's about the departure radius."""
    (cos_tilt, sin_tilt), (cos_site, sin_site) = tilt, site
    outward = cos_site, sin_site * cos_tilt, sin_site * sin_tilt
    before = 0.0, -sin_tilt, cos_tilt
    after = cross(outward, pair.toward2)
    sine = math.copysign(norm(after), dot(after, before))
    return PlaneChange(outward, before, scale(1 / sine, after), (dot(outward, pair.toward2), sine))
