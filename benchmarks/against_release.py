"""The paper's mission at default settings, beside the first release on the same machine."""

from collections.abc import Iterator

from benchmarks.measure import Table, Usage, example_path
from benchmarks.release import release
from benchmarks.runs import WARM_UP, WORKERS, Run, Runs
from lgaframe import RunFolder

MISSION = "bepicolombo"
NO_SEARCH = Usage(0.0, 0.0, 0.0)
"""Each version runs as one command, so its search is not timed apart."""
HEADINGS = (
    "",
    "Best final mass, kg",
    "Launch weeks solved",
    "Mean of the weeks' best, kg",
    "Core time, s",
    "Ratio",
)


def tables(runs: Runs) -> Iterator[Table]:
    old, folder, (short, setting) = release(runs), runs.new_folder(), WARM_UP
    old.command("run", example_path(short), "-o", runs.new_folder(), "--set", setting, "--workers", 1)
    usage = old.command("run", example_path(MISSION), "-o", folder, "--workers", WORKERS)
    theirs = Run(RunFolder(folder), NO_SEARCH, usage)
    runs.warm_up()
    ours = Run(RunFolder(folder := runs.new_folder()), NO_SEARCH, runs.command("run", folder, MISSION))
    rows = [
        (
            label,
            f"{run.best_kg:.1f}",
            str(run.solved_clusters),
            f"{run.mean_kg(theirs, ours):.0f}",
            f"{run.whole.core_s:.0f}",
            f"{usage.core_s / run.whole.core_s:.1f}×",
        )
        for label, run in (("The release", theirs), ("This version", ours))
    ]
    yield Table(HEADINGS, rows)
