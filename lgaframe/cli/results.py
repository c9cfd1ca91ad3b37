"""This module prints candidates and solutions for the commands."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from textwrap import fill, indent

import numpy as np

from lgaframe import audit
from lgaframe.cli.terminal import BAD_INPUT, FAILS_VERIFY, complain, say
from lgaframe.errors import InputError, NothingFeasible
from lgaframe.exporting import export_candidates, export_solution
from lgaframe.files import write_atomically
from lgaframe.formats import is_flight_file
from lgaframe.mission import Mission
from lgaframe.mission.mistakes import listed
from lgaframe.pipeline import verify_result
from lgaframe.plugin.guards import PluginError
from lgaframe.plugin.stages import Stages
from lgaframe.problem.statement import Statement
from lgaframe.report.advice import how_to_optimize
from lgaframe.report.burns import burns_of, with_budget
from lgaframe.report.cells import in_sentence, merit_decimals
from lgaframe.report.itinerary import Figure, final_orbit, is_chemical, totals
from lgaframe.report.models import mission_of, pruning_models, verifying_models
from lgaframe.report.sweeps import sweep_csv, sweep_row, sweep_table
from lgaframe.report.tables import (
    burns_table,
    candidates_table,
    cheapest_first,
    itinerary_table,
    summary_table,
)
from lgaframe.store.evidence import Evidence
from lgaframe.store.failures import crash_summary
from lgaframe.store.folder import RunFolder
from lgaframe.store.inputs import as_result
from lgaframe.sweep import SweepPoint
from lgaframe.trajectory import Candidates, Flight, Solution
from lgaframe.trajectory.ranking import (
    best_first,
    best_of_clusters,
    best_of_sequences,
    front,
    merits,
    solution_name,
    traded_objective,
)
from lgaframe.trajectory.solution import FalseClaim
from lgaframe.verify.refly import Verdict, budget_of, close_passes, verify_stored

MAX_ROWS = 20
PROSE_WIDTH = 100


def show_run(path: Path, everything: bool = False) -> None:
    """Print the results in a run folder."""
    folder = RunFolder(path)
    mission, solutions, failures = folder.mission(), folder.solutions(), folder.failures()
    if mission.name:
        say(f"{mission.name}\n")
    models = _models(mission)
    if models and folder.has_other_kernels(models.sky.precise().fingerprint()):
        complain(f"Warning: {path}: its kernels have changed since these results were found. Run it again")
    if solutions:
        solutions = {name: with_budget(solution, models) for name, solution in solutions.items()}
        solutions = best_first(solutions, mission.optimize.objective)
        _show_trade(mission, models, solutions, everything)
        clusters = len(best_of_clusters(solutions))
        say(f"Verified solutions in {path / 'solutions'}: {len(solutions):,}. Launch clusters: {clusters:,}.")
        if evidence := Evidence.load(path):
            say(fill(" ".join(evidence.sentences()), PROSE_WIDTH))
        if flights := folder.flights():
            from lgaframe.cli.flights import show_flights

            show_flights(folder, {name: flights[name] for name in solutions if name in flights} | flights)
    elif candidates := folder.candidates():
        _show_candidates(mission, models, candidates, everything)
    else:
        say(f"{path} has no results yet.")
    if failures:
        say(f"Failed attempts: {len(failures):,}")
    if crashed := [failure for failure in failures if failure.crashed]:
        say(crash_summary(crashed))
    if everything:
        for failure in failures:
            say(f"  {failure.what}: {failure.reason}")
    elif failures or len(solutions) > MAX_ROWS:
        say(f"To list them all: lgaframe show {path} --all")
    if folder.report_path.exists():
        say(f"Report: {folder.report_path}")
    if not solutions and (advice := how_to_optimize(mission)) and folder.candidates():
        for part in (
            fill(advice.before, PROSE_WIDTH),
            indent(advice.lines, "    "),
            fill(advice.after, PROSE_WIDTH),
        ):
            say(f"\n{part}")


def show_best(solution: Solution) -> None:
    """Announce a solution that is the best so far, among the messages of progress."""
    if merit := solution.merit:
        worth = f"{merit.value:.{merit_decimals(merit.resolution)}f} {merit.unit}".rstrip()
        complain(
            f"Best so far: {in_sentence(merit.what)} {worth}, in solutions/{solution_name(solution)}.json"
        )


def show_file(path: Path) -> None:
    """Print the solution or the flight in a file."""
    if isinstance(solution := as_result(path), Flight):
        from lgaframe.cli.flights import show_flight

        return show_flight(path, solution)
    models = _models(mission) if (mission := mission_of(solution)) else None
    solution = with_budget(solution, models)
    outside = _outside(mission, models, {path.stem: solution})
    say(summary_table("Solution", {path.stem: solution}, models, outside))
    _show_itinerary(path.stem, solution, models, outside[path.stem])
    if not (solution.mission or solution.budget) and is_chemical(solution, None):
        say(
            "The file carries no mission, so any burns at its encounters are unknown. "
            f"To list them: lgaframe verify MISSION {path}"
        )


def show_candidates(mission: Mission, candidates: Candidates, everything: bool = False) -> None:
    """Print a table of a search's candidates."""
    _show_candidates(mission, _models(mission), candidates, everything)


