"""The starter mission with an empty compile cache, as after installing, and then with that cache full."""

from collections.abc import Callable, Iterator

from benchmarks.measure import Table, Usage, lgaframe_command
from benchmarks.release import release
from benchmarks.runs import WORKERS, Runs

LABELS = "The first, which compiles", "A later one"
HEADINGS = (
    "Run of the starter mission",
    "Wall time on two cores, s",
    "Core time, s",
    "The release's core time, s",
    "Ratio",
)


def tables(runs: Runs) -> Iterator[Table]:
    released, ours = _twice(runs, release(runs).command), _twice(runs, lgaframe_command)
    rows = []
    for label, new, old in zip(LABELS, ours, released):
        times = (f"{seconds:.0f}" for seconds in (new.wall_s, new.core_s, old.core_s))
        rows.append((label, *times, f"{old.core_s / new.core_s:.1f}×"))
    yield Table(HEADINGS, rows)


def _twice(runs: Runs, command: Callable[..., Usage]) -> list[Usage]:
    """Run the mission that a version's own `init` writes, beginning with nothing compiled."""
    mission = runs.new_folder() / "mission.toml"
    own_cache = {"NUMBA_CACHE_DIR": str(runs.new_folder())}
    command("init", mission)
    return [
        command("run", mission, "-o", runs.new_folder(), "--workers", WORKERS, environment=own_cache)
        for _ in LABELS
    ]
