import numpy as np
import pytest

import lgaframe
from brute_force import rows_of
from lgaframe.mission.reading import mission_from_tables
from lgaframe.search import clusters
from lgaframe.search.flyby import costs_to_go
from lgaframe.search.graph import UNREACHABLE

THRUST_N, MASS_KG, LEG_DAYS, DAY_S = 0.05, 1000, (60, 500), 86400


def tour(**search):
    """Earth, Venus, Earth, Venus, Earth, with a thrust that depends on nothing, and no limit at the ends."""
    shared = {"step_days": 25, "vinf_km_s": [1, 10], "leg_max_revs": 1, "min_altitude_km": 300}
    encounters = [{"body": body, "leg_days": LEG_DAYS} | shared for body in ["venus", "earth"] * 2]
    launch = {"body": "earth", "window": ["2021-01-01", "2023-01-01"], "step_days": 15, "vinf_km_s": [1, 14]}
    tables = {
        "encounter": [launch, *encounters],
        "search": {"legs": ["lambert"], "total_dv_max_km_s": 4.5, "cluster_days": 15} | search,
        "models": {"ephemeris": "spice", "lambert": "fast"},
        "spacecraft": {"max_mass_kg": MASS_KG},
        "engine": {"thrust_n": THRUST_N, "isp_s": 3000},
    }
    return lgaframe.search_mission(mission_from_tables(tables), workers=1)


def strains_km_s(candidates):
    flights_s = np.minimum(np.diff(candidates.column("epochs_tdb_s")), np.mean(LEG_DAYS) * DAY_S)
    capacities_km_s = 1e-3 * THRUST_N / MASS_KG * flights_s
    mismatches_km_s = candidates.column("flyby_dv_km_s")
    return (mismatches_km_s**2 / (capacities_km_s[:, :-1] + capacities_km_s[:, 1:])).sum(axis=1)


def least_by_cluster(candidates, values):
    numbers = candidates.column("cluster")
    return {number: values[numbers == number].min() for number in set(numbers)}


def test_a_cluster_chosen_by_strain_still_holds_its_cheapest_chain_and_keeps_the_limits():
    everything, kept = tour(keep_per_cluster="all"), tour(keep_per_cluster=2)
    totals_km_s = kept.column("total_dv_km_s")
    cheapest = least_by_cluster(everything, everything.column("total_dv_km_s"))
    assert least_by_cluster(kept, totals_km_s) == pytest.approx(cheapest, abs=2e-5)
    assert set(map(tuple, rows_of(kept))) <= set(map(tuple, rows_of(everything)))
    assert kept.column("rank").max() == 2


def test_the_least_strain_from_each_launch_date_is_that_of_a_list_of_every_chain(monkeypatch):
    every = tour(keep_per_cluster="all", total_dv_max_km_s=100)
    launches_s, strains = every.column("epochs_tdb_s")[:, 0], strains_km_s(every)
    expected = {at_s: strains[launches_s == at_s].min() for at_s in set(launches_s)}
    graphs = []
    monkeypatch.setattr(clusters, "costs_to_go", lambda graph: graphs.append(graph) or costs_to_go(graph))
    tour(total_dv_max_km_s=100)
    (graph,) = graphs
    costs = np.split(costs_to_go(graph).cost, graph.first_leg[1 : graph.first_node[1] + 1])[:-1]
    least = {at_s: each.min(initial=UNREACHABLE) for at_s, each in zip(graph.epochs_s, costs)}
    found = {at_s: cost / 1e6 for at_s, cost in least.items() if cost < UNREACHABLE}
    assert len(expected) > 30 and found == pytest.approx(expected, abs=1e-4)


def test_convex_legs_leave_room_in_every_cluster_for_chains_without_them(examples):
    def clusters_with_plain_chains(*overrides):
        coarse = [f"encounter.{number}.step_days=4" for number in range(2, 12)]
        coarse += [
            "search.resonant.vinf_step_km_s=0.25",
            "search.convex.nodes=9",
            "search.keep_per_cluster=5",
        ]
        path = examples / "missions" / "bepicolombo-2019.toml"
        mission = lgaframe.load_mission(path, [*coarse, *overrides])
        found = lgaframe.search_mission(mission, workers=1)
        return set(found.column("cluster")[~(found.column("leg_models") == "convex").any(axis=1)])

    expected = clusters_with_plain_chains('search.legs=["lambert", "resonant"]')
    assert clusters_with_plain_chains("search.ranker=total_dv") < expected
    assert clusters_with_plain_chains() == expected