def _show_candidates(
    mission: Mission, models: Stages | None, candidates: Candidates, everything: bool
) -> None:
    sequences = [tuple(bodies) for bodies in candidates.lists("bodies")]
    if len(set(sequences)) > 1:
        say(
            candidates_table("The cheapest candidate of each sequence", cheapest_first(candidates, sequences))
        )
    shown = cheapest_first(candidates, None if everything else candidates.column("cluster"))
    if not everything:
        shown = shown.take(np.arange(min(len(shown), MAX_ROWS)))
    say(
        candidates_table(
            "Candidates" if everything else "The cheapest candidate of each of the best clusters", shown
        )
    )
    say(itinerary_table("Itinerary of the cheapest", Solution(shown[0], mission=mission), models))
    say(f"Candidates: {len(candidates):,}. Launch clusters: {len(set(candidates.column('cluster'))):,}.")


def verify_files(mission: Mission, paths: Sequence[Path]) -> int:
    """Print a verdict on every file, and give the worst exit status."""
    models = pruning_models(mission)
    statement = verifying_models(mission).statement
    statuses = [0]
    for doubt in audit.doubts(models):
        complain(f"Warning: {doubt}")
    for path in paths:
        try:
            result = Flight.load(path) if is_flight_file(path) else Solution.load(path)
            if isinstance(result, Flight):
                statuses.append(_verify_flight(mission, statement, path, result))
                continue
        except FalseClaim as claim:
            say(str(claim).replace(f"{path}:", f"{path}: FAILS\n ", 1))
            statuses.append(FAILS_VERIFY)
        except InputError as mistake:
            complain(str(mistake))
            statuses.append(BAD_INPUT)
        else:
            statuses.append(_verify_one(mission, statement, models, path, result, len(paths) == 1))
    return max(statuses)


def _verify_flight(mission: Mission, statement: Statement, path: Path, flight: Flight) -> int:
    try:
        verdict = verify_result(statement, flight)
    except PluginError:
        raise
    except InputError as refusal:
        raise InputError(listed(str(refusal).splitlines(), str(path))) from None
    return _say_verdict(mission, path, flight, verdict)


def _verify_one(
    mission: Mission, statement: Statement, models: Stages, path: Path, solution: Solution, in_full: bool
) -> int:
    """Print one verdict. In full, that of a chemical mission is followed by the burns."""
    verdict = verify_stored(statement, solution)
    if verdict.ok and mission.chemical:
        masses_kg = solution.trajectory.masses_kg if mission.spacecraft else None
        flown = replace(solution.trajectory, masses_kg=masses_kg)
        solution = Solution(flown, mission=mission, budget=budget_of(statement, flown))
    status = _say_verdict(mission, path, solution, replace(verdict, warnings=()))
    for warning in close_passes(models.statement, solution.trajectory):
        if warning not in verdict.faults:
            say(f"  Warning: {warning}")
    for excess in audit.search_only_excesses(mission, models, solution.trajectory) if verdict.ok else ():
        say(f"  Outside a limit of the search: {excess.words}")
    if verdict.ok and mission.chemical and in_full:
        say("")
        _show_burns(solution, models)
    return status


def _say_verdict(mission: Mission, path: Path, result: Solution | Flight, verdict: Verdict) -> int:
    """Print a verdict, and return its exit status."""
    say(f"{path}: " + (f"ok, {_worth(mission, result)}" if verdict.ok else "FAILS"))
    for line in (*verdict.faults, *(f"Warning: {warning}" for warning in verdict.warnings)):
        say(f"  {line}")
    return 0 if verdict.ok else FAILS_VERIFY


def _worth(mission: Mission, solution: Solution | Flight) -> str:
    """Return the final mass and the chemical Δv, or the one of them that the mission has."""
    mass = [f"{solution.final_mass_kg:.2f} kg"] * (mission.spacecraft is not None)
    return ", ".join(mass + [f"chemical Δv {solution.chemical_dv_km_s:.4f} km/s"] * bool(mission.chemical))


