"""This module presents the results of a sweep, as a table and as CSV."""

import math
from collections.abc import Sequence
from typing import TypeAlias

from rich.table import Table

from lgaframe.astro.epochs import utc_date
from lgaframe.report.cells import BLANK, merit_decimals, number, table
from lgaframe.store.text import csv_text
from lgaframe.trajectory import Candidates, Solution
from lgaframe.trajectory.ranking import FRONT_OBJECTIVES

SweepRow: TypeAlias = dict[str, str]
"""A row has its cells by the names of the CSV's columns: `value`, and any of `COLUMNS`."""
COLUMNS = {
    "solutions": "Solutions",
    "final_mass_kg": "Final mass\nkg",
    "launch_mass_kg": "Launch mass\nkg",
    "chemical_dv_km_s": "Chemical Δv\nkm/s",
    "chemical_propellant_kg": "Chemical\npropellant kg",
    "electric_propellant_kg": "Electric\npropellant kg",
    "launch": "Launch",
    "flight_days": "Flight\ndays",
    "quickest_days": "Quickest\ndays",
    "least_total_dv_km_s": "Least search Δv\nkm/s",
    "objective": "Objective",
    "merit": "Merit",
    "merit_unit": "Unit",
}
"""A column is shown if any row has it, and so are those of `ALWAYS`."""
ALWAYS = "solutions", "launch", "flight_days", "quickest_days", "least_total_dv_km_s"
MASSES = "final_mass_kg", "launch_mass_kg"
"""These are shown too, unless the solutions are judged by their Δv for want of masses."""


def sweep_row(value: str, candidates: Candidates | None, solutions: Sequence[Solution]) -> SweepRow:
    """Return one value's row: its best solution, beside its quickest and its cheapest candidate."""
    cheapest = BLANK if candidates is None else number(candidates.column("total_dv_km_s").min(), 3)
    row = {"value": value, "solutions": str(len(solutions)), "least_total_dv_km_s": cheapest}
    if not solutions:
        return row
    best = solutions[0]
    row |= _spending(best) | {
        "launch": utc_date(best.trajectory.epochs_s[0]),
        "flight_days": number(best.flight_days, 1),
        "quickest_days": number(min(solution.flight_days for solution in solutions), 1),
    }
    has_own_column = [*FRONT_OBJECTIVES, *["dv"] * ("chemical_dv_km_s" in row)]
    if (merit := best.merit) and merit.name not in has_own_column:
        text = number(merit.value, merit_decimals(merit.resolution))
        row |= {"objective": merit.name, "merit": text, "merit_unit": merit.unit}
    return row


def _spending(best: Solution) -> SweepRow:
    """Return the cells of a solution's masses and, if its mission is chemical, of what it spends."""
    has_masses = math.isfinite(best.final_mass_kg)
    mission = best.mission
    budget = best.budget
    masses_kg = dict(zip(MASSES, (best.final_mass_kg, best.launch_mass_kg)))
    cells = {}
    if mission and mission.chemical and budget:
        cells["chemical_dv_km_s"] = number(best.chemical_dv_km_s, 4)
        masses_kg["chemical_propellant_kg"] = budget.chemical_kg
        masses_kg |= {"electric_propellant_kg": budget.electric_kg} if mission.engine else {}
    return cells | {key: number(mass_kg, 2) for key, mass_kg in masses_kg.items() if has_masses}


def sweep_table(key: str, rows: list[SweepRow]) -> Table:
    """Return the rows of a sweep of `key` as a table."""
    names = _names(rows)
    cells = ([row.get(name, BLANK) for name in ("value", *names)] for row in rows)
    return table("The best at each value", [key, *(COLUMNS[name] for name in names)], cells)


def sweep_csv(rows: list[SweepRow]) -> str:
    """Return the rows of a sweep as CSV."""
    names = ["value", *_names(rows)]
    cells = ([row.get(name, BLANK) for name in names] for row in rows)
    return csv_text([names, *([cell * (cell != BLANK) for cell in row] for row in cells)])


def _names(rows: list[SweepRow]) -> list[str]:
    held = {name for row in rows for name in row}
    wanted = {*held, *ALWAYS, *(() if "chemical_dv_km_s" in held else MASSES)}
    return [name for name in COLUMNS if name in wanted]
