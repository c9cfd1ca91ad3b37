"""What every kind of pool does: run tasks against a shared context, and say when one is lost."""

import os
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from lgaframe.errors import InputError

Task: TypeAlias = Callable[[Any], Any]
"""A task is called with the pool's context, and returns its result."""


@dataclass(frozen=True)
class Lost:
    """A stand-in for the result of a task whose worker crashed or hung."""

    reason: str


class Stream(Protocol):
    """Tasks that one caller starts one by one. Each gives its result, or `Lost`."""

    def start(self, key: int, task: Task) -> None:
        """Hand a task to the workers."""

    def next_result(self) -> tuple[int, Any]:
        """Wait for any task that was started, and return its key and its result, or raise its error."""

    def close(self) -> None:
        """Drop the tasks that have not begun."""


class Pool(ABC):
    """Workers that run tasks against one shared context."""

    @property
    @abstractmethod
    def size(self) -> int:
        """Return how many tasks the pool runs at once."""

    @abstractmethod
    def stream(self) -> Stream:
        """Return a new stream of tasks."""

    @abstractmethod
    def close(self) -> None:
        """Stop the pool's workers."""

    def run(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Any]]:
        """Yield each task's key with its result or `Lost`, as they finish, and raise any task's error."""
        with closing(self.stream()) as stream:
            for key, task in tasks.items():
                stream.start(key, task)
            for _ in tasks:
                yield stream.next_result()


@dataclass(frozen=True)
class InProcess(Pool):
    """A `Pool` that runs tasks in the caller, where a debugger can see them, and a crash ends the run."""

    context: object

    @property
    def size(self) -> int:
        return 1

    def stream(self) -> Stream:
        return _InOrder(self.context)

    def close(self) -> None:
        """Do nothing, since there are no workers to stop."""


class _InOrder:
    """A `Stream` that runs each task when its result is asked for."""

    def __init__(self, context: object) -> None:
        self._context, self._waiting = context, deque[tuple[int, Task]]()

    def start(self, key: int, task: Task) -> None:
        self._waiting.append((key, task))

    def next_result(self) -> tuple[int, Any]:
        key, task = self._waiting.popleft()
        return key, task(self._context)

    def close(self) -> None:
        self._waiting.clear()


def core_count(workers: int | None) -> int:
    """Return the number of workers asked for, or else of the cores that this process may use."""
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is too few. Give 1 or more")
    if hasattr(os, "sched_getaffinity"):  # Only Linux has this.
        return workers or len(os.sched_getaffinity(0))
    return workers or os.cpu_count() or 1
