"""Shares the search's work among threads. Numba kernels and NumPy let go of the interpreter as they run.

Work is cut into the same pieces whatever the number of threads, and results come back in order. So the
candidates do not depend on that number.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from lgaframe.plugin.stages import Stages

Item = TypeVar("Item")
Result = TypeVar("Result")
MAX_THREADS = 16
"""More threads than this would only wait for the interpreter, and each holds a batch in memory."""
AHEAD_PER_THREAD = 2
"""Items are drawn this far ahead for each thread, so that a slow one does not leave the others idle."""


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield `function` of each item, in order, on as many threads as `compiled.threads` allows.

    The items themselves are drawn in the calling thread.
    """
    # The check of a mission reaches this module, and should not wait for Numba.
    from lgaframe.astro.jit.threaded import allowed_threads

    count = min(allowed_threads(), MAX_THREADS)
    if count == 1:
        yield from map(function, items)
        return
    pool, running = ThreadPoolExecutor(count, "search"), deque[Future[Result]]()
    try:
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) >= AHEAD_PER_THREAD * count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def on_each(action: Callable[[Item], object], items: Iterable[Item]) -> None:
    """Act on each item, as `in_threads` does, and return when all are done."""
    deque(in_threads(action, items), maxlen=0)


def runs(count: int, size: int) -> list[slice]:
    """Return the slices that cut `count` rows into runs of at most `size`. There is at least one."""
    return [slice(start, min(start + size, count)) for start in range(0, max(count, 1), size)]


def is_thread_safe(stages: Stages, kind: str, name: str) -> bool:
    """Return whether a stage is a built-in that several threads may call at once."""
    stage = stages.lambert if kind == "lambert_solver" else stages.leg_models[name]
    return stages.registry.found[kind, name].plugin_id.is_built_in and getattr(stage, "thread_safe", False)
