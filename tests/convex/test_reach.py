import pytest

import lgaframe
from lgaframe.astro.units import DAY_S


def first_legs(examples, *overrides):
    """Return the Δv of Psyche's first legs, and how many days after the earliest each meets Mars."""
    found = lgaframe.search_mission(lgaframe.load_mission(examples / "missions" / "psyche.toml", overrides))
    assert (found.column("leg_models")[:, 0] == "convex").all()
    at_mars_s = found.column("epochs_tdb_s")[:, 1]
    return found.column("leg_dv_km_s")[:, 0], (at_mars_s - at_mars_s.min()) / DAY_S


def test_by_default_psyche_may_thrust_enough_to_meet_mars_in_may_as_the_mission_does(examples):
    dv_km_s, days_after_1_march = first_legs(examples)
    in_may = (days_after_1_march >= 61) & (days_after_1_march < 92)
    assert in_may.any() and (dv_km_s[in_may] > 1).all()


@pytest.mark.parametrize("stated", ["leg_dv_max_km_s=1.0", "trigger_ratio=1.5"])
def test_a_stated_limit_is_not_widened(examples, stated):
    dv_km_s, _ = first_legs(examples, f"search.convex.{stated}")
    assert dv_km_s.max() <= 1
