"""The trade between solutions: their order, their duplicates, and the front of merit against flight time."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lgaframe.astro.epochs import utc_date
from lgaframe.trajectory.solution import ObjectiveValue, Solution
from lgaframe.trajectory.tolerances import MASS_KG, SPEED_KM_S

SAME_DATES, SAME_MASS = 2e-4, 1e-3
"""Two optima are one if their dates agree to this share of the flight time, and their masses to that."""
SAME_VALLEY = 3e-3
"""They are also one if their masses are equal, and their dates agree to this share."""
SAME_DAYS = 0.01
KG_PER_KM_S = MASS_KG / SPEED_KM_S
"""With no masses, solutions are compared as if each km/s cost this much, so the tolerances agree."""
NOMINAL_KG = 1500.0
"""They are then taken to weigh this much, so that `SAME_MASS` is 3 m/s."""
FRONT_OBJECTIVES = "mass", "time"
"""These are the ends of the usual front. Any run may solve for them, and any solution shows their values."""


def solution_name(solution: Solution) -> str:
    """Return the launch date, flight time and final mass, as in `2019-10-21_2598d_3833.4kg`.

    With no masses the name ends in the Δv instead, as in `8374.7mps`.
    """
    launch = utc_date(solution.trajectory.epochs_s[0])
    has_mass = math.isfinite(solution.final_mass_kg)
    worth = f"{solution.final_mass_kg:.1f}kg" if has_mass else f"{1e3 * solution.chemical_dv_km_s:.1f}mps"
    return f"{launch}_{solution.flight_days:.0f}d_{worth}"


def _thrift_kg(solution: Solution) -> float:
    """Return the final mass, which settles ties. With no masses, less Δv stands for more of it."""
    if math.isfinite(solution.final_mass_kg):
        return solution.final_mass_kg
    return -KG_PER_KM_S * float(np.nan_to_num(solution.chemical_dv_km_s))


def merits(solutions: Sequence[Solution], objective: str) -> list[ObjectiveValue]:
    """Return each solution's merit under an objective.

    Unless all of them carry that, it is the flight time for "time" and otherwise the final mass. Those were
    the only objectives before files stated their merit. With no masses, the Δv takes the mass's place.
    """
    stated = [each.merit for each in solutions if each.merit and each.merit.name == objective]
    if len(stated) == len(solutions) and objective not in FRONT_OBJECTIVES:
        return stated
    if objective == "time":
        return [
            ObjectiveValue("time", "Flight time", "days", each.flight_days, False, SAME_DAYS)
            for each in solutions
        ]
    if not all(math.isfinite(each.final_mass_kg) for each in solutions):
        return [
            ObjectiveValue("dv", "Chemical Δv", "km/s", each.chemical_dv_km_s, False, SPEED_KM_S)
            for each in solutions
        ]
    return [
        ObjectiveValue("mass", "Final mass", "kg", each.final_mass_kg, True, MASS_KG) for each in solutions
    ]


def same_optimum(one: Solution, other: Solution) -> bool:
    """Return whether two solutions are so alike that only the better is worth keeping."""
    a, b = one.trajectory, other.trajectory
    if one.cluster != other.cluster or a.route != b.route or a.bodies != b.bodies:
        return False
    apart = np.abs([a.epochs_s - b.epochs_s, a.leaves_s - b.leaves_s]).max() / a.flight_s
    gap_kg = abs(_thrift_kg(one) - _thrift_kg(other))
    mass_kg = one.final_mass_kg if math.isfinite(one.final_mass_kg) else NOMINAL_KG
    return bool(
        (apart < SAME_DATES and gap_kg < SAME_MASS * mass_kg) or (apart < SAME_VALLEY and gap_kg < MASS_KG)
    )


def improves_on(new: Solution, held: Solution, objective: str) -> bool:
    """Return whether a solution is better than another by more than rounding. The heavier wins a tie."""
    of_new, of_held = merits([new, held], objective)
    if abs(of_new.cost - of_held.cost) > of_new.resolution:
        return of_new.cost < of_held.cost
    return _thrift_kg(new) > _thrift_kg(held) + MASS_KG


def best_first(solutions: Mapping[str, Solution], objective: str = "mass") -> dict[str, Solution]:
    """Return the solutions in order of merit. Of those that tie, the heaviest comes first."""
    keys = {
        name: (float(np.rint(merit.cost / merit.resolution)), -_thrift_kg(each), each.flight_days)
        for (name, each), merit in zip(solutions.items(), merits(list(solutions.values()), objective))
    }
    return {name: solutions[name] for name in sorted(solutions, key=keys.__getitem__)}


def pareto_front(costs: Sequence[float], rival_costs: Sequence[float], margin: float = 0.0) -> list[int]:
    """Return the indices of the points that no other beats on both costs, in order of the first cost.

    A point must undercut the rival cost of every earlier one by more than `margin`. Lower is better.
    """
    kept, to_beat = [], np.inf
    for index in np.lexsort((rival_costs, costs)).tolist():
        if rival_costs[index] < to_beat - margin:
            kept.append(index)
            to_beat = rival_costs[index]
    return kept


def traded_objective(objective: str) -> str:
    """Return what the front trades against flight time: the objective, or the mass if that is time itself."""
    return "mass" if objective == "time" else objective


def front(solutions: Mapping[str, Solution], objective: str = "mass") -> dict[str, Solution]:
    """Return, best first, the solutions that are quicker than every better one."""
    ranked = list(best_first(solutions, traded_objective(objective)).items())
    days = [solution.flight_days for _, solution in ranked]
    return dict(ranked[index] for index in pareto_front(range(len(ranked)), days, SAME_DAYS))


def best_of_clusters(solutions: Mapping[str, Solution], objective: str = "mass") -> dict[str, Solution]:
    """Return the best solution of each launch cluster, in order of launch."""
    best: dict[int | None, tuple[str, Solution]] = {}
    for name, solution in best_first(solutions, objective).items():
        best.setdefault(solution.cluster, (name, solution))
    return dict(sorted(best.values(), key=lambda named: named[1].trajectory.epochs_s[0]))


def best_of_sequences(solutions: Mapping[str, Solution], objective: str = "mass") -> dict[str, Solution]:
    """Return the best solution of each sequence of bodies, best first."""
    best: dict[tuple[str, ...], tuple[str, Solution]] = {}
    for name, solution in best_first(solutions, objective).items():
        best.setdefault(solution.trajectory.bodies, (name, solution))
    return dict(best.values())
