"""Three parts of the paper's method, each left out in turn: CP, the control guess and the regularisation.

Two of these differ from the paper's own tests. The control guess is given to `scp`, where the paper gives it
to its nonlinear program. IPOPT is run at 10 segments a revolution to save time, which `verify` would refuse.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.contributions import NO_CONVEX_PRUNING
from benchmarks.measure import EXAMPLES, Table, example, timed
from benchmarks.rankings import EIGHTEEN_MONTHS
from benchmarks.runs import Runs, Search
from lgaframe import Candidates, Mission, Trajectory
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.archive import Archive
from lgaframe.optimize.global_search.tasks import CoarseSolve
from lgaframe.optimize.starts import load_guesses
from lgaframe.plugin.stages import Stages
from lgaframe.problem.local import Goal

PER_CLUSTER, MAX_ITERATIONS, SEGMENTS_PER_REV = 2, 600, 10
ITINERARIES = ("id12-dates", "id10-dates")


def tables(runs: Runs) -> Iterator[Table]:
    mission = example("bepicolombo", EIGHTEEN_MONTHS)
    with_cp = _best_ranked(runs.search("bepicolombo", EIGHTEEN_MONTHS))
    without_cp = _best_ranked(runs.search("bepicolombo", EIGHTEEN_MONTHS, NO_CONVEX_PRUNING))
    by_total = _best_ranked(runs.search("bepicolombo", EIGHTEEN_MONTHS, "search.ranker=total_dv"))
    powered = with_cp.take(np.flatnonzero((with_cp.column("leg_models") == "convex").any(axis=1)))
    unguided = example("bepicolombo", EIGHTEEN_MONTHS, "optimize.control_guess=false")
    rows = [
        ("From a search with convex pruning", *_rough_solves(mission, with_cp)),
        ("From a search without it", *_rough_solves(mission, without_cp)),
        ("With it, but chains kept and ranked by total Δv", *_rough_solves(mission, by_total)),
        ("Those with a `convex` leg, with the control guess", *_rough_solves(mission, powered)),
        ("The same, without the control guess", *_rough_solves(unguided, powered)),
    ]
    results = (
        "Feasible",
        "Launch weeks with a feasible one",
        "Best final mass, kg",
        "Mean of the weeks' best, kg",
        "Core time, s",
    )
    yield Table(("Candidates", "Tried", *results), rows)
    rows = [
        (f"`{itinerary}`", "Yes" if regularize else "No", *_ipopt(itinerary, regularize))
        for itinerary in ITINERARIES
        for regularize in (True, False)
    ]
    yield Table(("Itinerary", "Regularised", "IPOPT's result", "Iterations", "Core time, s"), rows)


def _best_ranked(search: Search) -> Candidates:
    candidates = search.folder.candidates()
    assert candidates is not None
    return candidates.take(np.flatnonzero(candidates.column("rank") <= PER_CLUSTER))


def _rough_solves(mission: Mission, candidates: Candidates) -> tuple[str, ...]:
    """Solve each candidate coarsely, with no hopping, and describe the results."""
    context = OptimizationContext.prepare(Stages(mission))
    clusters = candidates.column("cluster")
    goals = map(Archive(context).inside, clusters)
    tasks = [CoarseSolve(path, "", goal) for path, goal in zip(candidates, goals)]
    for task in tasks[:1]:  # This loads the compiled code before the clock starts.
        task(context)
    core_s, coarse_solutions = timed(lambda: [task(context) for task in tasks])
    feasible = [coarse for coarse in coarse_solutions if coarse.is_promising]
    weeks_kg: dict[int, float] = {}
    for cluster, coarse in zip(clusters, coarse_solutions):
        if coarse.is_promising:
            weeks_kg[cluster] = max(weeks_kg.get(cluster, 0.0), _final_mass_kg(coarse.trajectory))
    masses_kg = list(weeks_kg.values()) or [np.nan]
    counts = map(str, (len(coarse_solutions), len(feasible), len(weeks_kg)))
    return *counts, f"{max(masses_kg):.0f}", f"{np.mean(masses_kg):.0f}", f"{core_s:.1f}"


def _ipopt(itinerary: str, regularize: bool) -> tuple[str, ...]:
    """Run IPOPT from the coarse solve of an itinerary, and describe how it ended."""
    settings = f"optimize.regularize={str(regularize).lower()}", f"optimize.max_iterations={MAX_ITERATIONS}"
    context = OptimizationContext.prepare(Stages(example("bepicolombo", *settings)))
    guess = load_guesses(context, EXAMPLES / "itineraries" / f"{itinerary}.csv")[0]
    coarse = CoarseSolve(guess, "", Goal())(context)
    problem = replace(context.problem(coarse.goal), segments_per_rev=SEGMENTS_PER_REV)
    core_s, outcome = timed(lambda: context.stages.optimizers["ipopt"].improve(problem, coarse.trajectory))
    ending = "Stopped, infeasible" if outcome.failure else f"{_final_mass_kg(outcome.trajectory):.1f} kg"
    return ending, f"{len(outcome.history)}", f"{core_s:.1f}"


def _final_mass_kg(trajectory: Trajectory) -> float:
    return np.nan if trajectory.masses_kg is None else float(trajectory.masses_kg[-1])
