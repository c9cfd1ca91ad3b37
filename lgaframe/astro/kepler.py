"""Two-body motion on any conic, in universal variables (Battin 1999, sections 4.5 and 9.7).

This is the propagator K of the paper's Eqs. 57 and 58. Call `propagate` from Python, and `coast` from a Numba
kernel.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lgaframe.aliases import released_names
from lgaframe.astro.compiled import Vec, add, cross, dot, kernel, lincomb, norm, put, scale, sub, vec
from lgaframe.astro.units import Floats

TAU = 2 * math.pi
C4_SERIES = tuple(1 / math.factorial(2 * k + 4) for k in reversed(range(10)))
C5_SERIES = tuple(1 / math.factorial(2 * k + 5) for k in reversed(range(10)))
"""These are the coefficients of the series of c4 and c5 in -z, highest power first."""
MAX_SERIES_Z = 4
"""For a smaller |z| the Stumpff functions come from their series, since the closed forms cancel near 0."""
WHOLE_TURN_RAD = 1e-7
"""A transfer angle within this of a whole number of revolutions is counted from the nearest whole number."""

LAGUERRE_DEGREE = 5
"""Laguerre's method treats the equation as a polynomial of this degree. It is Conway's choice."""
MAX_STEPS = 200
"""Laguerre's method takes a few steps. The rest are for bisection, when it leaves the bracket."""
STEP_TOLERANCE, SLOPE_TOLERANCE = 1e-8, 1e-6
"""The last step changes the anomaly and the slope by less than these fractions. Convergence is cubic, so
the error that is left after that step is below rounding."""
MAX_HYPERBOLIC_STEP = 3
"""No step is longer than this in hyperbolic anomaly. Time grows exponentially with that anomaly, so a longer
step could overshoot and overflow.
"""


def propagate(states: ArrayLike, elapsed_s: ArrayLike, mu_km3_s2: float) -> Floats:
    """Return the states (..., 6) after a time, which may be negative. The two arguments broadcast.

    A state is NaN where Kepler's equation could not be solved.
    """
    start, elapsed = np.asarray(states, float), np.asarray(elapsed_s, float)
    shape = np.broadcast_shapes(start.shape[:-1], elapsed.shape)
    rows = np.array(np.broadcast_to(start, (*shape, 6)), order="C").reshape(-1, 6)
    _propagate_rows(rows, np.broadcast_to(elapsed, shape).flatten(), float(mu_km3_s2))
    return rows.reshape(*shape, 6)


@kernel
def _propagate_rows(rows: Floats, elapsed: Floats, mu: float) -> None:
    for i in range(len(rows)):
        r, v, _ = coast(vec(rows[i], 0), vec(rows[i], 3), elapsed[i], mu)
        put(rows[i], 0, r)
        put(rows[i], 3, v)


@kernel
def stumpff(z: float) -> tuple[float, float, float, float]:
    """Return the Stumpff functions c2 to c5, where cₖ(z) = Σⱼ (-z)ʲ / (2j + k)!.

    Battin's universal functions are Uₖ = χᵏ cₖ(αχ²). Each cₖ follows from another: cₖ = 1/k! - z cₖ₊₂.
    """
    if abs(z) < MAX_SERIES_Z:
        c4 = c5 = 0.0
        for k in range(len(C4_SERIES)):
            c4, c5 = C4_SERIES[k] - z * c4, C5_SERIES[k] - z * c5
        return 1 / 2 - z * c4, 1 / 6 - z * c5, c4, c5
    x = math.sqrt(abs(z))
    cosine, sine = (math.cos(x), math.sin(x)) if z > 0 else (math.cosh(x), math.sinh(x))
    c2, c3 = (1 - cosine) / z, (1 - sine / x) / z
    return c2, c3, (1 / 2 - c2) / z, (1 / 6 - c3) / z


