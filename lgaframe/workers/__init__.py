"""Where tasks run. A task's result depends on the task alone, never on the process that ran it."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from lgaframe.mission import InputError
from lgaframe.stages import Progress

Result = TypeVar("Result")
SINGLE_THREADED = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


class Workers(Protocol):
    def map(self, label: str | None, tasks: Sequence[Callable[[Any], Result]]) -> Iterator[Result]:
        """Call each task with the shared context, and yield the results in order. A label shows progress."""


def core_count(workers: int | None) -> int:
    """The number asked for, or every core that this process may use."""
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is too few. Give 1 or more")
    return workers or len(os.sched_getaffinity(0))


@contextmanager
def local_workers(context: object, count: int, progress: Progress) -> Iterator[Workers]:
    workers = _Local(context, count, progress)
    try:
        yield workers
    finally:
        if workers.pool:
            workers.pool.shutdown(kill_workers=True)


class _Local:
    def __init__(self, context: object, count: int, progress: Progress) -> None:
        self.context, self.count, self.progress = context, count, progress
        self.pool: Any = None

    def map(self, label: str | None, tasks: Sequence[Callable[[Any], Result]]) -> Iterator[Result]:
        if self.count == 1 or (len(tasks) <= 1 and not self.pool):
            stream: Iterator[Result] = (task(self.context) for task in tasks)
        else:
            import loky

            self.pool = self.pool or loky.ProcessPoolExecutor(
                self.count, initializer=_receive, initargs=(self.context,), env=SINGLE_THREADED
            )
            stream = self.pool.map(_run, tasks)
        for done, result in enumerate(stream, 1):
            if label:
                self.progress(label, done, len(tasks))
            yield result


_context: list[object] = []


def _receive(context: object) -> None:
    _context[:] = [context]


def _run(task: Callable[[Any], Result]) -> Result:
    return task(_context[0])
