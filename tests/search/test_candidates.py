import numpy as np
import pytest
import spiceypy

import lgaframe
from lgaframe.mission.reading import mission_from_tables
from transfers import solar_system


def earth_venus_mars(**changes):
    encounters = [
        {"body": "earth", "window": ["2021-09-01", "2021-12-01"], "step_days": 5, "vinf_km_s": [0, 5]},
        {"body": "venus", "leg_days": [100, 250], "step_days": 5, "vinf_km_s": [0, 12]},
        {"body": "mars", "leg_days": [100, 300], "step_days": 5, "vinf_km_s": [0, 12]},
    ]
    for index, keys in changes.pop("encounter", {}).items():
        encounters[index] |= keys
    search = {"legs": ["lambert"]} | changes.pop("search", {})
    return mission_from_tables(
        {"encounter": encounters, "search": search, "models": {"lambert": "fast"}} | changes
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"encounter": {0: {"vinf_km_s": [0, 1]}}},
            r"arcs from encounter 1 to 2 exceed vinf_km_s = 1 at encounter 1 \(the lowest needs 2\.\d",
        ),
        (
            {"encounter": {2: {"vinf_km_s": [0, 1]}}},
            "from encounter 2 to 3 exceed vinf_km_s = 1 at encounter 3",
        ),
        ({"search": {"flyby_dv_max_km_s": 1e-6}}, "flyby_dv_max_km_s = 1e-06"),
        ({"search": {"total_dv_max_km_s": 2e-6}}, "total_dv_max_km_s = 2e-06"),
        ({"search": {"pruners": ["sun_distance"], "sun_distance": {"min_au": 0.9}}}, "sun_distance removed"),
        (
            {
                "encounter": {
                    1: {"leg_days": [102, 103], "step_days": 1000},
                    0: {"step_days": 1000},
                    2: {"step_days": 1000},
                }
            },
            "from encounter",
        ),
    ],
)
def test_an_empty_search_names_the_limit_and_the_leg(changes, message):
    with pytest.raises(lgaframe.NothingFeasible, match=message):
        lgaframe.search_mission(earth_venus_mars(**changes))


def test_the_last_day_of_a_window_that_is_short_in_tdb_is_on_the_grid():
    mission = earth_venus_mars(encounter={0: {"window": ["2021-04-05", "2021-10-02"], "step_days": 1}})
    opens_s, closes_s = mission.launch_window_s
    assert closes_s - opens_s < 180 * 86400
    assert lgaframe.check_mission(mission)[0].dates[0] == 181


def test_a_date_outside_the_kernels_is_refused_before_any_work(tmp_path):
    mission = earth_venus_mars(encounter={0: {"window": ["2649-06-01", "2649-12-01"]}})
    with pytest.raises(
        lgaframe.InputError, match=r"venus is needed .* covers it from 1549-12-3\d to 2650-01"
    ):
        lgaframe.search_mission(mission, tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.fixture(scope="module")
def powered(examples):
    return lgaframe.search_mission(examples / "missions" / "earth-earth-venus-venus.toml")


def test_a_cluster_is_ranked_and_holds_different_families(powered):
    clusters, scores = powered.column("cluster"), powered.column("score")
    for cluster in set(clusters):
        here = clusters == cluster
        assert (np.diff(scores[here]) >= 0).all()
        assert np.ptp(np.diff(powered.column("epochs_tdb_s")[here]), axis=0).max() > 100 * 86400
        assert len({tuple(revs) for revs in powered.column("revs")[here]}) > 2


def test_a_candidates_resonant_legs_fly_with_the_burns_that_it_carries(powered):
    sky, flown = solar_system(), 0
    for path, models, costs in zip(powered, powered.column("leg_models"), powered.column("leg_dv_km_s")):
        for leg in np.flatnonzero(models == "resonant"):
            burns, (start_s, end_s) = path.impulses[leg], path.epochs_s[leg : leg + 2]
            state = sky.states(path.bodies[leg], start_s) + np.r_[0, 0, 0, path.vinf_out_km_s[leg]]
            state = (
                spiceypy.prop2b(sky.mu_km3_s2, state, burns.epochs_s[0] - start_s)
                + np.r_[0, 0, 0, burns.dv_km_s[0]]
            )
            miss = spiceypy.prop2b(sky.mu_km3_s2, state, end_s - burns.epochs_s[0]) - sky.states(
                path.bodies[leg + 1], end_s
            )
            assert np.linalg.norm(miss[:3]) < 1000
            assert miss[3:] == pytest.approx(path.vinf_in_km_s[leg], abs=1e-3)
            assert burns.total_km_s == pytest.approx(costs[leg], abs=1e-6)
            flown += 1
    assert flown > 10
