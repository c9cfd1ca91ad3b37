"""This module has the paper's form of the program, its Eq. 62, in which half-legs meet at a match point.

Only dates, v∞, masses and controls are variables. The defects at the match point are the paper's Eq. 61.

The nodes are flown forward and backward from the encounters, which satisfies every row of the nodes form
but the defect of each leg's middle step. The implicit function theorem then gives exact gradients.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from lgaframe.astro.units import Floats, Ints
from lgaframe.optimize.transcription.dynamics import NODE
from lgaframe.optimize.transcription.legs import Leg
from lgaframe.optimize.transcription.nodes import NodesForm
from lgaframe.optimize.transcription.program import Shape
from lgaframe.problem.evaluation import evaluate
from lgaframe.trajectory import Trajectory


class MatchForm:
    """This is the same problem as a `NodesForm`, with its nodes eliminated."""

    def __init__(self, nodes: NodesForm) -> None:
        self.program = MatchProgram(nodes)
        self.nodes = nodes

    def trajectory(self, x: Floats) -> Trajectory:
        return self.nodes.trajectory(self.program.expand(x))

    def final_mass_kg(self, x: Floats) -> float:
        return self.nodes.final_mass_kg(self.program.expand(x))


class MatchProgram:
    """This computes the values and first derivatives of the match form."""

    def __init__(self, nodes: NodesForm) -> None:
        self._nodes, whole = nodes, nodes.program.shape
        self._flown = np.concatenate([np.r_[leg.times, leg.nodes.flat, leg.anomalies] for leg in nodes.legs])
        self._solved = np.concatenate([_solved_rows(leg) for leg in nodes.legs])
        self._free = free = np.setdiff1d(np.arange(len(whole.initial)), self._flown)
        self._kept = np.setdiff1d(np.arange(whole.rows), self._solved)
        equalities = whole.equalities - len(self._solved)
        self.shape = Shape(
            whole.initial[free], whole.lower[free], whole.upper[free], equalities, whole.inequalities
        )
        self.jacobian_pattern = self._pattern()
        self._forward, self._backward = nodes.dynamics.step(1), nodes.dynamics.step(-1)
        self._halves = [
            (
                self._forward.mapaccum(_middle(leg) + 1),
                self._backward.mapaccum(len(leg.defects) - _middle(leg) - 1),
            )
            for leg in nodes.legs
        ]

    def values(self, x: Floats) -> Floats:
        return self._nodes.program.values(self.expand(x)).take(self._kept)

    def jacobian(self, x: Floats) -> Floats:
        entries = self._nodes.program.jacobian(self.expand(x))
        if not np.isfinite(entries).all():
            return np.full(len(self.jacobian_pattern), np.nan)
        direct, kept_by_flown, solved_by_free, solved_by_flown = self._split(entries)
        jacobian = direct.toarray()
        coupled = np.flatnonzero(np.diff(kept_by_flown.indptr))
        adjoints = splu(solved_by_flown.T.tocsc()).solve(kept_by_flown[coupled].toarray().T)
        jacobian[coupled] -= adjoints.T @ solved_by_free
        nonzeros: Floats = jacobian[tuple(self.jacobian_pattern.T)]
        return nonzeros

    def expand(self, x: Floats) -> Floats:
        """Return the variables of the nodes form."""
        nodes = self._nodes
        whole = np.empty(len(x) + len(self._flown))
        whole[self._free] = x
        for index, (leg, (forward, backward)) in enumerate(zip(nodes.legs, self._halves)):
            whole[leg.times] = np.diff(whole[[nodes.dates[0], *leg.dates]])
            first, last = (nodes.end_node(whole, index, leaving) for leaving in (True, False))
            inputs, middle = _step_inputs(whole, leg), _middle(leg)
            ahead = evaluate(forward, np.r_[first, 0], inputs[: middle + 1])[0].reshape(-1, NODE + 1)
            behind = evaluate(backward, np.r_[last, 0], inputs[:middle:-1])[0].reshape(-1, NODE + 1)[::-1]
            whole[leg.nodes] = np.vstack([first, ahead[:-1, :NODE], behind[:, :NODE], last])
            whole[leg.anomalies] = np.r_[ahead[:, NODE], behind[:, NODE]]
        return whole

    def _split(self, entries: Floats) -> tuple[sparse.csr_array, ...]:
        """Return the Jacobian in four: kept rows and then solved ones, by free and by flown variables."""
        program = self._nodes.program
        whole = sparse.csr_array(
            (entries, tuple(program.jacobian_pattern.T)), (program.shape.rows, len(program.shape.initial))
        )
        kept, solved = whole[self._kept], whole[self._solved]
        return kept[:, self._free], kept[:, self._flown], solved[:, self._free], solved[:, self._flown]

    def _pattern(self) -> Ints:
        """Return the sparsity pattern of the Jacobian.

        A row that depends on any node of a leg may depend on all that moves the leg.
        """
        ones = np.ones(len(self._nodes.program.jacobian_pattern))
        direct, kept_by_flown, solved_by_free, solved_by_flown = self._split(ones)
        _, leg = connected_components(solved_by_flown.T @ solved_by_flown)
        in_leg = sparse.csr_array((np.ones(len(leg)), (np.arange(len(leg)), leg)))
        moved_by = (solved_by_flown @ in_leg).T @ solved_by_free
        return np.argwhere((direct + kept_by_flown @ in_leg @ moved_by).toarray())


def _middle(leg: Leg) -> int:
    """Return the step whose defect is the mismatch between the halves."""
    return (len(leg.defects) - 1) // 2


def _solved_rows(leg: Leg) -> Ints:
    rows = np.concatenate([leg.timing, leg.ends.ravel(), leg.defects.ravel()])
    return np.setdiff1d(rows, leg.defects[_middle(leg), :NODE])


def _step_inputs(whole: Floats, leg: Leg) -> Floats:
    """Return the inputs of `Dynamics.step`. A step with no impulse has a segment of no length."""
    times, steps = whole[leg.times], leg.step_constants
    controls = np.zeros((len(steps), 3))
    constants = np.zeros((len(steps), leg.burn_constants.shape[1]))
    constants[:, :2] = steps[:, :2]
    controls[leg.grid.burns - 1], constants[leg.grid.burns - 1] = whole[leg.controls], leg.burn_constants
    elapsed = steps[:, 2] * times[1] + steps[:, 3]
    return np.column_stack([elapsed, controls, np.tile(times, (len(steps), 1)), constants])
