"""A whole run: the stages in order, as the functions that users call."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lgaframe.astro.units import DAY_S
from lgaframe.job import start_job
from lgaframe.mission import InputError, Mission, Timeline, load_mission
from lgaframe.mission.files import FilePath
from lgaframe.registry import Stages
from lgaframe.results import Candidates, RunFolder, Solution, Verdict, refly
from lgaframe.search.encounters import sample_sequences
from lgaframe.stages import Progress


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
    scheduler: object = None,
    plugins: Sequence[object] = (),
    progress: Progress | None = None,
) -> Run:
    """Search, and then optimise if the mission has an engine.

    Results are also written to any `folder`, and a run that was stopped resumes from it. `workers` is the
    number of cores, by default all. `scheduler` is a Dask scheduler's address, or a `Client`. `plugins` are
    modules or objects with hooks, besides those installed.
    """
    with start_job(_loaded(mission), folder, workers, scheduler, plugins, progress) as job:
        candidates = job.candidates()
        return Run(candidates, job.optimize(candidates) if job.stages.mission.engine else [])


def search_mission(
    mission: Mission | FilePath,
    folder: FilePath | None = None,
    *,
    workers: int | None = None,
    scheduler: object = None,
    plugins: Sequence[object] = (),
    progress: Progress | None = None,
) -> Candidates:
    """The broad search alone. Raises `NothingFeasible`, naming the limit, if it finds nothing."""
    with start_job(_loaded(mission), folder, workers, scheduler, plugins, progress) as job:
        return job.candidates()


def optimize_mission(
    mission: Mission | FilePath,
    folder: FilePath | None = None,
    *,
    guess: FilePath | Candidates | None = None,
    workers: int | None = None,
    scheduler: object = None,
    plugins: Sequence[object] = (),
    progress: Progress | None = None,
) -> list[Solution]:
    """Verified solutions, best first, from candidates, an itinerary or solution file, or the folder."""
    mission = _loaded(mission)
    _ = mission.propulsion
    if guess is None and (folder is None or (guess := RunFolder(folder).candidates()) is None):
        raise InputError("there is nothing to optimise. Search into the same folder first, or give a guess")
    with start_job(mission, folder, workers, scheduler, plugins, progress) as job:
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
    stages = Stages(_loaded(mission), plugins)
    loaded = solution if isinstance(solution, Solution) else Solution.load(solution)
    return refly.verify(stages.mission, stages.sky, loaded.trajectory)


def _loaded(mission: Mission | FilePath) -> Mission:
    return mission if isinstance(mission, Mission) else load_mission(mission)
