"""This module adds the legs to the program: their nodes, their controls, and the defects between nodes.

Chemical manoeuvres cut a leg into pieces, each of which is a `Leg` here.
"""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from lgaframe.astro.units import Floats, Ints
from lgaframe.optimize.transcription.blocks import Formula
from lgaframe.optimize.transcription.dynamics import NODE, VELOCITY, Dynamics, Units
from lgaframe.optimize.transcription.grid import Grid
from lgaframe.optimize.transcription.program import OBJECTIVE, Builder
from lgaframe.optimize.transcription.start import LegStart

FAR = 1e3
"""This bound is never met. It serves the algorithms that need every variable to have one."""
CONTROL_BOUND = 1.05
"""A control's bound lies just outside the unit ball, so that the two limits are never active together."""
VIRTUAL_COST_S_KM = 30.0
"""This multiplies the square of a virtual impulse: past 17 m/s, more of it costs more than real thrust."""


@dataclass(frozen=True)
class Leg:
    """This says where a leg's variables and rows lie in the program."""

    grid: Grid
    number: int
    """This is the leg of the trajectory that it is, or is a piece of."""
    dates: Ints
    """These are the dates on which it starts and ends."""
    times: Ints
    """These are the leg's start since launch, and its duration. They spare each step the three dates."""
    nodes: Ints
    anomalies: Ints
    controls: Ints
    defects: Ints
    """These (steps, 8) rows join each node to the next, and hold Kepler's equation."""
    ends: Ints
    """These (2, 7) rows join the first and the last node to their encounters."""
    timing: Ints
    """These rows define `times`."""
    step_constants: Floats
    burn_constants: Floats

    @property
    def burn_columns(self) -> Ints:
        """Return the unknowns of `Dynamics.impulse`, for each segment."""
        return np.hstack([self.nodes[self.grid.burns], self.controls, _lines(self.times, self.controls)])

    @property
    def step_columns(self) -> Ints:
        """Return the unknowns of `Dynamics.coast`, for each step."""
        duration = _lines(self.times[1:], self.anomalies)
        return np.column_stack([self.nodes[:-1], self.nodes[1:], self.anomalies, duration])


def add_leg(
    builder: Builder, number: int, dates: Ints, start: LegStart, dynamics: Dynamics, units: Units
) -> Leg:
    """Number a leg's variables and rows. The launch date is the program's first variable."""
    grid, (first, last) = start.grid, builder.initial[dates]
    times = np.array([first - builder.initial[0], last - first])
    # The regularisation loses a degree of freedom along -x, so a throttle on that side is mirrored.
    signs = np.where(start.throttles[:, :1] < 0, -1.0, 1.0)
    scale = np.array([1, 1 / units.time_s])
    head = np.array([units.length_km, units.speed_km_s])
    delays, span = grid.delays[grid.burns] * scale, grid.span * scale
    far = FAR * max(1.0, *times)
    return Leg(
        grid,
        number,
        dates,
        times=builder.variables(times, -far, far),
        nodes=builder.variables(start.nodes, -FAR, FAR),
        anomalies=builder.variables(start.anomalies, -FAR, FAR),
        controls=builder.variables(dynamics.controls(signs * start.throttles), -CONTROL_BOUND, CONTROL_BOUND),
        defects=builder.equalities(len(grid.steps), NODE + 1),
        ends=builder.equalities(2, NODE),
        timing=builder.equalities(2),
        step_constants=np.hstack([_lines(head, grid.steps), grid.steps * scale]),
        burn_constants=np.hstack([_lines(head, signs), delays, _lines(span, signs), signs]),
    )


def add_steps(builder: Builder, legs: list[Leg], dynamics: Dynamics) -> None:
    """Add the rows of every coast and impulse. A further limit on each segment is one more such block."""
    builder.add(
        dynamics.coast,
        np.vstack([leg.defects for leg in legs]),
        np.vstack([leg.step_columns for leg in legs]),
        np.vstack([leg.step_constants for leg in legs]),
    )
    if not any(len(leg.controls) for leg in legs):
        return
    changed = np.vstack([leg.defects[leg.grid.burns - 1, 3:NODE] for leg in legs])
    builder.add(
        dynamics.impulse,
        np.hstack([changed, builder.inequalities(len(changed), 1)]),
        np.vstack([leg.burn_columns for leg in legs]),
        np.vstack([leg.burn_constants for leg in legs]),
    )


def add_virtual_impulses(builder: Builder, legs: list[Leg]) -> None:
    """Let each step break its velocity defect, at a price.

    Far from feasible, the linearised defects cannot be met within the thrust limits, and IPOPT's
    multipliers grow without bound. With these they always can.
    """
    rows = np.concatenate([leg.defects[:, VELOCITY].ravel() for leg in legs])
    builder.add(
        Formula(lambda x, _: ca.vertcat(VIRTUAL_COST_S_KM * x**2, x), 1, 0),
        np.column_stack([np.full_like(rows, OBJECTIVE), rows]),
        builder.variables(np.zeros((len(rows), 1)), -FAR, FAR),
    )


def add_timing(builder: Builder, legs: list[Leg], launch: int, units: Units) -> None:
    """Tie each leg's start and duration to the dates."""
    rows = np.concatenate([leg.timing for leg in legs])
    times = np.concatenate([leg.times for leg in legs])
    later = np.concatenate([leg.dates for leg in legs])
    earlier = np.concatenate([(launch, leg.dates[0]) for leg in legs])
    term = Formula(lambda x, given: given * x, 1, 1)
    builder.add(
        term,
        np.tile(rows, 3)[:, None],
        np.concatenate([later, earlier, times])[:, None],
        units.speed_km_s * np.repeat([1.0, -1.0, -1.0], len(rows))[:, None],
    )


def _lines(line: NDArray[Any], like: Sized) -> NDArray[Any]:
    """Return a copy of a line for each line of another array."""
    return np.tile(line, (len(like), 1))
