"""The conditions and the objective at the encounters, in the unknowns and units of the convex subproblem."""

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import numpy as np

from lgaframe.astro.units import Floats
from lgaframe.problem.body_table import MOTION
from lgaframe.problem.columns import EPOCH, LOG_MASS, VINF_IN, VINF_OUT
from lgaframe.problem.evaluation import evaluate
from lgaframe.problem.sequence import SequenceProblem
from lgaframe_plugins.scp.legs import ARRIVAL, AXES, DEPARTURE, FRAME, SPIN

NO_MOTIONS = np.empty(0)


@dataclass(frozen=True)
class EncounterValues:
    """The derivatives are by a unit step in each unknown."""

    rows: Floats
    slopes: Floats
    """The nonzeros of the rows' Jacobian, at the places that `EncounterRows.pattern` gives."""
    cost_km_s: float
    gradient: Floats
    hessians: Floats
    """The Lagrangian's Hessian at each encounter. Terms that join two encounters are left out."""
    final_log_mass: float


class EncounterRows:
    """One sequence's rows and one of its objectives, with their derivatives."""

    def __init__(
        self,
        sequence: SequenceProblem,
        objective: str,
        spare_columns: int = 0,
        more_rows: Callable[[ca.SX], list[ca.SX]] = lambda unknowns: [],
    ) -> None:
        """A model may ask for columns of its own, and for rows in the inertial unknowns, to be ≤ 0."""
        self.sequence = sequence
        mission, columns = sequence.mission, sequence.columns
        count = len(sequence.lower)
        burns = max(map(mission.leg_burns, sequence.dated[1:]))
        self.width = width = sequence.width + burns + spare_columns
        """After the statement's columns come the times of a leg's manoeuvres, and then any spare."""
        unknowns, units, step = (ca.SX.sym(name, width, count) for name in ("unknowns", "units", "step"))
        frames = ca.SX.sym("frames", 2 * FRAME, count)
        motions = ca.SX.sym("motions", MOTION, len(sequence.probes))

        moved = ca.horzcat(
            *(
                inertial(unknowns[:, i], frames[:, i], step[:, i] * units[:, i], leaving)
                for i, leaving in enumerate(columns.leaving_epoch.tolist())
            )
        )
        dates_s = ca.vertcat(*(unknowns[int(column), int(place)] for place, column in zip(*columns.dates)))
        rows, costs_km_s, final_log_mass = sequence.program(moved[: sequence.width, :], dates_s, motions)
        rows = ca.vertcat(rows, *(more := more_rows(moved)))
        self.is_equality = np.append(sequence.is_equality, np.zeros(len(more), bool))
        multipliers = ca.SX.sym("multipliers", rows.numel())
        cost_km_s, steps = costs_km_s[sequence.objectives.index(objective)], ca.vec(step)
        jacobian = ca.jacobian(rows, steps)
        hessian = ca.hessian(cost_km_s + ca.dot(multipliers, rows), steps)[0]
        blocks = [hessian[i * width : (i + 1) * width, i * width : (i + 1) * width] for i in range(count)]
        dense = (
            rows,
            ca.vertcat(cost_km_s, final_log_mass),
            ca.gradient(cost_km_s, steps),
            ca.horzcat(*blocks),
        )
        outputs = ca.substitute([*map(ca.densify, dense), jacobian], [steps], [ca.SX.zeros(steps.numel())])
        self._function = ca.Function(
            "encounters", [unknowns, frames, units, motions, multipliers], outputs, {"cse": True}
        )

        row, column = np.array(self._function.sparsity_out(len(dense)).get_triplet(), np.int64)
        self.pattern = row, *np.divmod(column, width)
        """The row, the encounter and the unknown of each nonzero of the Jacobian."""
        self.places = [
            np.unique(self.pattern[1][row == each]).tolist() or [0] for each in range(rows.numel())
        ]
        """The encounters that each row touches."""
        for cone in sequence.cones.tolist():  # These rows must stay together.
            places = np.unique(self.pattern[1][np.isin(row, cone)]).tolist()
            self.places[cone[0] : cone[-1] + 1] = [places] * len(cone)

    def __call__(
        self, unknowns: Floats, frames: Floats, units: Floats, multipliers: Floats
    ) -> EncounterValues:
        sequence = self.sequence
        motions = sequence.motions(unknowns[sequence.columns.dates]) if sequence.probes else NO_MOTIONS
        rows, (cost_km_s, final_log_mass), gradient, hessians, slopes = evaluate(
            self._function, unknowns, frames, units, motions, multipliers
        )
        count, width = unknowns.shape
        return EncounterValues(
            rows,
            slopes,
            cost_km_s,
            gradient.reshape(count, width),
            hessians.reshape(count, width, width),
            final_log_mass,
        )


def inertial(unknowns: ca.SX, frames: ca.SX, step: ca.SX, leaving_epoch_column: int) -> ca.SX:
    """Return an encounter's unknowns after a step, in inertial axes. RTN turns with the date."""
    moved, vectors = unknowns + step, []
    for side, vinf, date in ((ARRIVAL, VINF_IN, EPOCH), (DEPARTURE, VINF_OUT, leaving_epoch_column)):
        vectors.append(turned(frames[side * FRAME : (side + 1) * FRAME], moved[vinf], step[date]))
    return ca.vertcat(*vectors, moved[LOG_MASS:])


def turned(frame: ca.SX, local: ca.SX, later_s: ca.SX) -> ca.SX:
    """Return a vector that is given in a body's RTN axes, as it lies a little after the frame's date."""
    v, turn = ca.reshape(frame[AXES:SPIN], 3, 3) @ local, frame[SPIN:FRAME] * later_s
    return v + ca.cross(turn, v + ca.cross(turn, v) / 2)
