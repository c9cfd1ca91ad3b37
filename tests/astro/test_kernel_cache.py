"""The cache of compiled kernels. Each run is a new process, as after an upgrade."""

import json
import os
import re
import subprocess
import sys

import pytest

LIBRARY = """
from typing import NamedTuple
import numpy as np
from numba.extending import overload, register_jitable
from lgaframe.astro.compiled import kernel

IMPORTED, ATTRIBUTE, DEEP, TABLE = 11, 12, 13, np.array([14])

class Pair(NamedTuple):
    first: int
    second: int

@kernel
def deepest(): return DEEP

@kernel
def callee(): return deepest()

@kernel
def defaulted(x=15): return x

@register_jitable
def jitable(): return 16

def stub(): pass

@overload(stub)
def implementation(): return lambda: 17
"""
CALLERS = """
import ctypes, json
import library
from library import IMPORTED, TABLE, Pair, callee, defaulted, jitable, stub
from lgaframe.astro.compiled import inline_kernel, kernel, prange, threaded_kernel
from lgaframe.plugin.row_kernel import compile_row

@kernel
def imported(): return IMPORTED

@inline_kernel
def attribute(): return library.ATTRIBUTE

@threaded_kernel
def deep():
    total = 0
    for _ in prange(1):
        total += callee()
    return total

@kernel
def array(): return TABLE[0]

@kernel
def default(): return defaulted()

@compile_row
def row(incoming, outgoing, stride, count, costs): costs[0] = jitable()

@kernel
def overloaded(): return stub()

@kernel
def field(pair): return pair.first

@kernel
def unrelated(): return 99

kernels = [imported, attribute, deep, array, default, overloaded, unrelated]
cost = (ctypes.c_float * 1)()
row.ctypes(cost, cost, 1, 1, cost)
values = {it.__name__: it() for it in kernels} | {"row": cost[0], "field": field(Pair(first=1, second=2))}
compiled = [it.__name__ for it in [*kernels, field] if it.stats.cache_misses] + ["row"] * (not row.cache_hits)
print(json.dumps([values, compiled]))
"""
SMALL = """
from lgaframe.astro.compiled import kernel

@kernel
def answer(): return 42

print([answer(), len(answer.stats.cache_misses)])
"""
FIRST = {"imported": 11, "attribute": 12, "deep": 13, "array": 14, "default": 15, "row": 16, "overloaded": 17}
UNCHANGED = {"field": 1, "unrelated": 99}


def run(script, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {name: str(value) for name, value in variables.items()}
    done = subprocess.run([sys.executable, "-B", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_kernel_is_compiled_again_exactly_when_something_that_it_reaches_has_changed(tmp_path):
    library, callers = tmp_path / "library.py", tmp_path / "callers.py"
    library.write_text(LIBRARY)
    callers.write_text(CALLERS)
    assert run(callers)[0] == FIRST | UNCHANGED
    files = len(list(tmp_path.rglob("*.nbc")))

    for path in (library, callers):
        path.write_text(f"# A comment moves every line.\n{path.read_text()}")
    assert run(callers) == [FIRST | UNCHANGED, []]

    # The size and the time of the file stay as they were, so only its content shows the change.
    before = library.stat()
    text = re.sub(r"\b1(\d)\b", r"2\1", library.read_text())
    library.write_text(text.replace("first: int\n    second: int", "second: int\n    first: int"))
    os.utime(library, ns=(before.st_atime_ns, before.st_mtime_ns))
    values, compiled = run(callers)
    assert values == {name: value + 10 for name, value in FIRST.items()} | UNCHANGED
    assert set(compiled) == {*FIRST, "field"}
    assert len(list(tmp_path.rglob("*.nbc"))) == files + 1  # `field` has a new signature


@pytest.fixture
def locked(tmp_path):
    """A script and variables that leave no folder beside it or at home. A file in the way stops root too."""
    (tmp_path / "small.py").write_text(SMALL)
    (tmp_path / "temporary").mkdir()
    (blocked := tmp_path / "__pycache__").touch()
    return tmp_path / "small.py", {
        "HOME": blocked,
        "XDG_CACHE_HOME": blocked,
        "TMPDIR": tmp_path / "temporary",
    }


def test_a_read_only_install_with_no_home_runs_and_compiles_once(locked):
    script, variables = locked
    assert [run(script, **variables), run(script, **variables)] == [[42, 1], [42, 0]]


def test_a_temporary_folder_that_others_can_write_in_is_not_used(locked):
    script, variables = locked
    (shared := variables["TMPDIR"] / f"lgaframe-kernels-{os.getuid()}").mkdir()
    shared.chmod(0o777)
    assert run(script, **variables) == [42, 1]
    assert not list(shared.iterdir())


def test_a_damaged_file_is_compiled_again(tmp_path):
    (script := tmp_path / "small.py").write_text(SMALL)
    run(script)
    (saved,) = tmp_path.rglob("*.nbc")
    saved.write_bytes(saved.read_bytes()[:100])
    assert run(script) == [42, 1]


LIKE_WINDOWS = """
import os, pathlib
import numba

def refuse(path, missing_ok=False):
    if path.exists():
        raise PermissionError("another process has the file open")

del os.getuid, os.register_at_fork
pathlib.Path.unlink = refuse
"""


def test_the_cache_works_with_no_user_ids_no_fork_and_files_that_cannot_be_deleted(tmp_path):
    script, variables = tmp_path / "small.py", {"XDG_CACHE_HOME": tmp_path / "home"}
    for answer, compilations in [(42, 1), (43, 1), (43, 0)]:
        script.write_text(LIKE_WINDOWS + SMALL.replace("42", str(answer)))
        assert run(script, **variables) == [answer, compilations]
    assert not variables["XDG_CACHE_HOME"].exists()
