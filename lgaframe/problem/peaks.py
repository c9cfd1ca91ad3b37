"""Finds where on a trajectory each condition along the path comes nearest to its limit.

A condition must hold between impulses too, so its row is the greatest value over a stretch of the path.
Where that is reached, the derivative with time is zero or the stretch ends. So the row's gradient is the
condition's own at that place (Danskin's theorem), and an optimiser needs only to be told the place.
"""

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from lgaframe.astro.compiled import kernel
from lgaframe.astro.units import Bools, Floats, Ints, Quantity
from lgaframe.problem import rows
from lgaframe.problem.body_table import MOTION, all_states, expanded_state, tabulate_bodies
from lgaframe.problem.coasts import EPOCH, STEP_RAD, Path, Places
from lgaframe.problem.ephemerides import Ephemerides
from lgaframe.problem.evaluation import evaluate_each
from lgaframe.problem.rows import column
from lgaframe.problem.views import PathPoint

THRUST_SIZE = 6
"""The thrust at an impulse has this many columns, in the order of `thrust_symbols`."""
ZOOMS, ZOOM_POINTS = 3, 9
"""A peak is sought on this many grids of this many points, each within the last, and then on a parabola."""
NEAR_KM_S = 0.5
"""An optimiser is told of each stretch that is within this of a limit."""


class Steps(NamedTuple):
    """Short parts of arcs, each with the row that is to be sought on it."""

    row: Ints
    arc: Ints
    first_share: Floats
    last_share: Floats

    def take(self, chosen: Bools | Ints) -> "Steps":
        return Steps._make(field[chosen] for field in self)

    @classmethod
    def none(cls) -> "Steps":
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))

    def groups(self) -> tuple[Ints, Ints]:
        """Return the distinct (arc, row) pairs in order, and the number of each step's pair."""
        pairs, numbers = np.unique(np.column_stack([self.arc, self.row]), axis=0, return_inverse=True)
        return pairs, numbers.ravel()


class Peaks(NamedTuple):
    """Holds the greatest value of each group of steps, with its row and its place."""

    value_km_s: Floats
    row: Ints
    places: Places


