"""`make_udp` turns a mission and a candidate into a pygmo problem."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal, TypeAlias, overload

import numpy as np

from lgaframe import audit
from lgaframe.errors import InputError
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.tasks import CoarseSolve
from lgaframe.optimize.guess.geometry import with_transfer_angles
from lgaframe.optimize.guess.itineraries import ITINERARY_GUESSES
from lgaframe.optimize.pygmo.front import FrontUdp
from lgaframe.optimize.pygmo.mission_udp import SimsFlanaganUdp
from lgaframe.optimize.pygmo.reduced import ReducedUdp
from lgaframe.optimize.starts import load_guesses, require_fit
from lgaframe.optional_packages import require_package
from lgaframe.options import suggestion
from lgaframe.plugin.stages import Stages
from lgaframe.problem.local import Goal
from lgaframe.store.folder import RunFolder
from lgaframe.store.inputs import MissionLike, Run, SolutionLike, as_candidates, as_mission, as_solution
from lgaframe.trajectory import Candidates, Solution, Trajectory
from lgaframe.verify.refly import verify

FORMS = "nodes", "match", "outline", "front"
Start: TypeAlias = Trajectory | Candidates | SolutionLike


@overload
def make_udp(
    mission: MissionLike,
    candidate: Start,
    form: Literal["nodes", "match"] = ...,
    *,
    refine: bool = ...,
    plugins: Sequence[object] = ...,
) -> SimsFlanaganUdp: ...


@overload
def make_udp(
    mission: MissionLike,
    candidate: Start,
    form: Literal["outline"],
    *,
    refine: bool = ...,
    plugins: Sequence[object] = ...,
) -> ReducedUdp: ...


@overload
def make_udp(
    mission: MissionLike,
    candidate: Start,
    form: Literal["front"],
    *,
    refine: bool = ...,
    plugins: Sequence[object] = ...,
) -> FrontUdp: ...


def make_udp(
    mission: MissionLike,
    candidate: Start,
    form: Literal["nodes", "match", "outline", "front"] = "nodes",
    *,
    refine: bool = True,
    plugins: Sequence[object] = (),
) -> SimsFlanaganUdp | ReducedUdp | FrontUdp:
    """Return a pygmo problem (UDP) about a row of `Candidates`, a `Solution`, or a file.

    The file is an itinerary or a solution. `Candidates` or a run stand for their best.

    The form `nodes` suits IPOPT and `mbh`, `match` suits NLopt, and `outline` suits `Hopping`. The form
    `front` has two objectives, final mass (or Δv) and flight time, and suits `nsga2`, `moead` and `nspso`.

    With `refine`, the population starts from the result of the mission's first optimiser, and not from the
    bare candidate. Without it, the population of a solution starts exactly on that solution.
    """
    require_package("pygmo", "make_udp", "`optimize_mission` works without it")
    if form not in FORMS:
        raise InputError(f'form: no form "{form}". {suggestion(form, FORMS)}')
    stages = Stages(as_mission(mission), plugins)
    if refusals := audit.refusals(stages):
        raise InputError("\n".join(refusals))
    context = OptimizationContext.prepare(stages)
    goal = Goal(stages.mission.thrift_objective if form == "front" else stages.mission.optimize.objective)
    origins = _origins(context, candidate)
    has_masses = stages.mission.spacecraft is not None
    as_flown = not refine and (
        origins[0].masses_kg is not None if has_masses else verify(stages.statement, origins[0]).ok
    )
    if as_flown:
        origin = origins[0]
        guess = with_transfer_angles(context.problem(goal), origins[0])
    elif refine:
        solved = (CoarseSolve(origin, "pygmo", goal)(context) for origin in origins[:ITINERARY_GUESSES])
        best = min(solved, key=lambda coarse: coarse.score_km_s)
        origin, guess = best.origin, best.trajectory
    else:
        origin, guess = origins[0], context.first_guess(origins[0])
    goal = context.within_ratio(goal, origin)
    if form == "outline":
        return ReducedUdp(context, goal, origin, guess)
    if form == "front":
        return FrontUdp(ReducedUdp(context, goal, origin, guess))
    if refine:
        with np.errstate(all="ignore"):
            first = next(iter(context.stages.optimizers.values()))
            guess = first.improve(context.problem(goal), guess).trajectory
    return SimsFlanaganUdp(context, goal, origin, guess, form, as_flown)


def _origins(context: OptimizationContext, candidate: Start) -> list[Trajectory]:
    """Return the trajectories that a start stands for, with the likeliest first."""
    if isinstance(candidate, Run) or (isinstance(candidate, str | PathLike) and Path(candidate).is_dir()):
        has_solutions = (
            candidate.solutions if isinstance(candidate, Run) else RunFolder(candidate).solutions()
        )
        candidate = as_solution(candidate) if has_solutions else as_candidates(candidate)
    if isinstance(candidate, Candidates):
        if not len(candidate):
            raise InputError("candidate: there are no rows in these Candidates")
        candidate = candidate[int(np.argmin(candidate.column("score")))]
    if isinstance(candidate, Solution):
        candidate = candidate.trajectory
    if isinstance(candidate, Trajectory):
        return [require_fit(context, "candidate", candidate)]
    if not isinstance(candidate, str | PathLike):
        raise InputError(
            f"candidate: cannot start from {type(candidate).__name__}. "
            "Give one row, such as candidates[0], a Solution, or the path of an itinerary"
        )
    return load_guesses(context, candidate)
