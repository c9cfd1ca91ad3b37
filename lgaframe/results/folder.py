"""The folder in which a run keeps its mission and its results."""

import hashlib
import json
import platform
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any, Self

from lgaframe.mission import InputError, Mission, load_mission
from lgaframe.mission.files import FilePath, write_atomically
from lgaframe.mission.mistakes import validated
from lgaframe.mission.reading import mission_tables, mission_toml
from lgaframe.results.candidates import Candidates
from lgaframe.results.counts import LegCounts
from lgaframe.results.lock import locked
from lgaframe.results.records import Record
from lgaframe.results.solution import Solution
from lgaframe.results.stored import FORMAT, check_format, read_json

FORMAT_KEY = b"lgaframe.format"


@dataclass(frozen=True, order=True)
class Failure:
    """An attempt that gave no solution."""

    what: str
    reason: str


class FailureRecord(Record):
    what: str
    reason: str


class CountsRecord(Record):
    legs: list[LegCounts]


class FinishedRecord(Record):
    work: list[str]


class RunFolder:
    """Every file appears whole or not at all, so a run may be stopped at any moment."""

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path)
        self._versions, self._mission = self.path / "versions.json", self.path / "mission.toml"
        self._candidates, self._counts = self.path / "candidates.parquet", self.path / "search.json"
        self._finished, self.report_path = self.path / "finished.json", self.path / "report.html"

    @contextmanager
    def held(self, mission: Mission) -> Iterator[Self]:
        """`start`, and keep other runs out meanwhile."""
        self._refuse_foreign_files()
        with locked(self.path):
            self.start(mission)
            for scrap in self.path.rglob(".*.tmp"):  # of a write that was killed
                scrap.unlink()
            yield self

    def start(self, mission: Mission) -> None:
        """Claim a new or empty folder, or one whose mission differs only in `[optimize]` or `[export]`."""
        self._refuse_foreign_files()
        if self._mission.exists():
            self._refuse_other_mission(mission)
        # The versions come first, since they mark the folder as a run's.
        write_atomically(self._versions, json.dumps({"format": FORMAT, "versions": _versions()}, indent=2))
        write_atomically(self._mission, f"# Resolved by lgaframe, format {FORMAT}.\n{mission_toml(mission)}")

    def mission(self) -> Mission:
        if not self._versions.is_file():
            raise InputError(f"{self.path}: is not a run folder. Make one with: lgaframe run MISSION -o RUN")
        read_json(self._versions)
        return load_mission(self._mission)

    def save_candidates(self, candidates: Candidates) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        table, sink = candidates.table, pa.BufferOutputStream()
        labels = {**(table.schema.metadata or {}), FORMAT_KEY: str(FORMAT)}
        pq.write_table(table.replace_schema_metadata(labels), sink)
        write_atomically(self._candidates, sink.getvalue().to_pybytes())

    def candidates(self) -> Candidates | None:
        """None until a search has finished."""
        return read_candidates(self._candidates) if self._candidates.exists() else None

    def save_counts(self, counts: Sequence[LegCounts]) -> None:
        write_atomically(
            self._counts, json.dumps({"format": FORMAT, "legs": list(map(asdict, counts))}, indent=1)
        )

    def counts(self) -> list[LegCounts]:
        """What the search made and removed on each leg. Empty if there has been no search."""
        if not self._counts.exists():
            return []
        return validated(CountsRecord, read_json(self._counts), source=str(self._counts)).legs

    def work_path(self, name: str) -> Path:
        """Where an optimisation keeps its finished tasks."""
        return self.path / "work" / name

    def finish(self, name: str) -> None:
        """Mark an optimisation as complete, and free its space."""
        names = sorted({*self._finished_names(), name})
        write_atomically(self._finished, json.dumps({"format": FORMAT, "work": names}))
        shutil.rmtree(self.work_path(name), ignore_errors=True)
        with suppress(OSError):
            self.work_path(name).parent.rmdir()

    def is_finished(self, name: str) -> bool:
        return name in self._finished_names()

    def _finished_names(self) -> list[str]:
        if not self._finished.exists():
            return []
        return validated(FinishedRecord, read_json(self._finished), source=str(self._finished)).work

    def save_solution(self, name: str, solution: Solution) -> None:
        replace(solution, mission=solution.mission or self.mission()).save(self.solution_path(name))

    def remove_solution(self, name: str) -> None:
        self.solution_path(name).unlink(missing_ok=True)

    def set_aside(self, name: str) -> None:
        """Move a solution that does not count to `superseded/`, where it is kept."""
        path = self.solution_path(name)
        write_atomically(self.path / "superseded" / path.name, path.read_bytes())
        self._finished.unlink(missing_ok=True)  # whichever found it would now lack it
        path.unlink()

    def solution_path(self, name: str) -> Path:
        if name.startswith(".") or Path(name).name != name:
            raise ValueError(f'"{name}" is not a plain file name')
        return self.path / "solutions" / f"{name}.json"

    def solutions(self) -> dict[str, Solution]:
        """By name, the heaviest first."""
        found = [(path.stem, Solution.load(path)) for path in self._files("solutions")]
        return dict(sorted(found, key=lambda named: -named[1].final_mass_kg))

    def record_failure(self, what: str, reason: str) -> None:
        """A file for each, so that processes need no lock, and a repeated attempt is recorded once."""
        text = json.dumps({"format": FORMAT, **asdict(Failure(what, reason))}, indent=2)
        name = hashlib.sha256(text.encode()).hexdigest()[:16]
        write_atomically(self.path / "failures" / f"{name}.json", text)

    def failures(self) -> list[Failure]:
        records = (
            validated(FailureRecord, read_json(path), source=str(path)) for path in self._files("failures")
        )
        return sorted(Failure(record.what, record.reason) for record in records)

    def _files(self, folder: str) -> list[Path]:
        return sorted((self.path / folder).glob("[!.]*.json"))

    def _refuse_foreign_files(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path}: is a file. Choose a new or empty folder")
        if not self._versions.exists() and (foreign := sorted(self.path.glob("[!.]*"))):
            raise InputError(
                f"{self.path}: is not a run folder, and holds {foreign[0].name}. Choose a new or empty folder"
            )
        if self._versions.exists():
            read_json(self._versions)

    def _refuse_other_mission(self, mission: Mission) -> None:
        free = {"optimize": None, "export": None}
        held, given = (mission_tables(each) | free for each in (self.mission(), mission))
        if key := next(_differences(held, given), None):
            raise InputError(
                f"{self.path}: holds a different mission ({'.'.join(key)} differs). Choose another folder"
            )


