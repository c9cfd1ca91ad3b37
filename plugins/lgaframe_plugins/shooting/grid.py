"""The arcs of one leg: forced coasts, segments of constant throttle, manoeuvres, and when each begins."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lgaframe.astro.units import Floats, Ints
from lgaframe.mission.timeline import coasts_s
from lgaframe.nbody.integrator import BURN, COAST, THRUST
from lgaframe.problem.legs import LegPlan, leg_plan, manoeuvres, piece_counts, thrust_span_s
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Impulses, Trajectory

COASTING_ARCS = 4
"""A leg with no electric engine has about this many arcs, so that its halves can meet near its middle."""
CLEARANCE_S, MOST_CLEARANCE = 600.0, 0.1
"""A manoeuvre keeps at least this long from an encounter, but need keep only this share of its leg."""
APART = 1e-5
"""Two manoeuvres stay twice this share of their leg apart."""
SPARE_SHARE = 0.4
"""A spare manoeuvre starts here. Half way round a resonant leg, it could not move the plane."""


@dataclass(frozen=True)
class Grid:
    """The nodes lie at fixed shares of the pieces into which the manoeuvres cut the leg's thrust span."""

    kinds: Ints
    coasted_s: Floats
    """The forced coast that has been flown at each node."""
    rates: Floats
    """Each node's share of the thrust span is its line here, times 1 and the share of each manoeuvre."""
    forward: int
    """This many arcs are flown from the departure, and the rest backward from the arrival."""

    @classmethod
    def of(cls, problem: Problem, guess: Trajectory, leg: int, plan: LegPlan) -> Self:
        after_s, before_s = coasts_s(problem.mission, guess.route, leg)
        thrusts, burns = bool(plan.counts.any()), len(plan.shares)
        knots = np.vstack([np.zeros(1 + burns), np.roll(np.eye(1 + burns), -1, axis=0)])
        kinds, rates = [COAST] * bool(after_s), [knots[0]] * (1 + bool(after_s))
        for piece, count in enumerate(plan.counts if thrusts else piece_counts(COASTING_ARCS, plan.shares)):
            kinds += [THRUST if thrusts else COAST] * count + [BURN] * (piece < burns)
            rates += [
                *np.linspace(knots[piece], knots[piece + 1], count + 1)[1:],
                *knots[[piece + 1] * (piece < burns)],
            ]
        coasted_s = (
            [0.0] * bool(after_s)
            + [after_s] * (len(rates) - bool(after_s))
            + [after_s + before_s] * bool(before_s)
        )
        kinds = kinds + [COAST] * bool(before_s)
        rates = rates + [knots[-1]] * bool(before_s)
        from_middle = np.abs(np.array(rates[1:-1]) @ np.r_[1, plan.shares] - 0.5)
        return cls(np.array(kinds), np.array(coasted_s), np.array(rates), 1 + int(from_middle.argmin()))

    def epochs_s(self, start_s: float, end_s: float, shares: Floats) -> tuple[Floats, Floats]:
        """Return the epoch of each node, and its derivatives by the leg's two dates and by the shares."""
        span_s = end_s - start_s - self.coasted_s[-1]
        passed = self.rates @ np.r_[1, shares]
        epochs_s = start_s + self.coasted_s + span_s * passed
        epochs_s[-1] = end_s
        return epochs_s, np.column_stack([1 - passed, passed, span_s * self.rates[:, 1:]])


def share_limits(
    problem: Problem, guess: Trajectory, leg: int, within_spheres_s: Floats
) -> tuple[float, float]:
    """Return the first and the last share of a leg's thrust span at which a manoeuvre may be made.

    It stays outside the spheres of influence, where it would be a powered flyby that nobody asked for.
    """
    span_s = np.ptp(thrust_span_s(problem, guess, leg))
    clear_s = np.maximum(within_spheres_s - coasts_s(problem.mission, guess.route, leg), CLEARANCE_S)
    first, last = np.clip(clear_s / span_s, APART, MOST_CLEARANCE)
    return first, 1 - last


def plan_leg(
    problem: Problem, guess: Trajectory, leg: int, segments: int, limits: tuple[float, float]
) -> LegPlan:
    """Return a leg's plan. If it may have one more manoeuvre, it gets it, to meet the planets' pull with."""
    (start_s, end_s) = thrust_span_s(problem, guess, leg)
    burns = manoeuvres(problem, guess, leg)[0]
    shares = np.clip((burns.epochs_s - start_s) / (end_s - start_s), *limits)
    dv_km_s = burns.dv_km_s
    if len(burns) < problem.mission.leg_burns(guess.route[leg + 1]):
        edges = np.r_[limits[0], shares, limits[1]]
        widest = int(np.diff(edges).argmax())
        shares = np.insert(shares, widest, edges[widest] + SPARE_SHARE * np.diff(edges)[widest])
        dv_km_s = np.insert(dv_km_s, widest, 0.0, axis=0)
    room = 4 * APART * np.arange(len(shares))
    shares = np.minimum(np.maximum.accumulate(shares - room), limits[1] - room[-1:]) + room
    burns = Impulses(start_s + shares * (end_s - start_s), np.zeros(len(shares)), dv_km_s)
    return leg_plan(problem, guess, leg, segments, burns)
