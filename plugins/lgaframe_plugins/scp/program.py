"""The convex subproblem, and an interior-point method that uses its structure.

    minimise    c·y + ½ yᵀHy + Σ ½ ρⱼ|uⱼ - ūⱼ|² + Σ (over e⁺ + under e⁻)
    subject to  A y + Σ Gⱼ(sⱼ, uⱼ) - e⁺ + e⁻ = b,   lower ≤ y ≤ upper,   |uⱼ| ≤ sⱼ ≤ 1,   e ≥ 0,
                Pⱼ(sⱼ, uⱼ) ≤ 0

H has a block for each encounter, and each Gⱼ touches the rows of one leg. So every unknown is eliminated
cheaply, and Mehrotra's predictor-corrector steps need only a small banded system in the multipliers.
"""

from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import inline_kernel, kernel
from lgaframe.astro.units import Floats, Ints
from lgaframe_plugins.scp import banded
from lgaframe_plugins.scp.cones import dual_target, point, scale_cone, step_in_cone
from lgaframe_plugins.scp.legs import WIDTH

MOST_ITERATIONS = 50


class Program(NamedTuple):
    c: Floats
    """(encounters, 8), as are the bounds."""
    h: Floats
    lower: Floats
    upper: Floats
    a: Floats
    """(rows, 2, 8): each row touches two encounters."""
    places: Ints
    """(rows, 2): which."""
    b: Floats
    over: Floats
    under: Floats
    g: Floats
    """(segments, rows of a leg, 4)."""
    first_row: Ints
    """Of each segment's leg."""
    anchors: Floats
    """(segments, 4): ū, after a throttle that is not used."""
    stiffness: Floats
    """ρ."""
    planes: Floats
    """(segments, limits, 4): P. Most missions have no such limits."""


class Iterate(NamedTuple):
    """A point, or a step. The scalar slacks are e⁺, e⁻, y - lower, upper - y, 1 - s and -P(s, u)."""

    y: Floats
    controls: Floats
    multipliers: Floats
    slacks: Floats
    duals: Floats
    cone_duals: Floats


class Factors(NamedTuple):
    blocks: Floats
    """Of H and the barrier, at each encounter."""
    inverses: Floats
    """Of each segment's curvature."""
    scalings: Floats
    schur: Floats
    first: Ints


@kernel
def solve(program: Program, tolerance: float) -> Iterate:
    """Iterate until the duality gap is within the tolerance, or precision runs out."""
    p, rows, segments = program, len(program.b), len(program.g)
    x, step = _start(p), _empty(p)
    factors = Factors(
        np.empty_like(p.h),
        np.empty((segments, 4, 4)),
        np.empty((segments, 5)),
        np.empty((rows, rows)),
        _envelope(p),
    )
    targets, cone_targets, infeasible = np.empty(len(x.slacks)), np.empty((segments, 4)), 1.0
    for _ in range(MOST_ITERATIONS):
        gap = _gap(x, x, 0.0)
        if gap < tolerance and infeasible < tolerance:
            break
        _factor(p, x, factors)
        targets[:], cone_targets[:] = 0.0, 0.0
        length = _direction(p, x, factors, targets, cone_targets, step)
        barrier = (_gap(x, step, length) / gap) ** 3 * gap / (len(x.slacks) + segments)
        for i in range(len(targets)):
            targets[i] = (barrier - step.slacks[i] * step.duals[i]) / x.slacks[i]
        for j in range(segments):
            change = point(step.controls[j]), point(step.cone_duals[j])
            first, rest = dual_target(point(x.cone_duals[j]), *change, factors.scalings[j], barrier)
            cone_targets[j, 0], cone_targets[j, 1], cone_targets[j, 2], cone_targets[j, 3] = (first, *rest)
        length = min(1.0, 0.99 * _direction(p, x, factors, targets, cone_targets, step))
        if not (length > 1e-6 and 0 < _gap(x, step, length) < np.inf):
            break
        _advance(x, step, length)
        infeasible *= 1 - length
    return x


