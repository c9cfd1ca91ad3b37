"""A trajectory is taken apart into dates and legs, which moves rearrange, and is then joined up again."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lgaframe.astro.units import Floats, lengths
from lgaframe.optimize.guess.geometry import nearest_angles_rad, with_transfer_angles
from lgaframe.optimize.guess.leg_guesses import encounter_mismatch_km_s, leg_guesses, stated_max_revs
from lgaframe.plugin.protocols import HopContext
from lgaframe.problem.legs import fastest_km_s
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Impulses, Trajectory

SAME_PLACE_RAD = 0.35
"""A leg is kept if neither its ends nor its flight time move by more than this much of a body's motion."""
OTHER_REVOLUTIONS = 0.3
"""With this chance, a leg that must be flown another way must make another number of revolutions."""

# These are shares of the speed of the quickest body.
GUESS_SPREAD = 0.0065
"""A guess for a leg that seems this much dearer is e times less likely to be taken."""
DRIFT_PER_RAD = 0.1
"""A leg that is kept seems to cost this much for each radian by which its ends have moved."""
FREE_PER_LEG = 0.01
"""A hop is always attempted if it seems to cost this much more than each leg that it replaces."""
HOP_SPREAD = 0.03
"""A hop that seems to cost this much more again is e times less likely to be attempted."""


@dataclass(frozen=True)
class EditableLeg:
    """An editable leg remembers how it was flown, whatever the moves then do to the trajectory's dates."""

    ends_km: Floats
    """These are the (2, 3) positions of its bodies."""
    start_s: float
    flight_s: float
    vinf_out_km_s: Floats
    vinf_in_km_s: Floats
    transfer_angle_rad: float
    impulses: Impulses

    def stretched_impulses(self, start_s: float, flight_s: float) -> Impulses:
        """Return the leg's impulses, each at the same fraction of a new span of time."""
        old_s = self.start_s, self.start_s + self.flight_s
        return self.impulses.stretched(old_s, (start_s, start_s + flight_s))


