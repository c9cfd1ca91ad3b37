"""A run saves and shows solutions as it goes, may be given a time limit, and says how sure it is."""

import json

import pytest

from lgaframe import InputError, RunFolder, load_mission, optimize_mission, run_mission, verify_solution

pytestmark = pytest.mark.filterwarnings("ignore:The time limit")


@pytest.fixture(scope="module")
def small(data):
    return data / "small.toml"


@pytest.fixture(scope="module")
def whole(small, tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    run_mission(small, folder, workers=1)
    return RunFolder(folder)


def evidence_of(folder):
    return json.loads((folder.path / "evidence.json").read_text())


def test_a_run_with_no_time_finishes_its_first_solution_and_the_same_command_goes_on(
    lgaframe, small, whole, tmp_path
):
    status, out, err = lgaframe("run", small, "-o", tmp_path, "--time-limit", 0, "--workers", 1)
    folder = RunFolder(tmp_path)
    assert status == 0
    assert "Best so far: final mass" in err
    assert "stopped at its time limit" in " ".join(out.split())
    assert folder.report_path.exists()
    assert folder.solutions()
    assert all(verify_solution(small, solution).ok for solution in folder.solutions().values())
    assert evidence_of(folder)["attempts"] < evidence_of(whole)["attempts"] / 10

    status, out, _ = lgaframe("optimize", small, "-o", tmp_path, "--time-limit", 1e6, "--workers", 1)
    assert status == 0
    assert "time limit" not in " ".join(out.split())
    assert evidence_of(folder) == evidence_of(whole)
    best, again = (next(iter(each.solutions().values())) for each in (whole, folder))
    assert again.final_mass_kg == pytest.approx(best.final_mass_kg, abs=0.01)


def test_a_time_limit_that_passes_with_nothing_feasible_is_not_a_verdict_on_the_mission(small, whole):
    weak = load_mission(small, ["engine.thrust_n=0.001"])
    with pytest.warns(UserWarning, match="time limit ended the optimisation early"):
        assert optimize_mission(weak, guess=whole.candidates(), workers=1, time_limit_s=0) == []


@pytest.mark.parametrize("seconds", ["-1", "nan"])
def test_a_time_limit_that_is_no_time_is_refused_before_anything_is_written(
    lgaframe, small, tmp_path, seconds
):
    status, _, err = lgaframe("run", small, "-o", tmp_path / "run", "--time-limit", seconds)
    assert status == 2
    assert "time limit" in err
    assert not (tmp_path / "run").exists()


def test_a_time_limit_from_python_must_be_a_number(small):
    with pytest.raises(InputError, match="time limit: '60'"):
        run_mission(small, time_limit_s="60")


def test_ctrl_c_before_any_hop_leaves_a_verified_solution(small, tmp_path):
    def interrupt(stage, done, total):
        if stage == "Hopping":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_mission(small, tmp_path, workers=1, progress=interrupt)
    solutions = RunFolder(tmp_path).solutions().values()
    assert solutions
    assert all(verify_solution(small, solution).ok for solution in solutions)


def test_each_new_best_is_announced_once_it_is_saved(small, tmp_path):
    announced_kg, saved_kg = [], []

    def note(solution):
        announced_kg.append(solution.final_mass_kg)
        saved_kg.append(max(each.final_mass_kg for each in RunFolder(tmp_path).solutions().values()))

    run = run_mission(small, tmp_path, workers=1, on_best=note)
    assert announced_kg == saved_kg == sorted(set(announced_kg))
    assert announced_kg[-1] == pytest.approx(run.solutions[0].final_mass_kg, abs=0.01)


def test_show_says_how_often_the_best_was_reached(lgaframe, whole):
    evidence, (_, out, _) = evidence_of(whole), lgaframe("show", whole.path)
    starts, arrivals = evidence["starts"], evidence["arrivals"]
    assert 1 <= starts < arrivals <= evidence["attempts"]
    origin = f"{starts} different candidates" if starts > 1 else "one candidate"
    assert f"its best {arrivals} times, from {origin}." in " ".join(out.split())


def test_a_best_that_was_reached_once_comes_with_a_caution(lgaframe, small, tmp_path):
    settings = "--set", "optimize.effort=0", "--set", "search.cluster_days=365"
    _, out, _ = lgaframe("run", small, "-o", tmp_path, "--workers", 1, *settings)
    assert "A better one may well exist" in " ".join(out.split())
