"""The paper's summary and itinerary tables, and one for candidates."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import groupby

import numpy as np
from rich.table import Table
from rich.text import Text

from lgaframe.astro.epochs import utc_date
from lgaframe.astro.units import DAY_S, YEAR_S, lengths
from lgaframe.registry import Stages
from lgaframe.report.cells import BLANK, before_and_after, number, table
from lgaframe.report.events import Events, speed_gains_km_s
from lgaframe.results import Candidates, Solution, Trajectory

BRIEF_FLIGHT_S = 120 * DAY_S
"""Flights are shown in days if all are shorter than this, as among a planet's moons."""
BRIEF_LEG_S = 20 * DAY_S
"""An itinerary with a leg shorter than this shows the time of day."""


def summary_table(title: str, solutions: Mapping[str, Solution], models: Stages | None) -> Table:
    """A row for each solution. GA n is the km/s that flyby n adds to the speed about the centre."""
    flybys = max(solution.trajectory.legs - 1 for solution in solutions.values()) if models else 0
    rows, several = [], len({solution.trajectory.bodies for solution in solutions.values()}) > 1
    in_days = all(solution.trajectory.flight_s < BRIEF_FLIGHT_S for solution in solutions.values())
    for name, solution in solutions.items():
        gains_km_s = speed_gains_km_s(solution.trajectory, models.sky.precise()) if models else np.empty(0)
        gains = [*(number(gain, 2) for gain in gains_km_s), *[BLANK] * (flybys - len(gains_km_s))]
        route = [sequence_name(solution.trajectory.bodies)] * several
        dates = _dates(solution.trajectory, in_days)
        rows.append([name, *route, number(solution.final_mass_kg, 1), *dates, *gains])
    headings = [
        "Solution",
        *["Sequence"] * several,
        "Final mass\nkg",
        *_date_headings(in_days),
        *(f"GA {n}\nkm/s" for n in range(1, flybys + 1)),
    ]
    return table(title, headings, rows, left=1 + several)


def itinerary_table(
    title: str, trajectory: Trajectory, origin: Trajectory | None, models: Stages | None
) -> Table:
    """A row for each encounter, beside that of the `origin` if it meets the same bodies."""
    after = itinerary_columns(trajectory, models)
    columns: list[Sequence[str | Text]] = list(after)
    if origin and (origin.route, origin.bodies) == (trajectory.route, trajectory.bodies):
        columns = list(map(before_and_after, itinerary_columns(origin, models), after))
        title += ", before | after optimisation"
    events = [f"{index + 1:>2} {name.title()}" for index, name in zip(trajectory.route, trajectory.bodies)]
    headings = ["Event", "Date", "v∞\nkm/s", "Altitude\nkm", "Mass\nkg", "Mismatch\nkm/s", "Leg Δv\nkm/s"]
    return table(title, headings, zip(events, *columns))


def candidates_table(title: str, candidates: Candidates) -> Table:
    """A row for each candidate, in the order given."""
    in_days = all(trajectory.flight_s < BRIEF_FLIGHT_S for trajectory in candidates)
    rows = [
        [
            sequence_name(trajectory.bodies),
            str(cluster),
            *_dates(trajectory, in_days),
            number(float(lengths(trajectory.vinf_out_km_s[0])), 3),
            number(float(lengths(trajectory.vinf_in_km_s[-1])), 3),
            number(dv_km_s, 3),
        ]
        for trajectory, cluster, dv_km_s in zip(
            candidates, candidates.column("cluster"), candidates.column("total_dv_km_s")
        )
    ]
    headings = [
        "Sequence",
        "Cluster",
        *_date_headings(in_days),
        "Launch v∞\nkm/s",
        "Arrival v∞\nkm/s",
        "Total Δv\nkm/s",
    ]
    return table(title, headings, rows)


def cheapest_first(candidates: Candidates, one_for_each: Iterable[Hashable] | None = None) -> Candidates:
    """Given a label for each row, only the cheapest with each label."""
    order = np.argsort(candidates.column("total_dv_km_s"), kind="stable")
    if one_for_each is not None:
        labels = list(one_for_each)
        order = order[
            sorted({labels[row]: place for place, row in reversed(list(enumerate(order)))}.values())
        ]
    return candidates.take(order)


def itinerary_columns(trajectory: Trajectory, models: Stages | None) -> list[list[str]]:
    events = Events.of(trajectory, models)
    figures = (
        (events.vinf_km_s, 3),
        (events.altitude_km, 0),
        (events.mass_kg, 1),
        (events.mismatch_km_s, 3),
        (events.leg_dv_km_s, 3),
    )
    with_time = bool(np.diff(trajectory.epochs_s).min() < BRIEF_LEG_S)
    dates = [utc_date(epoch_s, with_time) for epoch_s in trajectory.epochs_s]
    return [dates, *([number(value, decimals) for value in values] for values, decimals in figures)]


def _date_headings(in_days: bool) -> list[str]:
    return ["Launch", "Arrival", "Flight\ndays" if in_days else "Flight\nyears"]


def _dates(trajectory: Trajectory, in_days: bool) -> list[str]:
    launch_s, arrival_s = trajectory.epochs_s[[0, -1]]
    return [
        utc_date(launch_s),
        utc_date(arrival_s),
        number(trajectory.flight_s / (DAY_S if in_days else YEAR_S), 2),
    ]


def sequence_name(bodies: Sequence[str]) -> str:
    """Such as `Earth-Venus×2-Mercury`."""
    runs = [(name.title(), len(list(repeats))) for name, repeats in groupby(bodies)]
    return "-".join(name if count == 1 else f"{name}×{count}" for name, count in runs)
