"""A CCSDS Orbit Ephemeris Message, version 2.0 in its key-value form, with a segment for each coast."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

import spiceypy
from pydantic import Field

from lgaframe.astro.epochs import tdb_date
from lgaframe.mission import Mission
from lgaframe.options import Options
from lgaframe.results import Coast, FlightPath
from lgaframe.results.text import ascii_line
from lgaframe_plugins.exporters.labels import DEGREE, centre_of, description

TICK_S = 1e-6
"""Dates are rounded to this. One more at each end keeps the launch and the arrival inside the file."""
STATE = "{} {:.6f} {:.6f} {:.6f} {:.12f} {:.12f} {:.12f}"


class OemOptions(Options):
    object_name: str | None = Field(None, description="OBJECT_NAME. Default: the mission's name.")
    object_id: str = Field("UNKNOWN", description="OBJECT_ID, such as an international designator.")
    originator: str = Field("LGAFRAME", description="ORIGINATOR: who made the file.")


class Oem:
    """A CCSDS Orbit Ephemeris Message, in ICRF."""

    def __init__(self, mission: Mission, options: OemOptions) -> None:
        self.mission, self.options = mission, options

    def export(self, path: FlightPath) -> bytes:
        lines = [
            "CCSDS_OEM_VERS = 2.0",
            *(f"COMMENT {line}" for line in description(path)),
            f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
            f"ORIGINATOR = {_value(self.options.originator)}",
        ]
        labels = [
            f"OBJECT_NAME = {_value(self.options.object_name or path.name)}",
            f"OBJECT_ID = {_value(self.options.object_id)}",
            f"CENTER_NAME = {centre_of(self.mission, path)[1]}",
            "REF_FRAME = ICRF",
            "TIME_SYSTEM = TDB",
        ]
        for coast in _widened(path.coasts):
            lines += _segment(coast, labels)
        return "\n".join([*lines, ""]).encode("ascii")


def _value(text: str) -> str:
    return ascii_line(text) or "UNKNOWN"


def _widened(coasts: tuple[Coast, ...]) -> list[Coast]:
    start_s = coasts[0].start_s - TICK_S
    *before, last = replace(coasts[0], start_s=start_s, state=coasts[0].states(start_s)), *coasts[1:]
    return [*before, replace(last, end_s=last.end_s + TICK_S)]


def _segment(coast: Coast, labels: list[str]) -> Iterator[str]:
    epochs_s = coast.sample_epochs_s()
    dates = [tdb_date(epoch_s) for epoch_s in epochs_s]
    # The standard has no ecliptic frame. SPICE's J2000 is the ICRF, to which DE440 is aligned.
    states = coast.states(epochs_s) @ spiceypy.sxform("ECLIPJ2000", "J2000", 0.0).T
    yield from ("", "META_START", *labels, f"START_TIME = {dates[0]}", f"STOP_TIME = {dates[-1]}")
    yield from ("INTERPOLATION = LAGRANGE", f"INTERPOLATION_DEGREE = {DEGREE}", "META_STOP", "")
    yield from (STATE.format(date, *state) for date, state in zip(dates, states.tolist()))
