"""The convex subproblem about a point, and the step that its solution gives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from lgaframe.astro.units import Floats, Ints
from lgaframe.problem.sequence import CONE_ROWS
from lgaframe_plugins.scp.interior import COLD, Iterate, Program, solve
from lgaframe_plugins.scp.model import Model, Point

LONGEST_STEP = 4.0
"""No unknown of an encounter moves by more than this many units in one step."""
CONTROL_STIFFNESS = 0.1
"""The price of a change in a control, relative to that of a unit step at an encounter."""
BURN_STIFFNESS = 0.3
"""The same for a change of 1 km/s in a manoeuvre."""


@dataclass(frozen=True)
class Step:
    """What the linear model expects of a step, and the point that it reaches."""

    expected_cost: float
    expected_rows: Floats
    solution: Iterate
    _fly: Callable[[], Point[Any]]

    @cached_property
    def point(self) -> Point[Any]:
        """This is flown only when it is asked for, which the last step of a descent is not."""
        return self._fly()


def convexify(model: Model[Any], point: Point[Any], penalty: float, damping: float) -> Program:
    """Return the subproblem. `damping` is a soft trust region: a quadratic price on the size of the step."""
    rows, controls = model.rows, point.controls
    # Dropping the negative eigenvalues of each Hessian makes it convex.
    curvatures, axes = np.linalg.eigh(np.where(np.isfinite(point.hessians), point.hessians, 0.0))
    convex_hessians = (axes * np.maximum(curvatures, 0)[:, None]) @ axes.transpose(0, 2, 1)
    # The controls enter whole, and not as steps, so their present share moves to the right-hand side.
    from_controls = _sums_by_leg(model, np.einsum("jik,jk->ji", point.by_controls, controls))
    b = -point.rows
    b[rows.of_legs] += from_controls[np.arange(from_controls.shape[1]) < rows.count_of_leg[:, None]]
    caps_km_s = point.caps_km_s
    leg_caps_km_s = _sums_by_leg(model, caps_km_s * ~model.is_burn).repeat(model.counts)
    prices = np.where(model.is_burn, BURN_STIFFNESS * caps_km_s, CONTROL_STIFFNESS * leg_caps_km_s)
    program = Program(
        c=point.gradient,
        h=convex_hessians + damping * model.stiffness,
        lower=np.maximum((model.lower - point.unknowns) / model.units, -LONGEST_STEP),
        upper=np.minimum((model.upper - point.unknowns) / model.units, LONGEST_STEP),
        a=point.jacobian,
        places=rows.places,
        touched=rows.touched,
        b=b,
        over=np.full(len(b), penalty),
        under=penalty * rows.is_equality,
        g=point.by_controls,
        first_row=rows.first_of_leg.repeat(model.counts),
        row_count=rows.count_of_leg.repeat(model.counts),
        anchors=controls,
        stiffness=damping * prices * caps_km_s,
        planes=model.pointing.planes(len(controls) + len(rows.cones)),
    )
    return _with_cones(program, rows.cones, point.cones_km_s) if len(rows.cones) else program


def _sums_by_leg(model: Model[Any], values: Floats) -> Floats:
    """Return the sum of each leg's lines. `reduceat` alone would mistake a leg that has no impulses."""
    sums = np.zeros((len(model.counts), *values.shape[1:]))
    has_impulses = model.counts > 0
    sums[has_impulses] = np.add.reduceat(values, (np.cumsum(model.counts) - model.counts)[has_impulses])
    return sums


def _with_cones(program: Program, cones: Ints, cones_km_s: Floats) -> Program:
    """Give each length |v| ≤ b a control of its own, with cap × u = v and cap × s ≤ b.

    So the subproblem knows the corner at v = 0 exactly, where no linear model could settle.
    """
    caps_km_s, b = cones_km_s[:, 0] + 2 * LONGEST_STEP, program.b.copy()
    b[cones] += cones_km_s
    return program._replace(
        b=b,
        g=np.concatenate([program.g, caps_km_s[:, None, None] * np.eye(program.g.shape[1], CONE_ROWS)]),
        first_row=np.append(program.first_row, cones[:, 0]),
        row_count=np.append(program.row_count, np.full(len(cones), CONE_ROWS)),
        anchors=np.concatenate([program.anchors, cones_km_s / caps_km_s[:, None]]),
        stiffness=np.append(program.stiffness, np.zeros(len(cones))),
    )


def take_step(
    model: Model[Any], point: Point[Any], program: Program, tolerance: float, near: Iterate
) -> Step:
    """Solve the subproblem, and return the step that its solution stands for. It may start `near` another."""
    x, rows = solve(program, tolerance, near), len(program.b)
    while (planes := model.pointing.tightened(program.planes, x.controls, program.anchors)) is not None:
        program = program._replace(planes=planes)
        x = solve(program, tolerance, COLD)
    controls = x.controls[: len(point.controls)]
    fly = partial(
        model.evaluate, point.unknowns + x.y * model.units, controls, point.sweeps_rad, x.multipliers
    )
    expected_cost = point.cost + float(np.vdot(point.gradient, x.y))
    return Step(expected_cost, x.slacks[:rows] - x.slacks[rows : 2 * rows], x, fly)


def corrected(program: Program, step: Step) -> Program:
    """Return the same program, aimed off by the error that the step revealed: a second-order correction."""
    return program._replace(b=program.b - (step.point.rows - step.expected_rows))
