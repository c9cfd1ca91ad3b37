"""Kepler motion of CasADi symbols over less than a revolution, in universal variables with μ = 1."""

import math

import casadi as ca

from lgaframe.astro.units import Quantity
from lgaframe.hardware.formulas import polynomial

C2_SERIES, C3_SERIES = (tuple((-1) ** k / math.factorial(2 * k + n) for k in range(14)) for n in (2, 3))
"""Stumpff's functions without a branch: to 1e-10 over a revolution, and to rounding over half of one."""
ITERATIONS = 8


def coast(node: Quantity, anomaly: Quantity) -> tuple[Quantity, Quantity]:
    """Return a node moved through a universal anomaly χ, and the time that takes. Its mass stays.

    With the universal functions Uₙ(χ), the time is r U₁ + σ U₂ + U₃, and the new position is f r + g v, where
    f = 1 - U₂ / r and g = r U₁ + σ U₂ (Battin, An Introduction to the Mathematics and Methods of
    Astrodynamics, section 4.5).
    """
    r, v = node[:3], node[3:6]
    radius, sigma, alpha = _orbit(node)
    u1, u2, u3 = _universal_functions(anomaly, alpha)
    new_radius, g = radius * (1 - alpha * u2) + sigma * u1 + u2, radius * u1 + sigma * u2
    new_r = (1 - u2 / radius) * r + g * v
    new_v = -u1 / (radius * new_radius) * r + (1 - u2 / new_radius) * v
    return ca.vertcat(new_r, new_v, node[6:]), g + u3


def universal_anomaly(node: Quantity, elapsed: Quantity) -> Quantity:
    """Solve Kepler's equation by a fixed number of Laguerre's iterations."""
    radius, sigma, alpha = _orbit(node)
    most = 2 / ca.sqrt(ca.fabs(alpha) + 1e-30)  # This keeps the start where the series hold.
    anomaly = ca.fmin(ca.fmax(elapsed / radius, -most), most)
    for _ in range(ITERATIONS):
        u1, u2, u3 = _universal_functions(anomaly, alpha)
        u0, late = 1 - alpha * u2, radius * u1 + sigma * u2 + u3 - elapsed
        slope = radius * u0 + sigma * u1 + u2
        bend = sigma * u0 + (1 - alpha * radius) * u1
        anomaly -= 5 * late / (slope + ca.sqrt(ca.fabs(16 * slope**2 - 20 * late * bend)))
    return anomaly


def _orbit(node: Quantity) -> tuple[Quantity, Quantity, Quantity]:
    """Return the radius, r·v, and the reciprocal of the semi-major axis."""
    radius = ca.norm_2(node[:3])
    return radius, ca.dot(node[:3], node[3:6]), 2 / radius - ca.sumsqr(node[3:6])


def _universal_functions(anomaly: Quantity, alpha: Quantity) -> tuple[Quantity, Quantity, Quantity]:
    z = alpha * anomaly**2
    u3 = anomaly**3 * polynomial(C3_SERIES, z)
    return anomaly - alpha * u3, anomaly**2 * polynomial(C2_SERIES, z), u3
