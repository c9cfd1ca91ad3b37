"""The benchmarks refuse a Python that does not have the release, and never give the release this tree."""

import json
import sys
from pathlib import Path

import pytest

from benchmarks.release import Release, release
from benchmarks.runs import Runs


@pytest.mark.parametrize(
    ("python", "reason"), [(sys.executable, "has lgaframe"), ("no-such-python", "cannot be run")]
)
def test_a_python_without_the_release_is_refused_with_advice(python, reason, tmp_path, monkeypatch):
    monkeypatch.setenv("RELEASE_PYTHON", python)
    with pytest.raises(SystemExit, match=rf"(?s){reason}.*Set RELEASE_PYTHON"):
        release(Runs(tmp_path))


def test_the_release_has_a_cache_of_its_own_and_does_not_see_this_tree(tmp_path, monkeypatch):
    (package := tmp_path / "lgaframe").mkdir()
    (package / "__init__.py").touch()
    (package / "cli.py").write_text(
        "import json, os, sys; json.dump(dict(os.environ), open(sys.argv[1], 'w'))"
    )
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    Release(Path(sys.executable), tmp_path).command(report := tmp_path / "seen.json")
    seen = json.loads(report.read_text())
    assert not seen.get("PYTHONPATH")
    assert Path(seen["NUMBA_CACHE_DIR"]).parent == tmp_path
