"""This module manages the folder in which a run keeps its mission and its results."""

import hashlib
import json
import math
import shutil
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, Self

from lgaframe.errors import InputError
from lgaframe.files import FilePath, when_free, write_atomically
from lgaframe.formats import CANDIDATES, COUNTS, FAILURE, FINISHED, FIRST_FORMAT, RUN_FOLDER, oldest_format
from lgaframe.mission import Mission, load_mission
from lgaframe.mission.mistakes import validated
from lgaframe.mission.reading import mission_tables, mission_toml
from lgaframe.optional_packages import is_installed
from lgaframe.store import evidence
from lgaframe.store.counts import LegCounts
from lgaframe.store.failures import Failure
from lgaframe.store.lock import locked
from lgaframe.store.versions import VersionsRecord, installed_versions, plugin_packages
from lgaframe.trajectory.candidates import Candidates
from lgaframe.trajectory.flight import Flight
from lgaframe.trajectory.records import Record
from lgaframe.trajectory.solution import Solution

FORMAT_KEY = b"lgaframe.format"
SAME_NUMBER = 1e-11
"""A state that is worked out from orbital elements may differ in its last digits between machines."""


class FailureRecord(Record):
    """This is the stored form of a failed attempt."""

    what: str
    reason: str
    crashed: bool = False


class CountsRecord(Record):
    """This is the stored form of the search's counts."""

    legs: list[LegCounts]


class FinishedRecord(Record):
    """This records the optimisations that are complete."""

    work: list[str]


