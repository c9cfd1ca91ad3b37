import numpy as np
import pytest
import spiceypy

from lgaframe.astro.flyby import max_turn_rad, periapsis_km, turn_rad

MU = 398600.4418
X = np.array([3.0, 0, 0])


@pytest.mark.parametrize(("vinf_km_s", "lowest_km"), [(1.0, 6700.0), (5.0, 7000.0), (20.0, 1e5)])
def test_the_turn_and_its_periapsis_are_those_of_a_hyperbola_flown_by_spice(vinf_km_s, lowest_km):
    state = [lowest_km, 0, 0, 0, np.sqrt(vinf_km_s**2 + 2 * MU / lowest_km), 0]
    incoming, outgoing = (spiceypy.prop2b(MU, state, elapsed_s)[3:] for elapsed_s in (-1e13, 1e13))
    assert max_turn_rad(np.array(vinf_km_s), MU, lowest_km) == pytest.approx(
        spiceypy.vsep(incoming, outgoing)
    )
    assert periapsis_km(incoming, outgoing, MU) == pytest.approx(lowest_km, rel=1e-5)


@pytest.mark.parametrize(
    ("outgoing", "angle_rad", "lowest_km"), [(X, 0, np.inf), (-X, np.pi, 0), (0 * X, 0, np.inf)]
)
def test_no_turn_a_reversal_and_no_speed_give_no_nan(outgoing, angle_rad, lowest_km):
    assert (turn_rad(X, outgoing), periapsis_km(X, outgoing, MU)) == (angle_rad, lowest_km)


def test_a_tiny_turn_is_not_lost_to_rounding():
    assert turn_rad(X, np.array([3, 3e-12, 0])) == pytest.approx(1e-12, abs=1e-20)


def test_at_rest_a_planet_allows_any_turn_and_a_massless_body_none():
    assert max_turn_rad(np.zeros(1), MU, 7000.0).tolist() == [np.pi]
    assert max_turn_rad(np.zeros(1), 0.0, 0.0).tolist() == [0]
