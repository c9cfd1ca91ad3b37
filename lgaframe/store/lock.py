"""This module lets only one run at a time write in a folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lgaframe.errors import InputError


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder until the block ends."""
    from filelock import lock_descriptor, unlock_descriptor

    try:
        descriptor = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    try:
        try:
            is_ours = lock_descriptor(descriptor, blocking=False)
        except OSError:
            is_ours = True  # Some network file systems have no locks.
        if not is_ours:
            raise InputError(
                f"{folder}: another run is using it. Wait for that one, or choose another folder"
            )
        yield
    finally:
        with suppress(OSError):  # Windows may be slow to free a lock whose file is merely closed.
            unlock_descriptor(descriptor)
        os.close(descriptor)
