"""The model whose legs are Kepler arcs between impulses, as in the Sims-Flanagan transcription."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lgaframe.astro.units import Floats
from lgaframe.mission.timeline import coasts_s
from lgaframe.problem.body_table import BodyTable
from lgaframe.problem.columns import EPOCH
from lgaframe.problem.legs import LegPlan, schedule, thrust_span_s
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Trajectory
from lgaframe_plugins.scp.encounters import EncounterRows
from lgaframe_plugins.scp.legs import Layout, differentiate_legs, fly_legs
from lgaframe_plugins.scp.model import Linearised, Model, Point
from lgaframe_plugins.scp.path import KeplerWatches
from lgaframe_plugins.scp.shooting import Craft, FlownLegs, room_for_flight
from lgaframe_plugins.scp.timing import time_legs

CRAMPED = 1e-3
"""A manoeuvre within this share of its cap, or of a leg from its bound, is against it."""


class PatchedModel(Model[FlownLegs]):
    """Each leg is flown from the centres of its two bodies."""

    watches: KeplerWatches

    def __init__(
        self,
        problem: Problem,
        guess: Trajectory,
        plans: Sequence[LegPlan],
        is_free: Sequence[bool],
        craft: Craft,
        bodies: BodyTable,
        encounters: EncounterRows,
    ) -> None:
        """`is_free` says whether each leg's manoeuvres may move."""
        self.craft, self.timing = craft, time_legs(plans, is_free)
        dates = schedule(problem, guess)
        watches = KeplerWatches.none(problem, guess.route, self.timing)
        super().__init__(problem, guess, dates, plans, self.timing.free_burns, bodies, encounters, watches)
        self.layout = Layout(
            np.array([coasts_s(problem.mission, guess.route, leg) for leg in range(guess.legs)]),
            self.columns.leaving_mass,
            self.columns.leaving_epoch,
            self.columns.width,
            self.burn_caps_km_s,
            self.weights,
        )

    def start(self) -> Point[FlownLegs]:
        """Return the point of the guess, with its impulses spread over the segments."""
        unknowns, sweeps_rad = self.first_unknowns(), self.first_sweeps_rad.copy()
        flight = room_for_flight(np.empty((len(self.is_burn), 4)), self.first_dv_km_s.copy(), len(sweeps_rad))
        # This flight sets each control from its Δv.
        fly_legs(
            self.craft, self.layout, self.timing, self.frames_at(unknowns), unknowns, True, flight, sweeps_rad
        )
        if self.free_burns.any():
            self.scale_the_burns(flight.states[self.watches.arc_of_segment[self.is_burn]])
        controls = self.pointing.allowed(flight.controls) if len(self.pointing.sides) else flight.controls
        return self.evaluate(unknowns, controls, self.first_sweeps_rad)

    def fly(
        self,
        unknowns: Floats,
        frames: Floats,
        controls: Floats,
        sweeps_rad: Floats,
        values: Floats,
        jacobian: Floats,
    ) -> Linearised[FlownLegs]:
        rows, legs = self.rows, (self.layout, self.timing, frames, unknowns)
        flight = room_for_flight(controls, np.empty((len(controls), 3)), len(sweeps_rad))
        values[rows.defects] = fly_legs(self.craft, *legs, False, flight, sweeps_rad)
        values[rows.along_path], seeds = self.watches.linearised(flight, unknowns[0, EPOCH])
        by_controls = np.zeros((len(controls), rows.count_of_leg.max(), 4))
        differentiate_legs(self.craft.mu, *legs, flight, seeds, rows.first_of_leg, jacobian, by_controls)
        return Linearised(flight, flight.burns["cap_km_s"], by_controls)

    def is_cramped(self, point: Point[FlownLegs]) -> bool:
        """Return whether a manoeuvre has reached its cap, or the half way to a neighbour that has not."""
        for leg in np.flatnonzero(self.free_burns > 1).tolist():
            at = self.share_columns(leg)
            shares, between = point.unknowns[at], self.upper[at][:-1]
            if ((between - shares[:-1] < CRAMPED) != (shares[1:] - between < CRAMPED)).any():
                return True
        return bool((point.controls[self.is_burn, 0] > 1 - CRAMPED).any())

    def trajectory(self, point: Point[FlownLegs]) -> Trajectory:
        moved, impulses = self.at_encounters(point), []
        for leg, plan in enumerate(self.plans):
            own = slice(*self.timing.first_impulse[leg : leg + 2])
            dv_km_s, is_burn = point.flight.dv_km_s[own], self.is_burn[own]
            shares = point.unknowns[self.share_columns(leg)] if self.free_burns[leg] else plan.shares
            flown = LegPlan(shares, dv_km_s[is_burn], plan.counts, dv_km_s[~is_burn])
            impulses.append(flown.impulses(*thrust_span_s(self.problem, moved, leg)))
        return replace(moved, impulses=tuple(impulses), sweeps_rad=point.sweeps_rad)
