"""From a mission and a candidate to a pygmo problem."""

from collections.abc import Sequence
from os import PathLike
from typing import Literal, overload

import numpy as np

from lgaframe.mission import InputError, Mission, load_mission
from lgaframe.mission.errors import suggestion
from lgaframe.mission.files import FilePath
from lgaframe.optimize.evolution.outline import Outline
from lgaframe.optimize.evolution.transcribed import Transcribed
from lgaframe.optimize.itineraries import load_guesses, require_fit
from lgaframe.optimize.tasks import Screen
from lgaframe.optimize.workshop import Workshop
from lgaframe.registry import Stages
from lgaframe.results import Solution, Trajectory
from lgaframe.stages import Goal

FORMS = "nodes", "match", "outline"
ITINERARY_GUESSES = 8
"""How many ways to fly an itinerary are compared."""


@overload
def make_udp(
    mission: Mission | FilePath,
    candidate: Trajectory | Solution | FilePath,
    form: Literal["nodes", "match"] = ...,
    *,
    refine: bool = ...,
    plugins: Sequence[object] = ...,
) -> Transcribed: ...


@overload
def make_udp(
    mission: Mission | FilePath,
    candidate: Trajectory | Solution | FilePath,
    form: Literal["outline"],
    *,
    refine: bool = ...,
    plugins: Sequence[object] = ...,
) -> Outline: ...


def make_udp(
    mission: Mission | FilePath,
    candidate: Trajectory | Solution | FilePath,
    form: Literal["nodes", "match", "outline"] = "nodes",
    *,
    refine: bool = True,
    plugins: Sequence[object] = (),
) -> Transcribed | Outline:
    """A pygmo UDP about a row of `Candidates`, a `Solution`, or an itinerary or solution file.

    `nodes` suits IPOPT and `mbh`, `match` suits NLopt, and `outline` suits `Hopping`. With `refine`, its
    population starts from the result of the mission's first optimiser, and not from the bare candidate.
    """
    if form not in FORMS:
        raise InputError(f'form: no form "{form}". {suggestion(form, FORMS)}')
    mission = mission if isinstance(mission, Mission) else load_mission(mission)
    workshop, goal = Workshop.prepare(Stages(mission, plugins)), Goal(mission.optimize.objective)
    origins = _origins(workshop, candidate)
    if refine:
        drafts = (Screen(origin, "pygmo", goal)(workshop) for origin in origins[:ITINERARY_GUESSES])
        best = min(drafts, key=lambda draft: draft.score_km_s)
        origin, guess = best.origin, best.trajectory
    else:
        origin, guess = origins[0], workshop.first_guess(origins[0])
    goal = workshop.within_ratio(goal, origin)
    if form == "outline":
        return Outline(workshop, goal, origin, guess)
    if refine:
        with np.errstate(all="ignore"):
            first = next(iter(workshop.stages.optimizers.values()))
            guess = first.improve(workshop.problem(goal), guess).trajectory
    return Transcribed(workshop, goal, origin, guess, form)


def _origins(workshop: Workshop, candidate: Trajectory | Solution | FilePath) -> list[Trajectory]:
    if isinstance(candidate, Solution):
        candidate = candidate.trajectory
    if isinstance(candidate, Trajectory):
        return [require_fit(workshop, "candidate", candidate)]
    if not isinstance(candidate, str | PathLike):
        raise InputError(
            f"candidate: cannot start from {type(candidate).__name__}. "
            "Give one row, such as candidates[0], a Solution, or the path of an itinerary"
        )
    return load_guesses(workshop, candidate)
