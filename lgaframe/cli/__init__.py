"""The command line: arguments, progress and exit statuses. Heavy modules load only when a command runs."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence

from lgaframe.cli.commands import app
from lgaframe.cli.terminal import BAD_INPUT, NOTHING_FEASIBLE, complain

# Idle OpenMP and BLAS threads spin, which takes cores from the kernels and workers that have work.
ENVIRONMENT = {"OMP_WAIT_POLICY": "passive", "OPENBLAS_NUM_THREADS": "1"}
# Imports make a great many objects that never die. Searching them for cycles, as they load and again
# at exit, would take a large share of a short command.
OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain(f"Warning: {message}")
            app(arguments, prog_name="lgaframe")
    except Exception as error:
        from lgaframe.mission import InputError, NothingFeasible

        if not isinstance(error, InputError | NothingFeasible):
            raise
        complain(str(error))
        sys.exit(BAD_INPUT if isinstance(error, InputError) else NOTHING_FEASIBLE)
