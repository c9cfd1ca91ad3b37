"""Checks the parts that state a problem: encounter models, constraints and objectives.

Each part is traced with symbols, as in a run. Its expressions are then evaluated on the mission's candidates.
CasADi is imported inside the functions, so that the other checks do not load it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lgaframe.astro.units import DAY_S, Floats, Quantity, lengths
from lgaframe.problem.body_table import all_states
from lgaframe.problem.coasts import EPOCH, coasts_of, points_at, sample_places
from lgaframe.problem.parts import Parts
from lgaframe.problem.scales import MASS_WEIGHT_KM_S, PROPELLANT_TIE_BREAK
from lgaframe.problem.statement import Statement
from lgaframe.testing.models import check_search_shortcuts
from lgaframe.testing.samples import sample_candidates
from lgaframe.testing.search import check_verdicts
from lgaframe.testing.trial import ContractCheck, Setting, Subject, Values, on_trial, same
from lgaframe.trajectory import Trajectory
from lgaframe.trajectory.flown import fly

if TYPE_CHECKING:
    from lgaframe.problem.peaks import PathRows

TRAJECTORIES = 8
"""A part is evaluated on this many of the best candidates."""
LIGHTEST_SHARE = 0.9
"""A candidate has no masses, so each is given some that fall to no less than this share of the heaviest."""
MAX_DV_KM_S, SEGMENT_S = 0.1, 5 * DAY_S
"""A condition on the thrust is shown segments of this strength and length."""
NOT_FINITE = "is not finite on a candidate. Use norm for a length, and keep sqrt, log and / away from zero"


def check_encounter_model(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless an encounter model keeps its contract.

    It serves the encounters for which the mission chooses it, or else every flyby in mid-flight.
    """
    with on_trial("encounter_model", plugin, mission, options) as trial:
        own, indices = trial.stages.mission, range(len(trial.stages.mission.encounter))
        flybys = [index for index in indices[1:-1] if not own.encounter[index].stay_days]
        chosen = [index for index in indices if trial.name in own.encounter_models(index)] or flybys
        trial.require(chosen, "the mission has no flyby. Name the model in the encounter that it serves")

        def with_model(parts: Parts, model: Any) -> Parts:
            models = [model if index in chosen else parts.encounter_models[index] for index in indices]
            return replace(parts, encounter_models=models)

        statement, _ = _check_part(trial, with_model)
        for index in sorted({*chosen} & {*flybys}) if hasattr(trial.stage, "search_cost_km_s") else ():
            for name in own.encounter[index].body:
                check_search_shortcuts(trial, statement, index, own.bodies[name])


