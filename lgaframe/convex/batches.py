"""Holds what a convex solve takes and gives. Each leg is a row, and all have the same number of impulses."""

from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lgaframe.astro.units import Bools, Floats, Ints, dense, lengths

Rows: TypeAlias = Bools | Ints | slice
NEGLIGIBLE_KM_S = 1e-6
"""A smaller impulse is what a solver leaves in place of zero."""


def midpoints(start_s: ArrayLike, end_s: ArrayLike, segments: int) -> Floats:
    """Return the middles of equal segments, where their thrust acts as impulses, as (legs, segments)."""
    start, end = np.reshape(start_s, (-1, 1)), np.reshape(end_s, (-1, 1))
    return dense(start + (end - start) * ((np.arange(segments) + 0.5) / segments))


@dataclass(frozen=True)
class Limits:
    """Holds what the legs may use. The caps on the impulses and on v∞ are the paper's Eq. 52."""

    impulse_km_s: Floats
    """This is the finite cap on each impulse, with shape (legs, impulses). Zero forces a coast."""
    vinf_out_km_s: float | Floats
    """This is the greatest v∞ at departure, for all legs or for each. It may be zero."""
    vinf_in_km_s: float | Floats
    """This is the greatest v∞ at arrival, for all legs or for each. It may be zero."""
    dv_km_s: float | Floats = np.inf
    """A leg that needs more is infeasible, and the lower this is, the sooner the dual solver can tell.

    It is for all legs or for each.
    """
    sun_angle_rad: tuple[float, float] = (0.0, np.pi)
    """This bounds each impulse's angle from the direction to the centre. Solvers keep to `cone_rad`."""

    @property
    def cone_rad(self) -> tuple[float, float]:
        """Return the narrowest convex range that holds `sun_angle_rad`: a cone, a plane, or everything."""
        least, most = self.sun_angle_rad
        return float(least if least >= np.pi / 2 else 0.0), float(most if most <= np.pi / 2 else np.pi)

    def radii_km_s(self) -> Floats:
        """Return the caps on the departure v∞, each impulse and the arrival v∞, as (legs, impulses + 2)."""
        radii = np.empty((len(self.impulse_km_s), self.impulse_km_s.shape[1] + 2))
        radii[:, 0], radii[:, 1:-1], radii[:, -1] = self.vinf_out_km_s, self.impulse_km_s, self.vinf_in_km_s
        return radii


@dataclass(frozen=True)
class Plan:
    """Holds the cheapest way to fly each linearised leg. The vectors of an infeasible leg are zero."""

    feasible: Bools
    dv_km_s: Floats
    """This is the cost of each leg, which is infinite if the leg is infeasible."""
    vinf_out_km_s: Floats
    vinf_in_km_s: Floats
    impulses_km_s: Floats
    """These are in radial, transverse and normal axes, with shape (legs, impulses, 3)."""
    unsolved: Bools = field(default_factory=lambda: np.zeros(0, bool))
    """This says whether the solver failed on each leg. Such a leg is not `feasible`, but may be flyable."""

    @classmethod
    def of(cls, solved: Bools, vectors_km_s: Floats, limits: Limits, unsolved: Bools | None = None) -> Self:
        """Return the plan of a solver's (legs, impulses + 2, 3) vectors, drawn back within their caps."""
        rows = np.flatnonzero(solved)
        sizes = lengths(vectors_km_s[rows])
        wanted = np.minimum(sizes, limits.radii_km_s()[rows])
        wanted[:, 1:-1] *= wanted[:, 1:-1] > NEGLIGIBLE_KM_S
        costs = wanted[:, 1:-1].sum(axis=1)
        cheap = costs <= np.broadcast_to(limits.dv_km_s, len(solved))[rows]
        rows = rows[cheap]
        shrink = wanted[cheap] / np.maximum(sizes[cheap], 1e-300)
        dv_km_s = np.full(len(solved), np.inf)
        dv_km_s[rows] = costs[cheap]
        vectors = np.zeros(vectors_km_s.shape)
        vectors[rows] = vectors_km_s[rows] * shrink[..., None]
        unsolved = np.zeros(len(solved), bool) if unsolved is None else unsolved
        return cls(np.isfinite(dv_km_s), dv_km_s, vectors[:, 0], vectors[:, -1], vectors[:, 1:-1], unsolved)


@dataclass(frozen=True)
class Reference:
    """Holds legs to linearise about: Lambert arcs, or paths flown with impulses, which need not arrive."""

    depart: Floats
    """This is the state of the body that each leg leaves, with shape (legs, 6)."""
    arrive: Floats
    """This is the state of the body that each leg must meet, with shape (legs, 6)."""
    flight_s: Floats
    vinf_out_km_s: Floats
    vinf_in_km_s: Floats
    times_s: Floats
    """Thrust may act at these times after departure, which are in order, with shape (legs, impulses)."""
    impulses_km_s: Floats
    """These are radial, transverse and normal, with shape (legs, impulses, 3). A Lambert arc has zeros."""
    mu_km3_s2: float
    sweep_rad: Floats | None = None
    """This is roughly each leg's transfer angle. By default, it is the nearest to what it covers now."""

    def __len__(self) -> int:
        return len(self.flight_s)

    def take(self, rows: Rows) -> Self:
        """Return some of the legs."""
        columns = {name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **columns)  # type: ignore[arg-type]

    def following(self, plan: Plan) -> Self:
        """Return these legs with a plan's v∞ and impulses."""
        return replace(
            self,
            vinf_out_km_s=plan.vinf_out_km_s,
            vinf_in_km_s=plan.vinf_in_km_s,
            impulses_km_s=plan.impulses_km_s,
        )

    @property
    def start(self) -> Floats:
        """Return the spacecraft's state at departure, with shape (legs, 6)."""
        return dense(np.hstack([self.depart[:, :3], self.depart[:, 3:] + self.vinf_out_km_s]))

    @property
    def target(self) -> Floats:
        """Return the state in which the spacecraft should arrive, with shape (legs, 6)."""
        return dense(np.hstack([self.arrive[:, :3], self.arrive[:, 3:] + self.vinf_in_km_s]))
