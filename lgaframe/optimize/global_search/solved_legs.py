"""Coarse solutions are taken apart into legs, since a poor one may have the leg that a good one lacks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lgaframe.astro.kepler import TAU
from lgaframe.astro.units import Bools, Floats, Ints, lengths
from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.niches import ANGLE_BINS
from lgaframe.optimize.global_search.tried import hashed
from lgaframe.optimize.guess.leg_guesses import LegGuesses
from lgaframe.problem.scales import mass_weight_km_s
from lgaframe.trajectory import Trajectory

FEWEST_LEGS = 3
"""With fewer legs than this, a hop that splices two trajectories does all that recombination could."""
DATE_CELL_RAD, SPEED_CELL, VINF_CELL = 0.15, 0.008, 0.04
"""Two legs are of one kind if they agree to this much of their bodies' motion, and if the sizes and the
components of their v∞ agree to these shares of the quickest body's speed."""


@dataclass(frozen=True)
class SolvedLegs:
    """These are legs of trajectories that share a route and its bodies. Each leg is a row of numbers."""

    route: tuple[int, ...]
    bodies: tuple[str, ...]
    rows: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def with_guesses(
        self,
        leaves_s: Floats,
        flights_s: Floats,
        guesses: LegGuesses,
        places: Floats | float = np.nan,
        scores_km_s: Floats | float = np.nan,
    ) -> Self:
        """Return these legs and some that have not been solved, which cost their Δv and have no kind."""
        places, scores_km_s, unknown, _ = np.broadcast_arrays(places, scores_km_s, np.nan, flights_s)
        columns = [places, leaves_s, flights_s, guesses.sweeps_rad, guesses.vinf_out_km_s]
        columns += [guesses.vinf_in_km_s, guesses.dv_km_s, scores_km_s, unknown, unknown]
        return replace(self, rows=np.concatenate([self.rows, np.column_stack(columns)]))

    def __getitem__(self, chosen: Bools | Ints) -> Self:
        return replace(self, rows=self.rows[chosen])

    @property
    def places(self) -> Floats:
        """The place of each leg in its trajectory, from zero."""
        return self.rows[:, 0]

    @property
    def leaves_s(self) -> Floats:
        return self.rows[:, 1]

    @property
    def flights_s(self) -> Floats:
        return self.rows[:, 2]

    @property
    def sweeps_rad(self) -> Floats:
        return self.rows[:, 3]

    @property
    def vinf_out_km_s(self) -> Floats:
        return self.rows[:, 4:7]

    @property
    def vinf_in_km_s(self) -> Floats:
        return self.rows[:, 7:10]

    @property
    def costs_km_s(self) -> Floats:
        """Each leg's share of the score."""
        return self.rows[:, 10]

    @property
    def scores_km_s(self) -> Floats:
        """The score of the whole trajectory that each leg comes from."""
        return self.rows[:, 11]

    @property
    def kinds(self) -> Floats:
        """Legs that are alike have the same number here."""
        return self.rows[:, 12]

    @property
    def dv_km_s(self) -> Floats:
        return self.rows[:, 13]


class LegLibrary:
    """A library has one leg of each kind, from the best trajectory with such a leg. So the best is whole."""

    def __init__(self, route: tuple[int, ...], bodies: tuple[str, ...]) -> None:
        self._route, self._bodies = route, bodies
        self._rows: dict[float, Floats] = {}
        self._scores_km_s: dict[float, float] = {}

    def add(self, legs: SolvedLegs) -> None:
        for row, (kind, score_km_s) in enumerate(zip(legs.kinds.tolist(), legs.scores_km_s.tolist())):
            if score_km_s < self._scores_km_s.get(kind, np.inf):
                self._rows[kind], self._scores_km_s[kind] = legs.rows[row], score_km_s

    @property
    def legs(self) -> SolvedLegs:
        return SolvedLegs(self._route, self._bodies, np.array(list(self._rows.values())))


def legs_of(context: OptimizationContext, solutions: Iterable[CoarseSolution]) -> tuple[SolvedLegs, ...]:
    """Return the legs of each coarse solution that is feasible, if the objective is a sum over legs."""
    if context.stages.mission.optimize.objective not in ("mass", "dv"):
        return ()
    usable = (each for each in solutions if each.is_promising and each.trajectory.legs >= FEWEST_LEGS)
    return tuple(_taken_apart(context, each) for each in usable)