@kernel
def _empty(p: Program) -> Iterate:
    scalars, segments = 2 * len(p.b) + 2 * p.c.size + len(p.g) + p.planes.size // 4, len(p.g)
    return Iterate(
        np.zeros(p.c.shape),
        np.zeros((segments, 4)),
        np.zeros(len(p.b)),
        np.zeros(scalars),
        np.zeros(scalars),
        np.zeros((segments, 4)),
    )


@kernel
def _start(p: Program) -> Iterate:
    x, rows, size = _empty(p), len(p.b), p.c.size
    barrier = 0.03 * p.over.max()
    for i in range(size):
        low, high = p.lower.ravel()[i], p.upper.ravel()[i]
        margin = 0.1 * (high - low)
        x.y.ravel()[i] = y = min(max(0.0, low + margin), high - margin)
        x.slacks[2 * rows + i], x.slacks[2 * rows + size + i] = (
            (y - low, high - y) if high > low else (1.0, 1.0)
        )
    for j in range(len(p.g)):
        x.controls[j, 0], x.cone_duals[j, 0], x.slacks[2 * rows + 2 * size + j] = 0.5, 2 * barrier, 0.5
    x.slacks[_first_plane(p, 0) :] = 0.5
    for i in range(rows):
        x.slacks[i], x.slacks[rows + i] = (
            barrier / p.over[i],
            barrier / p.under[i] if p.under[i] else max(p.b[i], 1.0),
        )
    for i in range(len(x.slacks)):
        x.duals[i] = barrier / x.slacks[i]
    return x


@inline_kernel
def _first_plane(p: Program, segment: int) -> int:
    """The place of its slack."""
    return 2 * len(p.b) + 2 * p.c.size + len(p.g) + segment * int(p.planes.shape[1])


@kernel
def _envelope(p: Program) -> Ints:
    """For each row, the first that shares an encounter with it."""
    earliest, first = np.full(len(p.c), len(p.b)), np.empty(len(p.b), np.int64)
    for i in range(len(p.b)):
        one, other = p.places[i]
        earliest[one], earliest[other] = min(earliest[one], i), min(earliest[other], i)
        first[i] = min(earliest[one], earliest[other])
    return first


@kernel
def _gap(x: Iterate, step: Iterate, length: float) -> float:
    total = 0.0
    for i in range(len(x.slacks)):
        total += (x.slacks[i] + length * step.slacks[i]) * (x.duals[i] + length * step.duals[i])
    for j in range(len(x.controls)):
        for k in range(4):
            total += (x.controls[j, k] + length * step.controls[j, k]) * (
                x.cone_duals[j, k] + length * step.cone_duals[j, k]
            )
    return total


@kernel
def _advance(x: Iterate, step: Iterate, length: float) -> None:
    now = x.y.ravel(), x.controls.ravel(), x.multipliers, x.slacks, x.duals, x.cone_duals.ravel()
    changes = (
        step.y.ravel(),
        step.controls.ravel(),
        step.multipliers,
        step.slacks,
        step.duals,
        step.cone_duals.ravel(),
    )
    for values, change in zip(now, changes):
        for i in range(len(values)):
            values[i] += length * change[i]


