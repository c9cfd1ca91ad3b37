"""Turn solutions into flights: one at a time, or the best few of a run. Describe a flight."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path

from lgaframe import audit
from lgaframe.errors import InputError, NothingFeasible
from lgaframe.files import FilePath, require_other_file
from lgaframe.job import Job, job_of
from lgaframe.mission import Mission
from lgaframe.mission.mistakes import listed
from lgaframe.mission.reading import with_overrides
from lgaframe.nbody.scope import require_flyable
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.refinement import Refinement, judged
from lgaframe.plugin.protocols import Progress
from lgaframe.plugin.stages import Stages
from lgaframe.report.burns import with_budget
from lgaframe.report.models import flown_flight, refining_models
from lgaframe.report.navigation import Navigation
from lgaframe.store.folder import RunFolder
from lgaframe.store.inputs import FlightLike, MissionLike, SolutionLike, as_flight, as_mission, as_solution
from lgaframe.store.lock import locked
from lgaframe.trajectory import Flight, Solution
from lgaframe.trajectory.ranking import best_first
from lgaframe.trajectory.records import events_and_legs
from lgaframe.verify.flights import verify_flight
from lgaframe.workers.pool import Lost

BEST_FEW = 3
MARGIN_ADVICE = (
    "It has too little margin for the pull of the planets. More thrust, propellant or manoeuvres may help"
)
LOST_ADVICE = "That says nothing of the solution. Try it alone, with: lgaframe refine SOLUTION -o FLIGHT"


def refine_solution(
    solution: SolutionLike,
    output: FilePath | None = None,
    *,
    mission: MissionLike | None = None,
    overrides: Iterable[str] = (),
    plugins: Sequence[object] = (),
) -> Flight:
    """Return the verified flight of a solution, and write it to any `output`.

    A `Run` or a run folder stands for its best solution. The mission is the one that the solution carries,
    unless another is given, with any `overrides` such as `refine.j2=true`. Raise `NothingFeasible`, naming
    the leg, if the solution will not fly.
    """
    if output is not None:
        require_room(output, solution, mission)
    source = str(Path(solution)) if isinstance(solution, str | PathLike) else "the solution"
    loaded = as_solution(solution)
    if mission is None and loaded.mission is None:
        raise InputError(f"{source}: carries no mission. Give its file with --mission")
    whole = with_overrides(as_mission(loaded if mission is None else mission), overrides)
    stages = _stages(whole, plugins)
    context = OptimizationContext.prepare(stages)
    task = Refinement.of(context, source, loaded)
    with job_of(stages, None, 1, None, None) as job:
        ((_, result),) = _refined(job, context, {source: task}, {source: loaded})
    if isinstance(result, str):
        raise NothingFeasible(f"No flight of {source}: {result}.")
    flight = replace(result, mission=whole)
    if output is not None:
        flight.save(output)
    return flight


def refine_run(
    run: FilePath,
    best: int = BEST_FEW,
    *,
    overrides: Iterable[str] = (),
    workers: int | None = None,
    scheduler: object = None,
    plugins: Sequence[object] = (),
    progress: Progress | None = None,
) -> dict[str, Flight]:
    """Refine the best solutions of a run folder into its `flights/`, and return the flights by name.

    A flight that is there already is not made again. It warns of each solution that will not fly, and
    raises `NothingFeasible` if none does. `overrides` may change only `[refine]`, which the folder keeps
    once it has a flight.
    """
    if best < 1:
        raise InputError(f"best: {best} is too few. Give 1 or more")
    folder = RunFolder(run)
    as_solution(folder)  # This refuses a folder that has none.
    held = folder.mission()
    mission = with_overrides(held, overrides)
    if key := next((key for key, table in mission if key != "refine" and table != getattr(held, key)), None):
        raise InputError(
            f"--set {key}: only keys of [refine] can change for a run. Refine one solution instead"
        )
    stages = _stages(mission, plugins)
    solutions = dict(islice(best_first(folder.solutions(), mission.optimize.objective).items(), best))
    if folder.has_other_kernels(stages.sky.precise().fingerprint()):
        raise InputError(
            f"{folder.path}: its kernels have changed since its solutions were found. Run it again"
        )
    context = OptimizationContext.prepare(stages)
    tasks = {name: Refinement.of(context, name, each) for name, each in solutions.items()}
    with job_of(stages, None, workers, scheduler, progress) as started, locked(folder.path):
        job = replace(started, folder=folder)
        flights = {
            name: flight for name in solutions if (flight := _finished(job, folder, name, solutions[name]))
        }
        failures = []
        missing = {name: task for name, task in tasks.items() if name not in flights}
        for name, result in _refined(job, context, missing, solutions):
            if isinstance(result, Flight):
                flights[name] = replace(result, mission=mission)
                folder.keep_settings(mission)
                folder.save_flight(name, flights[name])
            else:
                failures.append(f"No flight of {name}: {result}.")
        if not flights:
            raise NothingFeasible("\n".join(failures))
        for failure in failures:
            warnings.warn(failure, stacklevel=2)
        folder.keep_settings(mission)
        job.report()
    return {name: flights[name] for name in solutions if name in flights}


def describe_flight(flight: FlightLike, *, plugins: Sequence[object] = ()) -> Navigation:
    """Return what a navigator asks of a flight: its launch asymptote, periapses, thrust arcs and burns."""
    source = str(flight) if isinstance(flight, str | PathLike) else "the flight"
    return Navigation.of(flown_flight(as_flight(flight), source, plugins=plugins))


def require_room(output: FilePath, solution: object, mission: object) -> None:
    """Refuse to write a flight over its mission, or over any solution."""
    require_other_file(output, solution, "refined")
    require_other_file(output, mission, "read as the mission")
    try:
        Solution.load(output)
    except InputError:
        return
    raise InputError(f"{output}: holds a solution, which the flight would replace. Give another name")


def _stages(mission: Mission, plugins: Sequence[object]) -> Stages:
    """Return the stages that refining needs, or raise `InputError` for a mission that `run` would refuse."""
    stages = refining_models(mission, plugins)
    stages.mission.require_engine()
    require_flyable(stages.mission, stages.mission.refine.forces, (), ())
    if refusals := [*audit.refusals(stages), *stages.mistakes({"refiner"})]:
        raise InputError(listed(refusals))
    for caution in audit.idle_refine_keys(stages):
        warnings.warn(caution, stacklevel=1)
    return stages


def _finished(job: Job, folder: RunFolder, name: str, solution: Solution) -> Flight | None:
    """Return a folder's flight, if it was made from this solution with these settings and is still sound."""
    try:
        flight, mission = Flight.load(folder.flight_path(name)), job.stages.mission
    except InputError:  # There is none, or a damaged one, which `save_flight` will set aside.
        return None
    is_same = (
        flight.solution
        and flight.mission
        and events_and_legs(flight.solution.trajectory) == events_and_legs(solution.trajectory)
        and (flight.mission.refine, flight.mission.optimize.objective)
        == (mission.refine, mission.optimize.objective)
    )
    return flight if is_same and verify_flight(job.stages.statement, flight).ok else None


