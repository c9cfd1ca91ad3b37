"""Kernels that other kernels call get no machine code of their own, and still do all that Numba allows."""

import gc
import json
import os
import subprocess
import sys

import cloudpickle
import numba
import numpy as np
import pytest
from numba.core.codegen import JITCodeLibrary

from lgaframe.astro.compiled import dot, kernel, prange, threaded_kernel
from lgaframe.astro.jit.linking import LINKS_PARTS

UNUSUAL = """
import json, warnings
import numba
from lgaframe.astro.compiled import kernel, prange, threaded_kernel

warnings.simplefilter("ignore")

@kernel
def double(x): return 2.0 * x

@kernel
def square(x): return x * x

@kernel
def factorial(n): return 1 if n < 2 else n * factorial(n - 1)

@kernel
def choose(n, k): return factorial(n) // factorial(k) // factorial(n - k)

@kernel
def say(x): print(x)

@kernel
def talk(): say(1.5)

@threaded_kernel
def chorus():
    for i in prange(1):
        print(i + 2.5)

@kernel
def digits(n):
    with numba.objmode(count="int64"):
        count = len(format(n, "b"))
    return count

@kernel
def more_digits(n): return digits(n) + 1

@kernel
def count_up(n):
    for i in range(n):
        yield i

@kernel
def triangle(n):
    total = 0
    for i in count_up(n + 1):
        total += i
    return total

@kernel
def apply(function, x): return function(x)

@kernel
def pick(doubles, x):
    function = double if doubles else square
    return function(x)

@kernel
def check(x):
    if x < 0:
        raise ValueError("negative", x)

@kernel
def checked(x): check(x)

talk()
chorus()
try:
    checked(-3)
except ValueError as error:
    print(json.dumps(error.args))
print([factorial(5), choose(5, 2), more_digits(8), triangle(4)])
print([apply(square, 3.0), pick(True, 3.0), pick(False, 4.0), double(4.0)])
"""
MUTUAL = """
from lgaframe.astro.compiled import kernel

@kernel
def is_even(n):
    if n == 0:
        return True
    return is_odd(n - 1)

@kernel
def is_odd(n):
    if n == 0:
        return False
    return is_even(n - 1)

@kernel
def evens(n): return int(is_even(n)) + 10 * int(is_even(n + 1))

print(evens(7))
"""
HUNG_S = 300
needs_parts = pytest.mark.skipif(not LINKS_PARTS, reason="astro/jit/linking.py does not admit this Numba")


def printed(folder, source):
    (script := folder / "script.py").write_text(source)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    done = subprocess.run(
        [sys.executable, script], env=variables, capture_output=True, text=True, timeout=HUNG_S
    )
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "reload_config", lambda: None)


@needs_parts
@pytest.mark.parametrize("decorator", [kernel, threaded_kernel])
def test_only_the_kernel_that_python_calls_becomes_machine_code(decorator, monkeypatch):
    @kernel
    def squared_length(x):
        return dot((x, x, x), (x, x, x))

    @decorator
    def total(values, out):
        for i in prange(len(values)):
            out[i] = squared_length(values[i])

    finished, finish = [], JITCodeLibrary._finalize_specific
    monkeypatch.setattr(JITCodeLibrary, "_finalize_specific", lambda it: (finished.append(it), finish(it)))
    total(np.arange(3.0), out := np.empty(3))
    assert out.tolist() == [0, 3, 12]
    ours = [it.name.rpartition(".")[2] for it in finished if "dot" in it.get_llvm_str() or "total" in it.name]
    assert ours == ["total"]


@needs_parts
def test_callees_may_recurse_print_raise_yield_and_be_values_both_fresh_and_from_the_cache(tmp_path):
    expected = [1.5, 2.5, ["negative", -3], [120, 10, 5, 10], [9, 6, 16, 8]]
    assert printed(tmp_path, UNUSUAL) == expected
    assert list(tmp_path.rglob("script.checked.*.nbc"))
    assert printed(tmp_path, UNUSUAL) == expected


@needs_parts
def test_two_callees_may_call_each_other_in_a_first_run_and_in_a_later_one(tmp_path):
    assert [printed(tmp_path, MUTUAL), printed(tmp_path, MUTUAL)] == [[10], [10]]


def test_a_function_that_numba_compiles_itself_can_call_a_kernel():
    assert numba.njit(lambda x: dot((x, x, x), (1.0, 2.0, 3.0)))(2.0) == 12


def test_a_kernel_that_is_pickled_by_value_runs_in_another_process():
    @kernel
    def sum_of(x):
        return dot((x, x, x), (1.0, 1.0, 1.0))

    command = [sys.executable, "-c", "import pickle, sys; print(pickle.load(sys.stdin.buffer)(2.0))"]
    done = subprocess.run(command, input=cloudpickle.dumps(sum_of), capture_output=True)
    assert done.stdout.strip() == b"6.0", done.stderr


def test_the_garbage_collector_runs_again_after_a_kernel_fails_to_compile():
    with pytest.raises(numba.TypingError):
        kernel(lambda x: x.no_such_field)(1.0)
    assert gc.isenabled()
