"""This module has the functions that users call, which run the stages in order."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from lgaframe import audit
from lgaframe.errors import InputError
from lgaframe.files import FilePath
from lgaframe.job import start_job
from lgaframe.mission import Mission
from lgaframe.plugin.protocols import Progress
from lgaframe.plugin.stages import Stages
from lgaframe.preflight import Work, preflight, read_mission
from lgaframe.problem.statement import Statement
from lgaframe.search.forecast import require_memory
from lgaframe.search.size import RouteSize, route_sizes
from lgaframe.search.survey import is_surveyed
from lgaframe.store.folder import RunFolder
from lgaframe.store.inputs import MissionLike, SolutionLike, as_candidates, as_mission, as_result
from lgaframe.store.inputs import Run as Run
from lgaframe.trajectory import Candidates, Flight, Solution, Trajectory
from lgaframe.verify.refly import Verdict, verify_stored
from lgaframe.watch import Watch


def run_mission(
    mission: MissionLike,
    folder: FilePath | None = None,
    *,
    workers: int | None = None,
    scheduler: object = None,
    plugins: Sequence[object] = (),
    progress: Progress | None = None,
    time_limit_s: float | None = None,
    on_best: Callable[[Solution], object] | None = None,
) -> Run:
    """Search, and then optimise if the mission has an `[engine]` or a `[chemical]` table.

    Results and their report are written to any `folder`, and a run that was stopped resumes from it.
    `workers` is the number of cores, by default all. `scheduler` is a Dask scheduler's address, or a
    `Client`. `plugins` are modules or objects with hooks, besides those installed.

    After `time_limit_s` the optimisation starts nothing new, and finishes what it has. `on_best` is called
    with each verified solution that is the best so far.
    """
    watch = Watch.start(time_limit_s, on_best)
    with start_job(_loaded(mission, plugins), folder, workers, scheduler, plugins, progress) as job:
        run = job.searched()
        solutions = job.optimize(run.candidates, watch=watch) if job.stages.mission.is_optimized else []
        job.report()
        return replace(run, solutions=solutions)


def search_mission(
    mission: MissionLike,
    folder: FilePath | None = None,
    *,
    workers: int | None = None,
    scheduler: object = None,
    plugins: Sequence[object] = (),
    progress: Progress | None = None,
) -> Candidates:
    """Run the broad search alone. Raise `NothingFeasible`, naming the limit, if it finds nothing."""
    with start_job(
        _loaded(mission, plugins), folder, workers, scheduler, plugins, progress, Work.SEARCH
    ) as job:
        return job.searched().candidates


def optimize_mission(
    mission: MissionLike,
    folder: FilePath | None = None,
    *,
    guess: Candidates | Trajectory | SolutionLike | None = None,
    workers: int | None = None,
    scheduler: object = None,
    plugins: Sequence[object] = (),
    progress: Progress | None = None,
    time_limit_s: float | None = None,
    on_best: Callable[[Solution], object] | None = None,
) -> list[Solution]:
    """Return verified solutions, the best first.

    `guess` is candidates, a run for its candidates, a solution or a trajectory, or the path of an itinerary,
    a solution or a run. By default it is the folder's candidates.
    """
    watch, mission = Watch.start(time_limit_s, on_best), _loaded(mission, plugins)
    mission.require_engine()
    nothing = InputError("there is nothing to optimise. Search into the same folder first, or give a guess")
    if guess is None and not (folder is not None and Path(folder, "candidates.parquet").exists()):
        raise nothing
    start = None if guess is None else _as_start(guess)
    with start_job(mission, folder, workers, scheduler, plugins, progress, Work.OPTIMIZE) as job:
        if start is None and not (job.folder and (start := job.folder.candidates())):
            raise nothing
        solutions = job.optimize(start, watch=watch)
        job.report()
        return solutions


def check_mission(mission: MissionLike, *, plugins: Sequence[object] = ()) -> list[RouteSize]:
    """Raise `InputError` if the mission cannot run. Otherwise, return its bounds and size.

    It warns of each key that will do nothing, and of each limit that binds only the search.
    """
    loaded = _loaded(mission, plugins)
    sizes = checked_sizes(loaded, plugins)
    for line in audit.search_only_limits(loaded):
        warnings.warn(line, stacklevel=1)
    return sizes


def checked_sizes(mission: Mission, plugins: Sequence[object] = ()) -> list[RouteSize]:
    """Return the size of the search along each route, once the mission has passed every check of a run."""
    stages, sequences = preflight(mission, plugins)
    if not is_surveyed(stages):
        require_memory(stages, sequences)
    return route_sizes(sequences)


def verify_solution(
    mission: MissionLike, solution: SolutionLike | Flight, *, plugins: Sequence[object] = ()
) -> Verdict:
    """Re-fly a solution or a flight on the true ephemeris. It warns of a mission that `check` refuses."""
    stages = Stages(_loaded(mission, plugins), plugins)
    verdict = verify_result(stages.statement, as_result(solution))
    for doubt in (*audit.doubts(stages), *verdict.warnings):
        warnings.warn(doubt, stacklevel=1)
    return verdict


def verify_result(statement: Statement, result: Solution | Flight) -> Verdict:
    """Return the verdict on a solution or a flight."""
    if isinstance(result, Solution):
        return verify_stored(statement, result)
    from lgaframe.verify.flights import verify_flight

    return verify_flight(statement, result)


def _as_start(guess: Candidates | Trajectory | SolutionLike) -> Candidates | Trajectory | FilePath:
    if isinstance(guess, Solution | Trajectory):
        return guess.trajectory if isinstance(guess, Solution) else guess
    if isinstance(guess, str | PathLike) and not (Path(guess).is_dir() or Path(guess).suffix == ".parquet"):
        return guess
    if not len(candidates := as_candidates(guess)):
        raise InputError("guess: there are no candidates in it")
    return candidates


def _loaded(mission: MissionLike, plugins: Sequence[object] = ()) -> Mission:
    if isinstance(mission, str | PathLike | Mapping) and not isinstance(mission, RunFolder):
        return read_mission(mission, plugins=plugins)
    return as_mission(mission)
