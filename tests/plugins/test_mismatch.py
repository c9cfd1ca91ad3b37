import casadi as ca
import numpy as np
import pytest

from brute_force import mismatch
from lgaframe.astro.bodies import Body, known_body
from lgaframe_plugins.mismatch import Mismatch

VENUS, PERIAPSIS_KM, MODEL = known_body("venus"), 6300.0, Mismatch(None, None)


def rows(x, body=VENUS):
    zero, below = MODEL.constraints(x[:3], x[3:], body, PERIAPSIS_KM)
    return ca.vertcat(*zero, *below)


def values(x, body=VENUS):
    return rows(x, body).full().ravel()


def test_the_cost_is_the_papers():
    vinf_in, vinf_out = np.random.default_rng(0).normal(0, 5, (2, 500, 3))
    expected = [mismatch(a, b, VENUS.mu_km3_s2, PERIAPSIS_KM) for a, b in zip(vinf_in, vinf_out)]
    assert MODEL.cost_km_s(vinf_in, vinf_out, VENUS, PERIAPSIS_KM) == pytest.approx(expected, abs=1e-7)


def test_a_body_with_no_mass_turns_nothing():
    vinf_in, vinf_out = np.array([[3.0, 0, 0]]), np.array([[0, 4.0, 0]])
    assert MODEL.cost_km_s(vinf_in, vinf_out, Body("rock"), 0.0) == pytest.approx([5.0])
    assert values(np.r_[vinf_in[0], vinf_out[0]], Body("rock")) == pytest.approx([-3, 4, 0])


def test_the_turn_constraint_is_zero_at_the_lowest_periapsis():
    turn = 2 * np.arcsin(1 / (1 + PERIAPSIS_KM * 49 / VENUS.mu_km3_s2))
    at = [values(7 * np.array([1, 0, 0, np.cos(t), np.sin(t), 0])) for t in turn * np.array([0.9, 1, 1.1])]
    assert at[1] == pytest.approx([0, 0], abs=1e-12)
    assert at[0][1] < 0 < at[2][1]


@pytest.mark.parametrize(
    "x", [[5, 0, 0, 5, 0, 0], [5, 0, 0, -5, 0, 0], [0] * 6], ids=["0°", "180°", "at rest"]
)
def test_a_degenerate_flyby_has_a_finite_cost_and_finite_derivatives(x):
    symbols, x = ca.SX.sym("x", 6), np.array(x, float)
    derivatives = ca.Function("f", [symbols], ca.hessian(ca.sum1(rows(symbols)), symbols))(x)
    assert all(np.isfinite(part.full()).all() for part in derivatives)
    assert np.isfinite(MODEL.cost_km_s(x[None, :3], x[None, 3:], VENUS, PERIAPSIS_KM)).all()
