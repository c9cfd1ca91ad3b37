"""Checks the contracts of ephemerides, Lambert solvers and flyby models, and the costs of flybys."""

import ctypes
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lgaframe.astro.bodies import Body
from lgaframe.astro.units import Floats, Ints, lengths
from lgaframe.convex import Reference, fly
from lgaframe.plugin.batches import Arcs, Transfers
from lgaframe.problem.statement import Statement
from lgaframe.testing.samples import sample_transfers
from lgaframe.testing.trial import ContractCheck, Setting, Subject, Values, on_trial, same, sent

SAMPLES = 200
STEP_S = 60.0
VELOCITY_SHARE = 1e-2
"""An approximate ephemeris may give the velocity of an osculating orbit."""
LAMBERT_MISS = 1e-5
SINGLE_PRECISION_KM_S = 2e-3


def check_ephemeris(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless an ephemeris, and its precise form, keep their contract."""
    with on_trial("ephemeris", plugin, mission, options) as rough:
        bodies = [body for body in rough.stages.mission.bodies.values() if body.orbit is None]
        rough.require(bodies, "no body of the mission needs an ephemeris. Give another mission")
        for trial in (rough, replace(rough, stage=rough.stage.precise(), twin=rough.twin.precise())):
            trial.require(
                not _covers(trial, Body("nowhere")), "span_s: an unknown body must raise LookupError"
            )
            for body in bodies:
                trial.require(_covers(trial, body), f"it lacks {body.name}. Give a mission that it covers")
                _check_states(trial, body)


def _covers(trial: ContractCheck, body: Body) -> bool:
    try:
        trial.stage.span_s(body)
    except LookupError:
        return False
    return True


def _check_states(trial: ContractCheck, body: Body) -> None:
    first_s, last_s = trial.call("span_s", body)
    opens_s, closes_s = np.clip(trial.stages.mission.launch_window_s, first_s + STEP_S, last_s - STEP_S)
    epochs_s = np.random.default_rng(0).uniform(opens_s, closes_s, SAMPLES)
    states = trial.call("states", body, epochs_s)
    trial.require_independence(
        "states", SAMPLES, lambda rows: states[rows], lambda rows: trial.stage.states(body, epochs_s[rows])
    )
    before, after = (trial.stage.states(body, epochs_s + step_s)[:, :3] for step_s in (-STEP_S, STEP_S))
    errors_km_s = lengths((after - before) / (2 * STEP_S) - states[:, 3:])
    trial.require(
        (errors_km_s <= VELOCITY_SHARE * lengths(states[:, 3:])).all(),
        f"states: the velocity of {body.name} is {errors_km_s.max():.3g} km/s from its position's derivative",
    )


def check_lambert_solver(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless a Lambert solver keeps its contract."""
    with on_trial("lambert_solver", plugin, mission, options) as trial:
        solved = [_check_arcs(trial, transfers) for _, transfers in sample_transfers(trial.stages)]
        trial.require(any(solved), "solve: it found no arcs")


def _check_arcs(trial: ContractCheck, transfers: Transfers) -> int:
    problems = (
        transfers.depart.states[:, :3].copy(),
        transfers.arrive.states[:, :3].copy(),
        transfers.flight_s,
    )
    shared = transfers.mu_km3_s2, transfers.max_revs
    arcs: Arcs = trial.call("solve", *problems, *shared)
    order = (arcs.pair.astype(int) * (transfers.max_revs + 1) + arcs.revs) * 2 + arcs.branch
    trial.require((np.diff(order) > 0).all(), "solve: arcs are not in order of pair, revs and branch")
    _check_arrival(trial, replace(transfers, arcs=arcs))

    def table(found: Arcs, pair: Ints) -> Floats:
        return np.column_stack([pair, found.revs, found.branch, found.v_depart_km_s, found.v_arrive_km_s])

    def alone(rows: Ints) -> Floats:
        found = trial.stage.solve(*(column[rows] for column in problems), *shared)
        return table(found, rows[found.pair])

    whole = table(arcs, arcs.pair)
    trial.require_independence("solve", len(problems[0]), lambda rows: whole[np.isin(arcs.pair, rows)], alone)
    return len(arcs)


def _check_arrival(trial: ContractCheck, transfers: Transfers) -> None:
    arcs, (depart, arrive) = transfers.arcs, (transfers.depart.states, transfers.arrive.states)
    ends = depart[arcs.pair], arrive[arcs.pair], transfers.flight_s[arcs.pair]
    no_burns = np.empty((len(arcs), 0)), np.empty((len(arcs), 0, 3))
    flight = fly(
        Reference(*ends, transfers.vinf_out_km_s, transfers.vinf_in_km_s, *no_burns, transfers.mu_km3_s2)
    )
    missing = np.count_nonzero(~(flight.miss <= LAMBERT_MISS))
    trial.require(not missing, f"solve: {missing} of {len(arcs)} arcs do not arrive as they state")
    prograde = np.cross(depart[arcs.pair, :3], arcs.v_depart_km_s)[:, 2] >= 0
    trial.require(prograde.all(), "solve: an arc is retrograde")
    turns = flight.sweep_rad / (2 * np.pi) - arcs.revs
    trial.require((np.abs(turns - 0.5) <= 0.5 + LAMBERT_MISS).all(), "solve: an arc has the wrong revs")


class Flybys(NamedTuple):
    """Holds the arguments of a guarded flyby model, which passes on the dates if the model reads them."""

    vinf_in_km_s: Floats
    vinf_out_km_s: Floats
    body: Body
    periapsis_km: float
    epochs_s: Floats


def check_flyby_model(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless a flyby model keeps its contract, at each body and at a massless one."""
    with on_trial("flyby_model", plugin, mission, options) as trial:
        epochs_s = np.random.default_rng(0).uniform(*trial.stages.ephemerides.flight_dates_s, SAMPLES)
        for body in (*trial.stages.mission.bodies.values(), Body("a massless body", radius_km=1.0)):
            flybys = Flybys(*_sample_vinfs_km_s(), body, 1.05 * body.radius_km, epochs_s)
            _check_costs(trial, flybys)
            _check_constraints(trial, flybys)
            copied = sent(trial.stage, trial.plugin_id).cost_km_s(*flybys)
            trial.require(same(copied, trial.stage.cost_km_s(*flybys)), "a pickled copy gives other costs")


def _sample_vinfs_km_s() -> tuple[Floats, Floats]:
    """Return pairs of v∞ from alike to unlike, then no turn, a reversal, and rest at either end or both."""
    rng = np.random.default_rng(0)
    into = rng.normal(0, 3, (SAMPLES, 3))
    out = into + rng.normal(size=(SAMPLES, 3)) * np.geomspace(0.01, 5, SAMPLES)[:, None]
    out[-5], out[-4], out[-3:-1], into[-2:] = into[-5], -into[-4], 0, 0
    return into, out


def _check_costs(trial: ContractCheck, flybys: Flybys) -> None:
    into, out, body, periapsis_km, epochs_s = flybys
    costs_km_s = trial.call("cost_km_s", *flybys)
    trial.require_independence(
        "cost_km_s",
        SAMPLES,
        lambda rows: costs_km_s[rows],
        lambda rows: trial.stage.cost_km_s(into[rows], out[rows], body, periapsis_km, epochs_s[rows]),
    )
    _check_bound(trial, getattr(trial.stage, "cost_per_speed", 0.0), flybys, costs_km_s)
    # A row kernel is given no date, so the search ignores that of a model which reads one.
    if not trial.stage.uses_dates and (row := getattr(trial.stage, "row_kernel", None)):
        _check_row_kernel(
            trial, row, flybys, "cost_km_s", lambda *vinfs: trial.stage.cost_km_s(*vinfs, body, periapsis_km)
        )


def check_search_shortcuts(trial: ContractCheck, statement: Statement, index: int, body: Body) -> None:
    """Check any `cost_per_speed` and `row_kernel` of an encounter model against its `search_cost_km_s`."""
    mission = statement.mission
    epochs_s = np.random.default_rng(0).uniform(*statement.ephemerides.flight_dates_s, SAMPLES)
    flybys = Flybys(*_sample_vinfs_km_s(), body, mission.min_periapsis_km(index, body), epochs_s)
    cost_km_s = partial(statement.flyby_cost_km_s, index, body, epochs_s=epochs_s)
    _check_bound(trial, statement.cost_per_speed(index), flybys, cost_km_s(*flybys[:2]))
    if row := statement.row_kernel(index):
        _check_row_kernel(trial, row, flybys, "search_cost_km_s", cost_km_s)


def _check_bound(trial: ContractCheck, cost_per_speed: float, flybys: Flybys, costs_km_s: Floats) -> None:
    changes_km_s = np.abs(lengths(flybys.vinf_out_km_s) - lengths(flybys.vinf_in_km_s))
    trial.require(
        (costs_km_s >= cost_per_speed * changes_km_s - 1e-9).all(),
        f"cost_per_speed: a flyby of {flybys.body.name} costs less than it times the change of speed",
    )


def _check_row_kernel(
    trial: ContractCheck, row: Any, flybys: Flybys, method: str, cost_km_s: Callable[[Floats, Floats], Floats]
) -> None:
    into, out, body, periapsis_km, _ = flybys
    for vinf in into[[0, SAMPLES // 2, -1]]:
        wanted_km_s = cost_km_s(np.tile(vinf, (SAMPLES, 1)), out)
        incoming = np.r_[vinf, lengths(vinf), body.mu_km3_s2, periapsis_km]
        trial.require(
            np.allclose(_row_costs_km_s(trial, row, incoming, out), wanted_km_s, 0, SINGLE_PRECISION_KM_S),
            f"row_kernel: its costs at {body.name} are not those of {method}",
        )


def _row_costs_km_s(trial: ContractCheck, row: Any, incoming: Floats, out: Floats) -> Floats:
    columns = incoming, np.r_[out.T.ravel(), lengths(out)], np.full(len(out), np.nan)
    arrays = [column.astype(np.float32) for column in columns]
    first, second, costs = (array.ctypes.data_as(ctypes.POINTER(ctypes.c_float)) for array in arrays)
    with trial.left_alone("row_kernel", arrays[:2]):
        row.ctypes(first, second, len(out), len(out), costs)
    return arrays[-1]


def _check_constraints(trial: ContractCheck, flybys: Flybys) -> None:
    import casadi as ca

    into, out, body, periapsis_km, epochs_s = flybys
    vinf_in = ca.SX.sym("vinf_in", 3)
    vinf_out = ca.SX.sym("vinf_out", 3)
    epoch = ca.SX.sym("epoch_s")
    zero, below = trial.stage.constraints(vinf_in, vinf_out, body, periapsis_km, epoch)
    symbols = ca.vertcat(vinf_in, vinf_out, epoch)
    rows = ca.vertcat(ca.SX(0, 1), *zero, *below)
    function = ca.Function("flyby", [symbols], [ca.horzcat(rows, ca.jacobian(rows, symbols))])
    moving = (lengths(into) > 0) & (lengths(out) > 0)
    values = function(np.c_[into, out, epochs_s][moving].T).full()
    trial.require(np.isfinite(values).all(), f"constraints: a value or a slope is not finite at {body.name}")
