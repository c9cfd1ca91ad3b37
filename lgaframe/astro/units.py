"""Constants, and the array types that the package exchanges."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

AU_KM = 149_597_870.7
DAY_S = 86_400.0
YEAR_S = 365.25 * DAY_S
G0_KM_S2 = 9.80665e-3
SLACK_S = 1.0
"""Every bound on a date or a duration is inclusive to within this."""

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Quantity: TypeAlias = Any
"""A quantity is a float, a NumPy array or a CasADi symbol. Formulas that take one use arithmetic alone."""


def dense(values: ArrayLike) -> Floats:
    """Return values as the one kind of array that Numba kernels are compiled for. `np.require` is slower."""
    array = np.asarray(values, float, "C")
    return array if array.flags.writeable else array.copy()


def lengths(vectors: Floats) -> Floats:
    """Return the norms along the last axis, several times quicker than `np.linalg.norm` does."""
    norms: Floats = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return norms
