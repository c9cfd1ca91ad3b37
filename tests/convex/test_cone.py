import numpy as np
import pytest

from lgaframe.astro.units import DAY_S, lengths
from lgaframe.convex import ConicSolver, Limits, Reference, midpoints, solve
from transfers import make_transfers, solar_system


@pytest.fixture(scope="module")
def legs():
    """Earth to Mars in late 2028, with both v∞ to be cut to nine tenths."""
    departs_s = (10520 + np.arange(0, 40, 5)) * DAY_S
    transfers = make_transfers(
        solar_system(), "earth", "mars", departs_s, departs_s + 320 * DAY_S, max_revs=0
    )
    times_s = midpoints(0, transfers.flight_s, 30)
    ends = transfers.depart.states, transfers.arrive.states, transfers.flight_s
    vinf_km_s = transfers.vinf_out_km_s, transfers.vinf_in_km_s
    reference = Reference(*ends, *vinf_km_s, times_s, np.zeros((*times_s.shape, 3)), transfers.mu_km3_s2)
    return reference, (np.full(times_s.shape, 0.2), *(0.9 * lengths(vinf) for vinf in vinf_km_s))


@pytest.mark.parametrize("range_deg", [(0, 60), (0, 90), (90, 90), (90, 180), (115, 180)])
def test_on_a_convex_cone_the_dual_solver_agrees_with_clarabel(legs, range_deg):
    reference, radii = legs
    limits = Limits(*radii, sun_angle_rad=tuple(np.radians(range_deg)))
    ours, theirs = solve(reference, limits), ConicSolver().solve(reference, limits)
    assert ours.feasible.all()
    assert ours.dv_km_s == pytest.approx(theirs.dv_km_s, abs=2e-4)
    assert (ours.dv_km_s - solve(reference, Limits(*radii)).dv_km_s).max() > 5e-4
    burns = ours.impulses_km_s[lengths(ours.impulses_km_s) > 1e-4]
    angles_deg = np.degrees(np.arccos(-burns[:, 0] / lengths(burns)))
    assert range_deg[0] - 0.01 <= angles_deg.min() <= angles_deg.max() <= range_deg[1] + 0.01


@pytest.mark.parametrize(
    ("given", "hull"), [((30, 60), (0, 60)), ((70, 110), (0, 180)), ((100, 140), (100, 180))]
)
def test_a_range_that_is_not_convex_is_widened_to_its_hull(given, hull):
    limits = Limits(np.ones((1, 3)), 1.0, 1.0, sun_angle_rad=tuple(np.radians(given)))
    assert np.degrees(limits.cone_rad) == pytest.approx(hull)