def first_return(context: OptimizationContext, route: tuple[int, ...], bodies: tuple[str, ...]) -> int:
    """Return the place of the first of the legs that end a route by returning to one body again and again.

    That body is back in the same state after each period, so those legs may be flown whole periods later.
    """
    encounters, place = context.stages.mission.encounter, len(bodies) - 1
    while place > 1 and bodies[place - 1] == bodies[-1] and np.isfinite(context.periods_s[bodies[-1]]):
        if encounters[route[place - 1]].stay_days:
            break
        place -= 1
    return place


def radian_s(context: OptimizationContext, name: str, legs: int) -> float:
    """Return the time in which a body moves by a radian, or that of an average leg if it is slower."""
    return min(context.tracks[name].radian_s, context.longest_s / legs)


def shapes_of(context: OptimizationContext, legs: SolvedLegs, place: int) -> Floats:
    """Return some whole numbers for each leg of a place. They are coarser than its kind.

    After its date come the numbers of a niche's trait, which `traits_of` finds for one leg at a time.
    """
    origin, name = legs.bodies[place : place + 2]
    leaves_s = legs.leaves_s
    if place >= first_return(context, legs.route, legs.bodies):
        leaves_s = leaves_s % context.periods_s[origin]
    dates_rad = leaves_s / radian_s(context, origin, len(legs.bodies) - 1) * (place > 0)
    headings = (
        np.take_along_axis(legs.vinf_out_km_s, np.abs(legs.vinf_out_km_s).argmax(axis=1)[:, None], 1) > 0
    )
    columns = [
        dates_rad,
        legs.flights_s / context.periods_s[name],
        ANGLE_BINS * legs.sweeps_rad / TAU,
        headings,
    ]
    shapes: Floats = np.rint(np.column_stack(columns))
    return shapes


def _taken_apart(context: OptimizationContext, coarse: CoarseSolution) -> SolvedLegs:
    path = coarse.trajectory
    flights_s = path.epochs_s[1:] - path.leaves_s[:-1]
    dv_km_s = np.array([impulses.total_km_s for impulses in path.impulses])
    columns = [np.arange(path.legs), path.leaves_s[:-1], flights_s, np.asarray(path.sweeps_rad)]
    columns += [path.vinf_out_km_s, path.vinf_in_km_s, _costs_km_s(context, coarse, flights_s, dv_km_s)]
    columns += [np.full(path.legs, coarse.score_km_s), _kinds(context, path, flights_s), dv_km_s]
    return SolvedLegs(path.route, path.bodies, np.column_stack(columns))


def _costs_km_s(
    context: OptimizationContext, coarse: CoarseSolution, flights_s: Floats, dv_km_s: Floats
) -> Floats:
    """Share out a score. A leg costs what it spends, the last also the arrival, and the first the rest.

    That rest is the price of the launch. Burns at the encounters between are left out: they need two legs.
    """
    path = coarse.trajectory
    problem = context.problem(coarse.goal, rough=True)
    between_km_s = 0.0
    costs_km_s = dv_km_s.copy()
    if path.masses_kg is not None and problem.goal.objective == "mass" and not problem.mission.chemical:
        costs_km_s = -mass_weight_km_s(problem.mission) * np.diff(np.log(path.masses_kg))
    costs_km_s += problem.idling_price_per_s(path) * flights_s
    if problem.mission.chemical:
        burns = problem.stated.at_encounters(path).encounter_costs(path)
        burns_km_s = burns.arriving_km_s + burns.leaving_km_s
        costs_km_s[-1] += burns_km_s[-1]
        between_km_s = burns_km_s[1:-1].sum()
    costs_km_s[0] += coarse.score_km_s - between_km_s - costs_km_s.sum()
    return costs_km_s


def _kinds(context: OptimizationContext, path: Trajectory, flights_s: Floats) -> Floats:
    returns = first_return(context, path.route, path.bodies)
    speed_km_s = context.scales.speed_km_s
    places, leaves_s = np.arange(path.legs), path.leaves_s[:-1].copy()
    places[returns:-1] = returns
    leaves_s[returns:] %= context.periods_s[path.bodies[-1]]
    cells_s = DATE_CELL_RAD * np.array([radian_s(context, name, path.legs) for name in path.bodies])
    vinfs_km_s = np.hstack([path.vinf_out_km_s, path.vinf_in_km_s])
    columns = [places, leaves_s / cells_s[:-1], flights_s / cells_s[1:], np.asarray(path.sweeps_rad)]
    columns += [lengths(vinfs_km_s.reshape(-1, 2, 3)) / (SPEED_CELL * speed_km_s)]
    cells = np.rint(np.column_stack([*columns, vinfs_km_s / (VINF_CELL * speed_km_s)])).astype("<i8")
    return np.array([hashed(cell.tobytes()) for cell in cells])
