"""This module stores how sure a global search is of its best, and puts that in words."""

import json
from pathlib import Path

from lgaframe.files import write_atomically
from lgaframe.formats import EVIDENCE, FIRST_FORMAT
from lgaframe.mission.mistakes import validated
from lgaframe.trajectory.records import Record

FILE_NAME = "evidence.json"


class Evidence(Record):
    """An attempt is one coarse solve: of a candidate, of a hop, or of a solution carried to a neighbour."""

    attempts: int
    attempts_since_gain: int
    """This many have come after the one that found the best."""
    arrivals: int
    """This many candidates, and hops from other optima, ended at the best."""
    starts: int
    """Those descend from this many different candidates."""
    was_cut_short: bool = False

    def save(self, folder: Path) -> None:
        write_atomically(folder / FILE_NAME, json.dumps({"format": FIRST_FORMAT, **dict(self)}, indent=1))

    @classmethod
    def load(cls, folder: Path) -> "Evidence | None":
        """Return the evidence of a run folder's latest global search, or None if it has none."""
        path = folder / FILE_NAME
        return validated(cls, EVIDENCE.read_json(path), source=str(path)) if path.exists() else None

    def sentences(self) -> list[str]:
        times = "once" if self.arrivals == 1 else f"{self.arrivals:,} times"
        starts = "one candidate" if self.starts == 1 else f"{self.starts:,} different candidates"
        lines = [f"The latest optimisation reached its best {times}, from {starts}."]
        if idle := self.attempts_since_gain:
            lines.append(f"The last {idle:,} of its {self.attempts:,} attempts found nothing better.")
        if self.was_cut_short:
            lines.append("It stopped at its time limit. The same command goes on from there.")
        elif self.arrivals == 1:
            lines.append("A better one may well exist: try more optimize.effort, or another optimize.seed.")
        return lines