def read_candidates(path: Path) -> Candidates:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(path).read()
    except (OSError, pa.ArrowException):
        raise InputError(f"{path}: is damaged. Delete it, and search again") from None
    version = (table.schema.metadata or {}).get(FORMAT_KEY, b"")
    check_format(int(version) if version.isdigit() else None, path)
    return Candidates(table)


def _differences(held: Any, given: Any, key: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    if isinstance(held, dict) and isinstance(given, dict):
        for name in held | given:
            yield from _differences(held.get(name), given.get(name), (*key, name))
    elif key == ("encounter",) and len(held) == len(given):
        for number, pair in enumerate(zip(held, given), 1):
            yield from _differences(*pair, (*key, str(number)))
    elif held != given:
        yield key


def _versions() -> dict[str, str]:
    """Of Python, lgaframe, what it requires, and every package that offers a plugin."""
    required = [
        re.split(r"[^\w.-]", line)[0] for line in metadata.requires("lgaframe") or () if ";" not in line
    ]
    offering = [entry.dist.name for entry in metadata.entry_points(group="lgaframe") if entry.dist]
    versions = {"python": platform.python_version()}
    for name in dict.fromkeys(["lgaframe", *required, *offering]):
        versions[name] = next((found.version for found in metadata.distributions(name=name)), "absent")
    return versions
