"""A mission's conditions along the path, as rows for the optimisers and as checks for `verify`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from lgaframe.astro.epochs import utc_date
from lgaframe.astro.units import Floats, Quantity, lengths
from lgaframe.errors import InputError
from lgaframe.problem import rows
from lgaframe.problem.coasts import EPOCH, Coasts, Path, coasts_of
from lgaframe.problem.expressions import Condition
from lgaframe.problem.parts import Parts
from lgaframe.problem.peaks import THRUST_SIZE, PathRows, thrust_symbols
from lgaframe.problem.rows import CheckLabel
from lgaframe.problem.views import PathPoint
from lgaframe.trajectory import Trajectory
from lgaframe.trajectory.flown import FlownLeg
from lgaframe.trajectory.tolerances import NEGLIGIBLE_DV_KM_S


@dataclass(frozen=True)
class Stated:
    """A condition along the path, with the name of the constraint that states it."""

    source: str
    condition: Condition


class PathLimits:
    """Every condition along the path, as rows for the optimisers and as checks for `verify`."""

    def __init__(self, parts: Parts) -> None:
        self.point, self._parts = PathPoint(parts.ephemerides), parts
        self.stated = [Stated(*each) for each in parts.conditions("along_path", self.point)]
        values = rows.column(each.condition.value for each in self.stated)
        if (
            parts.mission.chemical
            and not parts.mission.spacecraft
            and rows.depends_on(values, [self.point.mass_kg])
        ):
            raise InputError("spacecraft: a limit along the path reads the mass, so add this table")
        self.bodies = list(self.point.body_states)
        self._compiled: dict[tuple[bool, tuple[str, ...]], PathRows] = {}
        self._spare_coarse_solves = tuple(
            name for name, each in parts.constraints.items() if not getattr(each, "binds_coarse_solves", True)
        )
        self._imposed = [
            (each, row.value * side)
            for each in self.stated
            for condition in rows.imposed([each.condition])
            for row in rows.rows_of(condition)
            for side in ((1, -1) if row.is_equality else (1,))
        ]

    @property
    def on_coasts(self) -> PathRows:
        """The optimisers' rows that hold at every instant."""
        return self.imposed_rows(at_impulses=False)

    @property
    def at_impulses(self) -> PathRows:
        """The optimisers' rows that involve the thrust."""
        return self.imposed_rows(at_impulses=True)

    def on_coasts_of(self, rough: bool) -> PathRows:
        """Return the rows on coasts. A coarse solve lacks those with `binds_coarse_solves = False`."""
        return self.imposed_rows(at_impulses=False, without=self._spare_coarse_solves if rough else ())

    def imposed_rows(self, at_impulses: bool, without: tuple[str, ...] = ()) -> PathRows:
        """Return the optimisers' rows of one kind, less those of some constraints."""
        if (at_impulses, without) not in self._compiled:
            kept = [(each, value) for each, value in self._imposed if each.source not in without]
            chosen = [(each, value) for each, value in kept if self.reads_thrust(value) == at_impulses]
            self._compiled[at_impulses, without] = self.rows_of(chosen)
        return self._compiled[at_impulses, without]

    def reads_thrust(self, expression: Quantity) -> bool:
        return rows.depends_on(expression, [thrust_symbols(self.point)])

    def rows_of(self, pairs: Sequence[tuple[Stated, Quantity]]) -> PathRows:
        exempt = [each.condition.exempts_ends for each, _ in pairs]
        return PathRows(self.point, [value for _, value in pairs], exempt, self._parts.ephemerides)

    def coast_faults(self, trajectory: Trajectory, legs: Sequence[FlownLeg]) -> Iterator[tuple[str, str]]:
        """Yield the worst place of each broken condition on each leg: its constraint, and a sentence.

        A leg that cannot be flown at all is passed over, since that is a fault of its own.
        """
        coasts = coasts_of(trajectory, legs)
        flies = np.array(
            [np.isfinite(leg.nodes).all() and (np.diff(leg.epochs_s) >= 0).all() for leg in legs]
        )
        if flies.any():
            coasts = Coasts._make(field[flies[coasts.leg]] for field in coasts)
            yield from self.path_faults(coasts, coasts.start_s[0], coasts.start_s[-1] + coasts.duration_s[-1])

    def path_faults(self, path: Path, first_s: float, last_s: float) -> Iterator[tuple[str, str]]:
        """Yield what `coast_faults` does, for any path between two epochs."""
        stated, checks = self._checks[False]
        if not stated:
            return
        excess = self._coast_excesses
        for each in (excess, checks):
            each.cover(first_s, last_s)
        peaks = excess.excesses(path)
        points = path.points(peaks.places, excess.mu_km3_s2)
        for row, leg, point in zip(peaks.row, path.leg[peaks.places.arc], points):
            check = _table(checks, point[None], np.zeros((1, THRUST_SIZE)))[0, row]
            yield stated[row].source, _label(stated[row], leg).fault(check, f" on {utc_date(point[EPOCH])}")

    def impulse_faults(self, trajectory: Trajectory, leg: int, flown: FlownLeg) -> Iterator[tuple[str, str]]:
        """Yield each broken condition on the electric impulses of one leg."""
        if self._checks[True][0]:
            is_electric = flown.impulses.durations_s > 0
            yield from self.thrust_faults(
                leg, *(each[is_electric] for each in _at_impulses(trajectory, leg, flown))
            )

    def thrust_faults(self, leg: int, points: Floats, thrusts: Floats) -> Iterator[tuple[str, str]]:
        """Yield each broken condition on one leg's thrust. Its excesses at these points add up."""
        stated, checks = self._checks[True]
        if not (stated and len(points)):
            return
        checks.cover(points[0, EPOCH], points[-1, EPOCH])
        for each, lines in zip(stated, _table(checks, points, thrusts).swapaxes(0, 1)):
            beyond = np.maximum(rows.excesses(lines), 0)
            if not beyond.sum() <= lines[:, rows.TOLERANCE].max():
                worst = int(beyond.argmax())
                when = f" on {utc_date(points[worst, EPOCH])}"
                yield each.source, _label(each, leg).fault(lines[worst], when)

    @cached_property
    def _checks(self) -> dict[bool, tuple[list[Stated], PathRows]]:
        """The conditions that `verify` checks and their table of checks, by whether they read the thrust."""
        found = {}
        for at_impulses in (False, True):
            stated = [
                each
                for each in self.stated
                if rows.is_checked(each.condition)
                and self.reads_thrust(rows.check_of(each.condition)) == at_impulses
            ]
            cells = [(each, cell) for each in stated for cell in ca.vertsplit(rows.check_of(each.condition))]
            found[at_impulses] = stated, self.rows_of(cells)
        return found

    @cached_property
    def _coast_excesses(self) -> PathRows:
        return self.rows_of([(each, rows.excess_of(each.condition)) for each in self._checks[False][0]])


def _at_impulses(trajectory: Trajectory, leg: int, flown: FlownLeg) -> tuple[Floats, Floats]:
    """Return the point of the path just after each impulse of a leg, and the thrust there."""
    impulses = flown.impulses
    onward = np.full(len(flown.impulses), trajectory.route[leg + 1])
    since_launch_s = impulses.epochs_s - trajectory.epochs_s[0]
    points = np.column_stack(
        [flown.nodes[1:-1], flown.masses_kg[1:-1], impulses.epochs_s, since_launch_s, onward]
    )
    max_dv_km_s = np.maximum(flown.max_dv_km_s, NEGLIGIBLE_DV_KM_S)
    throttles = impulses.dv_km_s / max_dv_km_s[:, None]
    return points, np.column_stack([throttles, lengths(throttles), max_dv_km_s, impulses.durations_s])


def _table(checks: PathRows, points: Floats, thrusts: Floats) -> Floats:
    """Return (points, conditions, 4): the line of each condition's check at each point."""
    return checks.evaluate(points, thrusts).reshape(len(points), -1, 4)


def _label(stated: Stated, leg: int) -> CheckLabel:
    return CheckLabel(f"leg {leg + 1}", stated.condition.what, stated.condition.unit, stated.source)
