"""Processes that lack the same kernel take turns, so that only one compiles it."""

import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

SCRIPT = """
import sys
import numba
from numba.extending import overload
from lgaframe.astro.compiled import kernel
from lgaframe.astro.jit import lock

def gate(): pass

@overload(gate)
def while_compiling():
    if not sys.stdin.closed:
        print("compiling", flush=True)
        if sys.stdin.readline().strip() == "fail":
            raise RuntimeError
        sys.stdin.close()
    return lambda: 42

@kernel
def answer(): return gate()

class Clock:
    monotonic, has_slept = lock.time.monotonic, False

    def sleep(seconds, sleep=lock.time.sleep):
        if not Clock.has_slept:
            print("waiting", flush=True)
        Clock.has_slept = True
        sleep(seconds)

lock.time, lock.PATIENCE_S = Clock, float(sys.argv[1])
try:
    print(answer(), flush=True)
except RuntimeError as error:
    print("failed", flush=True)
    sys.stdin.readline()
"""
FOR_EVER_S = 600


@pytest.fixture
def start(tmp_path):
    """A function that starts the script, and waits for it to say what it is doing."""
    (script := tmp_path / "script.py").write_text(SCRIPT)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with ExitStack() as stack:

        def start(doing, patience_s=FOR_EVER_S):
            command = [sys.executable, script, str(patience_s)]
            process = stack.enter_context(subprocess.Popen(command, env=variables, **pipes))
            stack.callback(process.kill)
            assert said(process) == doing
            return process

        yield start


def said(process):
    return process.stdout.readline().strip()


def test_a_second_process_waits_and_then_loads_what_the_first_compiled(start):
    first, second = start("compiling"), start("waiting")
    first.stdin.write("go on\n")
    assert [said(first), said(second)] == ["42", "42"]


def test_a_process_that_is_killed_frees_the_lock(start):
    first, second = start("compiling"), start("waiting")
    first.kill()
    assert said(second) == "compiling"


def test_a_process_that_fails_to_compile_and_lives_on_frees_the_lock(start):
    first, second = start("compiling"), start("waiting")
    first.stdin.write("fail\n")
    assert [said(first), said(second)] == ["failed", "compiling"]


def test_a_process_that_is_stuck_is_not_waited_for_for_ever(start):
    start("compiling")
    second = start("waiting", patience_s=0.5)
    assert said(second) == "compiling"
    second.stdin.write("go on\n")
    assert said(second) == "42"
