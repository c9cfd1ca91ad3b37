"""A guess for the optimiser: a CSV file with a row for each encounter."""

import csv
import io
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from lgaframe.astro.bodies import canonical_name
from lgaframe.astro.epochs import epoch_s
from lgaframe.astro.units import Floats
from lgaframe.mission.bodies import Date
from lgaframe.mission.errors import InputError, suggestion
from lgaframe.mission.files import FilePath, read_text
from lgaframe.mission.mistakes import validated
from lgaframe.mission.schema import Mission
from lgaframe.mission.timeline import Route, routes
from lgaframe.options import Name, Options

Component = Annotated[float, BeforeValidator(lambda text: text.replace(",", "."))]


@dataclass(frozen=True)
class Itinerary:
    """Bodies and dates, with whatever else is known of each leg."""

    route: Route
    bodies: tuple[str, ...]
    epochs_s: Floats
    revs: tuple[int | None, ...]
    """For each leg: its complete revolutions."""
    vinf_out_km_s: Floats
    """(legs, 3): at each leg's departure; NaN where not given."""
    vinf_in_km_s: Floats
    """(legs, 3): at each leg's arrival; NaN where not given."""


class Row(Options):
    """One encounter. Empty cells are left out."""

    body: Name
    date: Date
    revs: int | None = Field(None, ge=0)
    vinf_in_x_km_s: Component = math.nan
    vinf_in_y_km_s: Component = math.nan
    vinf_in_z_km_s: Component = math.nan
    vinf_out_x_km_s: Component = math.nan
    vinf_out_y_km_s: Component = math.nan
    vinf_out_z_km_s: Component = math.nan

    @model_validator(mode="after")
    def _has_whole_vectors(self) -> Self:
        for side in ("in", "out"):
            if 0 < np.isnan(self.vinf_km_s(side)).sum() < 3:
                raise ValueError(f"give all three components of vinf_{side}, or none")
        return self

    @property
    def name(self) -> str:
        return canonical_name(self.body)

    def vinf_km_s(self, side: str) -> Floats:
        return np.array([getattr(self, f"vinf_{side}_{axis}_km_s") for axis in "xyz"])


def load_itinerary(path: FilePath, mission: Mission) -> Itinerary:
    """An itinerary, matched to a mission's encounters. It may skip the optional ones."""
    rows = _rows(path)
    bodies, epochs_s = tuple(row.name for row in rows), np.array([epoch_s(row.date) for row in rows])
    for number, (before, row) in enumerate(pairwise(rows), 2):
        if epoch_s(row.date) <= epoch_s(before.date):
            raise InputError(f"{path}: encounter {number}, date: {row.date} must come after {before.date}")
    return Itinerary(
        route=_route(path, mission, bodies, epochs_s),
        bodies=bodies,
        epochs_s=epochs_s,
        revs=tuple(row.revs for row in rows[1:]),
        vinf_out_km_s=np.array([row.vinf_km_s("out") for row in rows[:-1]]),
        vinf_in_km_s=np.array([row.vinf_km_s("in") for row in rows[1:]]),
    )


def _rows(path: FilePath) -> list[Row]:
    columns, lines = _table(path)
    rows, mistakes = [], []
    for index, cells in enumerate(lines):
        if any(cells[len(columns) :]):
            mistakes.append(f"{path}: encounter {index + 1}: has more cells than the {len(columns)} headings")
        try:
            given = {column: cell for column, cell in zip(columns, cells) if cell}
            rows.append(validated(Row, given, ("encounter", index), str(path)))
        except InputError as mistake:
            mistakes.append(str(mistake))
    if mistakes:
        raise InputError("\n".join(mistakes))
    return rows


def _table(path: FilePath) -> tuple[list[str], list[list[str]]]:
    """The headings, and the lines below them. A title above them and empty lines are skipped."""
    text = read_text(path)
    for delimiter in ",;\t":
        try:
            lines = [
                [cell.strip() for cell in line] for line in csv.reader(io.StringIO(text), delimiter=delimiter)
            ]
        except csv.Error as error:
            raise InputError(f"{path}: is not valid CSV: {error}") from None
        for index, line in enumerate(lines):
            if {"body", "date"} <= set(columns := [cell.lower() for cell in line]):
                _check_headings(path, columns)
                return columns, [cells for cells in lines[index + 1 :] if any(cells)]
    raise InputError(f"{path}: has no line of headings. Begin it with: body,date")


def _check_headings(path: FilePath, columns: list[str]) -> None:
    for column in filter(None, columns):
        if column not in Row.model_fields:
            raise InputError(f'{path}: no column "{column}". {suggestion(column, Row.model_fields)}')
        if columns.count(column) > 1:
            raise InputError(f'{path}: two columns are headed "{column}". Remove one')


def _route(path: FilePath, mission: Mission, bodies: tuple[str, ...], epochs_s: Floats) -> Route:
    """Of the routes that visit these bodies, the one whose windows come nearest to the dates."""

    def visits(route: Route) -> bool:
        allowed = [mission.encounter[index].body for index in route]
        return len(route) == len(bodies) and all(body in names for body, names in zip(bodies, allowed))

    def outside_windows_s(route: Route) -> float:
        opens_s, closes_s = np.transpose([mission.encounter[index].window_s for index in route])
        return float(np.abs(epochs_s - np.clip(epochs_s, opens_s, closes_s)).sum())

    for number, body in enumerate(bodies, 1):
        if body not in mission.bodies:
            advice = suggestion(body, mission.bodies)
            raise InputError(f'{path}: encounter {number}, body: the mission has no "{body}". {advice}')
    if matches := list(filter(visits, routes(mission))):
        return min(matches, key=outside_windows_s)
    wanted = ", ".join("/".join(step.body) + " (optional)" * step.optional for step in mission.encounter)
    raise InputError(f"{path}: visits {', '.join(bodies) or 'nothing'}, but the mission visits {wanted}")
