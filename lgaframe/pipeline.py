"""A whole run: the stages in order, as the functions that users call."""

from collections.abc import Sequence
from dataclasses import dataclass

from lgaframe.job import start_job
from lgaframe.mission import InputError, Mission
from lgaframe.mission.files import FilePath
from lgaframe.preflight import preflight, read_mission
from lgaframe.registry import Stages
from lgaframe.results import Candidates, RunFolder, Solution, Verdict, refly
from lgaframe.search.forecast import require_memory
from lgaframe.search.size import RouteSize, route_sizes
from lgaframe.stages import Progress


@dataclass(frozen=True)
class Run:
    candidates: Candidates
    solutions: list[Solution]
    """Best first. Empty for a mission with no engine."""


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

    Results and their report are written to any `folder`, and a run that was stopped resumes from it.
    `workers` is the number of cores, by default all. `scheduler` is a Dask scheduler's address, or a
    `Client`. `plugins` are modules or objects with hooks, besides those installed.
    """
    with start_job(_loaded(mission, plugins), folder, workers, scheduler, plugins, progress) as job:
        candidates = job.candidates()
        solutions = job.optimize(candidates) if job.stages.mission.engine else []
        job.report()
        return Run(candidates, solutions)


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
    with start_job(_loaded(mission, plugins), folder, workers, scheduler, plugins, progress) as job:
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
    mission = _loaded(mission, plugins)
    _ = mission.propulsion
    if guess is None and (folder is None or (guess := RunFolder(folder).candidates()) is None):
        raise InputError("there is nothing to optimise. Search into the same folder first, or give a guess")
    with start_job(mission, folder, workers, scheduler, plugins, progress) as job:
        solutions = job.optimize(guess)
        job.report()
        return solutions


def check_mission(mission: Mission | FilePath, *, plugins: Sequence[object] = ()) -> list[RouteSize]:
    """Raise `InputError` if the mission cannot run. Otherwise, give its bounds and size."""
    stages, sequences = preflight(_loaded(mission, plugins), plugins)
    require_memory(stages, sequences)
    return route_sizes(sequences)


def verify_solution(
    mission: Mission | FilePath, solution: Solution | FilePath, *, plugins: Sequence[object] = ()
) -> Verdict:
    """Re-fly a solution on the true ephemeris."""
    stages = Stages(_loaded(mission, plugins), plugins)
    loaded = solution if isinstance(solution, Solution) else Solution.load(solution)
    return refly.verify(stages.mission, stages.sky, loaded.trajectory)


def _loaded(mission: Mission | FilePath, plugins: Sequence[object] = ()) -> Mission:
    return mission if isinstance(mission, Mission) else read_mission(mission, plugins=plugins)
