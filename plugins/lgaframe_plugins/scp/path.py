"""The rows of the conditions along a path of Kepler arcs and impulses."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import casadi as ca
import numpy as np

from lgaframe.astro.compiled import kernel, put, vec
from lgaframe.astro.kepler import propagate_with_stm
from lgaframe.astro.units import Floats, Ints, lengths
from lgaframe.problem.body_table import MOTION, all_motions
from lgaframe.problem.coasts import EPOCH, MASS, POINT_SIZE, SINCE_LAUNCH, STATE, Coasts
from lgaframe.problem.evaluation import evaluate_each
from lgaframe.problem.local import Problem
from lgaframe.problem.peaks import PathRows
from lgaframe_plugins.scp.adjoint import BY_LOG_MASS, BY_TIMES, Seeds, through_arc
from lgaframe_plugins.scp.shooting import FlownLegs
from lgaframe_plugins.scp.timing import Timing
from lgaframe_plugins.scp.watches import Watches, path_rows

CONTROL, CAP, SEGMENT, EXHAUST, IS_FORWARD, IMPULSE_SIZE = slice(0, 4), 4, 5, 6, 7, 8
"""The columns of an impulse."""


@dataclass(frozen=True)
class KeplerWatches(Watches[FlownLegs]):
    """Each impulse lies at the far end of its `arc_of_segment`."""

    max_mass_kg: float
    timing: Timing
    next_encounter: Floats
    """The index in the mission of the encounter that each arc's leg reaches."""

    @classmethod
    def none(cls, problem: Problem, route: tuple[int, ...], timing: Timing) -> Self:
        """Return no watches, for legs with this timing."""
        counts = np.diff(timing.first_impulse)
        leg_of_arc = np.repeat(np.arange(len(counts)), counts + 2)
        # The two arcs that meet at a match point end in no impulse.
        first_of_pair = np.cumsum(counts + 2) - (counts + 2) + timing.forward
        return cls(
            *path_rows(problem),
            leg_of_arc,
            np.delete(np.arange(len(leg_of_arc)), [*first_of_pair, *(first_of_pair + 1)]),
            timing.is_burn,
            problem.mission.masses.max_mass_kg,
            timing,
            np.array(route[1:], float)[leg_of_arc],
        )

    def linearised(self, flight: FlownLegs, launch_s: float) -> tuple[Floats, Seeds]:
        """Return the value of each row, and what the adjoint sweep needs of it."""
        if not len(self.arcs):
            nothing = np.empty(0)
            return nothing, Seeds(
                self.first, self.arcs, np.empty((0, BY_TIMES)), np.empty((0, 4)), nothing, nothing
            )
        kinds = [self._on_coasts(flight, launch_s)] if len(self.steps.arc) else []
        kinds += [self._at_watched_impulses(flight, launch_s)] if len(self.impulses) else []
        order = np.argsort(self.arcs, kind="stable")
        values, by_point, adjoints, by_control, flown_rates = (
            np.concatenate(each)[order] for each in zip(*kinds)
        )
        by_epoch = by_point[:, EPOCH] + by_point[:, SINCE_LAUNCH]
        adjoints[:, BY_TIMES:] += by_epoch[:, None] * flown_rates
        return values, Seeds(
            self.first, self.arcs[order], adjoints, by_control, by_epoch, -by_point[:, SINCE_LAUNCH]
        )

    def path(self, flight: FlownLegs, launch_s: float) -> Coasts:
        far_ends_s, elapsed_s = flight.arcs["epoch_s"].copy(), flight.arcs["elapsed_s"]
        return Coasts(
            leg=self.leg_of_arc,
            start_s=far_ends_s - np.maximum(elapsed_s, 0),
            duration_s=np.abs(elapsed_s),
            known_s=far_ends_s,
            states=flight.states,
            mass_kg=self.max_mass_kg * np.exp(flight.arcs["log_mass"]),
            launch_s=np.full(len(far_ends_s), launch_s),
            next_encounter=self.next_encounter,
        )

    def _on_coasts(self, flight: FlownLegs, launch_s: float) -> tuple[Floats, ...]:
        peaks, points, by_point = self.peaks(self.path(flight, launch_s))
        arcs, mu = flight.arcs[peaks.places.arc], self.on_coasts.mu_km3_s2
        # The share of the arc that lies between the peak and its far end.
        beyond = np.where(arcs["elapsed_s"] > 0, 1 - peaks.places.share, peaks.places.share)
        back_s = -beyond * arcs["elapsed_s"]
        back_rates = -beyond[:, None] * self.timing.arc_rates[peaks.places.arc]
        adjoints = self._adjoints(points, by_point)
        _carry_to_far_ends(flight.states[peaks.places.arc], back_s, back_rates, mu, adjoints)
        return (
            peaks.value_km_s,
            by_point,
            adjoints,
            np.zeros((len(points), 4)),
            self.timing.flown_rates[peaks.places.arc] + back_rates,
        )

    def thrust_table(self, flight: FlownLegs, launch_s: float, segments: Ints) -> Floats:
        """Return (segments, rows, …): each row's value, and its gradient by the point and by the impulse."""
        points = self._before_impulses(flight, launch_s, segments)
        burns = flight.burns[segments]
        is_forward = ~self.timing.is_backward[self.arc_of_segment[segments]]
        impulses = np.column_stack(
            [
                flight.controls[segments],
                burns["cap_km_s"],
                burns["segment_s"],
                burns["exhaust_km_s"],
                is_forward,
            ]
        )
        motions = all_motions(self.at_impulses.body_table, points[:, EPOCH].copy())
        table = evaluate_each(_impulse_table(self.at_impulses), points, impulses, motions)
        return table.reshape(len(segments), len(self.at_impulses), -1)

    def _before_impulses(self, flight: FlownLegs, launch_s: float, segments: Ints) -> Floats:
        """Return the point at which a half reaches each impulse."""
        arcs = self.arc_of_segment[segments]
        epochs_s = flight.arcs["epoch_s"][arcs]
        masses_kg = self.max_mass_kg * np.exp(flight.arcs["log_mass"][arcs])
        return np.column_stack(
            [flight.states[arcs], masses_kg, epochs_s, epochs_s - launch_s, self.next_encounter[arcs]]
        )

    def _at_watched_impulses(self, flight: FlownLegs, launch_s: float) -> tuple[Floats, ...]:
        segments, rows = self.impulses.T
        table = self.thrust_table(flight, launch_s, segments)[np.arange(len(rows)), rows]
        values, by_point, by_impulse = np.split(table, [1, 1 + POINT_SIZE], axis=1)
        points = self._before_impulses(flight, launch_s, segments)
        burns = flight.burns[segments]
        adjoints = self._adjoints(points, by_point)
        by_cap = by_impulse[:, CAP]
        positions_km = points[:, :3]
        by_log_exhaust = by_impulse[:, EXHAUST] * burns["exhaust_km_s"]
        by_radius = by_cap * burns["cap_by_radius"] + by_log_exhaust * burns["log_exhaust_by_radius"]
        adjoints[:, :3] += (by_radius / lengths(positions_km))[:, None] * positions_km
        adjoints[:, BY_LOG_MASS] += by_cap * burns["cap_by_log_mass"]
        by_segment = by_cap * burns["cap_by_segment"] + by_impulse[:, SEGMENT]
        adjoints[:, BY_TIMES:] += by_segment[:, None] * self.timing.segment_rates[segments]
        flown_rates = self.timing.flown_rates[self.arc_of_segment[segments]]
        return values[:, 0], by_point, adjoints, by_impulse[:, CONTROL], flown_rates

    def _adjoints(self, points: Floats, by_point: Floats) -> Floats:
        by_times = np.zeros((len(points), self.timing.arc_rates.shape[1]))
        return np.column_stack([by_point[:, STATE], by_point[:, MASS] * points[:, MASS], by_times])


