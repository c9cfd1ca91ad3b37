from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from lgaframe import load_mission
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.starts import load_guesses
from lgaframe.plugin import Condition, EncounterRules, Impulses, Plugin, dot, norm
from lgaframe.plugin.stages import Stages
from lgaframe.problem.local import Goal
from lgaframe.verify.refly import verify, with_flown_masses
from lgaframe_plugins.scp.interior import COLD, solve
from lgaframe_plugins.scp.subproblem import convexify

OVERRIDES = ["encounter.2.coast_after_days=20", "power.at_1au_kw=6"]  # so that thrust varies with distance


@pytest.fixture(scope="module")
def context(examples):
    return OptimizationContext.prepare(
        Stages(load_mission(examples / "missions" / "bepicolombo-2019.toml", OVERRIDES))
    )


@pytest.fixture(scope="module")
def guess(context, examples):
    return load_guesses(context, examples / "itineraries" / "id12-with-vinf.csv")[0]


CONSTRAINED = [
    "constraints.sun_distance_au=[0.31, 1.0]",
    "constraints.thrust_sun_angle_deg=[70, 100]",
    "spacecraft.propellant_max_kg=500",
    "arrival.capture={isp_s=300, periapsis_altitude_km=500, eccentricity=0.9}",
]


class Awkward:
    """Conditions that read everything that a path has, and are broken all along it."""

    def __init__(self, mission, options):
        pass

    def along_path(self, point):
        venus = point.state_of("venus")
        drift = (
            norm(point.velocity_km_s - venus.velocity_km_s)
            + norm(point.position_km - venus.position_km) / 2e7
        )
        yield Condition(
            "drift", drift + point.mass_kg / 500 + point.since_launch_s / 1e7, most=25.0, scale=10.0
        )
        push = dot(point.dv_km_s, point.velocity_km_s) + point.throttle_size + point.available_thrust_n
        yield Condition(
            "push", push + point.mass_kg / 500 + point.since_launch_s / 1e7, most=20.0, scale=10.0
        )


class Jettison:
    """An encounter with an unknown of its own, which costs mass."""

    def __init__(self, mission, options):
        pass

    def rules(self, event):
        burn_km_s = event.unknown("burn", 0, 1) + norm(event.vinf_out_km_s - event.vinf_in_km_s) / 100
        return EncounterRules(dv_km_s=burn_km_s, isp_s=300, dropped_kg=10)


AWKWARD = ["constraints.awkward=true", "encounter.3.model=jettison"]


BOTH_ENGINES = [
    *AWKWARD,
    "chemical={isp_s=320, burns_per_leg=2, flyby_burns=true}",
    "launch.free_vinf_km_s=1",
    "encounter.5.leg_thrust=false",
    "encounter.5.leg_models=lambert",
    "encounter.6.leg_burns=0",
    "encounter.4.stay_days=[0, 20]",
    "encounter.4.drop_kg=100",
    "constraints.conjunction_deg=10",
]
CASES = {"plain": [], "constrained": CONSTRAINED, "awkward": AWKWARD, "both engines": BOTH_ENGINES}


def with_manoeuvres(guess):
    """Return a guess with a stay, and with two manoeuvres on every leg that may have them."""
    guess = replace(
        guess, stays_s=np.where(np.arange(guess.legs + 1) == 3, 4e5, 0), masses_kg=np.full(11, 3000.0)
    )
    spans_s, dv_km_s = (
        map(guess.leg_span_s, range(guess.legs)),
        np.array([[0.1, 0.05, 0.0], [0.0, -0.1, 0.02]]),
    )
    legs = [Impulses(a + (b - a) * np.array([0.3, 0.8]), np.zeros(2), dv_km_s) for a, b in spans_s]
    return replace(guess, impulses=(*legs[:4], Impulses(), *legs[5:]))


@pytest.fixture(scope="module", params=CASES.values(), ids=CASES)
def model(request, examples, guess):
    mission = load_mission(examples / "missions" / "bepicolombo-2019.toml", [*OVERRIDES, *request.param])
    context = OptimizationContext.prepare(
        Stages(mission, [Plugin("awkward", Awkward), Plugin("jettison", Jettison)])
    )
    guess, is_relaxed = (with_manoeuvres(guess), [True] + [False] * 9) if mission.chemical else (guess, None)
    model = context.stages.optimizers["scp"].model(context.problem(Goal(), rough=True), guess, is_relaxed)
    model.watch_broken_limits(model.start())
    assert bool(len(model.rows.along_path)) == bool(request.param)
    return model


