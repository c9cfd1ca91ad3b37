"""The osculating conic of a state about a planet: its periapsis, its asymptotes and its B-plane."""

from dataclasses import dataclass

import numpy as np

from lgaframe.astro.units import Floats, lengths


@dataclass(frozen=True)
class Conic:
    """The orbit through one state, which is relative to the body."""

    state: Floats
    mu_km3_s2: float

    @property
    def c3_km2_s2(self) -> float:
        """Twice the energy, v² - 2μ / r, which on a hyperbola is v∞²."""
        return float(self.state[3:] @ self.state[3:] - 2 * self.mu_km3_s2 / lengths(self.state[:3]))

    @property
    def momentum_km2_s(self) -> Floats:
        return np.cross(self.state[:3], self.state[3:])

    @property
    def eccentricity(self) -> Floats:
        """The vector v × h / μ - r̂, which points at periapsis."""
        r, v = self.state[:3], self.state[3:]
        vector: Floats = np.cross(v, self.momentum_km2_s) / self.mu_km3_s2 - r / lengths(r)
        return vector

    @property
    def periapsis_km(self) -> float:
        return float(lengths(self.momentum_km2_s) ** 2 / self.mu_km3_s2 / (1 + lengths(self.eccentricity)))

    def vinf_km_s(self, outgoing: bool) -> Floats:
        """Return the v∞ of one asymptote, which is zero on a closed orbit.

        Its direction is (∓e + (v∞ / μ) h × e) / e², with the minus sign for the outgoing one.
        """
        speed_km_s, e = np.sqrt(max(self.c3_km2_s2, 0.0)), self.eccentricity
        if not speed_km_s:
            return np.zeros(3)
        across = speed_km_s / self.mu_km3_s2 * np.cross(self.momentum_km2_s, e)
        vinf_km_s: Floats = speed_km_s * (across + (-e if outgoing else e)) / (e @ e)
        return vinf_km_s

    def b_plane_km(self, pole: Floats) -> tuple[float, float]:
        """Return B·T and B·R, which are NaN on a closed orbit.

        S is along the incoming v∞, T = S × pole normalised, and R = S × T. The aim point is B = S × h / v∞.
        """
        vinf_km_s = self.vinf_km_s(outgoing=False)
        with np.errstate(invalid="ignore"):
            s = vinf_km_s / lengths(vinf_km_s)
            t = np.cross(s, pole) / lengths(np.cross(s, pole))
            b_km = np.cross(s, self.momentum_km2_s) / lengths(vinf_km_s)
        return float(b_km @ t), float(b_km @ np.cross(s, t))
