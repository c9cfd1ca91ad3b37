"""A whole run: the stages in order. Heavy modules load only when their stage is reached."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lgaframe.astro.units import DAY_S
from lgaframe.mission import InputError, Mission, NothingFeasible, Timeline, load_mission
from lgaframe.mission.files import FilePath
from lgaframe.registry import Stages
from lgaframe.results import Candidates, RunFolder, Solution, Verdict, refly
from lgaframe.results.collection import Collection
from lgaframe.results.folder import Failure
from lgaframe.search.encounters import sample_sequences
from lgaframe.stages import Progress
from lgaframe.workers import core_count, local_workers


@dataclass(frozen=True)
class Run:
    candidates: Candidates
    solutions: list[Solution]
    """Best first. Empty for a mission with no engine."""


@dataclass(frozen=True)
class RouteSize:
    """The size of the search along one route, over all of its sequences of bodies."""

    timeline: Timeline
    dates: tuple[int, ...]
    steps_days: tuple[float, ...]
    pairs: tuple[int, ...]
    """Of dates, on each leg."""


def run_mission(
    mission: Mission | FilePath,
    folder: FilePath | None = None,
    *,
    workers: int | None = None,
    plugins: Sequence[object] = (),
    progress: Progress | None = None,
) -> Run:
    """Search, and then optimise if the mission has an engine. Results are also written to any `folder`."""
    job = _Job(mission, folder, workers, plugins, progress)
    candidates = job.candidates()
    return Run(candidates, job.optimize(candidates) if job.mission.engine else [])


def search_mission(
    mission: Mission | FilePath,
    folder: FilePath | None = None,
    *,
    workers: int | None = None,
    plugins: Sequence[object] = (),
    progress: Progress | None = None,
) -> Candidates:
    """The broad search alone. Raises `NothingFeasible`, naming the limit, if it finds nothing."""
    return _Job(mission, folder, workers, plugins, progress).candidates()


def optimize_mission(
    mission: Mission | FilePath,
    folder: FilePath | None = None,
    *,
    guess: FilePath | Candidates | None = None,
    workers: int | None = None,
    plugins: Sequence[object] = (),
    progress: Progress | None = None,
) -> list[Solution]:
    """Verified solutions, best first, from candidates, an itinerary or solution file, or the folder."""
    job = _Job(mission, folder, workers, plugins, progress)
    _ = job.mission.propulsion
    if guess is None and job.folder:
        guess = job.folder.candidates()
    if guess is None:
        raise InputError("there is nothing to optimise. Search into the same folder first, or give a guess")
    return job.optimize(guess)


def check_mission(mission: Mission | FilePath, *, plugins: Sequence[object] = ()) -> list[RouteSize]:
    """Raise `InputError` if the mission cannot run. Otherwise, give its bounds and size."""
    stages, sizes = Stages(_loaded(mission), plugins), []
    sequences = sample_sequences(stages.mission, stages.sky)
    for timeline in {each.timeline.route: each.timeline for each in sequences}.values():
        here, places = [each for each in sequences if each.timeline is timeline], range(len(timeline.route))
        grids = [list({each.bodies[place]: each.dates[place] for each in here}.values()) for place in places]
        legs = [{each.bodies[leg : leg + 2]: each for each in here}.values() for leg in places[:-1]]
        pairs = [sum(np.ptp(each.reach(leg), axis=0).sum() for each in legs[leg]) for leg in places[:-1]]
        steps_days = [min(grid.step_s for grid in choices) / DAY_S for choices in grids]
        dates = [sum(map(len, choices)) for choices in grids]
        sizes.append(RouteSize(timeline, tuple(dates), tuple(steps_days), tuple(map(int, pairs))))
    return sizes


def verify_solution(
    mission: Mission | FilePath, solution: Solution | FilePath, *, plugins: Sequence[object] = ()
) -> Verdict:
    """Re-fly a solution on the true ephemeris."""
    stages, loaded = (
        Stages(_loaded(mission), plugins),
        solution if isinstance(solution, Solution) else Solution.load(solution),
    )
    return refly.verify(stages.mission, stages.sky, loaded.trajectory)


def _loaded(mission: Mission | FilePath) -> Mission:
    return mission if isinstance(mission, Mission) else load_mission(mission)


class _Job:
    """A mission that has passed its checks, and where its work and results go."""

    def __init__(
        self,
        mission: Mission | FilePath,
        folder: FilePath | None,
        workers: int | None,
        plugins: Sequence[object],
        progress: Progress | None,
    ) -> None:
        self.mission, self.cores = _loaded(mission), core_count(workers)
        self.stages, self.progress = Stages(self.mission, plugins), progress or (lambda *_: None)
        sample_sequences(self.mission, self.stages.sky)
        self.folder = None if folder is None else RunFolder(folder)
        if self.folder:
            self.folder.start(self.mission)

    def candidates(self) -> Candidates:
        from lgaframe.astro.compiled import threads
        from lgaframe.search import broad

        if self.folder and (stored := self.folder.candidates()) is not None:
            return stored
        with threads(self.cores):
            found = broad.search(self.stages, self.progress)
        if self.folder:
            self.folder.save_candidates(found.candidates)
        return found.candidates

    def optimize(self, start: Candidates | FilePath) -> list[Solution]:
        from lgaframe.optimize.funnel import Funnel
        from lgaframe.optimize.itineraries import load_guesses
        from lgaframe.optimize.workshop import Workshop

        workshop = Workshop.prepare(self.stages)
        with local_workers(workshop, self.cores, self.progress) as workers:
            funnel = Funnel(workshop, workers, self.progress)
            if isinstance(start, Candidates):
                return self._collect(funnel.from_candidates(start))
            return self._collect(funnel.from_guesses(load_guesses(workshop, start), Path(start).name))

    def _collect(self, results: Iterable[Solution | Failure]) -> list[Solution]:
        collection = Collection(self.mission, self.stages.sky, self.folder)
        for result in results:
            collection.add(result)
        if not collection.found:
            last = collection.failures[-1]
            raise NothingFeasible(
                f"No solution: all {len(collection.failures):,} attempts failed. The last was {last.what}: "
                f"{last.reason}. More flight time, thrust or propellant may help."
            )
        return collection.best_first()
