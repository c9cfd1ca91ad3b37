"""What each stage adds: whole runs of the paper's mission for one launch month, each with a stage left out.

Hopping is random, so the default run is repeated with a second seed. A difference means little unless it is
larger than the difference between those two.
"""

from collections.abc import Iterator

from benchmarks.measure import Table
from benchmarks.runs import Runs

NO_CONVEX_PRUNING = 'search.legs=["lambert", "resonant"]'
OTHER_SEED = "optimize.seed=1"
VARIANTS = {
    "Default": (),
    "Default, another seed": (OTHER_SEED,),
    "No convex pruning": (NO_CONVEX_PRUNING,),
    "No basin hopping": ("optimize.hoppers=[]",),
    "No `ipopt`": ('optimize.optimizers=["scp"]',),
}
HEADINGS = (
    "Run",
    "Best final mass, kg",
    "Shortest flight, years",
    "Launch weeks solved",
    "Search, core-s",
    "Optimisation, core-s",
)


def tables(runs: Runs) -> Iterator[Table]:
    rows = []
    for label, overrides in VARIANTS.items():
        run = runs.run("bepicolombo-2019", *overrides)
        results = f"{run.best_kg:.1f}", f"{run.shortest_years:.2f}", f"{run.solved_clusters}"
        rows.append((label, *results, f"{run.search.core_s:.0f}", f"{run.optimisation.core_s:.0f}"))
    yield Table(HEADINGS, rows)
