"""A bug is told apart from bad input, with its file and line, and its traceback if that is asked for."""

from pathlib import Path

import pytest

from lgaframe.mission.timeline import timelines
from lgaframe.plugin.guards.blame import place_of
from lgaframe.workers.process import Processes

SMALL = Path(__file__).parents[1] / "data" / "small.toml"
PRUNER = """import sys, numpy as np
from lgaframe import Options, Plugin, hookimpl
from pydantic import field_validator
class OddOptions(Options):
    size: int = 1
    @field_validator("size")
    def _check(cls, size): return size + "1"
class Odd:
    def __init__(self, mission, options): pass
    def keep(self, transfers, legs):
        {}
@hookimpl
def lgaframe_pruner(): return Plugin("odd", Odd, OddOptions)
"""


@pytest.fixture
def search(command, tmp_path):
    return lambda *more: command("search", SMALL, "-o", tmp_path / "run", "--workers=1", *more)


@pytest.mark.parametrize(
    ("statement", "said", "line"),
    [
        ("return 1 / 0", "raised ZeroDivisionError", 11),
        ("return np.linalg.inv(np.zeros((2, 2)))", "raised LinAlgError", 11),
        ("sys.exit(1)", "raised SystemExit", 11),
        ("legs.dv_km_s[:] = 0", "writes to its arguments", 11),
        ("return np.ones(1, bool)", "the result has shape (1,)", 10),
    ],
)
def test_a_plugins_bug_has_its_own_status_and_the_plugins_line(install, search, statement, said, line):
    path = install(PRUNER.format(statement))
    status, _, errors = search("--set=search.pruners=odd")
    assert status == 4
    assert f'the pruner "odd" (a_third_party): keep: {said}' in errors
    assert f"at {path}, line {line}, in keep" in errors
    assert "a bug in that plugin" in errors and "--traceback" in errors and "Traceback" not in errors


def test_a_bug_in_a_plugins_options_is_the_plugins(install, command):
    path = install(PRUNER.format("pass"))
    status, _, errors = command("check", SMALL, "--set=search.odd.size=2")
    assert status == 4
    assert f"at {path}, line 7" in errors and "a bug in that plugin" in errors


def test_a_flag_or_a_variable_shows_the_traceback(install, search, monkeypatch):
    path = install(PRUNER.format("return 1 / 0"))
    by_flag = search("--traceback", "--set=search.pruners=odd")
    monkeypatch.setenv("LGAFRAME_TRACEBACK", "1")
    for status, _, errors in (by_flag, search("--set=search.pruners=odd")):
        assert status == 4
        assert f'File "{path}", line 11, in keep' in errors


def test_the_traceback_comes_from_a_worker_too(install, command, tmp_path):
    """A worker finds plugins for itself, so this one is installed by its metadata."""
    source = PRUNER.format("return 1 / 0").replace("keep", "improve").replace("pruner", "optimizer")
    path = install(source)
    (metadata := tmp_path / "third-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: third\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(f"[lgaframe]\nthird = {path.stem}\n")
    words = "run", SMALL, "-o", tmp_path / "run", "--workers=1", "--set=optimize.optimizers=odd"
    status, _, errors = command("--traceback", *words)
    assert status == 4
    assert f"at {path}, line 11, in improve" in errors
    assert f'File "{path}", line 11' in errors.partition("In a worker:")[2]


@pytest.mark.parametrize(
    ("spoilt", "file"),
    [
        ("lgaframe_plugins.lambert_legs.Legs", "lgaframe_plugins/lambert_legs.py"),
        ("lgaframe.search.batch.Transfers", "lgaframe/search/batch.py"),
    ],
    ids=["a built-in", "the core"],
)
def test_our_own_bug_is_not_bad_input(search, monkeypatch, spoilt, file):
    monkeypatch.setattr(spoilt, None)
    status, _, errors = search()
    assert status == 4
    assert f"{file}, line " in errors and "a bug in lgaframe" in errors and "Traceback" not in errors


def test_a_bug_of_the_core_in_a_worker_keeps_the_line_where_it_arose():
    pool = Processes("not a mission", 1, None)
    try:
        with pytest.raises(AttributeError) as caught:
            list(pool.run({0: timelines}))
    finally:
        pool.close()
    assert "lgaframe/mission/" in place_of(caught.value)


def test_bad_input_is_still_one_plain_message(command):
    status, _, errors = command("check", SMALL, "--set=engine.no_such_key=1")
    assert status == 2
    assert "bug" not in errors and "traceback" not in errors.lower()
