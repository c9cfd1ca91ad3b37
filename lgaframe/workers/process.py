"""Local worker processes.

The standard pools cannot stop one hung task, lose every task when one process dies, need a `__main__`
guard, and cannot start inside a Dask worker. A process of our own for each core has none of those faults.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any, cast

import cloudpickle

from lgaframe.errors import InputError
from lgaframe.workers.messages import GREETING, received, send
from lgaframe.workers.pool import Lost, Pool, Stream, Task

SINGLE_THREADED = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
WAKE_S = 0.5
"""A wait for a result is renewed this often, since on Windows Ctrl-C does not end it."""
MAX_TRIES = 2
"""A task whose worker crashes is run this many times, since the crash may have come from outside."""


def pack(thing: object) -> bytes:
    """Pickle something for another process. Classes from a script or a notebook travel by value."""
    try:
        return bytes(cloudpickle.dumps(thing))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"plugins: one cannot be sent to the workers: {error}") from error


class _Child:
    """A running process, and the pipes to and from it."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "lgaframe.workers.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | SINGLE_THREADED,
            **_own_process_group(),
        )
        self._requests = cast(IO[bytes], self.process.stdin)
        self._replies = queue.SimpleQueue[bytes | None]()
        threading.Thread(target=self._listen, args=(self.process.stdout,), daemon=True).start()

    def send(self, message: bytes) -> None:
        """Send a message. Raises `EOFError` if the process has ended."""
        try:
            send(self._requests, message)
        except OSError:  # On Windows a broken pipe is often an "invalid argument".
            raise EOFError from None

    def reply(self, timeout_s: float | None) -> bytes:
        """Return the next reply. Raises `EOFError` if the process has ended, or `queue.Empty` if late."""
        if (message := self._replies.get(timeout=timeout_s)) is None:
            raise EOFError
        return message

    def kill(self) -> None:
        """Kill the process, and wake any thread that waits for its reply."""
        self.process.kill()
        self._replies.put(None)

    def stop(self) -> int:
        """Kill the process, and return its exit status."""
        self.kill()
        status = self.process.wait()
        with suppress(OSError):  # Part of a message may be unsent.
            self._requests.close()
        return status

    def _listen(self, pipe: IO[bytes]) -> None:
        try:
            with pipe:
                for line in pipe:
                    if line.endswith(GREETING):
                        break
                for message in received(pipe):
                    self._replies.put(message)
        finally:
            self._replies.put(None)


def _own_process_group() -> dict[str, Any]:
    """Return the arguments that keep Ctrl-C from a process. It is for the parent, which stops its workers."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    else:
        return {"process_group": 0}


class Worker:
    """One process, started when first needed and again after it dies."""

    def __init__(self, context: bytes, timeout_s: float | None) -> None:
        self.context = context
        self.timeout_s = timeout_s
        self.closed = False
        self._running: _Child | None = None
        self._busy = threading.Lock()

    def call(self, task: bytes) -> Any:
        """Run a packed task, and return its result or `Lost`."""
        with self._busy:
            return self._call(task)

    def close(self) -> None:
        """End any call, refuse more, and leave no process behind. Any thread may call this."""
        self.interrupt()
        with self._busy:
            self.stop()

    def _call(self, task: bytes) -> Any:
        """Run a task, and try it again if the process crashes, but not if it hangs."""
        status = 0
        for _ in range(0 if self.closed else MAX_TRIES):
            try:
                child = self._child()
                if self.closed:  # an interruption came before there was a process to kill
                    raise EOFError
                child.send(task)
                result, error = pickle.loads(child.reply(self.timeout_s))
            except queue.Empty:
                self.stop()
                return Lost(f"its worker was stopped after {self.timeout_s:g} s")
            except EOFError:
                status = self.stop()
                if self.closed:
                    break
                continue
            if error is not None:
                raise error
            return result
        return Lost(f"its worker crashed twice, with status {status}")

    def stop(self) -> int:
        """Kill the process, and return its exit status, or 0 if there was none running."""
        child, self._running = self._running, None
        return child.stop() if child else 0

    def interrupt(self) -> None:
        """End any call that another thread is waiting on, and refuse more."""
        self.closed = True
        if running := self._running:
            running.kill()

    def _child(self) -> _Child:
        """Return the process, first starting it if it is not running."""
        if self._running is None:
            self._running = _Child()
            self._running.send(pickle.dumps(sys.path))
            self._running.send(self.context)
        return self._running


class _Futures:
    """A `Stream` whose tasks each become a future."""

    def __init__(self, submit: Callable[[Task], Future[Any]]) -> None:
        self._submit, self._futures = submit, dict[int, Future[Any]]()
        self._done = queue.SimpleQueue[int]()

    def start(self, key: int, task: Task) -> None:
        self._futures[key] = self._submit(task)
        self._futures[key].add_done_callback(lambda _: self._done.put(key))

    def next_result(self) -> tuple[int, Any]:
        while True:
            with suppress(queue.Empty):
                key = self._done.get(timeout=WAKE_S)
                break
        return key, self._futures.pop(key).result()

    def close(self) -> None:
        for future in self._futures.values():
            future.cancel()


class Processes(Pool):
    """A `Pool` of local processes, each of which is fed by a thread of the caller."""

    def __init__(self, context: object, size: int, timeout_s: float | None) -> None:
        packed = pack(context)
        self._workers = [Worker(packed, timeout_s) for _ in range(size)]
        self._threads = ThreadPoolExecutor(size)
        self._idle = queue.LifoQueue[Worker]()
        for worker in self._workers:
            self._idle.put(worker)

    @property
    def size(self) -> int:
        return len(self._workers)

    def stream(self) -> Stream:
        return _Futures(lambda task: self._threads.submit(self._call, pack(task)))

    def _call(self, task: bytes) -> Any:
        worker = self._idle.get()
        try:
            return worker.call(task)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        """Cancel the tasks that remain, and stop every process."""
        for worker in self._workers:
            worker.interrupt()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.close()
