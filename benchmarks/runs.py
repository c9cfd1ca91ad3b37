"""Whole commands on the example missions. Each is run once, however many benchmarks ask for it."""

import shutil
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean

from benchmarks.measure import Usage, example_path, lgaframe_command
from lgaframe import RunFolder, Solution

WORKERS = 2
STARTER = "starter"
"""This stands for the mission that `lgaframe init` writes."""
DAYS_PER_YEAR = 365.25
WARM_UP = ("earth-earth-venus-venus", "optimize.effort=0.01")
"""A short run that calls the compiled code which the timed runs need."""


@dataclass(frozen=True)
class Search:
    """A finished `lgaframe search`."""

    folder: RunFolder
    usage: Usage


@dataclass(frozen=True)
class Run:
    """A finished `lgaframe search`, and the `lgaframe run` that optimised its candidates."""

    folder: RunFolder
    search: Usage
    optimisation: Usage
    """This includes re-flying the solutions and writing the report."""

    @property
    def whole(self) -> Usage:
        return self.search.then(self.optimisation)

    @cached_property
    def solutions(self) -> list[Solution]:
        """The verified solutions, heaviest first."""
        return list(self.folder.solutions().values())

    @property
    def best_kg(self) -> float:
        return self.solutions[0].final_mass_kg

    @property
    def shortest_years(self) -> float:
        return min(solution.flight_days for solution in self.solutions) / DAYS_PER_YEAR

    @cached_property
    def cluster_bests_kg(self) -> dict[int | None, float]:
        return {solution.cluster: solution.final_mass_kg for solution in reversed(self.solutions)}

    @property
    def solved_clusters(self) -> int:
        return len(self.cluster_bests_kg)

    def mean_kg(self, *others: "Run") -> float:
        """Return the mean of the best masses in the launch clusters that some other runs have solved too."""
        common = set(self.cluster_bests_kg).intersection(*(run.cluster_bests_kg for run in others))
        return fmean(self.cluster_bests_kg[cluster] for cluster in common)


class Runs:
    """The runs of one invocation of the benchmarks, kept in a scratch folder."""

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self._searches: dict[tuple[object, ...], Search] = {}
        self._runs: dict[tuple[object, ...], Run] = {}
        self._is_warm = False

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def search(self, name: str, *overrides: str, workers: int = WORKERS) -> Search:
        """Search an example mission, with overrides as for `--set`."""
        if (key := (name, overrides, workers)) not in self._searches:
            self.warm_up()
            folder = self.new_folder()
            usage = self.command("search", folder, name, *overrides, workers=workers)
            self._searches[key] = Search(RunFolder(folder), usage)
        return self._searches[key]

    def run(self, name: str, *overrides: str, workers: int = WORKERS) -> Run:
        """Run an example mission. Runs that differ only in `[optimize]` start from copies of one search."""
        if (key := (name, overrides, workers)) not in self._runs:
            of_search = [each for each in overrides if not each.startswith("optimize.")]
            search = self.search(name, *of_search, workers=workers)
            folder = self.new_folder()
            shutil.copytree(search.folder.path, folder, dirs_exist_ok=True)
            usage = self.command("run", folder, name, *overrides, workers=workers)
            self._runs[key] = Run(RunFolder(folder), search.usage, usage)
        return self._runs[key]

    def warm_up(self) -> None:
        """Fill the compile cache, so that no timed command compiles."""
        if not self._is_warm:
            self.command("run", self.new_folder(), *WARM_UP, workers=1)
            self._is_warm = True

    def command(self, verb: str, folder: Path, name: str, *overrides: str, workers: int = WORKERS) -> Usage:
        """Measure one `lgaframe search` or `lgaframe run`, which is not shared."""
        settings = [word for override in overrides for word in ("--set", override)]
        return lgaframe_command(verb, self.path(name), "-o", folder, "--workers", workers, *settings)

    def path(self, name: str) -> Path:
        """Return the file of an example mission, or of the starter."""
        if name != STARTER:
            return example_path(name)
        if not (path := self.scratch / f"{STARTER}.toml").exists():
            lgaframe_command("init", path)
        return path