class RunFolder:
    """A run folder holds a mission and its results.

    Every file appears whole or not at all, so a run may be stopped at any moment.
    """

    def __init__(self, path: FilePath) -> None:
        """Open a folder that exists."""
        self.path = Path(path)
        if not self.path.is_dir():
            what = "is a file, not a run folder" if self.path.exists() else "there is no such folder"
            raise InputError(f"{self.path}: {what}. Make one with: lgaframe run MISSION -o RUN")
        self._versions = self.path / "versions.json"
        self._mission = self.path / "mission.toml"
        self._candidates = self.path / "candidates.parquet"
        self._counts = self.path / "search.json"
        self._finished = self.path / "finished.json"
        self.report_path = self.path / "report.html"

    def __fspath__(self) -> str:
        return str(self.path)

    @classmethod
    def create(cls, path: FilePath) -> Self:
        """Open a folder, and make it first if it is missing."""
        if Path(path).exists() and not Path(path).is_dir():
            raise InputError(f"{Path(path)}: is a file. Choose a new or empty folder")
        try:
            Path(path).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{Path(path)}: cannot be written: {error.strerror}") from None
        return cls(path)

    @contextmanager
    def held(self, mission: Mission, ephemeris_sha256: str = "") -> Iterator[Self]:
        """Claim the folder as `start` does, and keep other runs out until the block ends."""
        self._refuse_foreign_files()
        with locked(self.path):
            self.start(mission, ephemeris_sha256)
            for scrap in self.path.rglob(".*.tmp"):  # of a write that was killed
                _remove(scrap)
            yield self

    def start(self, mission: Mission, ephemeris_sha256: str = "") -> None:
        """Claim an empty folder, or one whose mission differs only in `[optimize]`, `[refine]` or `[export]`.

        Results that were found on kernels with another content are set aside.
        """
        self._refuse_foreign_files()
        versions, version = installed_versions(), oldest_format(mission)
        if self._mission.exists():
            self._refuse_other_mission(mission)
            self._warn_of_other_plugins(versions)
            if self._record().ephemeris_sha256 != ephemeris_sha256:
                self._set_all_aside()
        record: dict[str, object] = {"format": version, "versions": versions}
        record |= {"ephemeris_sha256": ephemeris_sha256} if ephemeris_sha256 else {}
        # The versions come first, since they mark the folder as a run's.
        write_atomically(self._versions, json.dumps(record, indent=2))
        heading = f"# Resolved by lgaframe, format {version}.\n"
        if "pykep" in (mission.models.ephemeris, mission.models.lambert) and not is_installed("pykep"):
            heading += "# pykep is not installed here, so spice and fast stand in for it.\n"
        write_atomically(self._mission, heading + mission_toml(mission))

    def keep_settings(self, mission: Mission) -> None:
        """Store a mission that differs only as `start` allows. The results stay, whatever their kernels."""
        if mission != self.mission():
            self.start(mission, self._record().ephemeris_sha256)

    def mission(self) -> Mission:
        self._record()
        return load_mission(self._mission)

    def has_other_kernels(self, ephemeris_sha256: str) -> bool:
        """Return whether the results are known to have been found on SPICE kernels with another content."""
        return self._record().ephemeris_sha256 not in ("", ephemeris_sha256)

    def _record(self) -> VersionsRecord:
        if not self._versions.is_file():
            raise InputError(f"{self.path}: is not a run folder. Make one with: lgaframe run MISSION -o RUN")
        return validated(VersionsRecord, RUN_FOLDER.read_json(self._versions), source=str(self._versions))

    def _warn_of_other_plugins(self, versions: dict[str, str]) -> None:
        before = self._record().versions
        changed = [
            f"{name} {before[name]}"
            for name in plugin_packages()
            if before.get(name, versions[name]) != versions[name]
        ]
        if changed and (self._candidates.exists() or self._files("solutions")):
            warnings.warn(
                f"{self.path}: holds results of {', '.join(changed)}, and another version is installed. "
                "They are used as they are. For fresh ones, choose another folder",
                stacklevel=1,
            )

    def _set_all_aside(self) -> None:
        """Move every result into a folder of its own in `superseded/`, which opens as a run."""
        results = [self._finished, self._candidates, self._counts, self.report_path]
        results += [
            self.path / name for name in ("solutions", "flights", "failures", "work", evidence.FILE_NAME)
        ]
        if not (results := [path for path in results if path.exists()]):
            return
        places = (self.path / "superseded" / f"kernels-{number}" for number in count(1))
        aside = next(place for place in places if not place.exists())
        for path in (self._versions, self._mission):
            write_atomically(aside / path.name, path.read_bytes())
        for path in results:
            when_free(path, partial(path.rename, aside / path.name))
        warnings.warn(
            f"{self.path}: its results were not found on these kernels, as far as it records. "
            f"They are now in {aside}, and the work starts again",
            stacklevel=1,
        )

    def save_candidates(self, candidates: Candidates) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        table, sink = candidates.table, pa.BufferOutputStream()
        version = 2 if "leaves_tdb_s" in table.column_names else FIRST_FORMAT
        labels = {**(table.schema.metadata or {}), FORMAT_KEY: str(version)}
        pq.write_table(table.replace_schema_metadata(labels), sink)
        write_atomically(self._candidates, sink.getvalue().to_pybytes())

    def candidates(self) -> Candidates | None:
        """Return the candidates, or None until a search has finished."""
        if not self._candidates.exists():
            return None
        mission = self.mission() if self._mission.exists() else None
        return replace(read_candidates(self._candidates), mission=mission)

    def save_counts(self, counts: Sequence[LegCounts]) -> None:
        write_atomically(
            self._counts,
            json.dumps({"format": FIRST_FORMAT, "legs": [each.as_stored() for each in counts]}, indent=1),
        )

    def counts(self) -> list[LegCounts]:
        """Return what the search made and removed on each leg, which is empty if there has been no search."""
        if not self._counts.exists():
            return []
        return validated(CountsRecord, COUNTS.read_json(self._counts), source=str(self._counts)).legs

    def work_path(self, name: str) -> Path:
        """Return where an optimisation keeps its finished tasks."""
        return self.path / "work" / name

    def finish(self, name: str) -> None:
        """Mark an optimisation as complete, and free its space."""
        names = sorted({*self._finished_names(), name})
        write_atomically(self._finished, json.dumps({"format": FIRST_FORMAT, "work": names}))
        shutil.rmtree(self.work_path(name), ignore_errors=True)
        with suppress(OSError):
            self.work_path(name).parent.rmdir()

    def is_finished(self, name: str) -> bool:
        return name in self._finished_names()

    def _finished_names(self) -> list[str]:
        if not self._finished.exists():
            return []
        return validated(FinishedRecord, FINISHED.read_json(self._finished), source=str(self._finished)).work

    def save_solution(self, name: str, solution: Solution) -> None:
        replace(solution, mission=solution.mission or self.mission()).save(self.solution_path(name))

    def remove_solution(self, name: str) -> None:
        _remove(self.solution_path(name))

    def set_aside(self, name: str) -> None:
        """Move a solution that does not count to `superseded/`, where it is kept."""
        path = self.solution_path(name)
        write_atomically(self.path / "superseded" / path.name, path.read_bytes())
        _remove(self._finished)  # whichever found it would now lack it
        _remove(path)

    def solution_path(self, name: str) -> Path:
        return self.path / "solutions" / _file_name(name)

    def flight_path(self, name: str) -> Path:
        """Return where the flight of a solution is kept."""
        return self.path / "flights" / _file_name(name)

    def save_flight(self, name: str, flight: Flight) -> None:
        """Save the flight of a solution. Any earlier one is kept in `superseded/flights/`."""
        if (path := self.flight_path(name)).exists():
            places = (self.path / "superseded" / "flights" / f"{name}-{number}.json" for number in count(1))
            write_atomically(next(place for place in places if not place.exists()), path.read_bytes())
        flight.save(path)

    def flights(self) -> dict[str, Flight]:
        """Return the flights by the names of their solutions, in the order that `solutions` has.

        One that cannot be read is left out with a warning, since its solution can be refined again.
        """
        found = []
        for path in self._files("flights"):
            try:
                found.append((path.stem, Flight.load(path)))
            except InputError as damage:
                advice = f"It is left out. To make it again: lgaframe refine {self.path}"
                warnings.warn(f"{str(damage).splitlines()[0].rstrip('.')}. {advice}", stacklevel=1)
        return dict(sorted(found, key=lambda named: _thrift(named[1])))

    def solutions(self) -> dict[str, Solution]:
        """Return the solutions by name, the heaviest first, or with no masses the least Δv first."""
        found = [(path.stem, Solution.load(path)) for path in self._files("solutions")]
        return dict(sorted(found, key=lambda named: _thrift(named[1])))

    def record_failure(self, what: str, reason: str, crashed: bool = False) -> None:
        """Record a failed attempt in a file of its own.

        Processes therefore need no lock, and a repeated attempt is recorded once.
        """
        record = {"format": FIRST_FORMAT, "what": what, "reason": reason}
        text = json.dumps(record | ({"crashed": True} if crashed else {}), indent=2)
        name = hashlib.sha256(text.encode()).hexdigest()[:16]
        write_atomically(self.path / "failures" / f"{name}.json", text)

    def failures(self) -> list[Failure]:
        records = (
            validated(FailureRecord, FAILURE.read_json(path), source=str(path))
            for path in self._files("failures")
        )
        return sorted(Failure(record.what, record.reason, record.crashed) for record in records)

    def _files(self, folder: str) -> list[Path]:
        return sorted((self.path / folder).glob("[!.]*.json"))

    def _refuse_foreign_files(self) -> None:
        if not self._versions.exists() and (foreign := sorted(self.path.glob("[!.]*"))):
            raise InputError(
                f"{self.path}: is not a run folder, and holds {foreign[0].name}. Choose a new or empty folder"
            )
        if self._versions.exists():
            RUN_FOLDER.read_json(self._versions)

    def _refuse_other_mission(self, mission: Mission) -> None:
        free = dict.fromkeys(("optimize", "refine", "export"))
        held, given = (mission_tables(each) | free for each in (self.mission(), mission))
        if key := next(_differences(held, given), None):
            raise InputError(
                f"{self.path}: holds a different mission ({'.'.join(key)} differs). Choose another folder"
            )


