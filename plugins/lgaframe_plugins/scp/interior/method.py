"""Mehrotra's predictor-corrector iteration (SIAM Journal on Optimization 2, 1992)."""

import numpy as np

from lgaframe.astro.compiled import borrowing_kernel, kernel
from lgaframe.astro.units import Floats
from lgaframe_plugins.scp.interior.cones import dual_target, point
from lgaframe_plugins.scp.interior.direction import Targets, direction
from lgaframe_plugins.scp.interior.factors import Factors, factor, room_for_factors
from lgaframe_plugins.scp.interior.program import Iterate, Program, bound_slacks, plane_slack, throttle_slack
from lgaframe_plugins.scp.interior.vec4 import four, inner, plus, store

MAX_ITERATIONS = 50
WARMTH = 0.99
"""A warm start is this share of an earlier solution, and the rest is the cold start, which is well inside.

That is the rule of Skajaa, Andersen and Ye (Mathematical Programming Computation 5, 2013).
"""
CLOSE_ENOUGH = 1e-5
"""Precision may run out short of a finer tolerance. A warm start that ends further off has stalled."""
SLACKS = Iterate._fields.index("slacks")
COLD = Iterate(np.empty((0, 0)), np.empty((0, 4)), np.empty(0), np.empty(0), np.empty(0), np.empty((0, 4)))
"""This fits no program, and so stands for the lack of an earlier solution."""


@kernel
def solve(p: Program, tolerance: float, near: Iterate) -> Iterate:
    """Return the solution. That of a program `near` this one saves about two iterations in five."""
    is_warm = len(near.multipliers) == len(p.b) and len(near.controls) == len(p.g)
    is_warm = is_warm and len(near.slacks) == plane_slack(p, len(p.g), 0)
    while True:
        x = _start(p)
        if is_warm:
            _warm(p, x, near)
        if _iterate(p, x, tolerance) or not is_warm:
            return x
        is_warm = False


@kernel
def _iterate(p: Program, x: Iterate, tolerance: float) -> bool:
    """Iterate until the duality gap and the infeasibility are within the tolerance, or precision runs out.

    Return whether they came close enough.
    """
    step, factors, infeasible = _zero(p), room_for_factors(p), 1.0
    targets = Targets(np.empty(len(x.slacks)), np.empty((len(p.g), 4)))
    for _ in range(MAX_ITERATIONS):
        gap = _gap(x, x, 0.0)
        if gap < tolerance and infeasible < tolerance:
            break
        factor(p, x, factors)
        targets.scalars[:], targets.cones[:] = 0.0, 0.0
        predicted = _gap(x, step, direction(p, x, factors, targets, step))
        _aim(x, step, factors, (predicted / gap) ** 3 * gap / (len(x.slacks) + len(p.g)), targets)
        length = min(1.0, 0.99 * direction(p, x, factors, targets, step))
        if not (length > 1e-6 and 0 < _gap(x, step, length) < np.inf):
            break
        _advance(x, step, length)
        infeasible *= 1 - length
    enough = max(tolerance, CLOSE_ENOUGH)
    return _gap(x, x, 0.0) < enough and infeasible < enough


@borrowing_kernel
def _aim(x: Iterate, predictor: Iterate, factors: Factors, barrier: float, targets: Targets) -> None:
    """Aim at the central path for a barrier, allowing for the curvature that the predictor showed."""
    for i in range(len(x.slacks)):
        targets.scalars[i] = (barrier - predictor.slacks[i] * predictor.duals[i]) / x.slacks[i]
    for j in range(len(x.controls)):
        change = point(predictor.controls[j]), point(predictor.cone_duals[j])
        first, rest = dual_target(point(x.cone_duals[j]), *change, factors.scalings[j], barrier)
        store(targets.cones[j], (first, *rest))


@kernel
def _zero(p: Program) -> Iterate:
    scalars, cones = np.zeros(plane_slack(p, len(p.g), 0)), np.zeros((len(p.g), 4))
    return Iterate(np.zeros(p.c.shape), cones, np.zeros(len(p.b)), scalars, scalars.copy(), cones.copy())


@kernel
def _start(p: Program) -> Iterate:
    """Return a point well inside every bound, at which each slack times its dual is the same."""
    x, rows, barrier = _zero(p), len(p.b), 0.03 * max(p.over)
    for place in range(len(p.c)):
        for k in range(p.c.shape[1]):
            least = p.lower[place, k]
            most = p.upper[place, k]
            (low, high) = bound_slacks(p, place, k)
            x.y[place, k] = y = min(max(0.0, least + 0.1 * (most - least)), most - 0.1 * (most - least))
            x.slacks[low], x.slacks[high] = (y - least, most - y) if most > least else (1.0, 1.0)
    x.controls[:, 0] = 0.5
    x.cone_duals[:, 0] = 2 * barrier
    x.slacks[throttle_slack(p, 0) :] = 0.5
    for i in range(rows):
        x.slacks[i] = barrier / p.over[i]
        x.slacks[rows + i] = barrier / p.under[i] if p.under[i] else max(p.b[i], 1.0)
    for i in range(len(x.slacks)):
        x.duals[i] = barrier / x.slacks[i]
    return x


@kernel
def _warm(p: Program, x: Iterate, near: Iterate) -> None:
    """Move a cold start toward an earlier solution, except for y and its slacks: that step has been taken."""
    ours, theirs = _flat(x), _flat(near)
    for field in range(1, len(ours)):
        cold, earlier = ours[field], theirs[field]
        for i in range(len(cold)):
            if not (field == SLACKS and 0 <= i - 2 * len(p.b) < 2 * p.c.size):
                cold[i] += WARMTH * (earlier[i] - cold[i])


@borrowing_kernel
def _gap(x: Iterate, step: Iterate, length: float) -> float:
    """Return the duality gap after a step."""
    total = 0.0
    for i in range(len(x.slacks)):
        total += (x.slacks[i] + length * step.slacks[i]) * (x.duals[i] + length * step.duals[i])
    for j in range(len(x.controls)):
        control = plus(four(x.controls[j]), length, four(step.controls[j]))
        total += inner(control, plus(four(x.cone_duals[j]), length, four(step.cone_duals[j])))
    return total


@kernel
def _advance(x: Iterate, step: Iterate, length: float) -> None:
    for values, change in zip(_flat(x), _flat(step)):
        for i in range(len(values)):
            values[i] += length * change[i]


@kernel
def _flat(x: Iterate) -> tuple[Floats, ...]:
    return x.y.ravel(), x.controls.ravel(), x.multipliers, x.slacks, x.duals, x.cone_duals.ravel()