@dataclass
class EditableTrajectory:
    """An editable trajectory has dates and legs that may be changed apart, until `join` makes them agree."""

    original: Trajectory
    epochs_s: Floats
    stays_s: Floats
    legs: list[EditableLeg]
    redo: set[int]
    """These legs must get another guess, even if their dates stay."""

    def copy(self) -> Self:
        """Return a copy that moves may change."""
        return type(self)(
            self.original, self.epochs_s.copy(), self.stays_s.copy(), list(self.legs), set(self.redo)
        )

    @classmethod
    def of(cls, trajectory: Trajectory, context: HopContext, states: Floats) -> Self:
        """Take a trajectory apart. `states` are those of each leg's bodies."""
        trajectory = with_transfer_angles(context.problem, trajectory)
        epochs_s, leaves_s = trajectory.epochs_s, trajectory.leaves_s
        legs = [
            EditableLeg(
                ends_km=states[leg, :, :3],
                start_s=leaves_s[leg],
                flight_s=epochs_s[leg + 1] - leaves_s[leg],
                vinf_out_km_s=trajectory.vinf_out_km_s[leg],
                vinf_in_km_s=trajectory.vinf_in_km_s[leg],
                transfer_angle_rad=angle_rad,
                impulses=trajectory.impulses[leg],
            )
            for leg, angle_rad in enumerate(np.array(trajectory.sweeps_rad))
        ]
        return cls(trajectory, epochs_s.copy(), leaves_s - epochs_s, legs, set())

    @property
    def dated(self) -> Trajectory:
        """The original, with the new dates and nothing else changed."""
        stays_s = None if self.original.stays_s is None else self.stays_s
        return replace(self.original, epochs_s=self.epochs_s, stays_s=stays_s)

    @property
    def flights_s(self) -> Floats:
        """The flight time of each leg."""
        return np.diff(self.epochs_s) - self.stays_s[:-1]

    def join(self, context: HopContext, states: Floats, boldness: float) -> Trajectory | None:
        """Return the trajectory with a new guess for each leg that the moves broke, or None if too dear.

        `states` are those of each leg's bodies on the new dates, and `boldness` multiplies what it may cost.
        """
        drifts_rad = self._drifts_rad(states)
        is_broken = ~(drifts_rad < SAME_PLACE_RAD) | [leg in self.redo for leg in range(len(self.legs))]
        broken = np.flatnonzero(is_broken).tolist()
        speed_km_s = boldness * fastest_km_s(context.problem)
        spare_km_s = speed_km_s * (HOP_SPREAD * context.rng.exponential() + FREE_PER_LEG * len(broken))
        spare_km_s += _spent_km_s(context.problem, self.original, broken)
        spare_km_s -= DRIFT_PER_RAD * speed_km_s / boldness * drifts_rad[~is_broken].sum()
        for leg in broken:
            spare_km_s -= self._replace_leg(
                leg, states[leg], leg + 1 not in broken, context, GUESS_SPREAD * speed_km_s
            )
            if not spare_km_s >= 0:
                break
        if not spare_km_s >= 0:
            return None
        dated = self.dated
        angles_rad = np.array([leg.transfer_angle_rad for leg in self.legs])
        return replace(
            dated,
            vinf_out_km_s=np.array([leg.vinf_out_km_s for leg in self.legs]),
            vinf_in_km_s=np.array([leg.vinf_in_km_s for leg in self.legs]),
            sweeps_rad=nearest_angles_rad(states[:, 0], states[:, 1], angles_rad),
            impulses=tuple(map(EditableLeg.stretched_impulses, self.legs, dated.leaves_s, self.flights_s)),
        )

    def _drifts_rad(self, states: Floats) -> Floats:
        """Return how far each leg's bodies and flight time are from those with which it was flown."""
        positions_km = states[..., :3]
        longer_s = self.flights_s - [leg.flight_s for leg in self.legs]
        shifted_km = lengths(positions_km - [leg.ends_km for leg in self.legs])
        moved_km = np.maximum(shifted_km, np.abs(longer_s)[:, None] * lengths(states[..., 3:]))
        drifts_rad: Floats = (moved_km / lengths(positions_km)).max(axis=1)
        return drifts_rad

    def _replace_leg(
        self, leg: int, states: Floats, next_is_kept: bool, context: HopContext, spread_km_s: float
    ) -> float:
        """Draw a new guess for a leg, favouring those that fit its neighbours, and return its cost in km/s.

        The cost is the guess's Δv plus the mismatch at its ends. Subtracting Gumbel noise and taking the
        least draws each guess with a chance in proportion to exp(-cost / `spread_km_s`).
        """
        problem, old = context.problem, self.legs[leg]
        route, bodies = self.original.route, self.original.bodies
        vinf_before = self.legs[leg - 1].vinf_in_km_s if leg > 0 else None
        vinf_after = self.legs[leg + 1].vinf_out_km_s if leg + 1 < len(self.legs) else None
        speeds_km_s = np.zeros((1, 2))
        if bodies[leg] == bodies[leg + 1]:
            out_km_s = lengths(old.vinf_out_km_s if vinf_before is None else vinf_before)
            in_km_s = lengths(old.vinf_in_km_s if vinf_after is None else vinf_after)
            speeds_km_s = np.array([(out_km_s, in_km_s)])
        flight_s = self.flights_s[leg]
        max_revs = _max_revs(problem, route[leg + 1], states, flight_s, old.transfer_angle_rad)
        guesses = leg_guesses(problem, context.lambert, states, flight_s, max_revs, speeds_km_s)
        if not len(guesses):
            return np.inf

        costs_km_s = guesses.dv_km_s + encounter_mismatch_km_s(
            problem, route[leg], bodies[leg], vinf_before, guesses.vinf_out_km_s, self.epochs_s[leg]
        )
        if next_is_kept:
            costs_km_s += encounter_mismatch_km_s(
                problem,
                route[leg + 1],
                bodies[leg + 1],
                guesses.vinf_in_km_s,
                vinf_after,
                self.epochs_s[leg + 1],
            )
        if leg in self.redo and len(self.redo) == 1 and context.rng.random() < OTHER_REVOLUTIONS:
            costs_km_s[np.abs(guesses.sweeps_rad - old.transfer_angle_rad) < np.pi] = np.inf
        elif leg in self.redo:
            most_like_old = lengths(guesses.vinf_out_km_s - old.vinf_out_km_s).argmin()
            costs_km_s[most_like_old] = np.inf
        row = int(np.argmin(costs_km_s - spread_km_s * context.rng.gumbel(size=len(guesses))))
        self.legs[leg] = EditableLeg(
            ends_km=states[:, :3],
            start_s=self.epochs_s[leg] + self.stays_s[leg],
            flight_s=flight_s,
            vinf_out_km_s=guesses.vinf_out_km_s[row],
            vinf_in_km_s=guesses.vinf_in_km_s[row],
            transfer_angle_rad=guesses.sweeps_rad[row],
            impulses=Impulses(),
        )
        return float(costs_km_s[row])


def _spent_km_s(problem: Problem, original: Trajectory, legs: list[int]) -> float:
    """Return the Δv of some legs and of their encounters, which new guesses for them need only match."""
    spent_km_s = sum(original.impulses[leg].total_km_s for leg in legs)
    if problem.mission.chemical is None or not legs:
        return spent_km_s
    costs = problem.stated.at_encounters(original).encounter_costs(original)
    places = np.union1d(legs, np.add(legs, 1))
    return spent_km_s + float((costs.arriving_km_s + costs.leaving_km_s)[places].sum())


def _max_revs(problem: Problem, index: int, states: Floats, flight_s: float, old_angle_rad: float) -> int:
    """Return the most revolutions with which a hop may fly the leg that arrives at an encounter."""
    if (stated := stated_max_revs(problem, index)) is not None:
        return stated
    mission, farthest_km = problem.mission, lengths(states[:, :3]).max()
    coasting = mission.encounter[index].max_revs_in(flight_s, farthest_km, mission.centre.mu_km3_s2)
    return max(coasting, int(old_angle_rad // (2 * np.pi)) + 1)  # a spiral may gain a turn
