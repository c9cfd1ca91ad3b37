import numpy as np
import pytest
import spiceypy
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from lgaframe.astro.kepler import propagate
from lgaframe.astro.units import DAY_S
from lgaframe.options import Options
from lgaframe_plugins.fast_lambert.solver import FastLambert
from lgaframe_plugins.lambert_legs import LambertLegs
from lgaframe_plugins.pykep.lambert import PykepLambert
from transfers import make_transfers, solar_system

MU = 398600.4418
R1, R2 = (10000, 0, 0), (8000, -5000, 0)


@pytest.fixture(params=[PykepLambert, FastLambert], scope="module")
def solver(request):
    return request.param()


def solve_one(solver, r1, r2, flight_s, max_revs=0, mu=MU):
    return solver.solve(
        np.array([r1], float), np.array([r2], float), np.array([flight_s], float), mu, max_revs
    )


def assert_reflies(arcs, r1, r2, flight_s, tolerance=1e-7):
    for depart, arrive in zip(arcs.v_depart_km_s, arcs.v_arrive_km_s):
        reached = spiceypy.prop2b(MU, np.array([*r1, *depart]), flight_s)
        assert np.linalg.norm(reached[:3] - r2) <= tolerance * np.linalg.norm(r2)
        assert np.linalg.norm(reached[3:] - arrive) <= tolerance * np.linalg.norm(arrive)
        assert np.cross(r1, depart)[2] > 0


def assert_same_arcs(ours, theirs):
    for label in ("pair", "revs", "branch"):
        np.testing.assert_array_equal(getattr(ours, label), getattr(theirs, label))
    np.testing.assert_allclose(ours.v_depart_km_s, theirs.v_depart_km_s, rtol=0, atol=1e-7)
    np.testing.assert_allclose(ours.v_arrive_km_s, theirs.v_arrive_km_s, rtol=0, atol=1e-7)


def at(radius, angle_rad, height=0.0):
    return radius * np.array([np.cos(angle_rad), np.sin(angle_rad), height])


def test_a_short_nearly_straight_arc(solver):
    r1, r2 = (-7.52669489e7, -3.72205805e8, -9.17950811e6), (-6.15200041e6, -3.91985660e8, -5.06520860e5)
    arcs = solve_one(solver, r1, r2, 3489390.108, mu=1.32712440018e11)
    assert arcs.v_depart_km_s[0] == pytest.approx((19.591173, -7.224789, 2.459517), abs=1e-6)


def test_prograde_goes_the_long_way_round(solver):
    assert solve_one(solver, R1, R2, 7200).v_depart_km_s[0] == pytest.approx(
        (0.365913, 5.822881, 0), abs=1e-6
    )


@pytest.mark.parametrize(
    ("r2", "flight_s"),
    [
        pytest.param((12000, 0, 0), 7200, id="0°"),
        pytest.param((-12000, 0, 0), 7200, id="180°"),
        pytest.param(at(12000, np.pi), 7200, id="180° to rounding"),
        pytest.param(R1, 30000, id="360°"),
        pytest.param((0, 0, 9000), 7200, id="polar"),
        pytest.param((0, 0, 0), 7200, id="at the centre"),
        pytest.param((np.nan, 1, 1), 7200, id="no position"),
        *((R2, flight_s) for flight_s in (0, -60, np.nan, np.inf)),
    ],
)
def test_a_problem_with_no_arc_is_skipped_and_the_batch_survives(solver, r2, flight_s):
    ends, times = np.array([R2, r2, R2], float), np.array([7200, flight_s, 7200], float)
    arcs = solver.solve(np.array([R1] * 3, float), ends, times, MU, 0)
    assert arcs.pair.tolist() == [0, 2]
    assert_reflies(arcs, R1, R2, 7200)


def test_an_empty_batch_has_no_arcs(solver):
    arcs = solver.solve(np.empty((0, 3)), np.empty((0, 3)), np.empty(0), MU, 3)
    assert arcs.v_depart_km_s.shape == (0, 3)


@pytest.mark.parametrize("angle_rad", [1e-5, np.pi - 1e-5, np.pi + 1e-5, 2 * np.pi - 1e-5])
def test_arcs_just_off_the_line_are_kept(solver, angle_rad):
    arcs = solve_one(solver, R1, at(10000, angle_rad), 25000, 1)
    assert len(arcs) == 3
    # SPICE's prop2b loses its digits on the orbits here that are all but straight lines.
    reached = propagate(np.hstack([[R1] * 3, arcs.v_depart_km_s]), 25000, MU)
    assert np.abs(reached[:, :3] - at(10000, angle_rad)).max() < 0.01


