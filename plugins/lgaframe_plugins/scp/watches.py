"""The places along the path that have rows.

Most of a path is far from any limit, so only the places that have come near one are watched.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Generic, Self, TypeVar

import casadi as ca
import numpy as np

from lgaframe.astro.units import Bools, Floats, Ints
from lgaframe.problem.body_table import MOTION, all_motions
from lgaframe.problem.coasts import EPOCH, POINT_SIZE, Path
from lgaframe.problem.evaluation import evaluate_each
from lgaframe.problem.local import Problem
from lgaframe.problem.peaks import NEAR_KM_S, THRUST_SIZE, PathRows, Peaks, Steps

IMPOSED_AS_PLANES = ("thrust_sun_angle_deg",)
"""`pointing` holds these constraints exactly inside the convex subproblem, which no linear row could."""
BROKEN_KM_S = 1e-6
"""A limit that is broken by more than this, where it has no row, brings new rows."""

Legs = TypeVar("Legs")
"""What a model makes of its legs when it flies them."""


def path_rows(problem: Problem) -> tuple[PathRows, PathRows]:
    """Return the rows that hold at every instant, and those that involve the thrust."""
    limits = problem.stated.path
    return limits.on_coasts_of(problem.rough), limits.imposed_rows(
        at_impulses=True, without=IMPOSED_AS_PLANES
    )


@dataclass(frozen=True)
class Watches(ABC, Generic[Legs]):
    """The places that have rows. The rows are in order of arc."""

    on_coasts: PathRows
    at_impulses: PathRows
    leg_of_arc: Ints
    arc_of_segment: Ints
    """The arc on which each control's conditions are asked."""
    is_burn: Bools
    """Whether each control is a chemical manoeuvre."""
    steps: Steps = field(default_factory=Steps.none, kw_only=True)
    impulses: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64), kw_only=True)
    """Pairs of a segment and a row of `at_impulses`."""

    @abstractmethod
    def path(self, flight: Legs, launch_s: float) -> Path:
        """Return the arcs of some flown legs."""

    @abstractmethod
    def thrust_table(self, flight: Legs, launch_s: float, segments: Ints) -> Floats:
        """Return (segments, rows, …): the value of each row of `at_impulses`, and then its gradient."""

    @cached_property
    def _groups(self) -> tuple[Ints, Ints]:
        return self.steps.groups() if len(self.steps.arc) else (np.empty((0, 2), np.int64), self.steps.arc)

    @cached_property
    def arcs(self) -> Ints:
        """The arc of each row on a coast, and then of each at an impulse."""
        return np.concatenate([self._groups[0][:, 0], self.arc_of_segment[self.impulses[:, 0]]])

    @cached_property
    def first(self) -> Ints:
        """The first row of each leg, and then their number."""
        return np.searchsorted(np.sort(self.leg_of_arc[self.arcs]), np.arange(self.leg_of_arc[-1] + 2))

    @property
    def reads_launch_date(self) -> bool:
        return self.on_coasts.reads_launch_date or self.at_impulses.reads_launch_date

    def widened(self, flight: Legs, launch_s: float, flies: bool) -> Self | None:
        """Return these watches and every place near a limit, or None unless an unwatched place breaks one.

        Which part of a leg is its departure or its arrival is not known until the trajectory nearly `flies`.
        So until then, a row that exempts those is not watched.
        """
        steps, impulses, is_broken = self.steps, self.impulses, False
        floors_km_s = np.where(self.on_coasts.exempts_ends & (not flies), np.inf, -NEAR_KM_S)
        if np.isfinite(floors_km_s).any():
            path = self.path(flight, launch_s)
            near = self.on_coasts.steps(path, floors_km_s)
            if len((new := near.take(~_overlaps(near, steps))).arc):
                peak = self.on_coasts.peaks(path, new, np.zeros(len(new.arc), np.int64), 0.0)
                is_broken |= bool(peak.value_km_s[0] > BROKEN_KM_S)
                steps = Steps._make(map(np.concatenate, zip(steps, new)))
        if len(self.at_impulses) and len(self.is_burn):
            values = self.thrust_table(flight, launch_s, np.arange(len(self.is_burn)))[..., 0]
            values[self.is_burn] = -np.inf  # These conditions are on the electric engines.
            values[tuple(impulses.T)] = -np.inf
            is_broken |= not (values <= BROKEN_KM_S).all()
            impulses = np.vstack([impulses, np.argwhere(~(values <= -NEAR_KM_S))])
        return replace(self, steps=steps, impulses=impulses) if is_broken else None

    def peaks(self, path: Path) -> tuple[Peaks, Floats, Floats]:
        """Return the peak of each row on a coast, the point there, and the row's gradient by that point."""
        rows = self.on_coasts
        peaks = rows.peaks(path, self.steps, self._groups[1])
        points = path.points(peaks.places, rows.mu_km3_s2)
        motions = all_motions(rows.body_table, points[:, EPOCH].copy())
        gradients = evaluate_each(_coast_gradients(rows), points, motions).reshape(-1, len(rows), POINT_SIZE)
        return peaks, points, gradients[np.arange(len(points)), peaks.row]


def _overlaps(steps: Steps, watched: Steps) -> np.ndarray:
    """Return whether the watched steps of the same row cover each step from end to end."""
    same = (steps.arc[:, None] == watched.arc) & (steps.row[:, None] == watched.row)
    spans = np.minimum(steps.last_share[:, None], watched.last_share) - np.maximum(
        steps.first_share[:, None], watched.first_share
    )
    covered: np.ndarray = (same * np.maximum(spans, 0)).sum(axis=1) >= (1 - 1e-9) * (
        steps.last_share - steps.first_share
    )
    return covered


@lru_cache(maxsize=8)
def _coast_gradients(rows: PathRows) -> ca.Function:
    """Return the gradient of each row by a point, as a function of that and of the bodies' motions there."""
    point = ca.SX.sym("point", POINT_SIZE)
    near_s = ca.SX.sym("near_s")
    motions = ca.SX.sym("motions", MOTION * len(rows.bodies))
    gradients = ca.jacobian(rows.expanded(point, ca.SX.zeros(THRUST_SIZE), near_s, motions), point).T
    return ca.Function(
        "gradients", [point, motions], [ca.densify(ca.substitute(gradients, near_s, point[EPOCH]))]
    )
