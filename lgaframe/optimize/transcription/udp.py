"""This module presents the transcription as a user-defined problem (UDP) of pygmo.

udp = SimsFlanagan(problem, guess)
population = pg.algorithm(pg.ipopt()).evolve(udp.population())
trajectory = udp.trajectory(population.champion_x)
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lgaframe.astro.units import Floats, Ints
from lgaframe.errors import InputError
from lgaframe.optimize.transcription import Dynamics, Form, NodesForm, transcribe
from lgaframe.optimize.transcription.program import Program
from lgaframe.optional_packages import require_package
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Trajectory

SHAKE = 1e-3
"""A population lies about this far from its guess. Every variable has a size of about 1 or more."""


class SimsFlanagan:
    """This is the thrust-regularised Sims-Flanagan problem about one guess, as in the paper's Eq. 62.

    It pickles whole and needs no SPICE kernels.

    The `nodes` form is large and sparse, with exact Hessians, and suits IPOPT. The `match` form is the
    paper's: only dates, v∞, masses and controls, for dense methods such as NLopt's and for basin hopping.
    Constraints are scaled so that a violation of 1 is about as bad as 1 km/s.
    """

    c_tol = 1e-7
    """A trajectory that keeps every constraint to within this re-flies."""

    def __init__(
        self,
        problem: Problem,
        guess: Trajectory,
        form: Form = "nodes",
        dynamics: Dynamics | None = None,
        *,
        as_flown: bool = False,
    ) -> None:
        self.transcription = transcribe(problem, guess, form, dynamics, as_flown)
        self.program, self.shape = self.transcription.program, self.transcription.program.shape

    @property
    def initial(self) -> Floats:
        """Return the decision vector of the guess."""
        return self.shape.initial.copy()

    def population(self, size: int = 1, seed: int = 0) -> Any:
        """Return a pygmo population of the guess and of vectors near it, with its problem's `c_tol` set."""
        require_package("pygmo", "population", "Start another solver from `initial`")
        import pygmo as pg

        check_size(size)
        problem = pg.problem(self)
        problem.c_tol = self.c_tol
        population = pg.population(problem, 0, seed=seed)
        population.push_back(self.initial)
        for shake in np.random.default_rng(seed).normal(0, SHAKE, (size - 1, len(self.initial))):
            population.push_back(np.clip(self.initial + shake, *self.get_bounds()))
        return population

    def trajectory(self, x: ArrayLike) -> Trajectory:
        """Return the trajectory that a decision vector stands for. Only re-flying makes it a solution."""
        return self.transcription.trajectory(require_finite(self._vector(x)))

    def violation(self, x: ArrayLike) -> float:
        """Return the most by which a decision vector breaks a constraint."""
        return self.shape.violation(self.fitness(x))

    def fitness(self, x: ArrayLike) -> Floats:
        return self.program.values(self._vector(x))

    def gradient(self, x: ArrayLike) -> Floats:
        return self.program.jacobian(self._vector(x))

    def gradient_sparsity(self) -> Ints:
        return self.program.jacobian_pattern

    def has_hessians(self) -> bool:
        return isinstance(self.transcription, NodesForm)

    def has_hessians_sparsity(self) -> bool:
        return self.has_hessians()

    def hessians(self, x: ArrayLike) -> list[Floats]:
        return np.split(self._exact.row_hessians(self._vector(x)), self._row_starts())

    def hessians_sparsity(self) -> list[Ints]:
        return np.split(self._exact.row_hessians_pattern[:, 1:], self._row_starts())

    def get_bounds(self) -> tuple[Floats, Floats]:
        return self.shape.lower, self.shape.upper

    def get_nec(self) -> int:
        return self.shape.equalities

    def get_nic(self) -> int:
        return self.shape.inequalities

    def get_name(self) -> str:
        return "Thrust-regularised Sims-Flanagan transcription"

    @property
    def _exact(self) -> Program:
        if not isinstance(self.program, Program):
            raise NotImplementedError('the form "match" has no Hessians')
        return self.program

    def _row_starts(self) -> Ints:
        return np.searchsorted(self._exact.row_hessians_pattern[:, 0], np.arange(1, self.shape.rows))

    def _vector(self, x: ArrayLike) -> Floats:
        return decision_vector(x, self.shape.initial.shape)


def decision_vector(x: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return `x` as a decision vector, which must have this shape."""
    vector = np.asarray(x, float)
    if vector.shape != shape:
        raise InputError(f"a decision vector has shape {shape}, not {vector.shape}")
    return vector


def require_finite(vector: Floats) -> Floats:
    """Return a vector, which must hold no NaN or infinity."""
    if not np.isfinite(vector).all():
        place = int(np.flatnonzero(~np.isfinite(vector))[0])
        raise InputError(f"a decision vector must be finite, but x[{place}] is {vector[place]}")
    return vector


def check_size(size: int) -> None:
    """Check the size that is asked of a population."""
    if size < 1:
        raise InputError(f"size: a population of {size} is too small. Give 1 or more")
