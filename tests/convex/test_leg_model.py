import sys
from dataclasses import replace
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
import spiceypy

from lgaframe.astro.units import DAY_S, lengths
from lgaframe.convex import fly, solve
from lgaframe.errors import InputError
from lgaframe.mission import Mission
from lgaframe_plugins.convex import ConvexOptions, build
from transfers import make_transfers, solar_system

ROUTES = [
    ("earth", "earth", 4.0, 9.0, 1),
    ("earth", "venus", 9.0, 9.0, 1),
    ("venus", "venus", 9.0, 9.0, 5),
    ("venus", "mercury", 9.0, 9.0, 5),
    ("mercury", "mercury", 9.0, 5.0, 5),
]
ACCELERATION_KM_S2 = 2 * 0.9 * 0.145e-3 / 4000
"""The paper's two engines of 145 mN."""


@pytest.fixture(scope="module")
def model(mission_tables):
    mission = Mission.model_validate(mission_tables("bepicolombo"))
    papers = {"reference_mass_kg": 4000, "trigger_ratio": 1.5, "leg_dv_max_km_s": 1.0}
    return lambda **options: build(mission, ConvexOptions(**papers | options))


def random_transfers(route, pairs, **more):
    depart, arrive, out_max, in_max, revs = route
    random = np.random.default_rng(1)
    start_s = random.uniform(5.7e8, 8e8, pairs)
    longest_days = 549 if arrive == "earth" else 484  # the paper's limits
    end_s = start_s + random.uniform(10, longest_days, pairs) * DAY_S
    return make_transfers(
        solar_system(),
        depart,
        arrive,
        start_s,
        end_s,
        (0.3, out_max),
        revs,
        arrive_vinf_km_s=(0.3, in_max),
        **more,
    )


@pytest.fixture(scope="module")
def to_venus():
    return random_transfers(ROUTES[1], 1500)


def test_the_two_solvers_agree_on_over_a_thousand_real_legs(model):
    fast, clarabel = model(), model(solver="clarabel")
    tried = recovered = 0
    for route in ROUTES:
        transfers = random_transfers(route, 1200)
        legs, expected = fast.legs(transfers), clarabel.legs(transfers)
        tried, recovered = tried + len(fast.triggered(transfers)), recovered + len(expected)
        for column in ("pair", "revs", "branch"):
            assert np.array_equal(getattr(legs, column), getattr(expected, column))
        assert legs.dv_km_s == pytest.approx(expected.dv_km_s, abs=1e-5)
        assert legs.vinf_out_km_s == pytest.approx(expected.vinf_out_km_s, abs=1e-2)
        assert legs.vinf_in_km_s == pytest.approx(expected.vinf_in_km_s, abs=1e-2)
    assert recovered > 300 and tried - recovered > 300 and tried > 1000


def test_only_arcs_a_little_too_fast_and_not_resonant_are_tried(model):
    transfers = random_transfers(("earth", "venus", 4.0, 9.0, 1), 20_000)
    arcs = transfers.arcs
    r1, r2 = transfers.depart.states[arcs.pair, :3], transfers.arrive.states[arcs.pair, :3]
    angle = np.degrees([spiceypy.vsep(a, b) for a, b in zip(r1, r2)])
    swept = 360 * arcs.revs + np.where(np.cross(r1, r2)[:, 2] > 0, angle, 360 - angle)
    resonant = np.abs(swept[:, None] - 180 * np.arange(1, 6)).min(axis=1) < 4
    ratio = np.maximum(transfers.speed_out_km_s / 4, transfers.speed_in_km_s / 9)
    near = (ratio > 1) & (ratio <= 1.5)
    assert np.any(near & resonant)
    assert np.array_equal(model().triggered(transfers), np.flatnonzero(near & ~resonant))


def test_recovered_legs_keep_every_limit(model):
    transfers = random_transfers(ROUTES[1], 1500, coast_s=(30 * DAY_S, 10 * DAY_S))
    legs = model(leg_dv_max_km_s=0.5).legs(transfers)
    burns, sizes = legs.burns, lengths(legs.burns.dv_km_s)
    flight_s = transfers.flight_s[legs.pair][burns.leg]
    assert len(legs) > 20 and legs.dv_km_s.max() <= 0.5
    assert np.maximum(lengths(legs.vinf_out_km_s), lengths(legs.vinf_in_km_s)) == pytest.approx(9, abs=1e-4)
    assert max(lengths(legs.vinf_out_km_s).max(), lengths(legs.vinf_in_km_s).max()) <= 9 + 1e-12
    assert np.bincount(burns.leg, sizes) == pytest.approx(legs.dv_km_s, abs=1e-6)
    assert sizes.min() > 0
    assert (sizes / ((flight_s - 40 * DAY_S) / 30)).max() == pytest.approx(ACCELERATION_KM_S2, rel=2e-3)
    assert (burns.fraction * flight_s).min() > 30 * DAY_S
    assert ((1 - burns.fraction) * flight_s).min() > 10 * DAY_S


