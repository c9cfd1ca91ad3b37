"""Workers on a Dask cluster.

Each Dask thread runs its tasks in a process of its own, as a local run does. SPICE and MUMPS are not
thread-safe, and a crash or a hang then costs one task instead of the Dask worker.
"""

import asyncio
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from lgaframe.errors import InputError
from lgaframe.workers.pool import Lost, Pool, Stream, Task
from lgaframe.workers.process import Worker, pack

try:
    import distributed
except ImportError:
    raise InputError('scheduler: Dask is not installed. Install lgaframe with its "dask" extra') from None

CONNECT_S = 15
"""A scheduler has this long to answer."""


@contextmanager
def connected(scheduler: object) -> Iterator[Any]:
    """Give a client for an address, and close it afterwards. The caller's own client is left open."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f'scheduler: no Dask scheduler answers at "{scheduler}": {error}') from None
    with client:
        yield client


class _WorkerHost(distributed.WorkerPlugin):  # type: ignore[misc]
    """A Dask plugin that brings the context to every worker, even a late one, and owns its processes."""

    def __init__(self, context: bytes, timeout_s: float | None) -> None:
        self.context = context
        self.timeout_s = timeout_s
        self.workers: dict[int, Worker] = {}
        self.closed = False

    def call(self, task: bytes) -> Any:
        """Run a packed task in the process that belongs to this Dask thread."""
        worker = self.workers.setdefault(threading.get_ident(), Worker(self.context, self.timeout_s))
        return Lost("its run had ended") if self.closed else worker.call(task)

    async def teardown(self, worker: object) -> None:
        """Stop every process, when Dask removes this plugin."""
        self.closed = True
        for each in list(self.workers.values()):
            await asyncio.to_thread(each.close)


class _ClientWatcher(distributed.SchedulerPlugin):  # type: ignore[misc]
    """A Dask plugin that removes a run's plugins when its client goes, as a killed client cannot."""

    def __init__(self, name: str, client_id: str) -> None:
        self.name = name
        self.client_id = client_id

    def remove_client(self, scheduler: Any, client: str) -> None:
        """Remove the run's plugins, if the client that has gone is the run's."""
        if client == self.client_id:
            scheduler.remove_plugin(self.name)
            if self.name in scheduler.worker_plugins:
                scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, self.name)


def _call(name: str, task: bytes) -> Any:
    return distributed.get_worker().plugins[name].call(task)


class _DaskStream:
    """A `Stream` of Dask's futures."""

    def __init__(self, client: Any, name: str) -> None:
        self._client, self._name, self._keys = client, name, dict[Any, int]()
        self._finishing = distributed.as_completed(loop=client.loop)

    def start(self, key: int, task: Task) -> None:
        with _while_connected():
            future = self._client.submit(_call, self._name, pack(task), pure=False)
        self._keys[future] = key
        self._finishing.add(future)

    def next_result(self) -> tuple[int, Any]:
        with _while_connected():
            key = self._keys.pop(future := next(self._finishing))
            try:
                return key, future.result()
            except distributed.KilledWorker:
                return key, Lost("every Dask worker that took it died")

    def close(self) -> None:
        with suppress(Exception):
            self._client.cancel(list(self._keys))


@contextmanager
def _while_connected() -> Iterator[None]:
    try:
        yield
    except (
        distributed.CancelledError,
        distributed.comm.CommClosedError,
        distributed.client.ClosedClientError,
    ):
        raise InputError("scheduler: the connection was lost. The same command resumes the run") from None


class DaskPool(Pool):
    """A `Pool` that runs its tasks on the workers of a Dask client."""

    def __init__(self, client: Any, context: object, timeout_s: float | None) -> None:
        self.client = client
        self.name = f"lgaframe-{uuid.uuid4().hex}"
        host = _WorkerHost(pack(context), timeout_s)
        client.register_plugin(_ClientWatcher(self.name, client.id), name=self.name)
        client.register_plugin(host, name=self.name)

    @property
    def size(self) -> int:
        """Return how many threads the Dask workers now have, or 1 if they have none."""
        return max(1, sum(self.client.nthreads().values()))

    def stream(self) -> Stream:
        return _DaskStream(self.client, self.name)

    def close(self) -> None:
        """Remove this run's plugins from Dask, which stops its processes."""
        with suppress(Exception):  # the scheduler may be gone, and the error that says so matters more
            self.client.unregister_worker_plugin(self.name)
            self.client.unregister_scheduler_plugin(self.name)
