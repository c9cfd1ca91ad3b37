"""The benchmarks measure and count correctly, and the manual has a place for each one's tables."""

import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import spearmanr

from benchmarks import headline, picture, rankings, star_search, workers
from benchmarks.__main__ import ON_REQUEST, USUAL
from benchmarks.measure import Table, Usage, example, python_command
from benchmarks.pages import PAGES, write_tables
from benchmarks.runs import Run, Runs
from lgaframe import RunFolder

DAY_S = 86400
NO_USAGE = Usage(0, 0, 0)
STORED_RUN = RunFolder(Path(__file__).parent / "data" / "format-1-run")
"""Its one solution is `2026-10-30_366d_914.8kg`."""


def tables_in(page):
    return dict(re.findall(r"<!-- benchmark (\w+) -->\n(.*?)<!-- end -->", page.read_text(), re.DOTALL))


def test_every_benchmark_has_its_command_and_its_tables_in_the_manual():
    readme, performance = PAGES
    names = {*USUAL, *ON_REQUEST}
    assert all(callable(import_module(f"benchmarks.{name}").tables) for name in names)
    assert set(tables_in(performance)) == names - {"picture"}
    assert set(re.findall(r"ONLY=(\w+)", readme.read_text() + performance.read_text())) == names


def test_the_readme_has_the_same_figures_as_the_performance_page():
    in_readme, in_performance = map(tables_in, PAGES)
    assert in_readme
    assert in_readme.items() <= in_performance.items()


def test_writing_tables_replaces_only_their_own_place(tmp_path):
    page, other = tmp_path / "page.md", "<!-- benchmark b -->\nkept\n<!-- end -->\n"
    page.write_text(f"Before\n<!-- benchmark a -->\nold\n<!-- end -->\n{other}")
    write_tables("a", str(Table(("x", "y"), [("1", r"\2")])), [page])
    table = "| x | y |\n|---|---|\n| 1 | \\2 |"
    assert page.read_text() == f"Before\n<!-- benchmark a -->\n\n{table}\n\n<!-- end -->\n{other}"


def test_a_commands_usage_includes_that_of_its_children():
    child = "import time\nheld = b'x' * 2**28\nwhile time.process_time() < 1: pass"
    usage = python_command("-c", f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])")
    assert usage.core_s >= 0.99
    assert 0.25 < usage.peak_gib < 0.5


def test_a_command_that_fails_is_not_measured():
    with pytest.raises(RuntimeError, match="status 1:\nno such mission"):
        python_command("-c", "raise SystemExit('no such mission')")


def test_runs_are_shared_and_so_are_searches_when_only_the_optimisation_differs(tmp_path, monkeypatch):
    runs, commands = Runs(tmp_path), []
    monkeypatch.setattr(runs, "warm_up", lambda: None)
    monkeypatch.setattr(runs, "command", lambda verb, folder, *rest, workers: commands.append((verb, *rest)))
    for overrides in ([], [], ["optimize.seed=1"], ["search.cluster_days=1"]):
        runs.run("m", *overrides)
    assert commands == [
        ("search", "m"),
        ("run", "m"),
        ("run", "m", "optimize.seed=1"),
        ("search", "m", "search.cluster_days=1"),
        ("run", "m", "search.cluster_days=1"),
    ]


def test_the_headline_table_reads_a_run_and_sums_its_two_commands():
    run = Run(STORED_RUN, search=Usage(30, 36, 1.5), optimisation=Usage(200, 396, 2.5))
    rows = {name: cells for name, *cells in headline.beside_the_paper(run).rows}
    assert rows["Best final mass"][1] == "914.8 kg, in 1.00 years"
    assert rows["Solutions"][1].startswith("1, of which 0 ")
    assert rows["Whole run"] == ["28 core-hours, derived", "0.12 core-hours: 230 s on two cores, in 2.5 GiB"]


def test_the_picture_is_drawn_from_a_run(tmp_path):
    picture.draw(Run(STORED_RUN, NO_USAGE, NO_USAGE), tmp_path / "run.png")
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_the_rank_correlation_is_scipys_when_failures_tie():
    random = np.random.default_rng(0)
    scores = random.random(60)
    masses_kg = np.maximum(1 - 2 * scores + random.normal(0, 0.3, 60), 0)
    assert rankings.correlation(scores, masses_kg) == pytest.approx(-spearmanr(scores, masses_kg).statistic)


def test_the_interval_excludes_zero_only_for_a_ranking_that_is_better(monkeypatch):
    monkeypatch.setattr(rankings, "RESAMPLES", 200)
    masses_kg, noise, other_noise = np.random.default_rng(0).random((3, 100))

    def interval(strain):
        text = rankings.advantage_with_interval([noise, strain, masses_kg])
        return tuple(map(float, re.findall(r"[+-][\d.]+", text)[1:]))

    assert interval(-masses_kg)[0] > 0.5
    assert interval(other_noise)[0] < 0 < interval(other_noise)[1]


def test_each_ranked_candidate_gets_a_mass_or_a_cause_of_failure():
    candidates = STORED_RUN.candidates().take(np.arange(2))
    solved = rankings.solve_each(example("earth-mars-quick", *rankings.SOLVE_OVERRIDES), candidates)
    assert solved.endings == {rankings.VERIFIED: 2}
    assert ((solved.final_mass_kg > 850) & (solved.final_mass_kg < 1000)).all()
    weak = example("earth-mars-quick", *rankings.SOLVE_OVERRIDES, "engine.thrust_n=1e-9")
    failed = rankings.solve_each(weak, candidates)
    assert (failed.endings, failed.final_mass_kg.tolist()) == ({rankings.COARSE_FAILED: 2}, [0, 0])


def test_two_searches_are_compared_by_the_cheapest_of_each_period_that_both_have():
    theirs = star_search.Found(NO_USAGE, DAY_S * np.array([0, 9, 10, 35]), np.array([0.5, 0.3, 0.4, 0.1]))
    ours = star_search.Found(NO_USAGE, DAY_S * np.array([3, 19, 20, 50]), np.array([0.2, 0.45, 0.1, 0.1]))
    assert star_search.compared(theirs, ours, opens_s=0) == ("3", "4", "2", "-0.025", "+0.050")


def test_star_search_says_how_to_give_the_path_of_a_copy(tmp_path, monkeypatch):
    monkeypatch.setenv("STAR_SEARCH", str(tmp_path))
    with pytest.raises(SystemExit, match=r"there is no star\.py .* STAR_SEARCH="):
        next(star_search.tables(Runs(tmp_path)))


def test_the_replay_waits_for_a_free_worker_and_for_each_result_that_the_planner_needs():
    long, short, last = workers.Timed(10.0), workers.Timed(2.0, network_s=1.0), workers.Timed(4.0)
    steps = (long, True), (short, True), (long, False), (last, True), (short, False), (last, False)
    events = [workers.Event(0.5, task, is_start) for task, is_start in steps]
    assert workers.replayed_s(events, 1) == 0.5 + 10 + 3 + 4
    assert workers.replayed_s(events, 2) == 0.5 + 10 + 0.5 + 4


def test_an_announced_solution_is_timed_by_the_core_time_until_then():
    script = (
        "import time\n"
        "def work(seconds):\n"
        "    while time.process_time() < seconds: pass\n"
        "work(0.5); print('Best so far: final mass 12.5 kg, in a.json', flush=True); time.sleep(1); work(1.5)"
    )
    (answer,) = python_command("-c", script).answers
    assert answer.value == 12.5
    assert 0.45 < answer.core_s < 1.4
