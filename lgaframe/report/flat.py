"""This module writes candidates as CSV, with one value in each cell."""

from collections.abc import Iterator
from typing import Any

from lgaframe.astro.epochs import tdb_date
from lgaframe.store.text import csv_text
from lgaframe.trajectory import Candidates
from lgaframe.trajectory.candidates import require_columns

ITEMS = {
    "bodies": ("body", 0),
    "epochs_tdb_s": ("epoch_tdb_s", 0),
    "dates_tdb": ("date_tdb", 0),
    "leaves_tdb_s": ("leave_tdb_s", 0),
    "leave_dates_tdb": ("leave_date_tdb", 0),
    "leg_models": ("leg_model", 1),
    "revs": ("revs", 1),
    "branches": ("branch", 1),
    "leg_dv_km_s": ("leg_dv_km_s", 1),
    "vinf_in_km_s": ("vinf_in_{}_km_s", 1),
    "vinf_out_km_s": ("vinf_out_{}_km_s", 0),
    "flyby_dv_km_s": ("flyby_dv_km_s", 1),
}
"""This gives each column of lists the heading of an item, and the encounter of its first item."""


def candidates_csv(candidates: Candidates, centre: str) -> str:
    """Return the candidates as CSV.

    An encounter's headings end in its number in the mission, so a skipped one leaves empty cells.
    """
    require_columns(candidates, "bodies", "epochs_tdb_s")
    rows = [dict(_cells(row)) for row in candidates.table.to_pylist()]
    places = sorted({place for row in rows for place in row})
    headings = [heading + (f"_{number}" if number else "") for number, _, heading in places]
    lines = ([*map(row.get, places), "ECLIPJ2000", centre, "TDB"] for row in rows)
    return csv_text([[*headings, "frame", "centre", "time_scale"], *lines])


def _cells(row: dict[str, Any]) -> Iterator[tuple[tuple[int, int, str], object]]:
    """Yield each value of a row, under its encounter's number, its order there and its heading."""
    for order, (heading, value) in enumerate(row.items()):
        if not isinstance(value, list):
            yield (0, order, heading), value
    numbers = row.get("encounters") or range(1, len(row["bodies"]) + 1)
    lists = row | {"dates_tdb": [tdb_date(epoch_s) for epoch_s in row["epochs_tdb_s"]]}
    if "leaves_tdb_s" in row:
        lists["leave_dates_tdb"] = [tdb_date(epoch_s) for epoch_s in row["leaves_tdb_s"]]
    for order, (column, (heading, first)) in enumerate(ITEMS.items()):
        for number, item in zip(numbers[first:], lists.get(column, ())):
            for axis, value in zip("xyz", item if isinstance(item, list) else [item]):
                yield (number, order, heading.format(axis)), value