def _file_name(name: str) -> str:
    if name.startswith(".") or Path(name).name != name:
        raise ValueError(f'"{name}" is not a plain file name')
    return f"{name}.json"


def _remove(path: Path) -> None:
    when_free(path, partial(path.unlink, missing_ok=True))


def _thrift(solution: Solution | Flight) -> float:
    """Return a number that is lower for the solution that has spent less."""
    costs = -solution.final_mass_kg, solution.chemical_dv_km_s
    return next(filter(math.isfinite, costs), math.inf)


def read_candidates(path: Path) -> Candidates:
    """Read candidates from a Parquet file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path) as file:
            table = file.read()
    except (OSError, pa.ArrowException):
        raise InputError(f"{path}: is damaged. Delete it, and search again") from None
    version = (table.schema.metadata or {}).get(FORMAT_KEY, b"")
    CANDIDATES.check(int(version) if version.isdigit() else None, path)
    return Candidates(table)


def _differences(held: Any, given: Any, key: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    if isinstance(held, dict) and isinstance(given, dict):
        for name in held | given:
            yield from _differences(held.get(name), given.get(name), (*key, name))
    elif key == ("encounter",) and len(held) == len(given):
        for number, pair in enumerate(zip(held, given), 1):
            yield from _differences(*pair, (*key, str(number)))
    elif isinstance(held, list) and isinstance(given, list) and len(held) == len(given):
        if any(True for pair in zip(held, given) for _ in _differences(*pair)):
            yield key
    elif isinstance(held, float) and isinstance(given, float):
        if not math.isclose(held, given, rel_tol=SAME_NUMBER):
            yield key
    elif held != given:
        yield key