def _show_trade(
    mission: Mission, models: Stages | None, solutions: dict[str, Solution], everything: bool
) -> None:
    """Print the tables of solutions that come best first, and cut long ones unless asked for everything."""
    most = None if everything else MAX_ROWS
    objective = mission.optimize.objective
    clusters = best_of_clusters(solutions, objective)
    traded = merits(list(solutions.values()), traded_objective(objective))[0]
    best = set(islice((name for name in solutions if name in clusters), most))
    tables = {
        f"The front of {in_sentence(traded.what)} against flight time": front(solutions, objective),
        "The best of each launch cluster": {name: each for name, each in clusters.items() if name in best},
    }
    if len(sequences := best_of_sequences(solutions, objective)) > 1:
        tables = {"The best of each sequence": sequences} | tables
    if everything or len(solutions) == 1:
        tables = {"Solutions": solutions} | (tables if len(solutions) > 1 else {})
    shown = {name: each for name, each in solutions.items() if any(name in it for it in tables.values())}
    outside, (first, *others) = _outside(mission, models, shown), shown
    for title, rows in tables.items():
        say(summary_table(title, rows, models, outside))
    _show_itinerary(first, solutions[first], models, outside[first])
    for name in others:
        if models and (passes := close_passes(models.statement, solutions[name].trajectory)):
            say(f"Warning: {name}: {passes[0]}" + f" ({len(passes) - 1} more)" * (len(passes) > 1))


def _outside(
    mission: Mission | None, models: Stages | None, solutions: dict[str, Solution]
) -> dict[str, list[audit.Excess]]:
    """Return the limits of the search that each solution has left."""
    return {
        name: audit.search_only_excesses(mission, models, solution.trajectory) if mission and models else []
        for name, solution in solutions.items()
    }


def _show_itinerary(
    name: str, solution: Solution, models: Stages | None, outside: list[audit.Excess]
) -> None:
    say(itinerary_table(f"Itinerary of {name}", solution, models))
    _show_burns(solution, models)
    for warning in close_passes(models.statement, solution.trajectory) if models else ():
        say(f"Warning: {name}: {warning}")
    for excess in outside:
        say(f"Outside a limit of the search: {excess.words}")


def _show_burns(solution: Solution, models: Stages | None) -> None:
    """Print any burns and drops, what the solution spends, and any final orbit."""
    if burns := burns_of(solution, models):
        say(burns_table(solution.trajectory, burns))
    if spent := totals(solution) if burns or is_chemical(solution, models) else []:
        say(f"In all: {_listed(spent)}.")
    if elements := final_orbit(solution.trajectory, models):
        say(f"Final orbit: {_listed(elements)}.")


def _listed(figures: Sequence[Figure]) -> str:
    return ", ".join(in_sentence(str(figure)) for figure in figures)


def _models(mission: Mission) -> Stages | None:
    """Return the models that the tables need, or None if this machine lacks one.

    The tables then have a few columns fewer.
    """
    try:
        models = pruning_models(mission)
        _ = models.sky, models.flyby
    except InputError as lack:
        complain(f"Warning: flybys are not described, nor close passes sought. {lack}")
        return None
    for doubt in audit.doubts(models):
        complain(f"Warning: {doubt}")
    return models


def export_file(source: Path, output: Path, to: str | None, overrides: Sequence[str]) -> None:
    """Write a solution or a run's candidates in the format that the command asks for."""
    if not (source.is_dir() or source.suffix.lower() == ".parquet"):
        export_solution(source, output, to, overrides=overrides)
    elif (to or output.suffix[1:]).strip().lower() != "csv":
        raise InputError(
            f"{source}: candidates export only with --to csv. For other formats, give a file of RUN/solutions"
        )
    elif overrides:
        raise InputError(f"--set {overrides[0]}: candidates have no options. Leave it out")
    else:
        export_candidates(source, output)
    say(f"Wrote {output}")


def show_sweep(key: str, points: list[SweepPoint], folder: Path) -> None:
    """Print the results of a sweep of `key`."""
    rows = [sweep_row(point.value, point.candidates, point.solutions) for point in points]
    write_atomically(folder / "sweep.csv", sweep_csv(rows))
    say(sweep_table(key, rows))
    for point in points:
        if point.failure:
            complain(f"{key} = {point.value}: {point.failure}")
    if all(point.failure for point in points):
        raise NothingFeasible(f"No value of {key} gave a result.")
