"""A whole `search` command on the compiled plugins, against the same on pykep and Clarabel."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import EXAMPLES, Row, sameness, timed
from lgaframe import RunFolder

LIBRARIES = ("--set", "models.lambert=pykep", "--set", "search.convex.solver=clarabel")


def rows() -> Iterator[Row]:
    _search()  # fills the compile cache
    (ours_s, ours), (theirs_s, theirs) = _search(), _search(*LIBRARIES)
    same = ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=0, atol=1e-3)
    yield Row(
        "`search earth-earth-venus-venus`, against pykep and Clarabel",
        f"{theirs_s / ours_s:.0f}×",
        f"{ours_s:.1f} against {theirs_s:.1f} s; {len(ours)} candidates, {sameness(same)}",
    )


def _search(*options: str) -> tuple[float, np.ndarray]:
    """Wall time, and the dates and total Δv of each candidate."""
    with tempfile.TemporaryDirectory() as folder:
        mission = EXAMPLES / "missions" / "earth-earth-venus-venus.toml"
        command = [sys.executable, "-m", "lgaframe.cli", "search", str(mission), "-o", folder, *options]
        wall_s, _ = timed(lambda: subprocess.run(command, check=True, capture_output=True), time.perf_counter)
        found = RunFolder(Path(folder)).candidates()
    assert found is not None
    return wall_s, np.array(
        sorted(np.c_[found.column("epochs_tdb_s"), found.column("total_dv_km_s")].tolist())
    )
