"""What it costs to turn a solution into a flight, in mass or Δv and in core time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from benchmarks.measure import Table, lgaframe_command
from benchmarks.runs import Runs
from lgaframe import Flight, NothingFeasible, Solution, refine_solution

MISSIONS = "bepicolombo", "dawn", "psyche", "bennu-return-sep", "juno", "lucy"
SPREAD_MISSION, SPREAD_COUNT = "bepicolombo", 30
NEAR_SHARE = 0.005
"""A flight is counted as near its solution if their masses differ by no more than this share."""


def tables(runs: Runs) -> Iterator[Table]:
    headings = "Mission", "Best solution", "Its flight", "Change", "Core time of `refine`, s"
    yield Table(headings, [best_of(runs, name) for name in MISSIONS])
    yield spread(runs.run(SPREAD_MISSION).solutions, SPREAD_COUNT)


def best_of(runs: Runs, name: str) -> tuple[str, ...]:
    """Refine a mission's best solution twice, and time the second command, which compiles nothing."""
    solution, folder = runs.run(name).solutions[0], runs.new_folder()
    solution.save(folder / "solution.json")
    for _ in range(2):
        usage = lgaframe_command("refine", folder / "solution.json", "-o", folder / "flight.json")
    return f"`{name}`", *compared(solution, Flight.load(folder / "flight.json")), f"{usage.core_s:.1f}"


def compared(solution: Solution, flight: Flight) -> tuple[str, str, str]:
    """Return the final mass of each and the change, or their chemical Δv if there are no masses."""
    if np.isnan(flight.final_mass_kg):
        before_km_s, after_km_s = solution.chemical_dv_km_s, flight.chemical_dv_km_s
        change_m_s = 1e3 * (after_km_s - before_km_s)
        return f"{before_km_s:.4f} km/s", f"{after_km_s:.4f} km/s", f"{change_m_s:+.1f} m/s"
    before_kg, after_kg = solution.final_mass_kg, flight.final_mass_kg
    change = f"{after_kg - before_kg:+.1f} kg, {after_kg / before_kg - 1:+.2%}"
    return f"{before_kg:.1f} kg", f"{after_kg:.1f} kg", change


def spread(solutions: Sequence[Solution], count: int) -> Table:
    """Refine solutions at even steps from the best to the worst, and sum up the changes in final mass."""
    places = np.unique(np.linspace(0, len(solutions) - 1, count).round().astype(int))
    changes = []
    for solution in (solutions[place] for place in places):
        with suppress(NothingFeasible):
            changes.append(refine_solution(solution).final_mass_kg / solution.final_mass_kg - 1)
    figures = [f"{each:+.3%}" for each in np.percentile(changes, [0, 50, 100])] if changes else [""] * 3
    near = sum(abs(change) <= NEAR_SHARE for change in changes)
    return Table(
        ("Solutions", "Fly", "Least change in mass", "Median", "Greatest", f"Within {NEAR_SHARE:.1%}"),
        [(f"{len(places)} of {len(solutions)}", str(len(changes)), *figures, str(near))],
    )
