"""A lock between processes, so that one compiles a kernel while the others wait for its file.

The operating system holds the lock, and frees it when its process ends for any reason. The lock only saves
time, so a process that cannot have it goes on without it.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PATIENCE_S = 120.0
"""This is longer than any kernel takes to compile. A holder that takes longer may have been suspended."""
RETRY_S = 0.05

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _unlock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)  # a forked child would inherit an `flock`

    def _unlock(descriptor: int) -> None:
        fcntl.lockf(descriptor, fcntl.LOCK_UN)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for the lock on an empty file, and hold it. Raise `OSError` only if the file cannot be made.

    The file stays, since two processes could lock different files of one name if it were removed.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        _wait_for(file.fileno())
        try:
            yield
        finally:
            with suppress(OSError):
                _unlock(file.fileno())


def _wait_for(descriptor: int) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline_s:
        try:
            return _lock(descriptor)
        except (BlockingIOError, PermissionError):  # another process has it
            time.sleep(RETRY_S)
        except OSError:  # the file system has no locks
            return
