"""Eliminates every unknown from the Newton system, which leaves a banded one in the multipliers."""

from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import borrowing_kernel, kernel
from lgaframe.astro.units import Floats, Ints
from lgaframe_plugins.scp.interior import banded
from lgaframe_plugins.scp.interior.cones import point, scale_cone
from lgaframe_plugins.scp.interior.program import Iterate, Program, bound_slacks, plane_slack, throttle_slack
from lgaframe_plugins.scp.interior.vec4 import Four, four, inner, times

RIGID = 1e40
"""The curvature that holds an unknown whose bounds are equal."""


class Factors(NamedTuple):
    blocks: Floats
    """The Cholesky factor of H and the barrier, at each encounter."""
    inverses: Floats
    """The inverse of each segment's curvature."""
    scalings: Floats
    schur: Floats
    first: Ints
    """Each row shares an encounter with no row before this one."""
    dense: Ints
    """This plays that part for a block, which is full."""
    touches: Ints
    """Each line is a row, and which of its sides is at an encounter. They go by encounter, then by row."""
    first_touch: Ints
    reduced: Floats
    """This is L⁻¹ aᵀ for the touches of one encounter, where L is its block. The rest is room to work in."""
    prices: Floats
    residual: Floats


@kernel
def room_for_factors(p: Program) -> Factors:
    rows, segments = len(p.b), len(p.g)
    places, width = p.c.shape
    first, first_touch = np.empty(rows, np.int64), np.zeros(places + 1, np.int64)
    touches, most = np.empty((rows * p.places.shape[1], 2), np.int64), 0
    for i in range(rows):
        first[i] = i
    for place in range(places):
        count = start = first_touch[place]
        for i in range(rows):
            for side in range(p.touched[i]):
                if p.places[i, side] == place:
                    touches[count, 0], touches[count, 1] = i, side
                    first[i], count = min(first[i], touches[start, 0]), count + 1
        first_touch[place + 1], most = count, max(most, count - start)
    return Factors(
        np.empty((places, width, width)),
        np.empty((segments, 4, 4)),
        np.empty((segments, 5)),
        np.empty((rows, rows)),
        first,
        np.zeros(width, np.int64),
        touches,
        first_touch,
        np.empty((width, most)),
        np.empty(rows),
        np.empty(rows),
    )


@borrowing_kernel
def factor(p: Program, x: Iterate, f: Factors) -> None:
    _factor_encounters(p, x, f)
    _eliminate_encounters(p, x, f)
    _eliminate_segments(p, x, f)
    banded.factor(f.schur, f.first)


@borrowing_kernel
def _factor_encounters(p: Program, x: Iterate, f: Factors) -> None:
    for place in range(len(p.c)):
        block = f.blocks[place]
        for k in range(p.c.shape[1]):
            for m in range(p.c.shape[1]):
                block[k, m] = p.h[place, k, m]
            low, high = bound_slacks(p, place, k)
            free = p.upper[place, k] > p.lower[place, k]
            block[k, k] += x.duals[low] / x.slacks[low] + x.duals[high] / x.slacks[high] if free else RIGID
        banded.factor(block, f.dense)


@borrowing_kernel
def _eliminate_encounters(p: Program, x: Iterate, f: Factors) -> None:
    """Start the system with A H⁻¹ Aᵀ, and the give of each row's own slacks."""
    rows, width, reduced = len(p.b), p.c.shape[1], f.reduced
    for i in range(rows):
        for j in range(f.first[i], i):
            f.schur[i, j] = 0.0
        f.schur[i, i] = x.slacks[i] / x.duals[i] + x.slacks[rows + i] / x.duals[rows + i]
    for place in range(len(p.c)):
        touches = f.touches[f.first_touch[place] : f.first_touch[place + 1]]
        for k in range(width):
            for n in range(len(touches)):
                reduced[k, n] = p.a[touches[n, 0], touches[n, 1], k]
            for m in range(k):
                weight = f.blocks[place, k, m]
                for n in range(len(touches)):
                    reduced[k, n] -= weight * reduced[m, n]
            weight = f.blocks[place, k, k]
            for n in range(len(touches)):
                reduced[k, n] *= weight
        for n in range(len(touches)):
            for m in range(n + 1):
                total = 0.0
                for k in range(width):
                    total += reduced[k, n] * reduced[k, m]
                f.schur[touches[n, 0], touches[m, 0]] += total


@borrowing_kernel
def _eliminate_segments(p: Program, x: Iterate, f: Factors) -> None:
    """Add each segment's G K⁻¹ Gᵀ, where K is its curvature."""
    for j in range(len(p.g)):
        cap, g, inverse, row = throttle_slack(p, j), p.g[j], f.inverses[j], p.first_row[j]
        control, dual = point(x.controls[j]), point(x.cone_duals[j])
        scale_cone(control, dual, x.duals[cap] / x.slacks[cap], p.stiffness[j], f.scalings[j], inverse)
        for k in range(p.planes.shape[1]):
            slack = plane_slack(p, j, k)
            _stiffen(inverse, four(p.planes[j, k]), x.slacks[slack] / x.duals[slack])
        for i in range(p.row_count[j]):
            moved = times(inverse, four(g[i]))
            for m in range(i + 1):
                f.schur[row + i, row + m] += inner(moved, four(g[m]))


@borrowing_kernel
def _stiffen(inverse: Floats, normal: Four, give: float) -> None:
    """Add a plane's curvature to an inverse, by the formula of Sherman and Morrison."""
    moved = times(inverse, normal)
    by_total = 1 / (give + inner(moved, normal))
    for i in range(4):
        for k in range(4):
            inverse[i, k] -= moved[i] * moved[k] * by_total
