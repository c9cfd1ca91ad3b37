"""The core time to come within 0.5% on two GTOP problems, beside that of fcmaes (Wolz, MIT licence).

fcmaes is installed in a scratch environment. It runs its coordinated retries of differential evolution and
CMA-ES on its own versions of the problems, until it is within 0.5% of their records. It takes no seed, and
its times spread widely, so each problem is run a few times.
"""

from collections.abc import Iterator
from statistics import median

from benchmarks.early_answer import core_s_until_goal
from benchmarks.measure import Table, python_command
from benchmarks.runs import WORKERS, Runs

REQUIREMENT, REPEATS = "fcmaes==2.1.0", 3
RECORDS_KM_S = {"gtop-cassini2": ("Cassini2", 8.383), "gtop-rosetta": ("Rosetta", 1.3434)}
"""These are fcmaes's names for the problems, and the records of ESA's GTOP database."""
WITHIN = 1.005
SCRIPT = """
import sys
from fcmaes import advretry, astro, optimizer

problem, goal, workers = getattr(astro, sys.argv[1])(), float(sys.argv[2]), int(sys.argv[3])
method = optimizer.de_cma(1500, stop_fitness=goal)
while advretry.minimize(
    problem.fun, problem.bounds, value_limit=20, workers=workers, stop_fitness=goal, optimizer=method
).fun > goal:
    pass
"""


def tables(runs: Runs) -> Iterator[Table]:
    packages, rows = runs.new_folder(), []
    python_command("-m", "pip", "install", "--target", packages, REQUIREMENT)
    for name, (problem, record_km_s) in RECORDS_KM_S.items():
        words = "-c", SCRIPT, problem, WITHIN * record_km_s, WORKERS
        theirs_s = [
            python_command(*words, environment={"PYTHONPATH": str(packages)}).core_s for _ in range(REPEATS)
        ]
        ours_s = core_s_until_goal(runs, name)
        listed = ", ".join(f"{each:.0f}" for each in sorted(theirs_s))
        rows.append((f"`{name}`", f"{ours_s:.0f}", listed, f"{median(theirs_s) / ours_s:.1f}×"))
    yield Table(("Mission", "lgaframe, core-s", "fcmaes, core-s", "Ratio, to their median"), rows)
