"""Run Numba kernels on several cores, from any thread or process, on whichever threading layer Numba has.

The layer belongs to the whole process, and so to the user. Two of the three have a fault that is fatal:

- GNU OpenMP, which Numba uses only on Linux, kills a process that was forked after the layer had started.
  There a kernel runs on one core.
- `workqueue` aborts if two threads use it at once. There kernels take turns.
"""

import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import numba

IMPORTING_PROCESS = os.getpid()
FORKED_WITHOUT_EXEC = 0x40
"""This is Linux's PF_FORKNOEXEC, one of the flags in /proc/self/stat."""

_allowed = ContextVar[int]("allowed threads")
_workqueue_turn = threading.RLock()
if hasattr(os, "register_at_fork"):  # Windows cannot fork
    # A child that was forked during another thread's turn would wait for ever.
    os.register_at_fork(
        before=_workqueue_turn.acquire,
        after_in_parent=_workqueue_turn.release,
        after_in_child=_workqueue_turn.release,
    )


class ThreadedKernel:
    """A function in its parallel and its serial form. Each is compiled only if it is used."""

    def __init__(self, parallel: Any, serial: Any) -> None:
        self._parallel, self._serial = parallel, serial
        self.__module__, self.__doc__ = parallel.__module__, parallel.__doc__

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if _inherits_openmp(os.getpid()):
            return self._serial(*arguments, **named)
        if _layer() in ("omp", "tbb"):
            return self._parallel(*arguments, **named)
        with _workqueue_turn:  # the first call comes here too, as it is what chooses the layer
            return self._parallel(*arguments, **named)

    def __getattr__(self, name: str) -> Any:
        if name == "_parallel":  # pickle asks for attributes before there are any
            raise AttributeError(name)
        return getattr(self._parallel, name)

    @property
    def _numba_type_(self) -> Any:
        """Give the serial form to another Numba kernel, since compiled code cannot take these precautions."""
        return numba.typeof(self._serial)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Let the search, and the threaded Numba kernels, that this thread calls use at most this many cores."""
    with ExitStack() as undoing:
        count = min(count, numba.config.NUMBA_NUM_THREADS)
        undoing.callback(_allowed.reset, _allowed.set(count))
        if not _inherits_openmp(os.getpid()):
            undoing.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(count)
        yield


def allowed_threads() -> int:
    """Return the count of the innermost `threads` block, or outside any, that of Numba."""
    return _allowed.get(0) or int(numba.get_num_threads())


def _layer() -> str | None:
    """Return the name of Numba's threading layer, or None if it has not started."""
    try:
        return str(numba.threading_layer())
    except ValueError:
        return None


@cache
def _inherits_openmp(process: int) -> bool:
    """Say whether OpenMP may have started in a parent. Each process asks before it would start it itself."""
    is_gnu = sys.platform == "linux" and _layer() == "omp"
    return is_gnu and (process != IMPORTING_PROCESS or _is_forked())


def _is_forked() -> bool:
    with suppress(OSError):
        after_name = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()
        if flags := int(after_name[6]):  # some sandboxes report none
            return bool(flags & FORKED_WITHOUT_EXEC)
    return multiprocessing.parent_process() is not None
