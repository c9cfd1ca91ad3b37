"""Run the benchmarks named on the command line, or the usual ones, and print their tables."""

import argparse
import os
import tempfile
from importlib import import_module
from pathlib import Path

from lgaframe.cli import ENVIRONMENT

USUAL = (
    "headline",
    "against_release",
    "reliability",
    "early_answer",
    "peer",
    "contributions",
    "pruning",
    "ablations",
    "rankings",
    "published",
    "real_missions",
    "flights",
    "integrators",
    "lambert",
    "convex",
    "search",
    "window",
    "workers",
    "first_run",
    "report",
)
ON_REQUEST = ("star_search", "picture")
"""The first needs a copy of another program, and the second replaces the image in the README."""


def main() -> None:
    known = (*USUAL, *ON_REQUEST)
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"`usual`, or any of: {', '.join(known)}")
    parser.add_argument("--write", action="store_true", help="also put the tables in the manual")
    arguments = parser.parse_args()
    names = [each for name in arguments.names or ["usual"] for each in (USUAL if name == "usual" else [name])]
    if unknown := sorted(set(names) - set(known)):
        parser.error(f"there is no benchmark {', '.join(unknown)}. Choose from: {', '.join(known)}")

    os.environ.update(ENVIRONMENT)  # NumPy reads these as it loads, so it is imported only now.
    from benchmarks.pages import write_tables
    from benchmarks.runs import Runs

    with tempfile.TemporaryDirectory() as scratch:
        runs = Runs(Path(scratch))
        for name in dict.fromkeys(names):
            text = "\n\n".join(map(str, import_module(f"benchmarks.{name}").tables(runs)))
            print(f"## {name}\n\n{text}\n", flush=True)
            if arguments.write:
                write_tables(name, text)


if __name__ == "__main__":
    main()
