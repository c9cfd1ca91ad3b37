"""What `sweep` prints and saves."""

from pathlib import Path

from lgaframe.cli.terminal import complain, say
from lgaframe.mission import NothingFeasible
from lgaframe.mission.files import write_atomically
from lgaframe.report.sweeps import sweep_csv, sweep_row, sweep_table
from lgaframe.sweep import SweepPoint


def show_sweep(key: str, points: list[SweepPoint], folder: Path) -> None:
    rows = [sweep_row(point.value, point.candidates, point.solutions) for point in points]
    write_atomically(folder / "sweep.csv", sweep_csv(rows))
    say(sweep_table(key, rows))
    for point in points:
        if point.failure:
            complain(f"{key} = {point.value}: {point.failure}")
    if all(point.failure for point in points):
        raise NothingFeasible(f"No value of {key} gave a result.")
