from dataclasses import replace

import numpy as np
import pytest
import spiceypy

from lgaframe.astro.bodies import SUN
from lgaframe.astro.elements import from_equinoctial, to_equinoctial
from lgaframe.astro.units import AU_KM, DAY_S, lengths
from lgaframe.convex import ConicSolver, Limits, Reference, fly, linearise, midpoints, solve

MU = SUN.mu_km3_s2
ECCENTRICITIES = [0.0, 0.3, 0.899, 0.95, 0.9999, 1.4]


def coasting(eccentricity, days=500.0, segments=12):
    """An arc whose two bodies move at a few km/s from it, propagated by SPICE."""
    start = from_equinoctial([AU_KM, 0.6 * eccentricity, -0.8 * eccentricity, 0.1, -0.2, 4.0], MU)
    end = spiceypy.prop2b(MU, start, days * DAY_S)
    out, into = np.array([[1.0, 2, -2]]), np.array([[0.0, -3, 4]])
    depart, arrive = start - np.c_[0 * out, out], end - np.c_[0 * into, into]
    times_s = midpoints(0, days * DAY_S, segments)
    return Reference(
        depart, arrive, np.array([days * DAY_S]), out, into, times_s, np.zeros((1, segments, 3)), MU
    )


def thrusting(reference):
    impulses = np.random.default_rng(0).normal(0, 0.1, reference.impulses_km_s.shape)
    impulses[:, ::3] = 0
    return replace(reference, impulses_km_s=impulses)


def end_by_spice(reference):
    state, now_s = reference.start[0], 0.0
    for time_s, dv in zip(reference.times_s[0], reference.impulses_km_s[0]):
        state, now_s = spiceypy.prop2b(MU, state, time_s - now_s), time_s
        state[3:] += dv @ spiceypy.twovec(state[:3], 1, state[3:], 2)
    return spiceypy.prop2b(MU, state, reference.flight_s[0] - now_s)


def gap(reference, vectors):
    """The elements reached less those wanted."""
    moved = replace(
        reference, vinf_out_km_s=vectors[:1], impulses_km_s=vectors[None, 1:-1], vinf_in_km_s=vectors[-1:]
    )
    end, wanted = to_equinoctial([end_by_spice(moved), moved.target[0]], MU)
    return np.r_[np.log(end[0] / wanted[0]), (end - wanted)[1:5], np.angle(np.exp(1j * (end - wanted)[5]))]


def vectors_of(legs):
    return np.r_[legs.vinf_out_km_s, legs.impulses_km_s[0], legs.vinf_in_km_s]


@pytest.mark.parametrize("eccentricity", ECCENTRICITIES)
@pytest.mark.parametrize("thrust", [False, True])
def test_the_linearisation_matches_finite_differences_on_every_conic(eccentricity, thrust):
    reference = thrusting(coasting(eccentricity)) if thrust else coasting(eccentricity)
    condensed, vectors = linearise(reference), vectors_of(reference)
    for j, axis in np.ndindex(vectors.shape):
        step = np.zeros(vectors.shape)
        step[j, axis] = 1e-4
        slope = (gap(reference, vectors + step) - gap(reference, vectors - step)) / 2e-4
        assert condensed.gains[0, axis, :, j] == pytest.approx(slope, rel=1e-6, abs=1e-7)
    left = np.einsum("aij,ja->i", condensed.gains[0], vectors) - condensed.target[0]
    assert left == pytest.approx(gap(reference, vectors), abs=1e-9)


def test_a_flight_matches_spice_with_its_impulses_in_either_axes():
    reference = thrusting(coasting(0.3))
    flight = fly(reference)
    again = fly(replace(reference, impulses_km_s=flight.inertial_km_s), inertial=True)
    assert flight.end[0] == pytest.approx(end_by_spice(reference), rel=1e-10)
    assert again.end == pytest.approx(flight.end, rel=1e-10)
    assert again.rtn_km_s == pytest.approx(reference.impulses_km_s)


