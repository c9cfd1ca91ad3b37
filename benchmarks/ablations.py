"""The paper's three ablations, each against the default: no CP, no control guess, no regularisation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.measure import EXAMPLES, Row, example, timed
from lgaframe import Candidates, Mission, search_mission
from lgaframe.optimize.archive import Archive
from lgaframe.optimize.itineraries import load_guesses
from lgaframe.optimize.tasks import Screen
from lgaframe.optimize.workshop import Draft, Workshop
from lgaframe.registry import Stages
from lgaframe.stages import Goal

WINDOW = "encounter.1.window=[2018-07-01, 2020-01-01]"
PER_CLUSTER, MOST_ITERATIONS = 2, 600


def rows() -> Iterator[Row]:
    mission = example("bepicolombo", WINDOW)
    with_cp = _best_ranked(search_mission(mission))
    without_cp = _best_ranked(
        search_mission(example("bepicolombo", WINDOW, 'search.legs=["lambert", "resonant"]'))
    )
    (_, default), (_, ablated) = (_screen(mission, candidates) for candidates in (with_cp, without_cp))
    weeks = [
        len({c for c, d in zip(found.column("cluster"), drafts) if d.is_promising})
        for found, drafts in ((with_cp, default), (without_cp, ablated))
    ]
    yield Row(
        "No CP: launch weeks feasible before hopping",
        f"{weeks[1] / weeks[0]:.2f}×",
        f"{weeks[1]} against {weeks[0]}; best {_best_kg(ablated):.0f} against {_best_kg(default):.0f} kg",
    )

    powered = with_cp.take(np.flatnonzero((with_cp.column("leg_models") == "convex").any(axis=1)))
    settings = mission, example("bepicolombo", WINDOW, "optimize.control_guess=false")
    (default_s, default), (ablated_s, ablated) = (_screen(each, powered) for each in settings)
    yield Row(
        "No control guess: time of the convex stage",
        f"{ablated_s / default_s:.2f}×",
        f"{len(powered)} with a CP leg; {_feasible(ablated)} against {_feasible(default)} feasible",
    )
    for itinerary in ("id12-dates", "id10-dates"):
        (default_s, said), (ablated_s, ablated_said) = (
            _ipopt(itinerary, regularize) for regularize in ("true", "false")
        )
        yield Row(
            f"No regularisation: IPOPT's time on {itinerary}",
            f"{ablated_s / default_s:.1f}×",
            f"{ablated_said}, against {said}",
        )


def _best_ranked(candidates: Candidates) -> Candidates:
    return candidates.take(np.flatnonzero(candidates.column("rank") <= PER_CLUSTER))


def _screen(mission: Mission, candidates: Candidates) -> tuple[float, list[Draft]]:
    workshop = Workshop.prepare(Stages(mission))
    goals = map(Archive(workshop).inside, candidates.column("cluster"))
    screens = [Screen(path, "", goal) for path, goal in zip(candidates, goals)]
    screens[0](workshop)
    return timed(lambda: [screen(workshop) for screen in screens])


def _feasible(drafts: list[Draft]) -> int:
    return sum(draft.is_promising for draft in drafts)


def _best_kg(drafts: list[Draft]) -> float:
    masses_kg = min(drafts, key=lambda draft: draft.score_km_s).trajectory.masses_kg
    return np.nan if masses_kg is None else float(masses_kg[-1])


def _ipopt(itinerary: str, regularize: str) -> tuple[float, str]:
    """IPOPT at 10 segments a revolution, from the rough convex stage's result."""
    mission = example(
        "bepicolombo", f"optimize.regularize={regularize}", f"optimize.max_iterations={MOST_ITERATIONS}"
    )
    workshop = Workshop.prepare(Stages(mission))
    draft = Screen(load_guesses(workshop, EXAMPLES / "itineraries" / f"{itinerary}.csv")[0], "", Goal())(
        workshop
    )
    problem = replace(workshop.problem(draft.goal), segments_per_rev=10)
    ipopt = workshop.stages.optimizers["ipopt"]
    seconds, outcome = timed(lambda: ipopt.improve(problem, draft.trajectory))
    ending = (
        "infeasible"
        if outcome.failure
        else f"{_best_kg([replace(draft, trajectory=outcome.trajectory)]):.1f} kg"
    )
    return seconds, f"{ending} after {len(outcome.history)} iterations"