@kernel
def universal_anomaly(radius: float, sigma: float, alpha: float, time: float) -> float:
    """Solve Kepler's equation for the universal anomaly χ, or return NaN if the iteration does not converge.

    With radius = |r|, sigma = r·v/√μ, alpha = 1/a, time = √μ t and Battin's functions Uₖ(χ), the equation is

        F(χ) = radius U₁ + sigma U₂ + U₃ - time = 0.

    Each step is Laguerre's, with n = 5 (Conway 1986, "An improved algorithm due to Laguerre for the solution
    of Kepler's equation", Celestial Mechanics 39):

        Δχ = -n F / (F' + √|(n - 1)² F'² - n (n - 1) F F''|).

    F' is the distance from the centre, so F only rises, and each value of F narrows a bracket on the root.
    A step that leaves the bracket is replaced by bisection, or by doubling while one side is open.
    """
    n = LAGUERRE_DEGREE
    low, high = (0.0, np.inf) if time >= 0 else (-np.inf, 0.0)
    # The guess follows from dχ/d(time) = 1/r, with r held at its first value. That is good for about a
    # radian of eccentric anomaly, √alpha χ, or of hyperbolic anomaly, √-alpha χ.
    chi = time / radius
    if alpha * chi * chi > 1:
        # On an ellipse, take the mean anomaly for the eccentric, but a radian at least.
        chi = alpha * time if alpha**3 * time * time > 1 else math.copysign(alpha**-0.5, time)
    elif alpha * chi * chi < -1:
        # On a hyperbola, solve radius U₁ = time, where U₁ is a sinh.
        chi = math.asinh(chi * math.sqrt(-alpha)) / math.sqrt(-alpha)
    for _ in range(MAX_STEPS):
        c2, c3, _, _ = stumpff(alpha * chi * chi)
        u2, u3 = chi * chi * c2, chi**3 * c3
        u0, u1 = 1 - alpha * u2, chi - alpha * u3
        error = radius * u1 + sigma * u2 + u3 - time
        slope = radius * u0 + sigma * u1 + u2
        bend = sigma * u0 + (1 - alpha * radius) * u1
        discriminant = (n - 1) * (n - 1) * slope * slope - n * (n - 1) * error * bend
        step = n * error / (slope + math.sqrt(abs(discriminant)))
        if abs(step) <= STEP_TOLERANCE * abs(chi) and abs(step * bend) <= SLOPE_TOLERANCE * slope:
            return chi - step
        if error > 0 or (not math.isfinite(error) and chi > 0):
            high = chi
        else:
            low = chi
        is_short = alpha * step * step > -MAX_HYPERBOLIC_STEP * MAX_HYPERBOLIC_STEP
        chi -= step if is_short else math.copysign(MAX_HYPERBOLIC_STEP / math.sqrt(-alpha), step)
        if not low < chi < high:
            chi = (low + high) / 2 if math.isfinite(low + high) else 2 * (low if time > 0 else high)
    return math.nan


@kernel
def coast(r0: Vec, v0: Vec, elapsed: float, mu: float) -> tuple[Vec, Vec, float]:
    """Return the position, velocity and universal anomaly after a time. All are NaN if the solver fails.

    With σ = r₀·v₀ / √μ, Lagrange's coefficients (Battin 1999, section 4.5) give:

        r = (1 - U₂ / |r₀|) r₀ + (|r₀| U₁ + σ U₂) / √μ v₀
        v = -√μ U₁ / (|r| |r₀|) r₀ + (1 - U₂ / |r|) v₀
    """
    root_mu, radius0 = math.sqrt(mu), norm(r0)
    sigma, alpha = dot(r0, v0) / root_mu, 2 / radius0 - dot(v0, v0) / mu
    chi = universal_anomaly(radius0, sigma, alpha, root_mu * elapsed)
    c2, c3, _, _ = stumpff(alpha * chi * chi)
    u1, u2 = chi * (1 - alpha * chi * chi * c3), chi * chi * c2
    r = lincomb(1 - u2 / radius0, r0, (radius0 * u1 + sigma * u2) / root_mu, v0)
    radius = norm(r)
    return r, lincomb(-root_mu * u1 / (radius * radius0), r0, 1 - u2 / radius, v0), chi


