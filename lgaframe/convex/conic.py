"""States the paper's convex problem, Eq. 53, with the states as variables, for a solver that cvxpy knows."""

import warnings
from typing import Literal

import numpy as np

from lgaframe.astro.units import Floats, lengths
from lgaframe.convex.batches import Limits, Plan, Reference
from lgaframe.convex.linear import linearise_stepwise


class SolverUnavailable(RuntimeError):
    """The solver is not installed, or has no licence."""


class _NoAnswer(Exception):
    """The solver neither found a plan nor showed that there is none."""


class ConicSolver:
    """Solves legs one at a time. It is the check on the dual solver, and far slower."""

    def __init__(self, name: Literal["clarabel", "mosek"] = "clarabel") -> None:
        """Raise `SolverUnavailable` unless the solver can solve a tiny problem."""
        if name == "mosek":
            _check_mosek()
        _try_out(name)
        self.name = name
        self._programs: dict[tuple[int, tuple[float, float]], _ConeProgram] = {}

    def solve(self, reference: Reference, limits: Limits) -> Plan:
        """Return the plan of least Δv that flies each leg, linearised about the reference."""
        steps = linearise_stepwise(reference)
        radii = limits.radii_km_s()
        shape = radii.shape[1], limits.cone_rad
        if shape not in self._programs:
            self._programs[shape] = _ConeProgram(*shape)
        solved = np.zeros(len(reference), bool)
        vectors = np.zeros(steps.reference_km_s.shape)
        unsolved = ~np.isfinite(steps.miss.sum(axis=1) + steps.gains.sum(axis=(1, 2, 3)))
        for leg in np.flatnonzero(~unsolved):
            # Times the orbital speed, the states are of the size of the velocities that change them.
            speed_km_s = lengths(reference.start[leg, 3:])
            gains = speed_km_s * steps.gains[leg].transpose(2, 1, 0)
            offsets = -np.einsum("jia,ja->ji", gains, steps.reference_km_s[leg])
            offsets[-1] -= speed_km_s * steps.miss[leg]
            try:
                found = self._programs[shape].solve(
                    self.name, steps.transitions[leg], gains, offsets, radii[leg]
                )
            except _NoAnswer:
                unsolved[leg] = True
                continue
            if found is not None:
                solved[leg], vectors[leg] = True, found
        return Plan.of(solved, vectors, limits, unsolved)


class _ConeProgram:
    """Minimises Σ capⱼ ‖uⱼ‖, where xⱼ₊₁ = Aⱼxⱼ + Bⱼuⱼ + cⱼ runs from zero to zero, and ‖uⱼ‖ ≤ 1.

    Its data are cvxpy parameters, so it is compiled only once.
    """

    def __init__(self, steps: int, cone_rad: tuple[float, float]) -> None:
        import cvxpy as cp

        self.a = [cp.Parameter((steps, 6)) for _ in range(6)]
        self.b = [cp.Parameter((steps, 6)) for _ in range(3)]
        self.c, self.caps = cp.Parameter((steps, 6)), cp.Parameter(steps - 2, nonneg=True)
        x = cp.Variable((steps + 1, 6))
        self.u = cp.Variable((steps, 3))
        throttle = cp.Variable(steps)
        spread = np.ones((1, 6))
        drift = sum(cp.multiply(column, x[:-1, k : k + 1] @ spread) for k, column in enumerate(self.a))
        thrust = sum(cp.multiply(column, self.u[:, k : k + 1] @ spread) for k, column in enumerate(self.b))
        constraints = [x[0] == 0, x[1:] == drift + thrust + self.c, x[-1] == 0]
        constraints += [cp.SOC(throttle, self.u, axis=1), throttle <= 1]
        outward = self.u[1:-1, 0]
        least_rad, most_rad = cone_rad
        if least_rad > 0:
            constraints.append(outward >= -np.cos(least_rad) * throttle[1:-1])
        if most_rad < np.pi:
            constraints.append(outward <= -np.cos(most_rad) * throttle[1:-1])
        self.problem = cp.Problem(cp.Minimize(self.caps @ throttle[1:-1]), constraints)

    def solve(self, solver: str, a: Floats, b: Floats, c: Floats, radii: Floats) -> Floats | None:
        """Return the (steps, 3) vectors in km/s, or None if there are none. Raise `_NoAnswer` on failure."""
        import cvxpy as cp

        columns = [*a.transpose(2, 0, 1), *(b * radii[:, None, None]).transpose(2, 0, 1), c, radii[1:-1]]
        for parameter, value in zip([*self.a, *self.b, self.c, self.caps], columns):
            parameter.value = value
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                # A warm start would make a leg's result depend on the leg before it.
                self.problem.solve(solver=solver.upper(), warm_start=False, enforce_dpp=True)
        except cp.SolverError as error:
            raise _NoAnswer from error
        if self.problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
            return None
        if self.problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise _NoAnswer
        vectors: Floats = self.u.value * radii[:, None]
        return vectors


def _try_out(name: str) -> None:
    """Find the shortest vector whose first part is 1: a cone program, as a leg's is."""
    try:
        import cvxpy as cp

        vector = cp.Variable(2)
        problem = cp.Problem(cp.Minimize(cp.norm(vector)), [vector[0] == 1])
        problem.solve(solver=name.upper())
    except Exception as error:  # each solver has its own errors, which cvxpy lets through
        reason = " ".join(str(error).split()).rstrip(".")
        raise SolverUnavailable(
            f"{name} cannot solve a trial problem ({reason}). Check its installation and any licence"
        ) from error
    if problem.status != cp.OPTIMAL:
        raise SolverUnavailable(
            f"{name} ends a trial problem as {problem.status}. Check its installation and any licence"
        )


def _check_mosek() -> None:
    try:
        import mosek
    except ImportError:
        raise SolverUnavailable('MOSEK is not installed. Run pip install "lgaframe[mosek]"') from None
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error as error:
        raise SolverUnavailable(
            f"MOSEK's licence is missing or not valid ({error.errno}). "
            "Put it in ~/mosek/mosek.lic, or name it in MOSEKLM_LICENSE_FILE"
        ) from None
