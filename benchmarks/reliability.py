"""Whether the best is the best: on other seeds, and when each result is solved again from its neighbours."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np

from benchmarks.measure import Table
from benchmarks.runs import STARTER, Runs
from lgaframe import Mission, Solution
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.archive import Archive
from lgaframe.plugin.stages import Stages
from lgaframe.problem.local import Goal
from lgaframe.trajectory.ranking import best_of_clusters, front

MISSIONS = "bepicolombo-2019", "psyche", "dawn", "bennu-return-sep", "comet-67p", STARTER
SEEDS = 0, 1, 2


def tables(runs: Runs) -> Iterator[Table]:
    rows = []
    for name in MISSIONS:
        seeded = [runs.run(name, *[f"optimize.seed={seed}"] * bool(seed)) for seed in SEEDS]
        best_kg = [run.best_kg for run in seeded]
        on_front, in_periods = neighbour_gains(seeded[0].folder.mission(), seeded[0].solutions)
        masses = ", ".join(f"{mass_kg:.2f}" for mass_kg in best_kg)
        spread = np.ptp(best_kg) / max(best_kg)
        rows.append((f"`{name}`", masses, f"{spread:.3%}", _greatest(on_front), _greatest(in_periods)))
    headings = "Mission", "Best on three seeds, kg", "Spread", "Gain on the front", "Gain in a launch period"
    yield Table(headings, rows)


def _greatest(gains: Sequence[float]) -> str:
    return f"{max([0.0, *gains]):.2%} in {len(gains)} solves"


def neighbour_gains(mission: Mission, solutions: Sequence[Solution]) -> tuple[list[float], list[float]]:
    """Return the share of its mass that each result gains from a neighbour: on the front, and by launch.

    The neighbour is solved within the result's flight time, or inside its launch period.
    """
    context = OptimizationContext.prepare(Stages(mission))
    goals = Archive(context)
    by_name = {str(number): each for number, each in enumerate(solutions)}
    on_front = [
        _gain(context, start, target, replace(goals.anywhere(), max_flight_s=target.trajectory.flight_s))
        for pair in pairwise(front(by_name).values())
        for start, target in permutations(pair)
    ]
    in_periods = [
        _gain(context, start, target, goals.inside(target.cluster or 0))
        for pair in pairwise(best_of_clusters(by_name).values())
        for start, target in permutations(pair)
    ]
    return on_front, in_periods


def _gain(context: OptimizationContext, start: Solution, target: Solution, goal: Goal) -> float:
    """Solve as `--guess` does, by way of the coarse grid, and also straight on the full one."""
    coarse = context.draft(start.trajectory, start.origin or start.trajectory, "a neighbour", goal)
    guesses = coarse, replace(coarse, trajectory=start.trajectory)
    results = (context.finish(guess, goal, polish=False) for guess in guesses)
    masses_kg = [each.final_mass_kg for each in results if isinstance(each, Solution)]
    return max(masses_kg, default=0.0) / target.final_mass_kg - 1
