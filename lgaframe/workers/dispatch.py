"""Run tasks on a pool: in order, with progress, and skipping those that a journal has."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from operator import call
from typing import Any, TypeAlias

from lgaframe.plugin.protocols import Progress
from lgaframe.store.journal import Journal
from lgaframe.workers.pool import Lost, Pool, Stream, Task

Runner: TypeAlias = Callable[[Any, Any], Any]
"""A worker calls this with a task and its context."""


class Flow:
    """Tasks run as soon as they are started, and their results are taken in that order, however they finish.

    So a caller can choose each task from earlier results, and choose the same on any number of workers.
    """

    def __init__(self, stream: Stream, journal: Journal | None, runner: Runner) -> None:
        self._stream, self._journal, self._runner = stream, journal, runner
        self._tasks: dict[int, tuple[Task, str]] = {}
        self._ready: dict[int, Any] = {}
        self._started = self.finished = 0

    def __len__(self) -> int:
        """Return how many tasks have been started, and not yet taken."""
        return len(self._tasks)

    def start(self, task: Task) -> None:
        number, key = self._started, self._journal.key(task) if self._journal else ""
        self._started, self._tasks[number] = number + 1, (task, key)
        if self._journal and (result := self._journal.read(key)) is not None:
            self._ready[number], self.finished = result, self.finished + 1
        else:
            self._stream.start(number, partial(self._runner, task))

    def take(self, on_finish: Callable[[], None] = lambda: None) -> tuple[Any, Any]:
        """Return the oldest task and its result, which is a `Lost` if its worker was."""
        oldest = next(iter(self._tasks))
        while oldest not in self._ready:
            number, result = self._stream.next_result()
            self._ready[number], self.finished = result, self.finished + 1
            if self._journal and not isinstance(result, Lost):
                self._journal.write(self._tasks[number][1], result)
            on_finish()
        return self._tasks.pop(oldest)[0], self._ready.pop(oldest)


@dataclass(frozen=True)
class Workers:
    """A pool, with the callback that shows its progress and the journal that keeps its results."""

    pool: Pool
    progress: Progress
    journal: Journal | None = None

    @contextmanager
    def flow(self, runner: Runner = call) -> Iterator[Flow]:
        """Give a flow of tasks. Any that have not begun by the end are dropped."""
        with closing(self.pool.stream()) as stream:
            yield Flow(stream, self.journal, runner)

    def map(self, label: str | None, tasks: Sequence[Task], runner: Runner = call) -> Iterator[Any]:
        """Yield the results in the order of the tasks. A label shows progress."""
        with self.flow(runner) as flow:

            def report() -> None:
                if label and tasks:
                    self.progress(label, flow.finished, len(tasks))

            for task in tasks:
                flow.start(task)
            report()
            while len(flow):
                yield flow.take(report)[1]
