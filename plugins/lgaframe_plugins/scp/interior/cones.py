"""The second-order cone s >= |u| in a primal-dual method, with Nesterov-Todd scaling.

The formulas are those of Vandenberghe, "The CVXOPT linear and quadratic cone program solvers" (2010).
"""

import math
from typing import TypeAlias

from lgaframe.astro.compiled import Vec, dot, inline_kernel, lincomb, scale, vec
from lgaframe.astro.units import Floats

Point: TypeAlias = tuple[float, Vec]


@inline_kernel
def point(row: Floats) -> Point:
    return row[0], vec(row, 1)


@inline_kernel
def determinant(x: Point) -> float:
    return x[0] * x[0] - dot(x[1], x[1])


@inline_kernel
def scale_cone(x: Point, z: Point, on_s: float, on_u: float, scaling: Floats, inverse: Floats) -> None:
    """Write the scaling point w with its size η, and the inverse of W⁻² + diag(on_s, on_u, on_u, on_u)."""
    size_x, size_z = math.sqrt(determinant(x)), math.sqrt(determinant(z))
    half = 1 / math.sqrt(2 + 2 * (x[0] * z[0] + dot(x[1], z[1])) / (size_x * size_z))
    w0 = half * (x[0] / size_x + z[0] / size_z)
    w = lincomb(half / size_x, x[1], -half / size_z, z[1])
    k = size_z / size_x
    scaling[0] = w0
    scaling[1] = w[0]
    scaling[2] = w[1]
    scaling[3] = w[2]
    scaling[4] = 1 / math.sqrt(k)
    diagonal = k * (1 + 2 * dot(w, w))
    by_det, across = 1 / (on_s * on_u + diagonal * (on_s + on_u) + k * k), 1 / (on_u + k)
    along = 2 * k * (k - on_s) * by_det * across
    inverse[0, 0] = (diagonal + on_u) * by_det
    for i in range(3):
        inverse[0, i + 1] = inverse[i + 1, 0] = 2 * k * w0 * w[i] * by_det
        for j in range(3):
            inverse[i + 1, j + 1] = along * w[i] * w[j] + across * (i == j)


@inline_kernel
def _scaled(scaling: Floats, power: int, x: Point) -> Point:
    """Return W x or, with a power of -1, W⁻¹ x."""
    w0, w = scaling[0], scale(power, vec(scaling, 1))
    size, along = scaling[4] if power > 0 else 1 / scaling[4], dot(w, x[1])
    return size * (w0 * x[0] + along), lincomb(size, x[1], size * (x[0] + along / (1 + w0)), w)


@inline_kernel
def dual_target(z: Point, dx: Point, dz: Point, scaling: Floats, barrier: float) -> Point:
    """Return the dual that would centre the primal, less Mehrotra's correction for the step (dx, dz)."""
    mean, a, b = _scaled(scaling, 1, z), _scaled(scaling, -1, dx), _scaled(scaling, 1, dz)
    first = barrier - a[0] * b[0] - dot(a[1], b[1])
    rest = lincomb(-a[0], b[1], -b[0], a[1])
    quotient = (mean[0] * first - dot(mean[1], rest)) / determinant(mean)
    return _scaled(scaling, -1, (quotient, lincomb(1 / mean[0], rest, -quotient / mean[0], mean[1])))


@inline_kernel
def step_in_cone(x: Point, dx: Point, step: float) -> float:
    """Return the longest step, up to the given one, that stays inside."""
    moved = x[0] + step * dx[0], lincomb(1.0, x[1], step, dx[1])
    if moved[0] > 0 and determinant(moved) > 0:
        return step
    a, b, c = determinant(dx), x[0] * dx[0] - dot(x[1], dx[1]), determinant(x)
    return min(step, c / (math.sqrt(max(b * b - a * c, 0.0)) - b))
