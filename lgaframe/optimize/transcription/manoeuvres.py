"""The part of the program that holds the chemical manoeuvres, each of which joins two pieces of a leg.

A manoeuvre has a date, the node just before it, and a control. That node is a variable of its own, so that
the match form can fly each piece from both of its ends.
"""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from lgaframe.astro.units import Floats, Ints, Quantity, lengths
from lgaframe.optimize.transcription.blocks import Formula
from lgaframe.optimize.transcription.dynamics import NODE, VELOCITY, Dynamics, Units, regularised_controls
from lgaframe.optimize.transcription.legs import FAR, Leg
from lgaframe.optimize.transcription.program import Builder
from lgaframe.problem.legs import (
    LegPlan,
    gridded,
    largest,
    leg_plan,
    manoeuvres,
    own_segment_counts,
    segment_counts,
    thrust_span_s,
)
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Impulses, Trajectory

SEED_KM_S, IDLE_KM_S = 1e-6, 1e-14
"""A manoeuvre starts at least this large, since a zero control is never left; or this, to start as flown."""
SPARE_SAMPLES = 64
"""A spare manoeuvre starts at whichever of this many times is farthest from the others and from the ends."""


@dataclass(frozen=True)
class Manoeuvre:
    """This says where a manoeuvre's variables lie in the program."""

    date: int
    node: Ints
    control: Ints
    constants: Floats
    """These are the constants of `Dynamics.manoeuvre`."""

    def jump(self, x: Floats, dynamics: Dynamics) -> Floats:
        """Return what it adds to its node."""
        return dynamics.manoeuvre.values(x[self.control][None], self.constants[None])


def plan_of(problem: Problem, guess: Trajectory, leg: int, as_flown: bool) -> LegPlan:
    """Return the plan of a leg, with the guess's largest manoeuvres and any that it has to spare.

    A spare one would move the segments of a leg that has been solved with thrust, so there it is left out.
    """
    allowed = problem.mission.leg_burns(guess.route[leg + 1])
    burns = largest(manoeuvres(problem, guess, leg)[0], allowed)
    (start_s, end_s) = thrust_span_s(problem, guess, leg)
    for _ in range(0 if guess.impulses[leg].durations_s.any() else allowed - len(burns)):
        times_s = np.linspace(start_s, end_s, SPARE_SAMPLES + 1)
        room_s = np.abs(times_s[:, None] - np.r_[start_s, burns.epochs_s, end_s]).min(axis=1)
        burns = burns.with_burns(
            Impulses.join([burns, Impulses(times_s[[room_s.argmax()]], np.zeros(1), np.zeros((1, 3)))])
        )
    plan = leg_plan(problem, guess, leg, segment_counts(problem, guess)[leg], burns)
    counts = own_segment_counts(problem, guess, leg) if as_flown and plan.counts.any() else None
    if counts is None or len(counts) != len(plan.counts):
        return plan
    return gridded(problem, guess, leg, plan.shares, plan.burns_km_s, counts)


def add_manoeuvre(
    builder: Builder,
    before: Leg,
    after: Leg,
    dv_km_s: Floats,
    dynamics: Dynamics,
    units: Units,
    as_flown: bool,
) -> Manoeuvre:
    """Add a manoeuvre, and the rows that join it to the pieces on either side."""
    node = builder.initial[before.nodes[-1]]
    direction = dv_km_s if dv_km_s.any() else node[VELOCITY]
    dv_km_s = (
        direction / lengths(direction) * max(float(lengths(dv_km_s)), IDLE_KM_S if as_flown else SEED_KM_S)
    )
    sign = -1.0 if dv_km_s[0] < 0 else 1.0
    most = float(2 * units.speed_km_s + lengths(dv_km_s)) ** 0.5
    made = Manoeuvre(
        int(before.dates[1]),
        builder.variables(node, -FAR, FAR),
        builder.variables(regularised_controls(sign * dv_km_s[None])[0], -most, most),
        np.array([units.length_km, units.speed_km_s, sign]),
    )
    builder.add(
        _gap(),
        [before.ends[1], after.ends[0]],
        [np.r_[made.node, before.nodes[-1]], np.r_[made.node, after.nodes[0]]],
        np.tile(made.constants[:2], (2, 1)),
    )
    builder.add(_weighed_jump(dynamics), after.ends[0], made.control, made.constants)
    return made


def add_leg_dv(builder: Builder, unknown: int, of_leg: list[Manoeuvre]) -> None:
    """Tie the statement's unknown for the Δv of a leg's manoeuvres to their controls."""
    columns = np.concatenate([[unknown], *(each.control for each in of_leg)])
    builder.add(_unspent(len(columns)), builder.equalities(1), columns)


@lru_cache(maxsize=1)
def _gap() -> Formula:
    return Formula(lambda x, given: Units(given[0], given[1]).weigh(x[:NODE] - x[NODE:]), 2 * NODE, 2)


@lru_cache(maxsize=8)
def _weighed_jump(dynamics: Dynamics) -> Formula:
    def rows(control: Quantity, given: Quantity) -> Quantity:
        return Units(given[0], given[1]).weigh(dynamics.manoeuvre.function(control, given))

    return Formula(rows, 3, 3)


@lru_cache(maxsize=32)
def _unspent(size: int) -> Formula:
    return Formula(lambda x, _: sum(part**2 for part in ca.vertsplit(x)[1:]) - x[0], size, 0)
