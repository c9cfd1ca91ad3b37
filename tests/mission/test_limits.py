import subprocess
import sys
from pathlib import Path

import pytest

from lgaframe import InputError, check_mission, load_mission, run_mission, search_mission
from lgaframe.mission import limits
from lgaframe.mission.itinerary import load_itinerary
from lgaframe.mission.reading import mission_from_tables
from lgaframe.search import batch, forecast, size
from lgaframe.search import leg as legs

ROOT = Path(__file__).parents[2]
SMALL = ROOT / "tests" / "data" / "small.toml"
LAUNCH = {"body": "earth", "window": ["2030-01-01", "2031-01-01"]}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            "encounter.1.step_days=1e-6",
            r"encounter 1, step_days: a step of 1e-06 days gives 59,000,0\d\d dates",
        ),
        ("encounter.2.step_days=5e-324", "encounter 2, step_days: .* the limit is 500,000"),
        ("encounter.1.window=[2000-01-01,2300-01-01] encounter.1.step_days=0.1", "gives 1,095,731 dates"),
        (
            "encounter.1.step_days=0.001 encounter.2.step_days=0.001",
            "step_days: the search has .* pairs of dates",
        ),
        ("encounter.2.leg_days=[0,1e20]", "encounter 2: mars is needed from .* to beyond 9999"),
        ("encounter.2.leg_max_revs=1000000000", "encounter 2, leg_max_revs: must be at most 500"),
        ("optimize.segments_per_rev=10000000", "optimize, segments_per_rev: must be at most 1,000"),
        ("optimize.segments_per_rev=900 encounter.2.leg_max_revs=99", "up to 90,000 segments"),
        ("optimize.effort=1e9", "optimize, effort: must be at most 1,000"),
        ("search.cluster_days=1e-9", "search, cluster_days: must be at least 0.01"),
        ("search.keep_per_cluster=1000000000", "search, keep_per_cluster: must be at most 100,000"),
        ("search.resonant.vinf_step_km_s=1e-9", "search.resonant, vinf_step_km_s: must be at least"),
        ("search.resonant={vinf_step_km_s=0.001,crank_step_deg=3}", "Make it at least 0.01"),
        ("search.dsm={dv_max_km_s=50,dv_step_km_s=0.001}", "dv_step_km_s = 0.001 .* Make it at least 0.1"),
        ("search.convex.nodes=1000000", "search.convex, nodes: must be at most 2,001"),
    ],
)
def test_check_and_run_refuse_a_job_past_a_limit_and_write_nothing(tmp_path, overrides, message):
    for command in (check_mission, lambda mission: run_mission(mission, tmp_path / "run")):
        with pytest.raises(InputError, match=message):
            command(load_mission(SMALL, overrides.split()))
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("flybys", "message"),
    [
        ([{"body": "venus"}] * 49, "encounter: must be a list of at most 50, not of 51"),
        ([{"body": "venus", "optional": True}] * 40, "optional: 40 encounters may be skipped"),
        ([{"body": ["venus", "earth", "mars"]}] * 10, "body: .* 59,049 sequences"),
        (
            [{"body": ["venus", "earth"], "step_days": 0.01}] * 8,
            "All the sequences have .* limit is 50,000,000",
        ),
    ],
)
def test_too_many_encounters_or_sequences_are_refused(flybys, message):
    tables = {"encounter": [LAUNCH, *flybys, {"body": "mars"}], "flight": {"total_days": [0, 900]}}
    with pytest.raises(InputError, match=message):
        check_mission(mission_from_tables(tables))


def test_a_file_that_is_too_large_is_not_read(tmp_path):
    (tmp_path / "large").write_bytes(b"#" * (2**20 + 1))
    for read in (load_mission, lambda path: load_itinerary(path, load_mission(SMALL))):
        with pytest.raises(InputError, match="larger than the limit of 1 MiB"):
            read(tmp_path / "large")


def test_the_manual_states_every_limit():
    page = (ROOT / "docs" / "input.md").read_text()
    for name, value in vars(limits).items():
        if name.startswith("MOST_"):
            assert (f"| {value // 2**20} MiB" if "BYTES" in name else f"| {value:,} ") in page


@pytest.fixture(scope="module")
def wide():
    """Its 300 launches, each with 251 arrivals, all give one leg. That takes 7.9 MiB, at 110 bytes each."""
    ends = [f"encounter.{end}.{key}" for end in (1, 2) for key in ("step_days=1", "vinf_km_s=[0,900]")]
    rest = 'encounter.1.window=["2026-01-01 TDB","2026-10-27 TDB"]', "search.legs=lambert"
    return load_mission(SMALL, [*ends, *rest])


def give_memory(monkeypatch, mib):
    for module in (size, legs, forecast):
        monkeypatch.setattr(module, "memory_bytes", lambda: mib * 2**20)


def test_a_leg_that_will_not_fit_is_refused_after_its_first_batch(wide, monkeypatch):
    give_memory(monkeypatch, 7)
    solved, solve = [], batch.solve_arcs
    monkeypatch.setattr(
        batch, "solve_arcs", lambda *given: solved.append(len(given[1].epochs_s)) or solve(*given)
    )
    with pytest.raises(InputError, match=r"encounter 2, step_days: .* memory .* at least 2 times as long"):
        search_mission(wide, workers=1)
    first_batch, sample = solved
    assert first_batch <= legs.BATCH_PAIRS and sample == legs.SAMPLED_PAIRS


def test_check_refuses_a_large_search_only_if_it_will_not_fit(wide, monkeypatch):
    monkeypatch.setattr(forecast, "LARGE_PAIRS", 10_000)
    monkeypatch.setattr(forecast, "REHEARSED_PAIRS", 1000)
    give_memory(monkeypatch, 9)
    assert check_mission(wide)[0].pairs == (300 * 251,)
    give_memory(monkeypatch, 7)
    with pytest.raises(InputError, match=r"step_days: .* of memory"):
        check_mission(wide)


@pytest.mark.parametrize(
    ("membership", "file"),
    [("0::/jobs/one", "jobs/memory.max"), ("4:memory:/jobs/one", "memory/jobs/memory.limit_in_bytes")],
)
def test_the_limit_of_an_enclosing_control_group_counts(tmp_path, monkeypatch, membership, file):
    (inner := (tmp_path / file).parent / "one").mkdir(parents=True)
    (inner / "memory.max").write_text("max\n")
    (tmp_path / file).write_text("123456\n")
    (tmp_path / "cgroup").write_text(membership)
    monkeypatch.setattr(size, "CGROUPS", tmp_path)
    monkeypatch.setattr(size, "MEMBERSHIP", tmp_path / "cgroup")
    assert size.memory_bytes() == 123456


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pydantic", "spiceypy"}),
        (["check", "examples/missions/bepicolombo.toml"], {"numba", "casadi", "cvxpy", "scipy", "pyarrow"}),
    ],
)
def test_quick_commands_import_nothing_heavy(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "lgaframe.cli", *arguments]
    log = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported and not imported & unwanted
