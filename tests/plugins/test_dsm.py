from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import spiceypy
from scipy.optimize import minimize, root

from lgaframe.astro.bodies import SUN
from lgaframe.astro.units import DAY_S, lengths
from lgaframe.mission import load_mission
from lgaframe.pipeline import search_mission
from lgaframe_plugins.dsm import DsmOptions, model
from lgaframe_plugins.dsm.model import DsmLegs
from lgaframe_plugins.dsm.placement import SENSES
from transfers import make_transfers, solar_system

MU = SUN.mu_km3_s2
SKY = solar_system()
ROUTES = [("earth", "earth"), ("earth", "mars"), ("venus", "mercury"), ("earth", "jupiter")]


def dsm(transfers, **options):
    return DsmLegs(DsmOptions(**options)).legs(transfers)


def grid(depart, arrive, **limits):
    first_s = 6e8 + 71 * DAY_S * np.arange(8)[:, None]
    return make_transfers(SKY, depart, arrive, first_s, first_s + 13 * DAY_S * np.arange(85), **limits)


def fly(transfers, pair, vinf_km_s, fraction, burn_km_s):
    """The final state relative to the target, by SPICE."""
    flight_s = transfers.flight_s[pair]
    before = spiceypy.prop2b(
        MU, transfers.depart.states[pair] + np.r_[0, 0, 0, vinf_km_s], fraction * flight_s
    )
    end = spiceypy.prop2b(MU, before + np.r_[0, 0, 0, burn_km_s], (1 - fraction) * flight_s)
    return end - transfers.arrive.states[pair]


