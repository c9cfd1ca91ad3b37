"""Solves Kepler's equation at many times on one ellipse, on vector instructions.

Every pass is the same arithmetic for each time, with no branch and no library call.
"""

import math

import numpy as np

from lgaframe.astro.compiled import inline_kernel, kernel
from lgaframe.astro.units import Floats
from lgaframe.convex.variations import OrbitPoint

MAX_ECCENTRICITY = 0.9
"""The method serves up to this eccentricity."""
HALLEY_STEPS = 4
"""This many of Halley's steps reach the precision of a double."""
COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(9))
"""These are the Taylor coefficients of cos x, in powers of x²."""
SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(9))
"""These are the Taylor coefficients of sin x / x, in powers of x²."""


@kernel
def true_longitudes(x: OrbitPoint, times: Floats, mu: float) -> tuple[Floats, Floats]:
    """Return cos L and sin L at each time after a point, whose eccentricity is at most `MAX_ECCENTRICITY`.

    With the mean longitude λ and the eccentric longitude F, Kepler's equation is λ = F - f sin F + g cos F.
    Halley's method solves it for the *lead* F - λ, which is less than a radian, so a short series gives its
    cosine and sine.
    """
    p, f, g, _, _, cos, sin = x
    root = math.sqrt(1 - f * f - g * g)
    cos, sin = _convert_longitude(f, g, root, cos, sin)
    first_mean = math.atan2(sin, cos) - f * sin + g * cos
    mean_motion = math.sqrt(mu / p) / p * root**3
    cosines = np.empty(len(times))
    sines = np.empty(len(times))
    lead = np.empty(len(times))
    for j in range(len(times)):
        cos, sin = _cos_sin(first_mean + mean_motion * times[j])
        # The eccentric longitude leads the mean one by e sin E, which this approximates.
        lead[j] = (f * sin - g * cos) / math.sqrt(2 - root * root - 2 * (f * cos + g * sin))
        cosines[j], sines[j] = cos, sin
    for _ in range(HALLEY_STEPS):
        for j in range(len(times)):
            cos, sin = _rotate(cosines[j], sines[j], lead[j])
            e_sin = f * sin - g * cos
            slope = 1 - f * cos - g * sin
            error = lead[j] - e_sin
            lead[j] -= error * slope / (slope * slope - error * e_sin / 2)
    for j in range(len(times)):
        cos, sin = _rotate(cosines[j], sines[j], lead[j])
        cosines[j], sines[j] = _convert_longitude(-f, -g, root, cos, sin)
    return cosines, sines


@inline_kernel
def _convert_longitude(f: float, g: float, root: float, cos: float, sin: float) -> tuple[float, float]:
    """Return the eccentric longitude of a true one, or the reverse if f and g are negated."""
    e_cos = f * cos + g * sin
    factor = 1 + e_cos / (1 + root)
    return (root * cos + factor * f) / (1 + e_cos), (root * sin + factor * g) / (1 + e_cos)


@inline_kernel
def _rotate(cos: float, sin: float, angle: float) -> tuple[float, float]:
    """Add up to a radian to an angle that is given as its cosine and sine."""
    by_cos, by_sin = _series(COSINE, angle * angle), angle * _series(SINE, angle * angle)
    return cos * by_cos - sin * by_sin, sin * by_cos + cos * by_sin


@inline_kernel
def _series(c: tuple[float, ...], x: float) -> float:
    tail = c[4] + x * (c[5] + x * (c[6] + x * (c[7] + x * c[8])))
    return c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * tail)))


@inline_kernel
def _cos_sin(angle: float) -> tuple[float, float]:
    """Return the cosine and sine of any angle, from those of a quarter of it."""
    cos, sin = _rotate(1.0, 0.0, (angle - math.tau * np.rint(angle / math.tau)) / 4)
    cos, sin = cos * cos - sin * sin, 2 * cos * sin
    return cos * cos - sin * sin, 2 * cos * sin
