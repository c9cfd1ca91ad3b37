"""The Newton step toward a target for each dual."""

from typing import NamedTuple

from lgaframe.astro.compiled import borrowing_kernel
from lgaframe.astro.units import Floats
from lgaframe_plugins.scp.interior import banded
from lgaframe_plugins.scp.interior.cones import point, step_in_cone
from lgaframe_plugins.scp.interior.factors import Factors
from lgaframe_plugins.scp.interior.program import Iterate, Program, bound_slacks, plane_slack, throttle_slack
from lgaframe_plugins.scp.interior.vec4 import four, inner, plus, store, times


class Targets(NamedTuple):
    scalars: Floats
    cones: Floats


@borrowing_kernel
def direction(p: Program, x: Iterate, f: Factors, targets: Targets, step: Iterate) -> float:
    """Write the step, and return how far it can go, up to a little over 1."""
    prices, residual = f.prices, f.residual
    for i in range(len(prices)):
        prices[i] = x.multipliers[i]
    _primal_step(p, x, f, targets, prices, step)
    banded.solve(f.schur, f.first, residual)
    for i in range(len(prices)):
        step.multipliers[i] = residual[i]
        prices[i] += residual[i]
    _primal_step(p, x, f, targets, prices, step)
    return _cone_dual_step(p, x, step, _scalar_dual_step(x, targets, step))


@borrowing_kernel
def _primal_step(p: Program, x: Iterate, f: Factors, targets: Targets, prices: Floats, step: Iterate) -> None:
    """Write the primal step that goes with some multipliers, and the rows' residuals after it."""
    _step_encounters(p, x, f, targets, prices, step)
    _step_rows(p, x, targets, prices, step, f.residual)
    _step_segments(p, x, f, targets, prices, step, f.residual)


@borrowing_kernel
def _step_encounters(
    p: Program, x: Iterate, f: Factors, targets: Targets, prices: Floats, step: Iterate
) -> None:
    for place in range(len(p.c)):
        for k in range(p.c.shape[1]):
            low, high = bound_slacks(p, place, k)
            step.y[place, k] = targets.scalars[low] - targets.scalars[high] - p.c[place, k]
            for m in range(p.c.shape[1]):
                step.y[place, k] -= p.h[place, k, m] * x.y[place, m]
    for i in range(len(p.b)):
        for side in range(p.touched[i]):
            for k in range(p.c.shape[1]):
                step.y[p.places[i, side], k] -= prices[i] * p.a[i, side, k]
    for place in range(len(p.c)):
        banded.solve(f.blocks[place], f.dense, step.y[place])
        for k in range(p.c.shape[1]):
            low, high = bound_slacks(p, place, k)
            step.slacks[low], step.slacks[high] = step.y[place, k], -step.y[place, k]


@borrowing_kernel
def _step_rows(
    p: Program, x: Iterate, targets: Targets, prices: Floats, step: Iterate, residual: Floats
) -> None:
    """Step e⁺ and e⁻, and write the residuals without the segments' share."""
    goals = targets.scalars
    for i in range(len(p.b)):
        under = len(p.b) + i
        step.slacks[i] = (goals[i] - p.over[i] + prices[i]) * x.slacks[i] / x.duals[i]
        step.slacks[under] = (goals[under] - p.under[i] - prices[i]) * x.slacks[under] / x.duals[under]
        total = x.slacks[under] + step.slacks[under] - x.slacks[i] - step.slacks[i] - p.b[i]
        for side in range(p.touched[i]):
            for k in range(p.c.shape[1]):
                total += p.a[i, side, k] * (x.y[p.places[i, side], k] + step.y[p.places[i, side], k])
        residual[i] = total


@borrowing_kernel
def _step_segments(
    p: Program, x: Iterate, f: Factors, targets: Targets, prices: Floats, step: Iterate, residual: Floats
) -> None:
    """Step the controls, and leave the gradient of the Lagrangian in `step.cone_duals`."""
    for j in range(len(p.g)):
        cap, g, row, u = throttle_slack(p, j), p.g[j], p.first_row[j], four(x.controls[j])
        away = plus(u, -1.0, four(p.anchors[j]))
        gradient = 0.0, p.stiffness[j] * away[1], p.stiffness[j] * away[2], p.stiffness[j] * away[3]
        for i in range(p.row_count[j]):
            gradient = plus(gradient, prices[row + i], four(g[i]))
        store(step.cone_duals[j], gradient)
        force = plus(
            plus(four(targets.cones[j]), -1.0, gradient), -targets.scalars[cap], (1.0, 0.0, 0.0, 0.0)
        )
        for k in range(p.planes.shape[1]):
            slack, normal = plane_slack(p, j, k), four(p.planes[j, k])
            push = targets.scalars[slack] + x.duals[slack] * (1 + inner(normal, u) / x.slacks[slack])
            force = plus(force, -push, normal)
        du = times(f.inverses[j], force)
        store(step.controls[j], du)
        step.slacks[cap], moved = -du[0], plus(u, 1.0, du)
        for k in range(p.planes.shape[1]):
            slack = plane_slack(p, j, k)
            step.slacks[slack] = -inner(four(p.planes[j, k]), moved) - x.slacks[slack]
        for i in range(p.row_count[j]):
            residual[row + i] += inner(four(g[i]), moved)


@borrowing_kernel
def _scalar_dual_step(x: Iterate, targets: Targets, step: Iterate) -> float:
    length = 1.02
    for i in range(len(x.slacks)):
        step.duals[i] = targets.scalars[i] - x.duals[i] * (1 + step.slacks[i] / x.slacks[i])
        if x.slacks[i] + length * step.slacks[i] < 0:
            length = -x.slacks[i] / step.slacks[i]
        if x.duals[i] + length * step.duals[i] < 0:
            length = -x.duals[i] / step.duals[i]
    return length


@borrowing_kernel
def _cone_dual_step(p: Program, x: Iterate, step: Iterate, length: float) -> float:
    """Step the cones' duals from stationarity, which unlike the scaling has no cancellation."""
    for j in range(len(p.g)):
        cap, change = throttle_slack(p, j), step.cone_duals[j]
        change[0] += x.duals[cap] + step.duals[cap] - x.cone_duals[j, 0]
        for k in range(1, 4):
            change[k] += p.stiffness[j] * step.controls[j, k] - x.cone_duals[j, k]
        for k in range(p.planes.shape[1]):
            slack = plane_slack(p, j, k)
            store(change, plus(four(change), x.duals[slack] + step.duals[slack], four(p.planes[j, k])))
        length = step_in_cone(point(x.controls[j]), point(step.controls[j]), length)
        length = step_in_cone(point(x.cone_duals[j]), point(change), length)
    return length