def check_constraint(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless a constraint keeps its contract. The candidates need not meet it."""
    with on_trial("constraint", plugin, mission, options) as trial:
        statement, trajectories = _check_part(
            trial, lambda parts, constraint: replace(parts, constraints={trial.name: constraint})
        )
        trial.require(
            statement.path.stated or any(_states_conditions(statement.parts, each) for each in trajectories),
            "it stated no condition. Give a mission or options for which it has work",
        )
        check_verdicts(trial)


def check_objective(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless an objective keeps its contract."""
    with on_trial("objective", plugin, mission, options) as trial:
        statement, trajectories = _check_part(
            trial, lambda parts, objective: replace(parts, objectives={trial.name: objective})
        )
        merits = [statement.at_encounters(each).merit(each) for each in trajectories]
        costs_km_s = np.array([statement.at_encounters(it).cost_km_s(it, trial.name) for it in trajectories])
        ranked_by = np.array([merit.cost for merit in merits])
        is_better = ranked_by[:, None] < ranked_by - merits[0].resolution
        # The optimisers add a small price on propellant to an objective that ignores the mass.
        tie_break_km_s = PROPELLANT_TIE_BREAK * max(_spent_km_s(statement, each) for each in trajectories)
        costs_more = costs_km_s[:, None] > costs_km_s + tie_break_km_s
        trial.require(
            not (is_better & costs_more).any(),
            "merit: cost_km_s puts trajectories in another order than the value does. Lower must be better",
        )


def _spent_km_s(statement: Statement, trajectory: Trajectory) -> float:
    """Return at least the Δv by which the optimisers measure a trajectory's propellant."""
    if statement.mission.spacecraft:
        return -MASS_WEIGHT_KM_S * float(np.log(LIGHTEST_SHARE))
    costs = statement.at_encounters(trajectory).encounter_costs(trajectory)
    on_legs_km_s = sum(impulses.total_km_s for impulses in trajectory.impulses)
    return float(on_legs_km_s + costs.arriving_km_s.sum() + costs.leaving_km_s.sum())


def _check_part(
    trial: ContractCheck, with_part: Callable[[Parts, Any], Parts]
) -> tuple[Statement, list[Trajectory]]:
    """Check what holds for every part, and return the statement that has it and the trajectories used."""
    trajectories = _sample_trajectories(trial)
    # No other constraint is traced, so that a fault can only be this part's.
    bare = replace(trial.stages.statement.parts, constraints={})

    def statement_of(part: Any) -> Statement:
        return Statement(with_part(bare, part), lambda: statement_of(part))

    statement, twin = statement_of(trial.stage), statement_of(trial.twin)
    for trajectory in trajectories:
        numbers = dict(_finite_numbers(statement, trajectory))
        for what, values in numbers.items():
            trial.require(np.isfinite(values).all(), f"{what} {NOT_FINITE}")
        faults = _faults(statement, trajectory)
        for fault in faults:
            trial.require(" is nan" not in fault, f"on a candidate, {fault}")
        ours = [*numbers.values(), faults, _search_costs_km_s(statement, trajectory)]
        theirs = [
            *dict(_finite_numbers(twin, trajectory)).values(),
            _faults(twin, trajectory),
            _search_costs_km_s(twin, trajectory),
        ]
        trial.require(same(ours, theirs), "a pickled copy gives other numbers")
    return statement, trajectories


def _sample_trajectories(trial: ContractCheck) -> list[Trajectory]:
    """Return the best candidates, each with masses of its own if the mission has a `[spacecraft]`."""
    found = sample_candidates(trial.stages)
    heaviest_kg = trial.stages.mission.heaviest_launch_kg
    if trial.stages.mission.spacecraft is None:
        return list(found[:TRAJECTORIES])
    final_shares = np.linspace(LIGHTEST_SHARE, 1, min(TRAJECTORIES, len(found)))
    return [
        replace(each, masses_kg=heaviest_kg * np.linspace(1, share, each.legs + 1))
        for each, share in zip(found, final_shares)
    ]


def _states_conditions(parts: Parts, trajectory: Trajectory) -> bool:
    """Return whether a constraint states any condition at a trajectory's encounters."""
    events = [each.event for each in parts.traced_flight(trajectory.route, trajectory.bodies)]
    shown = [("over_flight", events), *(("at_encounter", event) for event in events)]
    return any(any(parts.conditions(*each)) for each in shown)


def _finite_numbers(statement: Statement, trajectory: Trajectory) -> Iterator[tuple[str, Floats]]:
    """Yield the numbers that the optimisers and the ranking need to be finite, each after its name."""
    import casadi as ca

    sequence = statement.at_encounters(trajectory)
    dates_s = trajectory.dates_s(sequence.dated)
    unknowns = ca.SX.sym("unknowns", sequence.width, trajectory.legs + 1)
    rows = ca.vertcat(*sequence.program(unknowns, dates_s, sequence.motions(dates_s).T))
    yield "the merit", np.array(sequence.merit(trajectory).value)
    yield from _with_derivatives(
        "at the encounters", rows, ca.vec(unknowns), sequence.unknowns_of(trajectory).reshape(1, -1)
    )
    for path_rows in filter(len, (statement.path.on_coasts, statement.path.at_impulses)):
        lines = _sample_points(statement, path_rows, trajectory)
        inputs = path_rows.function.sx_in()
        yield from _with_derivatives(
            "along the path" if path_rows is statement.path.on_coasts else "at the impulses",
            path_rows.function(*inputs),
            ca.vertcat(*inputs),
            lines,
        )


def _with_derivatives(
    where: str, rows: Quantity, symbols: Quantity, lines: Floats
) -> Iterator[tuple[str, Floats]]:
    """Yield some rows and their first two derivatives, at each line of values for the symbols."""
    import casadi as ca

    outputs = [rows, ca.jacobian(rows, symbols), ca.hessian(ca.sum1(rows), symbols)[0]]
    results = ca.Function("sampled", [symbols], outputs).map(len(lines))(lines.T)
    for what, result in zip(("a value", "a derivative", "a second derivative"), results):
        yield f"{what} {where}", np.array(result.nonzeros())


def _sample_points(statement: Statement, rows: "PathRows", trajectory: Trajectory) -> Floats:
    """Return lines of a point of the path, a thrust and the bodies' states. Half have no throttle."""
    mission, sky = statement.mission, statement.ephemerides.sky
    coasts = coasts_of(trajectory, [fly(mission, sky, trajectory, leg) for leg in range(trajectory.legs)])
    masses_kg = trajectory.masses_kg
    if masses_kg is None:
        masses_kg = np.full(trajectory.legs, mission.heaviest_launch_kg)
    coasts = coasts._replace(mass_kg=masses_kg[coasts.leg])
    points = points_at(coasts, sample_places(coasts, np.inf, sky.mu_km3_s2), sky.mu_km3_s2)
    throttles = np.random.default_rng(0).uniform(-0.5, 0.5, (len(points), 3))
    throttles[::2] = 0
    segments = np.tile([MAX_DV_KM_S, SEGMENT_S], (len(points), 1))
    states = all_states(rows.body_table, points[:, EPOCH].copy()).reshape(len(points), -1)
    return np.column_stack([points, throttles, lengths(throttles), segments, states])


def _faults(statement: Statement, trajectory: Trajectory) -> list[str]:
    """Return what `verify` would say of the conditions at the encounters."""
    return [sentence for _, sentence in statement.at_encounters(trajectory).faults(trajectory)]


def _search_costs_km_s(statement: Statement, trajectory: Trajectory) -> list[Floats]:
    """Return what the search charges at each encounter whose model has a cost of its own."""
    absent = np.zeros((1, 3))
    vinf_in_km_s = np.vstack([absent, trajectory.vinf_in_km_s])
    vinf_out_km_s = np.vstack([trajectory.vinf_out_km_s, absent])
    return [
        statement.screening.cost_km_s(
            index, body, vinf_in_km_s[[place]], vinf_out_km_s[[place]], trajectory.epochs_s[[place]]
        )
        for place, (index, body) in enumerate(zip(trajectory.route, trajectory.bodies))
        if statement.has_own_search_cost(index)
    ]