@kernel
def propagate_with_stm(r0: Vec, v0: Vec, elapsed: float, mu: float, matrix: Floats) -> tuple[Vec, Vec, float]:
    """Return what `coast` does, and write the state transition matrix ∂(r, v)/∂(r₀, v₀) into `matrix[:6,
    :6]`.

    The four blocks are the closed forms of Battin 1999, section 9.7. `secular` is his C, which grows with
    time: √μ C = 3 U₅ - χ U₄ - √μ t U₂.
    """
    r, v, chi = coast(r0, v0, elapsed, mu)
    root_mu, radius0, radius = math.sqrt(mu), norm(r0), norm(r)
    alpha = 2 / radius0 - dot(v0, v0) / mu
    c2, c3, c4, c5 = stumpff(alpha * chi * chi)
    u2, u3 = chi * chi * c2, chi**3 * c3
    f, g = 1 - u2 / radius0, elapsed - u3 / root_mu
    f_dot, g_dot = -root_mu * (chi - alpha * u3) / (radius * radius0), 1 - u2 / radius
    secular = chi**5 * (3 * c5 - c4) / root_mu - elapsed * u2
    dr, dv = sub(r, r0), sub(v, v0)
    twist = scale(f_dot / (mu * radius), lincomb(dot(r, v), r, -radius * radius, v))
    by_r0, by_r = 1 / radius0**3, 1 / radius**3
    for i in range(3):
        for j in range(3):
            same, dv_dv, r_r0 = 1.0 * (i == j), dv[i] * dv[j] / mu, r[i] * r0[j]
            matrix[i, j] = radius * dv_dv + by_r0 * (u2 * r_r0 + secular * v[i] * r0[j]) + f * same
            matrix[i, j + 3] = (u2 * (dr[i] * v0[j] - dv[i] * r0[j]) + secular * v[i] * v0[j]) / mu + g * same
            matrix[i + 3, j] = (
                f_dot * same
                + twist[i] * dv[j]
                - radius0 * by_r0 * dv[i] * r0[j]
                - radius * by_r * r[i] * (dv[j] + f_dot * r[j])
                - mu * secular * by_r * by_r0 * r_r0
            )
            matrix[i + 3, j + 3] = (
                radius0 * dv_dv + by_r * (u2 * r_r0 - secular * r[i] * v0[j]) + g_dot * same
            )
    return r, v, chi


@kernel
def swept_angle(r0: Vec, v0: Vec, r: Vec, chi: float, mu: float) -> float:
    """Return the transfer angle of a `coast`, whole revolutions included. It is negative going backward."""
    h = cross(r0, v0)
    angle = math.atan2(dot(cross(r0, r), h), dot(r0, r) * norm(h))
    alpha = 2 / norm(r0) - dot(v0, v0) / mu
    # True and eccentric anomaly complete each revolution together, so the latter counts them.
    turns = chi * math.sqrt(max(alpha, 0.0)) / TAU
    whole = math.floor(turns) if alpha > 0 else -1.0 * (chi < 0)
    if abs(angle) < WHOLE_TURN_RAD:
        return angle + TAU * round(turns)
    return angle % TAU + TAU * whole


@kernel
def radius_range(r0: Vec, v0: Vec, elapsed: float, mu: float) -> tuple[float, float]:
    """Return the least and greatest distance from the centre during a forward coast, or NaN if it fails.

    Each is that of an apsis, p / (1 ± e), if the coast passes it, and otherwise that of an end.
    """
    r, _, chi = coast(r0, v0, elapsed, mu)
    if math.isnan(chi):
        return math.nan, math.nan
    h, radius0 = cross(r0, v0), norm(r0)
    p = dot(h, h) / mu
    e_cos, e_sin = p / radius0 - 1, dot(r0, v0) * norm(h) / (mu * radius0)
    e, start = math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos)
    swept = swept_angle(r0, v0, r, chi, mu)
    least = p / (1 + e) if swept >= -start % TAU else min(radius0, norm(r))
    greatest = p / (1 - e) if e < 1 and swept >= math.pi - start else max(radius0, norm(r))
    return least, greatest


@kernel
def coast_and_kick(start: Floats, coasts_s: Floats, kicks_km_s: Floats, mu: float) -> tuple[Floats, float]:
    """Fly a leg of Kepler coasts, each ending in an impulse. This is the one plain leg propagator.

    Return the first state and the one after each impulse, and the whole transfer angle. A negative time
    coasts backward, and a last impulse of zero ends the leg on a coast.
    """
    states = np.empty((len(coasts_s) + 1, 6))
    r, v = vec(start, 0), vec(start, 3)
    transfer_angle_rad = 0.0
    put(states[0], 0, r)
    put(states[0], 3, v)
    for i in range(len(coasts_s)):
        r_next, v_next, chi = coast(r, v, coasts_s[i], mu)
        transfer_angle_rad += swept_angle(r, v, r_next, chi, mu)
        r, v = r_next, add(v_next, vec(kicks_km_s[i], 0))
        put(states[i + 1], 0, r)
        put(states[i + 1], 3, v)
    return states, transfer_angle_rad


if not TYPE_CHECKING:
    __getattr__ = released_names(__name__)
