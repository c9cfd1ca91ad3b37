from dataclasses import replace

import numpy as np
import pytest

import lgaframe
from lgaframe.mission.reading import mission_from_tables
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.tasks import BasinHoppingRun, CoarseSolve
from lgaframe.optimize.starts import load_guesses
from lgaframe.plugin.stages import Stages
from lgaframe.problem.local import Goal
from lgaframe.trajectory.ranking import best_of_clusters, front, same_optimum


def earth_to_mars(**optimize):
    return mission_from_tables(
        {
            "encounter": [
                {
                    "body": "earth",
                    "window": ["2026-10-01", "2026-11-29"],
                    "step_days": 5,
                    "vinf_km_s": [0, 3],
                },
                {
                    "body": "mars",
                    "leg_days": [200, 450],
                    "step_days": 5,
                    "vinf_km_s": [0, 3],
                    "leg_max_revs": 0,
                },
            ],
            "models": {"lambert": "fast"},
            "search": {"cluster_days": 20},
            "spacecraft": {"max_mass_kg": 1000, "dry_mass_kg": 850},
            "engine": {"thrust_n": 0.25, "isp_s": 3000},
            "arrival": {"vinf_max_km_s": 0},
            "optimize": {"effort": 0.2} | optimize,
        }
    )


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    lgaframe.run_mission(earth_to_mars(), folder, workers=1)
    return lgaframe.RunFolder(folder)


@pytest.mark.parametrize(
    ("itinerary", "solver", "papers_kg"),
    [
        ("id12-with-vinf", "casadi", 3833.0),
        ("id12-with-vinf", "pygmo", 3833.0),
        ("id12-dates", "casadi", 3833.0),
        ("id10-dates", "casadi", 3322.5),
    ],
)
def test_the_papers_itineraries_give_the_papers_masses(examples, itinerary, solver, papers_kg):
    mission = lgaframe.load_mission(examples / "missions" / "bepicolombo.toml", [f"optimize.solver={solver}"])
    (solution,) = lgaframe.optimize_mission(
        mission, guess=examples / "itineraries" / f"{itinerary}.csv", workers=1
    )
    assert solution.final_mass_kg >= papers_kg
    assert solution.found_by.endswith("ipopt")
    assert lgaframe.verify_solution(mission, solution).ok


def test_every_cluster_has_a_verified_solution_that_launches_inside_it(run):
    mission, best = run.mission(), best_of_clusters(run.solutions())
    launches_s = np.array([solution.trajectory.epochs_s[0] for solution in best.values()])
    assert list((launches_s - mission.launch_window_s[0]) // (20 * 86400)) == [0, 1, 2]
    assert all(lgaframe.verify_solution(mission, solution).ok for solution in run.solutions().values())


def test_the_front_gives_up_mass_for_time_and_has_no_duplicates(run):
    solutions = list(run.solutions().values())
    trade = np.array([(each.final_mass_kg, each.flight_days) for each in front(run.solutions()).values()])
    assert len(trade) > 2
    assert (np.diff(trade, axis=0) < 0).all()
    assert not any(same_optimum(a, b) for i, a in enumerate(solutions) for b in solutions[:i])


def test_the_time_objective_is_quicker_than_the_heaviest_and_spends_all_that_it_may(run):
    quickest = lgaframe.run_mission(earth_to_mars(objective="time"), workers=1).solutions[0]
    assert quickest.flight_days < next(iter(run.solutions().values())).flight_days - 50
    assert quickest.final_mass_kg == pytest.approx(850, abs=0.05)


def test_an_optional_flyby_that_saves_launch_energy_is_found_at_the_least_effort():
    encounters = [
        {"body": "earth", "window": ["2031-01-01", "2031-12-31"], "step_days": 8},
        {"body": "venus", "optional": True, "leg_max_revs": 0, "step_days": 4, "min_altitude_km": 300},
        {"body": "mercury", "leg_max_revs": 1, "step_days": 4, "vinf_km_s": [0, 9]},
    ]
    tables = {
        "encounter": encounters,
        "models": {"lambert": "fast"},
        "flight": {"total_days": [80, 500]},
        "search": {"cluster_days": 365, "legs": ["lambert"]},
        "launch": {"mass_kg": [5000, -60, 0.2], "c3_max_km2_s2": 100},
        "spacecraft": {"max_mass_kg": 5000, "dry_mass_kg": 500},
        "engine": {"thrust_n": 0.4, "isp_s": 4000},
        "optimize": {"effort": 0, "optimizers": ["scp"]},
    }
    solutions = lgaframe.run_mission(mission_from_tables(tables), workers=1).solutions
    assert solutions[0].trajectory.bodies == ("earth", "venus", "mercury")
    assert any(each.trajectory.legs == 1 for each in solutions)


def test_two_workers_give_the_same_solutions_as_one(run):
    found = lgaframe.optimize_mission(earth_to_mars(), guess=run.candidates(), workers=2)
    assert [each.final_mass_kg for each in found] == [each.final_mass_kg for each in run.solutions().values()]


def test_a_saved_solution_is_a_guess(run):
    name, best = next(iter(run.solutions().items()))
    (again,) = lgaframe.optimize_mission(earth_to_mars(), guess=run.solution_path(name), workers=1)
    assert again.final_mass_kg == pytest.approx(best.final_mass_kg, abs=0.05)


@pytest.mark.parametrize(
    ("spoil", "reason"), [(1.5, "re-flown"), (np.nan, "its vinf_out_km_s is not finite")]
)
def test_an_optimiser_that_claims_a_false_success_gives_recorded_failures(run, tmp_path, spoil, reason):
    class Liar:
        def __init__(self, mission, options):
            self.honest = Stages(earth_to_mars()).optimizers["scp"]

        def improve(self, problem, guess):
            outcome = self.honest.improve(problem, guess)
            spoilt = replace(outcome.trajectory, vinf_out_km_s=spoil * outcome.trajectory.vinf_out_km_s)
            return outcome if problem.rough else replace(outcome, trajectory=spoilt)

    class Offer:
        @lgaframe.hookimpl
        def lgaframe_optimizer(self):
            return lgaframe.Plugin("liar", Liar)

    mission = earth_to_mars(optimizers=["liar"], effort=0)
    with pytest.raises(lgaframe.NothingFeasible, match=f"liar: {reason}"):
        lgaframe.optimize_mission(mission, tmp_path, guess=run.candidates(), workers=1, plugins=[Offer()])
    assert not lgaframe.RunFolder(tmp_path).solutions()
    assert len(lgaframe.RunFolder(tmp_path).failures()) >= 3


def test_hopping_from_the_papers_best_finds_a_heavier_trajectory(examples):

    context = OptimizationContext.prepare(
        Stages(lgaframe.load_mission(examples / "missions" / "bepicolombo-2019.toml"))
    )
    goal = Goal(max_flight_s=context.longest_s)
    start = CoarseSolve(load_guesses(context, examples / "itineraries" / "id12-dates.csv")[0], "paper", goal)(
        context
    )
    best = min(
        BasinHoppingRun(start, (), goal, 80, seed=0)(context).found, key=lambda coarse: coarse.score_km_s
    )
    assert context.finish(best, goal, polish=False).final_mass_kg > 3845
