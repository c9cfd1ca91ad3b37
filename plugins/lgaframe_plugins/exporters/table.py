"""A CSV table of states, mass and thrust."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from lgaframe.astro.epochs import tdb_date
from lgaframe.astro.units import DAY_S, Floats, lengths
from lgaframe.errors import InputError
from lgaframe.mission import Mission
from lgaframe.options import Options, Positive
from lgaframe.store.text import csv_text
from lgaframe.trajectory import Coast, FlightPath
from lgaframe.trajectory.flight_path import Stay
from lgaframe_plugins.exporters.labels import centre_of

# fmt: off
HEADINGS = (
    "epoch_tdb_s", "date_tdb", "leg", "arc", "body", "x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s",
    "mass_kg", "thrust_x_n", "thrust_y_n", "thrust_z_n", "thrust_n", "frame", "centre", "time_scale",
)
# fmt: on
MAX_STEPS = 1_000_000
"""A `step_days` that divides the flight into more steps than this is refused."""
SAME_S = 1e-3
"""Epochs closer than this share a row."""


class CsvOptions(Options):
    """How far apart the rows of the table are."""

    step_days: Positive | None = Field(
        None, description="Time between rows, from launch. Default: as close as the orbit's curve needs."
    )


class Csv:
    """A table of states, mass and thrust, in ECLIPJ2000."""

    takes_flights = True

    def __init__(self, mission: Mission, options: CsvOptions) -> None:
        self.mission = mission
        self.step_s = options.step_days and options.step_days * DAY_S

    def export(self, path: FlightPath) -> bytes:
        """Return the table of a flight, in UTF-8."""
        arcs = path.arcs
        lasts_s = arcs[-1].end_s - arcs[0].start_s
        if self.step_s and lasts_s / self.step_s > MAX_STEPS:
            min_days = 1.01 * lasts_s / DAY_S / MAX_STEPS
            raise InputError(
                f"export.csv, step_days: gives more than {MAX_STEPS:,} rows. Use {min_days:.3g} or more"
            )
        labels = "ECLIPJ2000", centre_of(self.mission, path).name.lower(), "TDB"
        step_s = self.step_s and min(self.step_s, lasts_s)
        rows = (row for number, arc in enumerate(arcs, 1) for row in _rows(path, arc, number, step_s))
        return csv_text([HEADINGS, *([*row, *labels] for row in rows)]).encode()


def _rows(path: FlightPath, arc: Coast | Stay, number: int, step_s: float | None) -> Iterator[list[object]]:
    """Yield an arc's rows. A stay has no mass in them, since nothing dates a drop within it."""
    trajectory, epochs_s = path.trajectory, _epochs_s(path, arc, step_s)
    bodies = dict(zip(np.r_[trajectory.epochs_s, trajectory.leaves_s].tolist(), 2 * trajectory.bodies))
    host, mass_kg = (arc.body, np.nan) if isinstance(arc, Stay) else (None, arc.mass_kg)
    leg = _leg(path, arc)
    masses_kg = np.full(len(epochs_s), mass_kg)
    thrusts_n = _thrusts_n(path, arc, epochs_s)
    if path.flight and leg is not None:
        stretch: Any = arc
        masses_kg, thrusts_n = stretch.masses_kg(epochs_s), stretch.thrusts_n(epochs_s)
    figures = np.column_stack([arc.states(epochs_s), masses_kg, thrusts_n, lengths(thrusts_n)])
    for epoch_s, row in zip(epochs_s.tolist(), figures.tolist()):
        where = None if leg is None else leg + 1, number, bodies.get(epoch_s, host)
        yield [epoch_s, tdb_date(epoch_s), *where, *row]


def _leg(path: FlightPath, arc: Coast | Stay) -> int | None:
    """Return the leg of an arc, or None for a stay or the final orbit."""
    return arc.leg if isinstance(arc, Coast) and arc.leg < path.trajectory.legs else None


def _epochs_s(path: FlightPath, arc: Coast | Stay, step_s: float | None) -> Floats:
    """Return the epochs of an arc's rows: its ends, its steps, and wherever the thrust changes."""
    if step_s:
        first_s = arc.start_s + (path.trajectory.epochs_s[0] - arc.start_s) % step_s
        steps_s = np.arange(first_s, arc.end_s, step_s)
    else:
        steps_s = arc.sample_epochs_s()
    thrusting = _thrusting(path, arc)
    epochs_s = np.sort(np.concatenate([steps_s, thrusting.starts_s, thrusting.ends_s]))
    inside_s = epochs_s[(arc.start_s <= epochs_s) & (epochs_s < arc.end_s - SAME_S)]
    distinct_s = inside_s[np.diff(inside_s, prepend=arc.start_s) > SAME_S]
    return np.concatenate([[arc.start_s], distinct_s, [arc.end_s]])


class _ThrustSpans(NamedTuple):
    """The start, the end and the thrust vector of some segments."""

    starts_s: Floats
    ends_s: Floats
    thrusts_n: Floats


def _thrusting(path: FlightPath, arc: Coast | Stay) -> _ThrustSpans:
    """Return the segments in which the engines run during an arc."""
    if (leg := _leg(path, arc)) is None:
        return _ThrustSpans(np.empty(0), np.empty(0), np.empty((0, 3)))
    impulses, thrusts_n = path.trajectory.impulses[leg], path.thrusts_n[leg]
    starts_s, ends_s = (impulses.epochs_s + half * impulses.durations_s for half in (-0.5, 0.5))
    on = thrusts_n.any(axis=1) & (starts_s < arc.end_s) & (arc.start_s < ends_s)
    return _ThrustSpans(starts_s[on], ends_s[on], thrusts_n[on])


def _thrusts_n(path: FlightPath, arc: Coast | Stay, epochs_s: Floats) -> Floats:
    """Return the thrust from each row until the next. The last row repeats the one before."""
    starts_s, ends_s, thrusts_n = _thrusting(path, arc)
    middles_s = (epochs_s[:-1, None] + epochs_s[1:, None]) / 2
    during = (starts_s <= middles_s) & (middles_s < ends_s)
    held_n = np.where(during[..., None], thrusts_n, 0.0).sum(axis=1)
    return np.vstack([held_n, held_n[-1]])