def _refined(
    job: Job, context: OptimizationContext, named: dict[str, Refinement], solutions: dict[str, Solution]
) -> Iterator[tuple[str, Flight | str]]:
    """Yield the flight of each solution that has a task, or why it has none, as soon as that is known.

    A solution that will not fly near its own dates is tried again, with more leeway.
    """
    if not named:
        return
    stages = job.stages
    names = list(named)
    tasks = dict(enumerate(named.values()))
    done = 0
    job = replace(job, cores=min(job.cores, len(names)))
    timeout_s = stages.mission.optimize.attempt_timeout_s
    with closing(job.pool(context, timeout_s)) as pool:
        while tasks:
            job.progress("Refining", done, len(names))
            tried, tasks = tasks, {}
            for number, result in pool.run(tried):
                name = names[number]
                solution = with_budget(solutions[names[number]], stages)
                if isinstance(result, Lost):
                    yield name, f"{result.reason}. {LOST_ADVICE}"
                elif isinstance(made := judged(stages.statement, solution, result), Flight):
                    yield name, made
                elif looser := tried[number].loosened():
                    tasks[number] = looser
                    continue
                else:
                    yield name, made if isinstance(result, str) else f"{made}. {MARGIN_ADVICE}"
                job.progress("Refining", done := done + 1, len(names))