def least_time_s(r2, angle_rad, revs):
    """The minimum of Lagrange's equation over the semi-major axis."""
    chord = np.linalg.norm(r2 - R1)
    s = (np.linalg.norm(R1) + np.linalg.norm(r2) + chord) / 2

    def time_s(alpha):
        a = s / 2 / np.sin(alpha / 2) ** 2
        beta = 2 * np.arcsin(np.sqrt((s - chord) / (2 * a))) * np.sign(np.pi - angle_rad)
        return np.sqrt(a**3 / MU) * (2 * np.pi * revs + alpha - np.sin(alpha) - beta + np.sin(beta))

    return minimize_scalar(time_s, bounds=(1, 4), options={"xatol": 1e-10}).fun


@pytest.mark.parametrize("angle_rad", [0.02, 1, 3, 4, 6.26])
@pytest.mark.parametrize("revs", [1, 4])
def test_two_branches_appear_at_the_least_time_and_all_refly(solver, angle_rad, revs):
    r2 = at(10100, angle_rad)
    for share in (-1e-3, -1e-9, -1e-14, 0, 1e-14, 1e-9, 1e-6, 1e-3):
        flight_s = least_time_s(r2, angle_rad, revs) * (1 + share)
        arcs = solve_one(solver, R1, r2, flight_s, 50)
        assert_reflies(arcs, R1, r2, flight_s, 1e-6)
        if abs(share) > 1e-12:
            assert arcs.revs.tolist() == [0, *np.repeat(range(1, revs + (share > 0)), 2)]


@pytest.mark.parametrize("share", [-0.02, -1e-4, -1e-9, 0, 1e-9, 1e-4, 0.02])
def test_arcs_near_the_parabola_refly(solver, share):
    flight_s = 3000 * (1 + share)
    r2 = spiceypy.prop2b(MU, np.array([*R1, 0, np.sqrt(2 * MU / R1[0]), 0]), 3000)[:3]
    assert_reflies(solve_one(solver, R1, r2, flight_s), R1, r2, flight_s, 1e-10)


@given(st.floats(4e3, 4e4), st.floats(0.05, 6.23), st.floats(-1, 1), st.floats(2e3, 2e5), st.integers(0, 8))
def test_every_fast_arc_reflies_and_is_pykeps(radius, angle_rad, height, flight_s, max_revs):
    assume(abs(angle_rad - np.pi) > 1e-3)
    r2 = at(radius, angle_rad, height)
    arcs = solve_one(FastLambert(), R1, r2, flight_s, max_revs)
    assert_reflies(arcs, R1, r2, flight_s, 1e-6)
    assert_same_arcs(arcs, solve_one(PykepLambert(), R1, r2, flight_s, max_revs))


def test_the_solvers_agree_on_a_large_random_batch():
    random = np.random.default_rng(1)
    problems = *random.normal(0, 1e4, (2, 20000, 3)), 10 ** random.uniform(2.5, 5.5, 20000), MU, 6
    assert_same_arcs(FastLambert().solve(*problems), PykepLambert().solve(*problems))


def test_lambert_legs_are_the_arcs_within_both_limits():
    launch_s = 6e8 + 10 * DAY_S * np.arange(60)[:, None]
    arrival_s = launch_s + 10 * DAY_S * np.arange(60)
    transfers = make_transfers(
        solar_system(), "earth", "venus", launch_s, arrival_s, (3, 6), arrive_vinf_km_s=(5, 9)
    )
    arcs, legs = transfers.arcs, LambertLegs(None, Options()).legs(transfers)
    out = np.linalg.norm(arcs.v_depart_km_s - transfers.depart.states[arcs.pair, 3:], axis=1)
    arriving = arcs.v_arrive_km_s - transfers.arrive.states[arcs.pair, 3:]
    within = (np.abs(out - 4.5) <= 1.5) & (np.abs(np.linalg.norm(arriving, axis=1) - 7) <= 2)
    assert 0 < len(legs) < len(arcs)
    np.testing.assert_array_equal([legs.pair, legs.revs], [arcs.pair[within], arcs.revs[within]])
    np.testing.assert_array_equal(legs.vinf_in_km_s, arriving[within])
    assert not legs.dv_km_s.any()
