"""Arcs at full power, flown by heyoka's Taylor method with its variational equations.

heyoka cannot read an ephemeris, so each planet is a polynomial in time, whose coefficients are parameters
that are set for each arc. It is spared what work it can be. Each polynomial has the least degree that will
do, the Sun's own fall is one more polynomial, and the thrust is a constant.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from lgaframe.astro.units import AU_KM, Floats, lengths
from lgaframe.nbody.arcs import fly
from lgaframe.nbody.engine import FLOW, THRUST
from lgaframe.nbody.forces import BY_LAUNCH, MU_SUN, STATE_SIZE, Forces
from lgaframe.nbody.integrator import TOLERANCE_KM_S, Arcs
from lgaframe.nbody.planets import PULLS, Planets

UNIT_S = (AU_KM**3 / MU_SUN) ** 0.5
UNITS = np.r_[[AU_KM] * 3, [AU_KM / UNIT_S] * 3, 1.0]
"""heyoka has one tolerance for the whole state, so its units are those in which the Sun's μ is 1."""
CONTROLS = BY_LAUNCH - STATE_SIZE
MOST_DEGREE, SAMPLES = 16, 40

Flier = Callable[[], tuple[Floats, Floats]]
"""It flies some arcs, and returns their ends and the derivatives of those by the state and the control."""


def heyoka() -> Any:
    """Import heyoka, which pykep installs, with no cache on disk to hide its time to compile."""
    module = import_module("heyoka")
    module.llvm_state.set_diskcache_enabled(False)
    return module


@dataclass(frozen=True)
class TaylorArcs:
    """Arcs that each start from their own state, with no sunlight and no J2."""

    forces: Forces
    planets: Planets
    arcs: Arcs

    @cached_property
    def series(self) -> list[Floats]:
        """The (arcs, terms, 3) series of each planet's position, and then of the Sun's acceleration.

        An error δp in a position changes the pull at a distance d by at most 2 μ δp / d³.
        """
        arcs, points = self.arcs, chebyshev.chebpts1(SAMPLES)
        epochs_s = arcs.start_s[:, None] + np.outer(arcs.end_s - arcs.start_s, (points + 1) / 2)
        parts = Arcs._make(np.repeat(field, SAMPLES, axis=0) for field in arcs)
        path_km = fly(self.forces, parts._replace(end_s=epochs_s.ravel())).ends[:, :3]
        series, fall_km_s2 = [], np.zeros((*epochs_s.shape, 3))
        for pull in PULLS:
            places_km = self.planets.states(pull.body.name, epochs_s)[..., :3]
            per_s2 = 2 * pull.mu_km3_s2 / lengths(places_km - path_km.reshape(places_km.shape)) ** 3
            series.append(self._fit(epochs_s, places_km, per_s2) / AU_KM)
            fall_km_s2 += pull.mu_km3_s2 * places_km / lengths(places_km)[..., None] ** 3
        return [*series, self._fit(epochs_s, fall_km_s2, np.ones(epochs_s.shape)) * UNIT_S**2 / AU_KM]

    def _fit(self, epochs_s: Floats, values: Floats, weights: Floats) -> Floats:
        """Return the shortest series in the time from each arc's middle that moves no end's velocity much.

        The weights turn an error in the values into one in km/s².
        """
        halves_s = (self.arcs.end_s - self.arcs.start_s)[:, None] / 2
        points = (epochs_s - self.arcs.start_s[:, None]) / halves_s - 1
        means = values.mean(axis=1)[:, None]
        for degree in range(MOST_DEGREE + 1):
            basis = polynomial.polyvander(points, degree)
            terms = np.linalg.pinv(basis) @ (values - means)
            worst_km_s2 = (weights * lengths(basis @ terms - (values - means))).mean(axis=1)
            if (2 * halves_s[:, 0] * worst_km_s2).max() < TOLERANCE_KM_S:
                break
        terms[:, :1] += means
        scaled: Floats = terms / ((halves_s / UNIT_S) ** np.arange(degree + 1))[..., None]
        return scaled

    def equations(self, parameter_count: int) -> Any:
        """Return the equations of motion, and their variations by the state and the control."""
        hy = heyoka()
        state = hy.make_vars("x", "y", "z", "vx", "vy", "vz", "log_mass")
        parameters = (hy.par[number] for number in range(parameter_count))
        size, *throttle = controls = [next(parameters) for _ in range(CONTROLS)]

        def of_time(terms: int) -> Any:
            value = next(parameters)
            for _ in range(terms - 1):
                value = value * hy.time + next(parameters)
            return value

        def pull(mu: float, offset: list[Any]) -> list[Any]:
            strength = -mu / MU_SUN * hy.sum([each**2 for each in offset]) ** -1.5
            return [strength * each for each in offset]

        *places, fall = ([of_time(each.shape[1]) for _ in range(3)] for each in self.series)
        thrust_kn, flow_kg_s = self.forces.engine.coefficients[-1, [THRUST, FLOW], 0]
        per_kg = hy.exp(-state[6])
        terms = [
            pull(MU_SUN, state[:3]),
            *(pull(it.mu_km3_s2, [r - p for r, p in zip(state, at)]) for it, at in zip(PULLS, places)),
            [thrust_kn * UNIT_S**2 / AU_KM * per_kg * u - sun for u, sun in zip(throttle, fall)],
        ]
        rates = *state[3:6], *map(hy.sum, zip(*terms)), -flow_kg_s * UNIT_S * size * per_kg
        return hy.var_ode_sys(list(zip(state, rates)), [*state, *controls])

    @cached_property
    def parameters(self) -> Floats:
        """Each arc's control, and then each series by axis, with its highest term first."""
        columns = (each[:, ::-1].swapaxes(1, 2).reshape(len(each), -1) for each in self.series)
        return np.hstack([self.arcs.controls, *columns])

    def compiled(self, equations: Any, tolerance: float, lanes: int = 1, compact: bool = True) -> Flier:
        """Compile an integrator that flies so many arcs at once, each in a lane of the vector registers."""
        hy, count = heyoka(), len(self.arcs.kinds)
        build, shape = (hy.taylor_adaptive, ()) if lanes == 1 else (hy.taylor_adaptive_batch, (lanes,))
        integrator = build(equations, np.ones((STATE_SIZE, *shape)), tol=tolerance, compact_mode=compact)
        identity = np.eye(STATE_SIZE, BY_LAUNCH).ravel()
        starts = np.hstack([self.arcs.states / UNITS, np.tile(identity, (count, 1))])
        halves = (self.arcs.end_s - self.arcs.start_s) / 2 / UNIT_S
        groups = np.resize(np.arange(count), (-(-count // lanes), *shape))
        given = [
            (starts[it].T, self.parameters[it].T, halves[it].tolist(), (-halves[it]).tolist())
            for it in groups
        ]
        set_time = integrator.set_time if shape else lambda time: setattr(integrator, "time", time)

        def flown() -> tuple[Floats, Floats]:
            ends = []
            for integrator.state[:], integrator.pars[:], last, first in given:
                set_time(first)
                integrator.propagate_until(last)
                ends.append(integrator.state.T.copy())
            states, slopes = np.split(np.vstack(ends)[:count], [STATE_SIZE], axis=1)
            by_units = np.outer(UNITS, 1 / np.r_[UNITS, np.ones(CONTROLS)])
            return states * UNITS, slopes.reshape(count, STATE_SIZE, BY_LAUNCH) * by_units

        return flown
