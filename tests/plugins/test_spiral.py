import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import lgaframe
from lgaframe.astro.bodies import SUN
from lgaframe.astro.epochs import epoch_s
from lgaframe.astro.units import AU_KM, DAY_S
from lgaframe.mission.reading import mission_from_tables, mission_toml
from lgaframe.registry import Stages
from transfers import make_transfers

MU, OPENS_S = SUN.mu_km3_s2, epoch_s("2030-01-01")
SPEEDS_KM_S = np.sqrt(MU / (AU_KM * np.array([1.0, 1.3])))
SLOW_S = 3000 * DAY_S


def mission(first, last, thrust_n=0.25, **tables):
    launch = {"body": "earth", "window": ["2030-01-01", "2031-12-31"], "vinf_km_s": [0, 0]} | first
    arrival = {"body": "mars", "leg_days": [200, 900], "vinf_km_s": [0, 0]} | last
    craft = {"spacecraft": {"max_mass_kg": 1000}, "engine": {"thrust_n": thrust_n, "isp_s": 3000}}
    return mission_from_tables({"encounter": [launch, arrival]} | craft | tables)


def spirals(mission, transfers):
    return Stages(mission).leg_models["spiral"].legs(transfers)


def between_circles(thrust_n=0.05, tables=None, **arrival):
    """From 1 to 1.3 AU in six revolutions, phased for even thrust along the track."""
    angle = SLOW_S / MU * np.diff(SPEEDS_KM_S**4)[0] / (4 * np.diff(SPEEDS_KM_S)[0])
    angle -= SLOW_S * SPEEDS_KM_S[1] / (1.3 * AU_KM)
    bodies = {
        name: {
            "epoch": "2030-01-01",
            "position_km": [au * AU_KM * np.cos(at), au * AU_KM * np.sin(at), 0],
            "velocity_km_s": [-speed * np.sin(at), speed * np.cos(at), 0],
        }
        for name, au, at, speed in zip(("inner", "outer"), (1, 1.3), (0, angle), SPEEDS_KM_S)
    }
    first = {"body": "inner", "window": ["2030-01-01", "2030-01-01"]}
    last = {"body": "outer", "leg_days": [3000, 3000]} | arrival
    return mission(first, last, thrust_n, body=bodies, **tables or {})


def slow_legs(mission):
    max_revs = mission.encounter[1].leg_max_revs
    return spirals(
        mission, make_transfers(mission, "inner", "outer", OPENS_S, OPENS_S + SLOW_S, (0, 0), max_revs)
    )


def to_mars(mission, vinf_km_s=(0.0, 0.0), **more):
    departs_s = OPENS_S + DAY_S * np.arange(0, 700, 50)[:, None]
    arrives_s = departs_s + DAY_S * np.arange(500, 900, 80)
    return make_transfers(mission, "earth", "mars", departs_s, arrives_s, vinf_km_s, **more)


def test_a_slow_spiral_between_circles_costs_the_difference_of_their_speeds():
    legs = slow_legs(between_circles())
    assert legs.revs[legs.dv_km_s.argmin()] == 6
    assert legs.dv_km_s.min() == pytest.approx(SPEEDS_KM_S[0] - SPEEDS_KM_S[1], rel=0.02)


def test_only_a_stated_limit_on_revolutions_holds_a_spiral_back():
    assert not len(slow_legs(between_circles(leg_max_revs=2)))
    assert len(slow_legs(mission_from_tables(tomllib.loads(mission_toml(between_circles())))))


def test_a_spiral_is_kept_with_just_enough_thrust_and_dropped_with_too_little():
    # The rocket equation gives 117 kg of propellant, which takes 13.3 mN for the whole flight.
    assert len(slow_legs(between_circles(0.0135)))
    assert not len(slow_legs(between_circles(0.009)))


def test_a_spiral_is_dropped_if_its_engine_switches_off_on_the_way():
    engine = {"thrust_n": 0.02, "isp_s": 3000, "power_kw": [1, 2]}
    assert len(slow_legs(between_circles(tables={"engine": engine, "power": {"at_1au_kw": 2}})))
    assert not len(slow_legs(between_circles(tables={"engine": engine, "power": {"at_1au_kw": 1.1}})))


def test_the_burns_fly_the_leg_within_its_limits_and_outside_its_coasts():
    plan = mission({}, {})
    transfers = to_mars(plan, (0.0, 1.0), arrive_vinf_km_s=(0.0, 0.5), coast_s=(30 * DAY_S, 10 * DAY_S))
    legs = spirals(plan, transfers)
    assert np.linalg.norm(legs.vinf_out_km_s, axis=1).max() <= 1 + 1e-9
    assert np.linalg.norm(legs.vinf_in_km_s, axis=1).max() <= 0.5 + 1e-9

    def gravity(_, y):
        return np.r_[y[3:], -MU * y[:3] / np.linalg.norm(y[:3]) ** 3]

    for leg in (0, len(legs) - 1):
        pair, own = legs.pair[leg], legs.burns.leg == leg
        coasts_s = np.diff(np.r_[0, legs.burns.fraction[own], 1]) * transfers.flight_s[pair]
        assert coasts_s[0] > 30 * DAY_S and coasts_s[-1] > 10 * DAY_S
        state = transfers.depart.states[pair].copy()
        for coast_s, dv_km_s in zip(coasts_s, [legs.vinf_out_km_s[leg], *legs.burns.dv_km_s[own]]):
            state[3:] += dv_km_s
            state = solve_ivp(gravity, (0, coast_s), state, "DOP853", rtol=1e-11).y[:, -1]
        miss = state - transfers.arrive.states[pair]
        assert np.linalg.norm(miss[:3]) < 3000
        assert miss[3:] == pytest.approx(legs.vinf_in_km_s[leg], abs=1e-3)
        assert np.linalg.norm(legs.burns.dv_km_s[own], axis=1).sum() == pytest.approx(legs.dv_km_s[leg])


def test_a_pairs_legs_do_not_depend_on_its_batch_even_when_thinned():
    plan = mission({}, {}, search={"spiral": {"max_pairs": 10_000}})
    transfers = to_mars(plan)
    together = spirals(plan, transfers)
    assert (
        0 < len(together) < len(spirals(mission({}, {}, search={"spiral": {"max_pairs": 10**6}}), transfers))
    )
    for pair in range(0, len(transfers.flight_s), 3):
        ends = {
            name: replace(end, epochs_s=end.epochs_s[[pair]], states=end.states[[pair]])
            for name, end in (("depart", transfers.depart), ("arrive", transfers.arrive))
        }
        alone = spirals(plan, replace(transfers, **ends))
        assert alone.dv_km_s == pytest.approx(together.dv_km_s[together.pair == pair], rel=1e-9)


def test_limits_that_lambert_arcs_can_meet_get_no_spirals_unless_asked():
    plan, asking = mission({}, {}), mission({}, {}, search={"spiral": {"always": True, "max_pairs": 10**5}})
    assert not len(spirals(plan, to_mars(plan, (0.0, 4.0))))
    assert len(spirals(asking, to_mars(plan, (0.0, 4.0))))


def test_spirals_without_an_engine_are_refused():
    with pytest.raises(lgaframe.InputError, match=r"\[engine\]"):
        _ = Stages(mission({}, {}, engine=None, search={"legs": ["spiral"]})).leg_models