class PathRows:
    """Expressions in km/s of a point of the path, none of which may be positive."""

    def __init__(
        self,
        point: PathPoint,
        values: Sequence[Quantity],
        exempts_ends: Sequence[bool],
        ephemerides: Ephemerides,
    ) -> None:
        self.exempts_ends = np.array(exempts_ends, bool)
        self.mu_km3_s2, self._ephemerides = ephemerides.mission.centre.mu_km3_s2, ephemerides
        stacked = column(values)
        self.bodies = [name for name, state in point.body_states.items() if rows.depends_on(stacked, [state])]
        self.reads_launch_date = rows.depends_on(stacked, [point.since_launch_s])
        states = column(point.body_states[name] for name in self.bodies)
        self.function = ca.Function(
            "path", [place_symbols(point), thrust_symbols(point), states], [stacked], {"cse": True}
        )
        self.cover(np.inf, -np.inf)

    def __len__(self) -> int:
        return len(self.exempts_ends)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_ephemerides": None}

    def cover(self, first_s: float, last_s: float) -> None:
        """Fit the bodies over these dates too, which only a trajectory that breaks its limits can need."""
        fits = self._ephemerides.fits(self.bodies, first_s, last_s)
        if [id(fit) for fit in fits] != [id(fit) for fit in getattr(self, "_fits", [None])]:
            self._fits, self.body_table = fits, tabulate_bodies(fits)
            self._longest_step_s = STEP_RAD * min((fit.radian_s for fit in fits), default=np.inf)

    def expanded(self, point: Quantity, thrust: Quantity, epoch_s: Quantity, motions: Quantity) -> Quantity:
        """Return the rows at a symbolic point, given the bodies' motions at an epoch near it."""
        each = ca.vertsplit(motions, MOTION) if self.bodies else []
        return self.function(
            point, thrust, column(expanded_state(one, point[EPOCH] - epoch_s) for one in each)
        )

    def evaluate(self, points: Floats, thrusts: Floats) -> Floats:
        """Return the (points, rows) values of the expressions, just as they come."""
        states = all_states(self.body_table, points[:, EPOCH].copy())
        return evaluate_each(self.function, points, thrusts, states)

    def values_at(self, points: Floats) -> Floats:
        """Return (points, rows) on a coast. A row that is NaN is infinite, so it is never taken to hold."""
        values = self.evaluate(points, np.zeros((len(points), THRUST_SIZE)))
        values[np.isnan(values)] = np.inf
        return values

    def steps(self, path: Path, floor_km_s: Floats | float) -> Steps:
        """Return the steps on which each row may rise above its floor, less those of an exempt end."""
        places = path.places(self._longest_step_s, self.mu_km3_s2)
        values = self.values_at(path.points(places, self.mu_km3_s2))
        leg = path.leg[places.arc]
        with np.errstate(invalid="ignore"):
            changes = np.nan_to_num(np.abs(np.diff(values, axis=0))) * (leg[1:] == leg[:-1])[:, None]
        # A peak no sharper than a cone rises within its step by at most the change over a step beside it.
        padded = np.pad(changes, ((2, 2), (0, 0)))
        rise = np.max([padded[shift : shift + len(changes)] for shift in range(5)], axis=0)
        may_rise = np.maximum(values[:-1], values[1:]) + rise > floor_km_s
        may_rise &= (places.arc[1:] == places.arc[:-1])[:, None]
        for row in np.flatnonzero(self.exempts_ends & may_rise.any(axis=0)):
            may_rise[:, row] &= _clear_of_ends(values[:, row], leg, places.arc)
        first, risen_rows = np.nonzero(may_rise)
        return Steps(risen_rows, places.arc[first], places.share[first], places.share[first + 1])

    def peaks(self, path: Path, steps: Steps, groups: Ints, floor_km_s: float = -np.inf) -> Peaks:
        """Return the peak of each group of steps, numbered from 0. Below the floor it is only rough."""
        shares = _grid(steps.first_share, steps.last_share, 3)
        values = self._on_grid(path, steps, shares)
        best = values.argmax(axis=1)
        value, share = (table[np.arange(len(best)), best] for table in (values, shares))
        to_beat = np.full(groups.max(initial=-1) + 1, floor_km_s)
        np.maximum.at(to_beat, groups, value)
        with np.errstate(invalid="ignore"):
            hopeful = value + np.abs(np.diff(values)).max(axis=1, initial=0) >= to_beat[groups]
        value[hopeful], share[hopeful] = self._zoomed(path, steps.take(hopeful))
        order = np.lexsort((-value, groups))
        chosen = order[np.searchsorted(groups[order], np.arange(len(to_beat)))]
        return Peaks(value[chosen], steps.row[chosen], Places(steps.arc[chosen], share[chosen]))

    def excesses(self, path: Path) -> Peaks:
        """Return the peak of each row on each leg where it is positive."""
        steps = self.steps(path, 0.0) if len(self) else Steps.none()
        if not len(steps.row):
            return Peaks(np.empty(0), steps.row, Places(steps.arc, np.empty(0)))
        groups = np.unique(path.leg[steps.arc] * len(self) + steps.row, return_inverse=True)[1]
        peaks = self.peaks(path, steps, groups, 0.0)
        broken = peaks.value_km_s > 0
        return Peaks(
            peaks.value_km_s[broken], peaks.row[broken], Places._make(each[broken] for each in peaks.places)
        )

    def _on_grid(self, path: Path, steps: Steps, shares: Floats) -> Floats:
        count = shares.shape[1]
        points = path.points(Places(steps.arc.repeat(count), shares.ravel()), self.mu_km3_s2)
        return self.values_at(points)[np.arange(len(points)), steps.row.repeat(count)].reshape(shares.shape)

    def _zoomed(self, path: Path, steps: Steps) -> tuple[Floats, Floats]:
        """Return the greatest value on each step, and its share."""
        lines = np.arange(len(steps.row))[:, None]
        first = steps.first_share
        last = steps.last_share
        for _ in range(ZOOMS):
            shares = _grid(first, last, ZOOM_POINTS)
            values = self._on_grid(path, steps, shares)
            around = values.argmax(axis=1).clip(1, ZOOM_POINTS - 2)[:, None] + np.arange(-1, 2)
            (first, middle, last), (before, centre, after) = shares[lines, around].T, values[lines, around].T
        with np.errstate(all="ignore"):
            vertex = middle + (middle - first) / 2 * (before - after) / (before - 2 * centre + after)
        vertex = np.nan_to_num(vertex).clip(first, last)[:, None]
        shares = np.c_[shares, vertex]
        values = np.c_[values, self._on_grid(path, steps, vertex)]
        best = values.argmax(axis=1)[:, None]
        return values[lines, best][:, 0], shares[lines, best][:, 0]


def place_symbols(point: PathPoint) -> Quantity:
    """Return a point's symbols in the order of its columns."""
    motion = point.position_km, point.velocity_km_s, point.mass_kg
    return ca.vertcat(*motion, point.epoch_s, point.since_launch_s, point.next_encounter)


def thrust_symbols(point: PathPoint) -> Quantity:
    """Return the symbols of the thrust at a point, in the order of its columns."""
    return ca.vertcat(point.throttle, point.throttle_size, point.max_dv_km_s, point.segment_s)


def _grid(first: Floats, last: Floats, count: int) -> Floats:
    grid: Floats = first[:, None] + np.outer(last - first, np.linspace(0, 1, count))
    return grid


@kernel
def _clear_of_ends(values: Floats, leg: Ints, arc: Ints) -> Bools:
    """Return whether each step between samples is clear of any excess that joins an end of its leg.

    Such an excess lasts until the value is no longer positive, and then for as long as it goes on falling.
    """
    clear, first = np.ones(len(values) - 1, np.bool_), 0
    while first < len(values):
        last = first
        while last + 1 < len(values) and leg[last + 1] == leg[first]:
            last += 1
        for end, other_end, way in ((first, last, 1), (last, first, -1)):
            at, has_left = end, False
            while values[end] > 0 and at != other_end:
                has_left |= values[at] <= 0
                if has_left and values[at + way] > values[at] and arc[at + way] == arc[at]:
                    break
                clear[min(at, at + way)] = False
                at += way
        first = last + 1
    return clear
