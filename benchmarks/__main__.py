"""Run the benchmarks named on the command line, or all of them, and print a Markdown table."""

import os
import sys
from importlib import import_module

from lgaframe.cli import ENVIRONMENT

BENCHMARKS = ("lambert", "convex", "search", "window", "workers", "rankings", "ablations")


def main(names: list[str]) -> None:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(BENCHMARKS)}.")
    os.environ.update(ENVIRONMENT)
    print("| Benchmark | Figure | From |\n|---|---|---|", flush=True)
    for name in names or BENCHMARKS:
        for row in import_module(f"benchmarks.{name}").rows():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
