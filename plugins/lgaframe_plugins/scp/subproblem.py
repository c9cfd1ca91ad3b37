"""The convex subproblem about a point, and the step that its solution gives."""

from dataclasses import dataclass

import numpy as np

from lgaframe.astro.units import Floats
from lgaframe_plugins.scp.interior import Program, solve
from lgaframe_plugins.scp.model import Model, Point

LONGEST_STEP = 4.0
"""In the units of `Layout`."""
STIFFNESS = np.diag([1, 1, 1, 1, 1, 1, 0.03, 1.0])
"""How far the linear model is distrusted in each unknown of an encounter. It is nearly exact in mass."""
CONTROL_STIFFNESS = 0.1


@dataclass(frozen=True)
class Step:
    """The point reached, and what the linear model expected there."""

    point: Point
    expected_cost: float
    expected_rows: Floats
    multipliers: Floats


def convexify(model: Model, point: Point, penalty: float, damping: float) -> Program:
    """`damping` is a soft trust region: a quadratic price on the size of the step."""
    layout, segments, firsts = model.layout, point.segments, model.layout.first_segment[:-1]
    curvatures, axes = np.linalg.eigh(point.hessians)
    b = -point.rows
    by_controls = np.add.reduceat(np.einsum("jik,jk->ji", segments.jacobians, segments.controls), firsts)
    b[model.rows.legs] += by_controls
    leg_caps_km_s = np.repeat(np.add.reduceat(segments.caps_km_s, firsts), model.counts)
    return Program(
        c=point.gradient,
        h=(axes * np.maximum(curvatures, 0)[:, None]) @ axes.transpose(0, 2, 1) + damping * STIFFNESS,
        lower=np.maximum((model.lower - point.unknowns) / layout.units, -LONGEST_STEP),
        upper=np.minimum((model.upper - point.unknowns) / layout.units, LONGEST_STEP),
        a=point.jacobian,
        places=model.rows.places,
        b=b,
        over=np.full(len(b), penalty),
        under=penalty * model.rows.is_equality,
        g=segments.jacobians,
        first_row=np.repeat(layout.first_row, model.counts),
        anchors=segments.controls,
        stiffness=damping * CONTROL_STIFFNESS * segments.caps_km_s * leg_caps_km_s,
        planes=model.pointing.planes(len(segments.controls)),
    )


def take_step(model: Model, point: Point, program: Program, tolerance: float) -> Step:
    x, rows = solve(program, tolerance), len(program.b)
    while (planes := model.pointing.tightened(program.planes, x.controls, program.anchors)) is not None:
        program = program._replace(planes=planes)
        x = solve(program, tolerance)
    reached = model.evaluate(
        point.unknowns + x.y * model.layout.units, x.controls, point.sweeps_rad, x.multipliers
    )
    expected_cost = point.cost + float(np.vdot(point.gradient, x.y))
    return Step(reached, expected_cost, x.slacks[:rows] - x.slacks[rows : 2 * rows], x.multipliers)


def corrected(program: Program, step: Step) -> Program:
    """The same program, aimed off by the error that the step revealed."""
    return program._replace(b=program.b - (step.point.rows - step.expected_rows))
