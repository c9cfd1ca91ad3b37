"""A worker's own process: `python -m lgaframe.workers.child`.

It receives its parent's import path, then the context, then one task at a time.
"""

import gc
import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from queue import SimpleQueue
from typing import IO

import cloudpickle

from lgaframe.plugin.guards.blame import PLACE, place_of
from lgaframe.workers.messages import GREETING, received, send

STANDARD_INPUT, STANDARD_OUTPUT, STANDARD_ERROR = 0, 1, 2
OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""Imports make a great many objects that never die, which Python would search for cycles over and over."""


def serve(requests: SimpleQueue[bytes], replies: IO[bytes]) -> None:
    """Run each task that arrives, and reply with its result and None, or with None and its error."""
    replies.write(GREETING)
    replies.flush()
    sys.path[:] = pickle.loads(requests.get())
    packed = requests.get()
    context = None
    while True:
        task = requests.get()
        try:
            context = pickle.loads(packed) if context is None else context
            reply = cloudpickle.dumps((pickle.loads(task)(context), None))
        except Exception as error:
            reply = _packed_error(error)
        send(replies, reply)


def _packed_error(error: Exception) -> bytes:
    """Return the reply for an error, with its traceback as a note. One that cannot pickle is replaced."""
    trace = f"In a worker:\n{''.join(traceback.format_exception(error))}"
    error.add_note(trace)
    setattr(error, PLACE, place_of(error))
    try:
        pickle.loads(reply := cloudpickle.dumps((None, error)))
    except Exception:
        stand_in = RuntimeError(f"{type(error).__name__}: {error}")
        stand_in.add_note(trace)
        setattr(stand_in, PLACE, place_of(error))
        reply = cloudpickle.dumps((None, stand_in))
    return bytes(reply)


def _take_pipes() -> tuple[int, int]:
    """Keep the parent's two pipes for messages. A task then reads nothing, and prints to standard error."""
    nothing = os.open(os.devnull, os.O_RDWR)  # If standard error is closed, this takes its place.
    pipes = os.dup(STANDARD_INPUT), os.dup(STANDARD_OUTPUT)
    os.dup2(nothing, STANDARD_INPUT)
    os.dup2(STANDARD_ERROR, STANDARD_OUTPUT)
    return pipes


def _listen(descriptor: int, requests: SimpleQueue[bytes]) -> None:
    """Queue what the parent sends, and end this process, even within a task, when its pipe closes.

    The system closes the pipe however the parent ends, and a parent that is killed cannot stop its workers.
    """
    try:
        for message in received(os.fdopen(descriptor, "rb")):
            requests.put(message)
    finally:
        os._exit(1)


def main() -> None:
    """Serve the parent until it has gone."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    (incoming, outgoing), requests = _take_pipes(), SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    with suppress(OSError):
        serve(requests, os.fdopen(outgoing, "wb"))


if __name__ == "__main__":
    main()
