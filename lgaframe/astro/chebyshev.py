"""Chebyshev fits of a body's states: smooth, quick, and free of SPICE, so they travel to any process."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev

from lgaframe.astro.units import Floats, lengths

DEGREE = 14
POSITION_ERROR_KM, SPEED_ERROR_KM_S = 0.01, 2e-8
"""An error in a departure velocity grows along the leg, to some 20 km in ten years."""
NOISY = 50
"""Within this many times those errors, a fit that halving does not improve is as good as its source."""
MOST_PIECES = 2**16


@dataclass(frozen=True)
class Track:
    """One body's states over a span of time, as polynomials on pieces of equal length."""

    start_s: float
    piece_s: float
    coefficients: Floats
    """(piece, degree + 1, 6), each piece mapped to [-1, 1]."""

    @classmethod
    def fit(cls, states: Callable[[Floats], Floats], start_s: float, end_s: float, pieces: int = 1) -> Self:
        """Interpolate `states` at the Chebyshev points of each piece."""
        points = chebyshev.chebpts1(DEGREE + 1)
        piece_s = max(end_s - start_s, 1.0) / pieces
        epochs_s = start_s + piece_s * (np.arange(pieces)[:, None] + (points + 1) / 2)
        samples = states(epochs_s.ravel()).reshape(pieces, DEGREE + 1, 6)
        return cls(start_s, piece_s, np.linalg.inv(chebyshev.chebvander(points, DEGREE)) @ samples)

    @classmethod
    def fit_closely(cls, states: Callable[[Floats], Floats], start_s: float, end_s: float) -> Self:
        """Halve the pieces until the fit holds between its points as well."""
        track, before = cls.fit(states, start_s, end_s), np.inf
        while (error := track.error(states)) > 1 and len(track.coefficients) < MOST_PIECES:
            if before / 2 < error < NOISY:
                break
            track, before = cls.fit(states, start_s, end_s, 2 * len(track.coefficients)), error
        return track

    @property
    def end_s(self) -> float:
        return self.start_s + self.piece_s * len(self.coefficients)

    @cached_property
    def samples(self) -> Floats:
        """States spread evenly over the span."""
        return self.states(np.linspace(self.start_s, self.end_s, 64))

    @cached_property
    def distance_km(self) -> float:
        """The mean distance from the centre."""
        return float(lengths(self.samples[:, :3]).mean())

    @cached_property
    def radian_s(self) -> float:
        """About the time that the body takes to move through a radian."""
        return self.distance_km / float(lengths(self.samples[:, 3:]).mean())

    def error(self, states: Callable[[Floats], Floats]) -> float:
        """As a multiple of the allowed errors, at the ends of the pieces, where interpolation errs most."""
        epochs_s = np.linspace(self.start_s, self.end_s, len(self.coefficients) + 1)
        error = self.states(epochs_s) - states(epochs_s)
        return float(
            np.max([lengths(error[:, :3]) / POSITION_ERROR_KM, lengths(error[:, 3:]) / SPEED_ERROR_KM_S])
        )

    def states(self, epochs_s: Floats) -> Floats:
        place = (epochs_s - self.start_s) / self.piece_s
        piece = np.clip(place.astype(int), 0, len(self.coefficients) - 1)
        basis = chebyshev.chebvander(2 * (place - piece) - 1, DEGREE)
        states: Floats = np.einsum("nd,nds->ns", basis, self.coefficients[piece])
        return states