@pytest.mark.parametrize("eccentricity", ECCENTRICITIES)
@pytest.mark.parametrize("thrust", [False, True])
@pytest.mark.parametrize("balls", [(2.8, 4.7), (0.0, 5.0), (3.0, 0.0), (0.0, 0.0), (3.5, 4.0)])
def test_the_dual_solver_matches_clarabel_and_keeps_to_its_balls(clarabel, eccentricity, thrust, balls):
    reference = thrusting(coasting(eccentricity)) if thrust else coasting(eccentricity)
    caps = np.array([[9.0, 3, 0, 0, 1, 0.1, 2, 0, 1, 4, 5, 9]])
    limits = Limits(caps, *balls)
    plan, expected = solve(reference, limits), clarabel.solve(reference, limits)
    assert plan.feasible[0] and expected.feasible[0]
    assert plan.dv_km_s == pytest.approx(expected.dv_km_s, abs=1e-3)
    assert np.all(lengths(vectors_of(plan)) <= np.r_[balls[0], caps[0], balls[1]] * (1 + 1e-12))
    condensed = linearise(reference)
    reached = np.einsum("aij,ja->i", condensed.gains[0], vectors_of(plan))
    assert reached == pytest.approx(condensed.target[0], abs=1e-5)


@pytest.fixture(scope="module")
def clarabel():
    return ConicSolver("clarabel")


@pytest.fixture(params=["dual", "clarabel"])
def either(request, clarabel):
    return solve if request.param == "dual" else clarabel.solve


def test_an_arc_within_its_limits_costs_nothing(either):
    plan = either(coasting(0.3), Limits(np.full((1, 12), 0.1), 4.0, 6.0))
    assert plan.dv_km_s[0] == 0
    assert plan.vinf_out_km_s[0] == pytest.approx([1, 2, -2], abs=1e-4)


@pytest.mark.parametrize(("cap_km_s", "dv_km_s"), [(0.0, np.inf), (0.01, np.inf), (5.0, 0.05), (5.0, 0.0)])
def test_a_leg_with_too_little_thrust_or_dv_is_infeasible(either, cap_km_s, dv_km_s):
    plan = either(coasting(0.3), Limits(np.full((1, 12), cap_km_s), 1.0, 1.0, dv_km_s))
    assert not plan.feasible[0] and plan.dv_km_s[0] == np.inf and not plan.impulses_km_s.any()


def test_a_parabolic_or_undefined_reference_is_skipped(either):
    limits = Limits(np.ones((1, 12)), 2.9, 5.0)
    undefined = replace(coasting(0.3), vinf_out_km_s=np.full((1, 3), np.nan))
    assert not either(coasting(1.0), limits).feasible[0]
    assert not either(undefined, limits).feasible[0]


def test_an_empty_batch_gives_an_empty_plan(either):
    plan = either(coasting(0.3).take(slice(0)), Limits(np.ones((0, 12)), 1.0, 1.0))
    assert plan.impulses_km_s.shape == (0, 12, 3)


def test_linearising_again_closes_a_spiral_at_edelbaums_cost():
    """Between coplanar circles, a slow spiral costs the difference of their speeds."""
    speeds = np.sqrt(MU / (AU_KM * np.array([1.0, 1.3])))
    flight_s = 3000 * DAY_S
    sweep_rad = flight_s / MU * np.diff(speeds**4)[0] / (4 * np.diff(speeds)[0])
    depart, arrive = from_equinoctial([[[AU_KM, 0, 0, 0, 0, 0]], [[1.3 * AU_KM, 0, 0, 0, 0, sweep_rad]]], MU)
    still, times_s = np.zeros((1, 3)), midpoints(0, flight_s, 100)
    reference = Reference(
        depart,
        arrive,
        np.array([flight_s]),
        still,
        still,
        times_s,
        np.zeros((1, 100, 3)),
        MU,
        np.array([sweep_rad]),
    )
    for margin_km_s in 0.15 * 0.5 ** np.arange(10):
        caps_km_s = np.minimum(lengths(reference.impulses_km_s) + margin_km_s, 0.15)
        plan = solve(reference, Limits(caps_km_s, 0.0, 0.0))
        reference = reference.following(plan)
    flight = fly(reference)
    assert flight.miss[0] < 1e-3
    assert flight.sweep_rad[0] == pytest.approx(sweep_rad, abs=1e-2)
    assert plan.dv_km_s[0] == pytest.approx(speeds[0] - speeds[1], rel=0.01)