def table(legs):
    labels = legs.pair, legs.revs, legs.branch, legs.dv_km_s, legs.burns.fraction
    return np.column_stack([*labels, legs.vinf_out_km_s, legs.vinf_in_km_s, legs.burns.dv_km_s])


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("step_km_s", [0.1, 1.5])
def test_each_leg_reflies_on_its_one_burn(route, step_km_s):
    transfers = grid(*route, vinf_km_s=(0, 40))
    legs = dsm(transfers, dv_max_km_s=1.5, dv_step_km_s=step_km_s)
    assert set(legs.branch // 2) == {0, 1, 2, 3}
    np.testing.assert_array_equal(legs.burns.leg, np.arange(len(legs)))
    np.testing.assert_allclose(lengths(legs.burns.dv_km_s), legs.dv_km_s, rtol=1e-12)
    for row in np.random.default_rng(0).permutation(len(legs))[:400]:
        burn = legs.burns.fraction[row], legs.burns.dv_km_s[row]
        end = fly(transfers, legs.pair[row], legs.vinf_out_km_s[row], *burn)
        assert lengths(end[:3]) < 20
        assert lengths(end[3:] - legs.vinf_in_km_s[row]) < 2e-5


@pytest.mark.parametrize(
    ("target", "days", "revs", "sense"),
    [
        *(("earth", days, revs, sense) for days, revs in [(790, 1), (680, 0)] for sense in range(2)),
        *(("mars", 330, 0, sense) for sense in range(4)),
    ],
)
def test_no_other_time_or_direction_has_much_more_leverage(target, days, revs, sense):
    """Against a direct search on SPICE from several starts, over the middle of the flight."""
    coast_s = 0.15 * days * DAY_S
    transfers = make_transfers(
        SKY, "earth", target, 6.5e8, 6.5e8 + days * DAY_S, (2, 12), revs, coast_s=(coast_s, coast_s)
    )
    legs = dsm(transfers, dv_max_km_s=0.2, dv_step_km_s=0.05)
    ours = (legs.branch // 2 == sense) & (legs.revs == revs) & (legs.dv_km_s == 0.2)
    row = np.flatnonzero(ours)[0]
    arc = np.flatnonzero((transfers.arcs.revs == revs) & (transfers.arcs.branch == legs.branch[row] % 2))[0]
    seed = transfers.vinf_out_km_s[arc]

    def gain(out, into):
        change = lengths(out) - transfers.speed_out_km_s[arc], lengths(into) - transfers.speed_in_km_s[arc]
        return np.dot(SENSES[sense], change)

    def loss(x):
        burn = x[0], spiceypy.latrec(0.2, x[1], x[2])
        out = root(lambda vinf: fly(transfers, 0, vinf, *burn)[:3], seed, tol=1e-12).x
        return -gain(out, fly(transfers, 0, out, *burn)[3:])

    bounds = [(0.15, 0.85), (None, None), (None, None)]
    best = -min(minimize(loss, [at, 1, 0.1], bounds=bounds, tol=1e-4).fun for at in (0.25, 0.5, 0.75))
    assert gain(legs.vinf_out_km_s[row], legs.vinf_in_km_s[row]) == pytest.approx(best, rel=0.05)


def test_a_two_year_return_gains_what_the_textbook_burn_at_aphelion_gives():
    """Leave a circular orbit along it, brake at aphelion, and meet it again: vis-viva gives both v∞."""
    radius, aphelion = 1.496e8, 2.25 * 1.496e8
    circular = np.sqrt(MU / radius)
    out = np.sqrt(2 * MU * aphelion / (radius * (radius + aphelion))) - circular
    slow = (out + circular) * radius / aphelion - 0.5
    speed_squared = slow**2 + 2 * MU * (1 / radius - 1 / aphelion)
    into = np.sqrt(speed_squared + circular**2 - 2 * circular * slow * aphelion / radius)
    first_s = 6.39e8 + 30 * DAY_S * np.arange(12)[:, None]
    transfers = make_transfers(SKY, "earth", "earth", first_s, first_s + DAY_S * np.arange(760, 800))
    legs = dsm(transfers, dv_max_km_s=0.5)
    slow_enough = lengths(legs.vinf_out_km_s) <= out
    assert lengths(legs.vinf_in_km_s)[slow_enough].max() == pytest.approx(into, rel=0.05)


@pytest.mark.parametrize(("most", "step", "count"), [(0.85, 0.05, 17), (1.0, 0.3, 4), (0.2, 5.0, 1)])
def test_sizes_reach_the_limit_in_even_steps_no_longer_than_asked(most, step, count):
    legs = dsm(grid("earth", "earth"), dv_max_km_s=most, dv_step_km_s=step)
    np.testing.assert_allclose(np.unique(legs.dv_km_s), np.linspace(0, most, count + 1)[1:])
    assert legs.dv_km_s.max() <= most


def test_no_burn_falls_in_a_forced_coast():
    transfers = grid("earth", "mars", coast_s=(200 * DAY_S, 90 * DAY_S))
    legs = dsm(transfers)
    flight_s = transfers.flight_s[legs.pair]
    burn_s = legs.burns.fraction.astype(np.float32) * flight_s
    assert 200 <= burn_s.min() / DAY_S < 210
    assert 90 <= (flight_s - burn_s).min() / DAY_S < 100


@pytest.mark.parametrize("route", ROUTES)
def test_a_narrower_useful_range_only_drops_the_legs_outside_it(route):
    transfers, rng = grid(*route), np.random.default_rng(1)
    depart, arrive = (
        replace(end, useful_km_s=np.sort(rng.uniform(0, 20, end.useful_km_s.shape)))
        for end in (transfers.depart, transfers.arrive)
    )
    legs = dsm(transfers)
    inside = depart.can_use(legs.pair, lengths(legs.vinf_out_km_s))
    inside &= arrive.can_use(legs.pair, lengths(legs.vinf_in_km_s))
    assert 0 < inside.sum() < len(legs)
    narrow = dsm(replace(transfers, depart=depart, arrive=arrive))
    np.testing.assert_array_equal(table(narrow), table(legs.where(inside)))


def test_the_legs_of_a_pair_do_not_depend_on_its_batch(monkeypatch):
    transfers = grid("earth", "mars")
    legs = dsm(transfers)
    pair = legs.pair[len(legs) // 2]
    epochs_s = transfers.depart.epochs_s[pair], transfers.arrive.epochs_s[pair]
    alone = dsm(make_transfers(SKY, "earth", "mars", *epochs_s))
    np.testing.assert_array_equal(table(alone)[:, 1:], table(legs.where(legs.pair == pair))[:, 1:])
    monkeypatch.setattr(model, "ROWS_AT_ONCE", 1)
    np.testing.assert_array_equal(table(dsm(transfers)), table(legs))


def test_a_pair_with_no_arc_has_no_leg():
    assert len(dsm(make_transfers(SKY, "earth", "earth", 6e8, 6e8))) == 0


def test_the_example_reaches_jupiter_by_leveraging_and_its_candidates_refly():
    path = Path(__file__).parents[2] / "examples/missions/earth-earth-jupiter-dsm.toml"
    candidates = search_mission(load_mission(path, ["encounter.1.window=[2020-04-01, 2020-05-01]"]))
    assert {models[0] for models in candidates.column("leg_models")} == {"dsm"}
    for found, leg_dv_km_s in zip(candidates, candidates.column("leg_dv_km_s")):
        transfers, burns = make_transfers(SKY, "earth", "earth", *found.epochs_s[:2]), found.impulses[0]
        fraction = (burns.epochs_s.item() - found.epochs_s[0]) / transfers.flight_s[0]
        end = fly(transfers, 0, found.vinf_out_km_s[0], fraction, burns.dv_km_s[0])
        assert lengths(end[:3]) < 500  # The search stores single precision.
        assert lengths(end[3:] - found.vinf_in_km_s[0]) < 1e-4
        assert leg_dv_km_s[0] == pytest.approx(lengths(burns.dv_km_s[0]), rel=1e-6)
        assert lengths(found.vinf_out_km_s[0]) <= 7 < 8.5 < lengths(found.vinf_in_km_s[0])