def test_the_linear_model_matches_finite_differences(model):
    rng, start = np.random.default_rng(0), model.start()
    unknowns = start.unknowns.copy()
    unknowns[:, 6] -= 0.01
    controls = rng.uniform(-0.5, 0.5, start.flight.controls.shape)
    dy, du = rng.normal(size=unknowns.shape) * (model.upper > model.lower), rng.normal(size=controls.shape)
    behind, here, ahead = (
        model.evaluate(unknowns + h * dy * model.units, controls + h * du, start.sweeps_rad, 0 * start.rows)
        for h in (-1e-5, 0, 1e-5)
    )
    linear = np.einsum("isk,isk->i", here.jacobian, dy[model.rows.places])
    for j, leg in enumerate(np.repeat(range(len(model.counts)), model.counts)):
        first, count = model.rows.first_of_leg[leg], model.rows.count_of_leg[leg]
        linear[first : first + count] += here.by_controls[j, :count] @ du[j]
    for point in (ahead, behind):  # The rows of a cone include its control, which is no unknown here.
        point.rows[model.rows.cones] -= point.cones_km_s
    assert linear == pytest.approx((ahead.rows - behind.rows) / 2e-5, abs=2e-4)
    assert np.vdot(here.gradient, dy) == pytest.approx((ahead.cost - behind.cost) / 2e-5, abs=1e-6)


def test_the_interior_point_method_agrees_with_clarabel(model):
    p = convexify(model, model.start(), 10.0, 0.3)
    y, controls = cp.Variable(p.c.size), cp.Variable((len(p.g), 4))
    a, g = np.zeros((len(p.b), *p.c.shape)), np.zeros((len(p.b), len(p.g), 4))
    for side in range(p.a.shape[1]):
        a[np.arange(len(p.b)), p.places[:, side]] += p.a[:, side]
    for j, (row, count) in enumerate(zip(p.first_row, p.row_count)):
        g[row : row + count, j] = p.g[j, :count]
    rows = a.reshape(len(p.b), -1) @ y + g.reshape(len(p.b), -1) @ cp.vec(controls, "C") - p.b
    cost = p.c.ravel() @ y + p.over @ cp.pos(rows) + p.under @ cp.neg(rows)
    cost += sum(cp.quad_form(y[len(h) * i : len(h) * (i + 1)], (h + h.T) / 2) for i, h in enumerate(p.h)) / 2
    cost += cp.sum(p.stiffness @ cp.square(controls[:, 1:] - p.anchors[:, 1:])) / 2
    cones = cp.norm(controls[:, 1:], axis=1) <= controls[:, 0]
    planes = [cp.sum(cp.multiply(plane, controls), axis=1) <= 0 for plane in p.planes.swapaxes(0, 1)]
    best = cp.Problem(
        cp.Minimize(cost), [y >= p.lower.ravel(), y <= p.upper.ravel(), controls[:, 0] <= 1, cones, *planes]
    )
    best.solve(cp.CLARABEL)
    expected_y, ours = y.value, solve(p, 1e-7, COLD)
    y.value, controls.value = ours.y.ravel(), ours.controls
    assert cost.value == pytest.approx(best.value, abs=1e-5, rel=1e-7)
    assert y.value == pytest.approx(expected_y, abs=2e-3)
    assert cones.violation().max() < 1e-9


def test_a_warm_start_gives_the_same_solution_and_a_useless_one_is_passed_over(model):
    program = convexify(model, model.start(), 10.0, 0.3)
    near, cold = solve(program._replace(b=0.9 * program.b), 1e-3, COLD), solve(program, 1e-7, COLD)
    assert solve(program, 1e-7, near).y == pytest.approx(cold.y, abs=2e-3)
    for useless in (near._replace(duals=np.nan * near.duals), near._replace(slacks=near.slacks[1:])):
        assert np.array_equal(solve(program, 0.1, useless).y, solve(program, 0.1, COLD).y)


def test_the_convex_stage_alone_gives_a_trajectory_that_flies_and_that_ipopt_barely_improves(context, guess):
    stages, problem = context.stages, context.problem(Goal(max_flight_s=1.5 * guess.flight_s))
    convex = stages.optimizers["scp"].improve(problem, guess)
    flown = with_flown_masses(stages.statement, convex.trajectory)
    assert verify(stages.statement, flown).faults == ()
    polished = stages.optimizers["ipopt"].improve(problem, convex.trajectory)
    assert polished.failure is None
    assert flown.masses_kg[-1] == pytest.approx(polished.trajectory.masses_kg[-1], abs=0.2)


def test_a_guess_with_nan_is_a_failure_and_not_an_exception(context, guess):
    broken = replace(guess, vinf_out_km_s=guess.vinf_out_km_s * np.nan)
    assert context.stages.optimizers["scp"].improve(context.problem(Goal()), broken).failure
