"""This module draws the whole run: the front, and what each launch date offers."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import numpy as np

from lgaframe.astro.epochs import utc_date
from lgaframe.report.plots.theme import BLUE, FAINT, INK, ORANGE, SHADE, Spec, axis, dots, line, plain
from lgaframe.report.summary import CandidateColumns, Entry, RunSummary
from lgaframe.report.tables import sequence_name

MAX_IN_BACKGROUND = 4000
"""At most this many of the cheapest candidates are drawn behind the entries."""
PALE_ORANGE = "#f3cb9b"


def front(summary: RunSummary) -> Spec:
    """Return the figure of merit against flight time, with the front drawn through the entries."""

    def place(entry: Entry) -> tuple[float, float]:
        return entry.trajectory.flight_s / summary.scales.time_s, entry.merit

    x, y = zip(*sorted(place(entry) for entry in summary.entries if entry.on_front))
    steps = line("Front", INK, 1.3, x=x, y=y, line={"shape": "hv"}, hoverinfo="skip")
    layout = {"xaxis": _flight_axis(summary), "yaxis": _merit_axis(summary), "height": 430}
    return {"data": [steps, *entry_dots(summary, place)], "layout": layout}


def launch_dates(summary: RunSummary, against: Literal["flight_time", "merit"]) -> Spec:
    """Return the figure of flight time or merit against launch date."""

    def place(entry: Entry) -> tuple[str, float]:
        flight = entry.trajectory.flight_s / summary.scales.time_s
        return utc_date(
            entry.trajectory.epochs_s[0], time=True
        ), entry.merit if against == "merit" else flight

    traces, field = list(entry_dots(summary, place)), summary.field
    if field and against == "flight_time":
        traces[:0] = _background(summary, field, np.divide(field.flights_s, summary.scales.time_s).tolist())
    elif field and not summary.has_solutions:
        traces[:0] = _background(summary, field, field.cost[1])
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "fillcolor": SHADE}
    bands = [
        band | {"x0": utc_date(first_s, True), "x1": utc_date(last_s, True), "line": {"width": 0}}
        for first_s, last_s in summary.cp_windows_s()
    ]
    up = _merit_axis(summary) if against == "merit" else _flight_axis(summary)
    layout = {"xaxis": axis("Launch (UTC)", type="date"), "yaxis": up, "shapes": bands, "height": 400}
    return {"data": traces, "layout": layout | {"showlegend": True}}


def entry_dots(summary: RunSummary, place: Callable[[Entry], tuple[object, float] | None]) -> Iterator[Spec]:
    """Yield traces with a dot for each entry to which `place` gives coordinates.

    A dot's `customdata` is the entry's index, by which a page selects it.
    """
    with_cp = any(entry.needs_cp for entry in summary.entries)
    for needs_cp, name, colour, symbol in (
        (False, "Found without CP" if with_cp else f"{summary.noun.title()}s", BLUE, "circle"),
        (True, "Found by CP", ORANGE, "diamond"),
    ):
        chosen = [
            (index, entry, at)
            for index, entry in reversed(list(enumerate(summary.entries)))
            if entry.needs_cp == needs_cp and (at := place(entry))
        ]
        if chosen:
            indices, entries, places = zip(*chosen)
            x, y = zip(*places)
            sizes = [10 if each.on_front else 7 for each in entries]
            notes = [_note(summary, each) for each in entries]
            look = {"symbol": symbol, "opacity": 0.9}
            yield dots(name, colour, sizes, x=x, y=y, customdata=indices, hovertext=notes, marker=look)


def _note(summary: RunSummary, entry: Entry) -> str:
    trajectory, scales, merit = entry.trajectory, summary.scales, summary.merit
    return (
        f"<b>{merit.text(entry.merit)} {merit.unit}</b> "
        f"in {scales.duration(trajectory.flight_s)} {scales.time}"
        f"<br>Launch {scales.date(trajectory.epochs_s[0])}<br>{plain(sequence_name(trajectory.bodies))}"
    )


def _background(summary: RunSummary, field: CandidateColumns, heights: Sequence[float]) -> Iterator[Spec]:
    if not summary.has_solutions and len(summary.entries) == len(heights):
        return
    name = "Candidates" if summary.has_solutions else "Other candidates"
    for needs_cp, label, colour in (True, f"{name} with CP", PALE_ORANGE), (False, name, FAINT):
        rows = [row for row in field.cheapest_first[:MAX_IN_BACKGROUND] if field.needs_cp[row] == needs_cp]
        if points := dict.fromkeys((field.epochs_s[row][0], round(heights[row], 4)) for row in rows):
            x = [utc_date(launch_s, time=True) for launch_s, _ in points]
            y = [height for _, height in points]
            yield dots(
                label, colour, 3.5, x=x, y=y, hoverinfo="skip", marker={"line": {"width": 0}}, legendrank=2000
            )


def _flight_axis(summary: RunSummary) -> Spec:
    return axis(f"Flight time ({summary.scales.time})")


def _merit_axis(summary: RunSummary) -> Spec:
    return axis(f"{summary.merit.name} ({summary.merit.unit})")