@kernel
def _carry_to_far_ends(
    far_ends: Floats, back_s: Floats, back_rates: Floats, mu: float, adjoints: Floats
) -> None:
    matrix, peak = np.empty((6, 6)), np.empty(6)
    for i, far_end in enumerate(far_ends):
        r, v, _ = propagate_with_stm(vec(far_end, 0), vec(far_end, 3), back_s[i], mu, matrix)
        put(peak, 0, r)
        put(peak, 3, v)
        through_arc(matrix, peak, back_rates[i], mu, adjoints[i : i + 1])


@lru_cache(maxsize=8)
def _impulse_table(rows: PathRows) -> ca.Function:
    """Return the function behind `thrust_table`. A condition is shown the point after the impulse."""
    point = ca.SX.sym("point", POINT_SIZE)
    impulse = ca.SX.sym("impulse", IMPULSE_SIZE)
    near_s = ca.SX.sym("near_s")
    motions = ca.SX.sym("motions", MOTION * len(rows.bodies))
    (r, v) = ca.vertsplit(point[STATE], 3)
    radial, normal = r / ca.norm_2(r), ca.cross(r, v) / ca.norm_2(ca.cross(r, v))
    size = impulse[0]
    throttle = ca.horzcat(radial, ca.cross(normal, radial), normal) @ impulse[1:4]
    to_come_km_s = impulse[IS_FORWARD] * impulse[CAP]  # A backward half arrives just after the impulse.
    mass_kg = point[MASS] * ca.exp(-size * to_come_km_s / impulse[EXHAUST])
    after = ca.vertcat(r, v + to_come_km_s * throttle, mass_kg, point[EPOCH:])
    values = rows.expanded(after, ca.vertcat(throttle, size, impulse[CAP], impulse[SEGMENT]), near_s, motions)
    table = ca.horzcat(values, ca.jacobian(values, ca.vertcat(point, impulse))).T
    return ca.Function(
        "impulses", [point, impulse, motions], [ca.densify(ca.substitute(table, near_s, point[EPOCH]))]
    )
