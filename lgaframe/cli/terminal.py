"""Results go to standard output; progress and errors go to standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.table import Table

from lgaframe.report.cells import printable

FAILS_VERIFY, BAD_INPUT, NOTHING_FEASIBLE, BUG, INTERRUPTED = 1, 2, 3, 4, 130
TRACEBACK_FLAG, TRACEBACK_VARIABLE = "--traceback", "LGAFRAME_TRACEBACK"
UNLIMITED_COLUMNS = 10_000
LOGGED_STEPS = 4


def say(result: str | Table) -> None:
    """Print a result. A table keeps its own width, since squeezing it would cut digits off."""
    console = Console(width=UNLIMITED_COLUMNS, markup=False, emoji=False, highlight=False)
    if hasattr(sys.stdout, "reconfigure"):  # an encoding such as Latin-1 has no ∞
        sys.stdout.reconfigure(errors="replace")
    console.print(printable(result) if isinstance(result, str) else result)


def complain(message: str) -> None:
    """Print a message on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a callback that takes a stage's label, its work done and its total.

    It draws bars on a terminal, and writes a few lines in a log.
    """
    try:
        with _bars() as progress:
            yield progress
    except KeyboardInterrupt:
        complain("Stopped. The same command resumes the run, and `lgaframe show` lists what it has found.")
        raise SystemExit(INTERRUPTED) from None


@contextmanager
def _bars() -> Iterator[Callable[[str, int, int], None]]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _logger()
        return
    from rich import progress

    label = progress.TextColumn("{task.description}", markup=False)
    columns = label, progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    tasks: dict[str, progress.TaskID] = {}
    with progress.Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False) as bars:

        def advance(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(printable(stage))
            bars.update(tasks[stage], completed=done, total=total)

        yield advance


def _logger() -> Callable[[str, int, int], None]:
    logged: dict[str, int] = {}

    def advance(stage: str, done: int, total: int) -> None:
        step = LOGGED_STEPS * done // max(total, 1)
        # A total may grow, so the share can waver. A stage that starts again does so from nothing.
        if step > logged.get(stage, -1) or (done == 0 and logged[stage]):
            logged[stage] = step
            complain(f"{stage}: {done:,}/{total:,}")

    return advance