def misses_by_spice(transfers, legs, share):
    """The distance from the target over its radius, with this share of each burn."""
    for leg, pair in enumerate(legs.pair):
        state, done = transfers.depart.states[pair] + np.r_[0, 0, 0, legs.vinf_out_km_s[leg]], 0.0
        mine = legs.burns.leg == leg
        for fraction, dv in zip([*legs.burns.fraction[mine], 1], [*legs.burns.dv_km_s[mine], 0]):
            state = spiceypy.prop2b(transfers.mu_km3_s2, state, (fraction - done) * transfers.flight_s[pair])
            state[3:], done = state[3:] + share * dv, fraction
        target = transfers.arrive.states[pair, :3]
        yield lengths(state[:3] - target) / lengths(target)


def test_the_burns_bring_a_leg_to_within_a_few_percent_of_its_target(model, to_venus):
    legs = model().legs(to_venus)
    flown, coasted = (np.median([*misses_by_spice(to_venus, legs, share)]) for share in (1, 0))
    assert flown < 0.02 and flown < coasted / 2


def test_linearising_again_about_the_flown_legs_closes_the_miss(model, to_venus):
    reference, limits = model().problem(to_venus, model().triggered(to_venus))
    limits, misses = replace(limits, dv_km_s=np.inf), []
    recovered = solve(reference, limits).dv_km_s <= 1
    for _ in range(3):
        reference = reference.following(solve(reference, limits))
        misses.append(np.median(fly(reference).miss[recovered]))
    assert misses[1] < misses[0] / 10 and misses[2] < 1e-4


def test_narrow_useful_ranges_save_solves_and_lose_no_useful_leg(model, to_venus):
    highs = np.random.default_rng(2).choice([0.0, 7.0, 8.9, 9.0], (2, len(to_venus.flight_s)))
    depart, arrive = (
        replace(ends, useful_km_s=np.column_stack([np.full(len(high), 0.3), high + 1e-6]))
        for ends, high in zip((to_venus.depart, to_venus.arrive), highs)
    )
    narrow = replace(to_venus, depart=depart, arrive=arrive)

    def useful_costs(legs):
        out, into = lengths(legs.vinf_out_km_s), lengths(legs.vinf_in_km_s)
        return list(legs.dv_km_s[depart.can_use(legs.pair, out) & arrive.can_use(legs.pair, into)])

    assert len(model().triggered(narrow)) < len(model().triggered(to_venus)) / 2
    assert useful_costs(model().legs(narrow)) == useful_costs(model().legs(to_venus)) != []


def test_coasts_that_fill_the_flight_leave_no_legs(model):
    assert len(model().legs(random_transfers(ROUTES[1], 200, coast_s=(300 * DAY_S, 250 * DAY_S)))) == 0


def test_a_mission_without_an_engine_is_refused(mission_tables):
    with pytest.raises(InputError, match=r"Add an \[engine\] table"):
        build(Mission.model_validate(mission_tables("earth-mars-earth-jupiter")), ConvexOptions())


def test_a_later_leg_accelerates_the_lightest_mass_unless_a_reference_is_given(mission_tables, to_venus):
    mission = Mission.model_validate(mission_tables("bepicolombo"))
    late = np.flatnonzero(to_venus.depart.epochs_s[to_venus.arcs.pair] > mission.launch_window_s[1])

    def caps_km_s(encounter, **options):
        transfers = replace(to_venus, depart=replace(to_venus.depart, encounter=encounter))
        return build(mission, ConvexOptions(**options)).problem(transfers, late)[1].impulse_km_s

    # By the ninth encounter, on these dates, there has been time to burn down to the dry mass.
    assert caps_km_s(8) == pytest.approx(caps_km_s(0) * 4043.2 / 3305.5)
    assert caps_km_s(8, reference_mass_kg=4043.2) == pytest.approx(caps_km_s(0))


def test_asking_for_mosek_without_it_says_how_to_install_it(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "mosek", None)
    with pytest.raises(InputError, match=r"MOSEK is not installed.*lgaframe\[mosek\]"):
        model(solver="mosek")


class NoLicence(Exception):
    errno = "rescode.err_missing_license_file"

    @classmethod
    def refuse(cls):
        raise cls


def test_mosek_without_a_licence_says_so_and_spares_the_other_solvers(model, monkeypatch, tmp_path):
    clarabel, transfers = model(solver="clarabel"), random_transfers(ROUTES[1], 60)
    monkeypatch.setenv("MOSEKLM_LICENSE_FILE", str(tmp_path / "absent.lic"))
    monkeypatch.setenv("HOME", str(tmp_path))
    assert len(clarabel.legs(transfers)) == len(model().legs(transfers)) > 0
    if find_spec("mosek") is None:
        monkeypatch.setitem(sys.modules, "mosek", SimpleNamespace(Env=NoLicence.refuse, Error=NoLicence))
    with pytest.raises(InputError, match="licence is missing"):
        model(solver="mosek")
