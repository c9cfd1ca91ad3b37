"""Whole runs of several missions with convex pruning, and with the same leg models but for `convex`."""

import json
from collections.abc import Iterator
from contextlib import suppress

from benchmarks.measure import FoundNothing, Table, example
from benchmarks.runs import Runs

MISSIONS = (
    "bepicolombo",
    "earth-earth-venus-venus",
    "earth-venus-mars-sep",
    "jupiter-moons-sep",
    "psyche",
    "dawn",
)
HEADINGS = (
    "Mission",
    "Convex pruning",
    "Best final mass, kg",
    "Launch periods solved",
    "Mean of their best, kg",
    "Core time, s",
)


def tables(runs: Runs) -> Iterator[Table]:
    yield Table(HEADINGS, [row for name in MISSIONS for row in with_and_without(runs, name)])


def with_and_without(runs: Runs, name: str) -> list[tuple[str, ...]]:
    """Return a mission's two rows. The means are over the launch periods that both runs solve."""
    models = [each for each in example(name).leg_models(1) if each != "convex"]
    both = [runs.run(name)]
    with suppress(FoundNothing):
        both.append(runs.run(name, f"search.legs={json.dumps(models)}"))
    figures = [
        (
            f"{run.best_kg:.1f}",
            str(run.solved_clusters),
            f"{run.mean_kg(*both):.1f}",
            f"{run.whole.core_s:.0f}",
        )
        for run in both
    ]
    figures.append(("Nothing found", "0", "", ""))
    return [(f"`{name}`", "Yes", *figures[0]), ("", "No", *figures[1])]