@kernel
def _factor(p: Program, x: Iterate, f: Factors) -> None:
    rows, size, dense = len(p.b), p.c.size, np.zeros(WIDTH, np.int64)
    for place in range(len(p.c)):
        block = f.blocks[place]
        for k in range(WIDTH):
            for m in range(WIDTH):
                block[k, m] = p.h[place, k, m]
            low, high = 2 * rows + WIDTH * place + k, 2 * rows + size + WIDTH * place + k
            free = p.upper[place, k] > p.lower[place, k]
            block[k, k] += x.duals[low] / x.slacks[low] + x.duals[high] / x.slacks[high] if free else 1e40
        banded.factor(block, dense)
    solved = np.empty(WIDTH)
    for i in range(rows):
        f.schur[i, f.first[i] : i] = 0.0
        f.schur[i, i] = x.slacks[i] / x.duals[i] + x.slacks[rows + i] / x.duals[rows + i]
        for side in range(2 if p.places[i, 0] != p.places[i, 1] else 1):
            place = p.places[i, side]
            for k in range(WIDTH):
                solved[k] = p.a[i, side, k]
            banded.solve(f.blocks[place], dense, solved)
            for j in range(f.first[i], i + 1):
                if p.places[j, 0] == place or p.places[j, 1] == place:
                    other, total = int(p.places[j, 0] != place), 0.0
                    for k in range(WIDTH):
                        total += solved[k] * p.a[j, other, k]
                    f.schur[i, j] += total
    for j in range(len(p.g)):
        cap, g, inverse, row = 2 * rows + 2 * size + j, p.g[j], f.inverses[j], p.first_row[j]
        scale_cone(
            point(x.controls[j]),
            point(x.cone_duals[j]),
            x.duals[cap] / x.slacks[cap],
            p.stiffness[j],
            f.scalings[j],
            inverse,
        )
        for k in range(p.planes.shape[1]):
            slack = _first_plane(p, j) + k
            _stiffen(inverse, _four(p.planes[j, k]), x.slacks[slack] / x.duals[slack])
        for i in range(len(g)):
            moved = _times(inverse, _four(g[i]))
            for m in range(i + 1):
                f.schur[row + i, row + m] += _dot(moved, _four(g[m]))
    banded.factor(f.schur, f.first)


Four = tuple[float, float, float, float]


@kernel
def _four(row: Floats) -> Four:
    return row[0], row[1], row[2], row[3]


@kernel
def _dot(a: Four, b: Four) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@kernel
def _times(m: Floats, x: Four) -> Four:
    return _dot(_four(m[0]), x), _dot(_four(m[1]), x), _dot(_four(m[2]), x), _dot(_four(m[3]), x)


@kernel
def _stiffen(inverse: Floats, normal: Four, give: float) -> None:
    """Add a plane's curvature to an inverse, by the formula of Sherman and Morrison."""
    moved = _times(inverse, normal)
    by_total = 1 / (give + _dot(moved, normal))
    for i in range(4):
        for k in range(4):
            inverse[i, k] -= moved[i] * moved[k] * by_total


@kernel
def _direction(
    p: Program, x: Iterate, f: Factors, targets: Floats, cone_targets: Floats, step: Iterate
) -> float:
    """Write the Newton step toward the target duals, and return how far it can go, up to a little over 1."""
    rows, size = len(p.b), p.c.size
    step.multipliers[:] = 0.0
    residual = _primal_step(p, x, f, targets, cone_targets, step)
    banded.solve(f.schur, f.first, residual)
    for i in range(rows):
        step.multipliers[i] = residual[i]
    _primal_step(p, x, f, targets, cone_targets, step)
    length = 1.02
    for i in range(len(x.slacks)):
        step.duals[i] = targets[i] - x.duals[i] * (1 + step.slacks[i] / x.slacks[i])
        if x.slacks[i] + length * step.slacks[i] < 0:
            length = -x.slacks[i] / step.slacks[i]
        if x.duals[i] + length * step.duals[i] < 0:
            length = -x.duals[i] / step.duals[i]
    for j in range(len(p.g)):
        cap = 2 * rows + 2 * size + j
        # `_primal_step` left the rest of the gradient here. This form has no cancellation.
        step.cone_duals[j, 0] += x.duals[cap] + step.duals[cap] - x.cone_duals[j, 0]
        for k in range(1, 4):
            step.cone_duals[j, k] += p.stiffness[j] * step.controls[j, k] - x.cone_duals[j, k]
        for k in range(p.planes.shape[1]):
            slack = _first_plane(p, j) + k
            for m in range(4):
                step.cone_duals[j, m] += (x.duals[slack] + step.duals[slack]) * p.planes[j, k, m]
        length = step_in_cone(point(x.controls[j]), point(step.controls[j]), length)
        length = step_in_cone(point(x.cone_duals[j]), point(step.cone_duals[j]), length)
    return length


