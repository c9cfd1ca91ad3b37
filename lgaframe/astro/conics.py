"""The state of a body from its classical elements, on any conic.

This is plain Python, so that reading a mission needs neither Numba nor SPICE. The equations are those of
the two-body problem in the perifocal frame, whose x axis points at periapsis.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

MAX_HYPERBOLIC_ANOMALY = 700.0
"""Bisection starts below this anomaly, whose hyperbolic sine is near the largest float."""


@dataclass(frozen=True)
class ClassicalElements:
    """An orbit's size, shape and orientation."""

    periapsis_km: float
    eccentricity: float
    inclination_rad: float
    node_rad: float
    periapsis_argument_rad: float

    def state(self, true_anomaly_rad: float, mu_km3_s2: float) -> tuple[float, ...]:
        """Return the position and velocity: r = p / (1 + e cos ν), and v = √(μ/p) (-sin ν, e + cos ν)."""
        e = self.eccentricity
        cos, sin = math.cos(true_anomaly_rad), math.sin(true_anomaly_rad)
        radius_km = self.periapsis_km * ((1 + e) / (1 + e * cos))
        periapsis_km_s = math.sqrt(mu_km3_s2 * (1 + e) / self.periapsis_km)
        position_km = self._from_perifocal(radius_km * cos, radius_km * sin)
        velocity_km_s = self._from_perifocal(
            periapsis_km_s * (-sin / (1 + e)), periapsis_km_s * ((e + cos) / (1 + e))
        )
        return position_km + velocity_km_s

    def _from_perifocal(self, x: float, y: float) -> tuple[float, ...]:
        cos_i, sin_i = math.cos(self.inclination_rad), math.sin(self.inclination_rad)
        cos_n, sin_n = math.cos(self.node_rad), math.sin(self.node_rad)
        cos_w = math.cos(self.periapsis_argument_rad)
        sin_w = math.sin(self.periapsis_argument_rad)
        to_node = cos_n, sin_n, 0.0
        ahead_of_node = -sin_n * cos_i, cos_n * cos_i, sin_i
        return tuple(
            x * (node * cos_w + ahead * sin_w) + y * (ahead * cos_w - node * sin_w)
            for node, ahead in zip(to_node, ahead_of_node)
        )


def true_anomaly_rad(mean_anomaly_rad: float, eccentricity: float) -> float:
    """Solve Kepler's equation: M = E - e sin E on an ellipse, and M = e sinh H - H on a hyperbola."""
    e = eccentricity
    if e < 1:
        mean_rad = math.remainder(mean_anomaly_rad, math.tau)
        half = _solve_odd(lambda anomaly: anomaly - e * math.sin(anomaly), mean_rad, math.pi) / 2
        return 2 * math.atan2(math.sqrt(1 + e) * math.sin(half), math.sqrt(1 - e) * math.cos(half))
    half = _solve_odd(lambda h: e * math.sinh(h) - h, mean_anomaly_rad, MAX_HYPERBOLIC_ANOMALY) / 2
    return 2 * math.atan2(math.sqrt(e + 1) * math.tanh(half), math.sqrt(e - 1))


def _solve_odd(rising: Callable[[float], float], wanted: float, largest: float) -> float:
    """Return where an odd, rising function takes a value, by bisection to the last bit."""
    low, high = 0.0, largest
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if rising(middle) < abs(wanted) else (low, middle)
    return math.copysign(low, wanted)
