"""Finds the neighbours of a conic at a universal anomaly χ, with no iteration and no transition matrix.

The U are the universal functions of Battin (1999), section 4.5.
"""

import math
from typing import NamedTuple

from lgaframe.astro.compiled import Vec, add, dot, inline_kernel, lincomb, norm
from lgaframe.astro.kepler import stumpff, universal_anomaly


class UniversalConic(NamedTuple):
    """Holds a starting state and its scalars, or a small change of each."""

    r: Vec
    v: Vec
    radius: float
    sigma: float
    """This is r·v/√μ."""
    alpha: float
    """This is 1/a."""
    root_mu: float


class ConicPoint(NamedTuple):
    """Holds the time, the distance and the universal functions at one χ on a conic."""

    time_s: float
    radius: float
    u: Vec
    """These are U₁, U₂ and U₃."""
    by_alpha: Vec
    """These are their derivatives by alpha at fixed χ: ∂Uₙ/∂α = (n Uₙ₊₂ - χ Uₙ₊₁) / 2."""


@inline_kernel
def conic_of(r: Vec, v: Vec, mu: float) -> UniversalConic:
    """Return the conic through a state."""
    return UniversalConic(
        r, v, norm(r), dot(r, v) / math.sqrt(mu), 2 / norm(r) - dot(v, v) / mu, math.sqrt(mu)
    )


@inline_kernel
def variation(conic: UniversalConic, dr: Vec, dv: Vec) -> UniversalConic:
    """Return the first-order change in a conic's scalars for a change in its starting state."""
    radius = dot(conic.r, dr) / conic.radius
    sigma = (dot(dr, conic.v) + dot(conic.r, dv)) / conic.root_mu
    alpha = -2 * (radius / conic.radius**2 + dot(conic.v, dv) / conic.root_mu**2)
    return UniversalConic(dr, dv, radius, sigma, alpha, 0.0)


@inline_kernel
def anomaly_at(conic: UniversalConic, time_s: float) -> float:
    """Return the universal anomaly at a time after the start."""
    return universal_anomaly(conic.radius, conic.sigma, conic.alpha, conic.root_mu * time_s)


@inline_kernel
def point_at(conic: UniversalConic, chi: float) -> ConicPoint:
    """Return the point at an anomaly. Its time is from Kepler's equation, √μ t = r₀ U₁ + σ₀ U₂ + U₃."""
    c2, c3, c4, c5 = stumpff(conic.alpha * chi * chi)
    u2, u3, u4, u5 = chi**2 * c2, chi**3 * c3, chi**4 * c4, chi**5 * c5
    u0, u1 = 1 - conic.alpha * u2, chi - conic.alpha * u3
    time_s = (conic.radius * u1 + conic.sigma * u2 + u3) / conic.root_mu
    by_alpha = (u3 - chi * u2) / 2, (2 * u4 - chi * u3) / 2, (3 * u5 - chi * u4) / 2
    return ConicPoint(time_s, conic.radius * u0 + conic.sigma * u1 + u2, (u1, u2, u3), by_alpha)


@inline_kernel
def shift_at(conic: UniversalConic, change: UniversalConic, point: ConicPoint) -> Vec:
    """Return the first-order change of position at a point's time, for a change of the conic.

    This is the variation of r = f r₀ + g v₀, where f = 1 - U₂/r₀ and g = t - U₃/√μ. Holding the time fixed in
    Kepler's equation gives the change in χ.
    """
    u1, u2, u3 = point.u
    _, u2_by_alpha, u3_by_alpha = point.by_alpha
    late = change.alpha * dot((conic.radius, conic.sigma, 1.0), point.by_alpha)
    d_chi = -(change.radius * u1 + change.sigma * u2 + late) / point.radius
    d_u2 = u1 * d_chi + u2_by_alpha * change.alpha
    d_u3 = u2 * d_chi + u3_by_alpha * change.alpha
    f, g = 1 - u2 / conic.radius, point.time_s - u3 / conic.root_mu
    d_f = (u2 * change.radius / conic.radius - d_u2) / conic.radius
    d_g = -d_u3 / conic.root_mu
    return add(lincomb(f, change.r, g, change.v), lincomb(d_f, conic.r, d_g, conic.v))
