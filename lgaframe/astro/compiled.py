"""Decorators that make Numba kernels, and the 3-vector algebra that those kernels share.

Vectors are tuples, which live in registers; a small array would be allocated on the heap.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

import numba

from lgaframe.aliases import released_names
from lgaframe.astro.jit.dispatcher import Kernel
from lgaframe.astro.jit.threaded import ThreadedKernel
from lgaframe.astro.jit.threaded import threads as threads
from lgaframe.astro.units import Floats

if TYPE_CHECKING:
    prange = range
else:
    prange = numba.prange

F = TypeVar("F", bound=Callable[..., Any])
Vec: TypeAlias = tuple[float, float, float]

STRICT = {"nogil": True, "error_model": "numpy"}
"""Every Numba kernel is compiled with these options."""
# Relaxed arithmetic is for the search's batches. Its last digit can differ between code that is freshly
# compiled and code from the cache, so round its results before an optimiser, which amplifies, sees them.
# No flag assumes that NaN and infinity are absent: kernels use both to mark failures.
RELAXED = {"contract", "arcp", "nsz"}


def kernel(function: F) -> F:
    """Make a Numba kernel, compiled on first use and cached on disk. Dividing by zero acts as in NumPy."""
    # Left unset, `fastmath` would be inherited from whichever caller happened to be compiled first.
    return cast(F, _compiled(function, fastmath=False))


def borrowing_kernel(function: F) -> F:
    """Make a Numba kernel that makes no arrays, and so need not count references to those that it is given.

    With a tuple of many arrays, that counting can take longer than the arithmetic.
    """
    return cast(F, _compiled(function, fastmath=False, _nrt=False))


def summing_kernel(function: F) -> F:
    """Make a Numba kernel with relaxed arithmetic, which may reorder its sums for vector instructions."""
    return cast(F, _compiled(function, fastmath=RELAXED | {"reassoc"}))


def inline_kernel(function: F) -> F:
    """Make a Numba kernel with relaxed arithmetic, inlined so that loops can use vector instructions."""
    return cast(F, _compiled(function, forceinline=True, fastmath=RELAXED))


def threaded_kernel(function: F) -> F:
    """Make a Numba kernel with relaxed arithmetic, whose `prange` loops use every core.

    When another Numba kernel calls it, it runs on one core.
    """
    parallel = _compiled(function, parallel=True, fastmath=RELAXED)
    return cast(F, ThreadedKernel(parallel, serial=_compiled(function, fastmath=RELAXED)))


def _compiled(function: Callable[..., Any], **options: object) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    return Kernel(function, {}, {"nopython": True, **STRICT, **options})


@kernel
def vec(row: Floats, start: int) -> Vec:
    """Return the three numbers of an array that begin at an index, as a vector."""
    return float(row[start]), float(row[start + 1]), float(row[start + 2])


@kernel
def put(row: Floats, start: int, a: Vec) -> None:
    """Write a vector into an array, beginning at an index."""
    row[start], row[start + 1], row[start + 2] = a


@kernel
def add(a: Vec, b: Vec) -> Vec:
    """Return a + b."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def sub(a: Vec, b: Vec) -> Vec:
    """Return a - b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(k: float, a: Vec) -> Vec:
    """Return k a."""
    return k * a[0], k * a[1], k * a[2]


@kernel
def lincomb(j: float, a: Vec, k: float, b: Vec) -> Vec:
    """Return the linear combination j a + k b."""
    return j * a[0] + k * b[0], j * a[1] + k * b[1], j * a[2] + k * b[2]


@kernel
def dot(a: Vec, b: Vec) -> float:
    """Return the scalar product a · b."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vec, b: Vec) -> Vec:
    """Return the vector product a × b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Vec) -> float:
    """Return the length of a vector."""
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vec) -> Vec:
    """Return the unit vector along a vector."""
    return scale(1 / norm(a), a)


@kernel
def rtn_axes(r: Vec, v: Vec) -> tuple[Vec, Vec, Vec]:
    """Return the radial, transverse and normal (RTN) unit vectors of an orbit."""
    radial, normal = unit(r), unit(cross(r, v))
    return radial, cross(normal, radial), normal


if not TYPE_CHECKING:
    __getattr__ = released_names(__name__)