@kernel
def _primal_step(
    p: Program, x: Iterate, f: Factors, targets: Floats, cone_targets: Floats, step: Iterate
) -> Floats:
    """Write the primal step that goes with `step.multipliers`, and return the rows' residuals after it."""
    rows, size, dense = len(p.b), p.c.size, np.zeros(WIDTH, np.int64)
    residual, prices = np.empty(rows), np.empty(rows)
    for place in range(len(p.c)):
        for k in range(WIDTH):
            low = 2 * rows + WIDTH * place + k
            step.y[place, k] = targets[low] - targets[low + size] - p.c[place, k]
            for m in range(WIDTH):
                step.y[place, k] -= p.h[place, k, m] * x.y[place, m]
    for i in range(rows):
        prices[i] = x.multipliers[i] + step.multipliers[i]
        for side in range(2):
            for k in range(WIDTH):
                step.y[p.places[i, side], k] -= prices[i] * p.a[i, side, k]
    for place in range(len(p.c)):
        banded.solve(f.blocks[place], dense, step.y[place])
        for k in range(WIDTH):
            low = 2 * rows + WIDTH * place + k
            step.slacks[low], step.slacks[low + size] = step.y[place, k], -step.y[place, k]
    for i in range(rows):
        under = rows + i
        step.slacks[i] = (targets[i] - p.over[i] + prices[i]) * x.slacks[i] / x.duals[i]
        step.slacks[under] = (targets[under] - p.under[i] - prices[i]) * x.slacks[under] / x.duals[under]
        total = x.slacks[under] + step.slacks[under] - x.slacks[i] - step.slacks[i] - p.b[i]
        for side in range(2):
            for k in range(WIDTH):
                total += p.a[i, side, k] * (x.y[p.places[i, side], k] + step.y[p.places[i, side], k])
        residual[i] = total
    for j in range(len(p.g)):
        cap, g, row, u = 2 * rows + 2 * size + j, p.g[j], p.first_row[j], _four(x.controls[j])
        ds, dr, dt, dn = (
            0.0,
            p.stiffness[j] * (u[1] - p.anchors[j, 1]),
            p.stiffness[j] * (u[2] - p.anchors[j, 2]),
            p.stiffness[j] * (u[3] - p.anchors[j, 3]),
        )
        for i in range(len(g)):
            price = prices[row + i]
            ds, dr, dt, dn = (
                ds + price * g[i, 0],
                dr + price * g[i, 1],
                dt + price * g[i, 2],
                dn + price * g[i, 3],
            )
        step.cone_duals[j, 0], step.cone_duals[j, 1], step.cone_duals[j, 2], step.cone_duals[j, 3] = (
            ds,
            dr,
            dt,
            dn,
        )
        goal = _four(cone_targets[j])
        force = goal[0] - ds - targets[cap], goal[1] - dr, goal[2] - dt, goal[3] - dn
        for k in range(p.planes.shape[1]):
            slack, n = _first_plane(p, j) + k, _four(p.planes[j, k])
            push = targets[slack] + x.duals[slack] * (1 + _dot(n, u) / x.slacks[slack])
            force = (
                force[0] - push * n[0],
                force[1] - push * n[1],
                force[2] - push * n[2],
                force[3] - push * n[3],
            )
        du = _times(f.inverses[j], force)
        step.controls[j, 0], step.controls[j, 1], step.controls[j, 2], step.controls[j, 3] = du
        step.slacks[cap], moved = -du[0], (u[0] + du[0], u[1] + du[1], u[2] + du[2], u[3] + du[3])
        for k in range(p.planes.shape[1]):
            slack = _first_plane(p, j) + k
            step.slacks[slack] = -_dot(_four(p.planes[j, k]), moved) - x.slacks[slack]
        for i in range(len(g)):
            residual[row + i] += _dot(_four(g[i]), moved)
    return residual
