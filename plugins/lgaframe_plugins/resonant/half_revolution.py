"""Solves π transfers, which make nearly an odd number of half revolutions between any two bodies.

The manoeuvre only tips the plane about the radius, so unfolded the leg is one Lambert arc. That arc fixes the
radial and transverse speeds, as in the paper's Eqs. 26 to 29, and v∞ fixes the tilt of the plane. The tilt
changes the angle of the unfolded arc a little, so the secant method makes the two agree.
"""

import math
from typing import NamedTuple

import numpy as np

from lgaframe.astro import lambert
from lgaframe.astro.compiled import cross, inline_kernel, kernel, norm, scale, sub
from lgaframe_plugins.resonant.ellipse import (
    SITES,
    Angle,
    Placement,
    PlanarState,
    TargetMiss,
    advance,
    cheapest_site,
    site_angle,
    timing,
)
from lgaframe_plugins.resonant.pairs import ResonantLeg, ResonantPair, no_leg, plane_change_at, velocity

MAX_STEPS = 10
"""The secant method gives up after this many steps."""
ANGLE_TOLERANCE = 2e-8
"""The two agree when the cosines of their half angles differ by less than this."""
VINF_TOLERANCE_KM_S = 1e-8
"""If the best tilt misses the wanted v∞ by more than this, there is no leg."""


class HalfRevFamily(NamedTuple):
    """Holds what the π transfers of one family share, whatever their v∞."""

    revs: int
    branch: int
    """This is the Lambert branch of the unfolded arc."""
    side: float
    """This is 1 if the legs leave northward, and -1 if southward."""
    arc: tuple[float, PlanarState, PlanarState]
    """This is the `unfolded_arc` of nearly 180°, from which each solve starts."""
    placement: Placement


@kernel
def unfolded_arc(
    pair: ResonantPair, shortfall: float, revs: int, branch: int, guess: float
) -> tuple[float, PlanarState, PlanarState]:
    """Return Izzo's x and both ends of the arc whose half angle has the cosine `shortfall`, or NaN."""
    half_sin = math.sqrt(1 - shortfall * shortfall)
    ends = lambert.triangle(pair.radius1, pair.radius2, shortfall, half_sin, pair.flight_s, pair.mu)
    x_between = 0.0
    if revs > 0 and not ends.time >= (revs + 1) * math.pi:
        x_between = lambert.divide_branches(ends.shape, ends.time, revs)
    x = math.nan
    if math.isfinite(x_between + ends.time):
        x = lambert.find_x(ends.shape, ends.time, revs, branch, x_between, guess)
    radial1, transverse1, radial2, transverse2 = lambert.end_speeds(ends, x)
    return x, PlanarState(pair.radius1, radial1, transverse1), PlanarState(pair.radius2, radial2, transverse2)


@kernel
def plane_change_site(pair: ResonantPair, start: PlanarState, revs: int) -> Placement:
    """Return where tipping the plane is cheapest, which does not depend on how far it is tipped."""
    return cheapest_site(
        start, TargetMiss((-1.0, 0.0), 0.0, 1.0), 2 * revs + 1, pair.window_s, pair.mu, np.empty(SITES)
    )


@inline_kernel
def _tilt(pair: ResonantPair, start: PlanarState, vinf: float, side: float) -> Angle:
    """Return the tilt i from the body's plane that gives this v∞, or the nearest to it.

    With u for the body's velocity, v∞² = (vᵣ - uᵣ)² + vₜ² + uₜ² - 2 vₜ uₜ cos i.
    """
    radial, transverse, _ = pair.body1
    squares = (start.radial - radial) ** 2 + start.transverse**2 + transverse**2
    cosine = min(1.0, max(-1.0, (squares - vinf * vinf) / (2 * start.transverse * transverse)))
    return cosine, side * math.sqrt(1 - cosine * cosine)


@kernel
def half_revolution(pair: ResonantPair, family: HalfRevFamily, vinf: float) -> ResonantLeg:
    """Return the leg of a family that has this v∞."""
    revs, branch, side, (x, start, end), placement = family
    angle = site_angle(placement.site)
    shortfall = pair.toward2[1] / 2
    slope = -1.0
    step = error_before = 0.0
    for count in range(MAX_STEPS):
        tilt = _tilt(pair, start, vinf, side)
        turn = plane_change_at(pair, tilt, angle)
        (cos1, sin1), (cos2, sin2) = angle, turn.to_go
        cosine, sine = cos1 * cos2 - sin1 * sin2, sin1 * cos2 + cos1 * sin2
        error = sine / math.sqrt(2 - 2 * cosine) - shortfall
        if not abs(error) > ANGLE_TOLERANCE:
            break
        slope = (error - error_before) / step if count else slope
        step = -error / slope
        error_before = error
        shortfall += step
        x, start, end = unfolded_arc(pair, shortfall, revs, branch, x)
    cos_tilt, sin_tilt = tilt
    depart = start.radial, start.transverse * cos_tilt, start.transverse * sin_tilt
    if not (
        abs(error) <= ANGLE_TOLERANCE and abs(norm(sub(depart, pair.body1)) - vinf) <= VINF_TOLERANCE_KM_S
    ):
        return no_leg()
    middle = advance(start, angle, pair.mu)
    first_s, period_s = timing(start, middle, angle, pair.mu)
    burn = scale(middle.transverse, cross(sub(turn.pole_after, turn.pole_before), turn.outward))
    return ResonantLeg(
        revs,
        depart,
        first_s + placement.revs_before * period_s,
        burn,
        velocity(end, pair.toward2, turn.pole_after),
    )
