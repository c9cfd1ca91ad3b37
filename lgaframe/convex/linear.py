"""Linearises legs in equinoctial elements about a reference, as in the paper's Eqs. 44 to 51.

A leg's unknowns are its *vectors*: the departure v∞, each impulse, and the arrival v∞. Impulses are in
radial, transverse and normal axes, and each v∞ is inertial. The *gains* of a vector are the sensitivities of
the elements (ln p, f, g, h, k, L) to it.

Two things depart from the paper. A segment's thrust acts as an impulse at its middle, as in the Sims-Flanagan
model that takes the result, so the matrices are the derivatives of that very model. And each v∞ is linearised
about the reference's, not about zero as in Eqs. 50 and 51.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import Vec, inline_kernel, kernel, norm, rtn_axes, vec
from lgaframe.astro.elements import elements_of
from lgaframe.astro.kepler import coast
from lgaframe.astro.units import Floats, dense
from lgaframe.convex.batches import Reference
from lgaframe.convex.ellipse import MAX_ECCENTRICITY, true_longitudes
from lgaframe.convex.flight import fly
from lgaframe.convex.variations import (
    L,
    OrbitPoint,
    difference,
    elements_at,
    gauss_gains,
    kicked,
    point_of,
    through_coast,
    through_impulse,
)

POINT_SIZE = len(OrbitPoint._fields)
"""An `OrbitPoint` is stored as a row of this many numbers."""
NEAR_PARABOLA = 1e-7
"""A reference whose 1 - e² is nearer to zero than this has no usable linearisation."""


@dataclass(frozen=True)
class Condensed:
    """Holds six equalities for each leg: Σⱼ vectorⱼ · gains[:, :, j] = target.

    NaN marks a leg that could not be linearised.
    """

    gains: Floats
    """These are the sensitivities of the final elements, with shape (legs, 3, 6, impulses + 2)."""
    target: Floats
    """This is the right-hand side, with shape (legs, 6)."""


@dataclass(frozen=True)
class Stepwise:
    """Holds linearised legs with their states kept, as deviations x from the reference (the paper's Eq. 49).

    From x = 0, each vector but the last makes a step x ← transitionⱼ x + (vectorⱼ - referenceⱼ) · gainsⱼ,
    which is its impulse and the coast after it. The last step has no coast, and must end at `miss`.
    """

    transitions: Floats
    """These are the state transition matrices of the steps, with shape (legs, impulses + 2, 6, 6)."""
    gains: Floats
    """These are the sensitivities at the end of each step, with shape (legs, 3, 6, impulses + 2)."""
    reference_km_s: Floats
    """These are the reference's own vectors, with shape (legs, impulses + 2, 3)."""
    miss: Floats
    """This is the target's elements less those at which the reference ends, with shape (legs, 6)."""


class ReferencePaths(NamedTuple):
    """Holds the columns of a `Reference` that the Numba kernels need."""

    start: Floats
    target: Floats
    times_s: Floats
    """These are the times of the departure, each impulse, and the arrival."""
    impulses_km_s: Floats


class Sensitivities(NamedTuple):
    """Holds what the Numba kernels write. The fields are shaped as in `Stepwise`."""

    transitions: Floats
    gains: Floats
    miss: Floats


def linearise(reference: Reference) -> Condensed:
    """Linearise each leg and eliminate its states."""
    _, gains, target = _sensitivities(reference, np.empty((len(reference), 0, 6, 6)))
    target += np.einsum("lai,la->li", gains[..., 0], reference.vinf_out_km_s)
    target += np.einsum("lai,la->li", gains[..., -1], reference.vinf_in_km_s)
    if reference.impulses_km_s.any():
        target += np.einsum("laij,lja->li", gains[..., 1:-1], reference.impulses_km_s)
    return Condensed(gains, target)


def linearise_stepwise(reference: Reference) -> Stepwise:
    """Linearise each leg from one impulse to the next."""
    transitions = np.tile(np.eye(6), (len(reference), reference.times_s.shape[1] + 2, 1, 1))
    _, gains, miss = _sensitivities(reference, transitions)
    vectors = reference.vinf_out_km_s[:, None], reference.impulses_km_s, reference.vinf_in_km_s[:, None]
    return Stepwise(transitions, gains, np.concatenate(vectors, axis=1), miss)


def _sensitivities(reference: Reference, transitions: Floats) -> Sensitivities:
    """Differentiate each leg: from each step to the next if `transitions` has room, or else to the end."""
    legs, impulses = reference.times_s.shape
    times_s = dense(np.column_stack([np.zeros(legs), reference.times_s, reference.flight_s]))
    paths = ReferencePaths(reference.start, reference.target, times_s, dense(reference.impulses_km_s))
    found = Sensitivities(transitions, gains=np.empty((legs, 3, 6, impulses + 2)), miss=np.empty((legs, 6)))
    _differentiate_legs(paths, float(reference.mu_km3_s2), found)
    if reference.sweep_rad is not None:  # The miss in L is known only to within whole revolutions.
        short_rad = reference.sweep_rad - fly(reference).sweep_rad - found.miss[:, L]
        found.miss[:, L] += math.tau * np.round(short_rad / math.tau)
    return found


@kernel
def _differentiate_legs(paths: ReferencePaths, mu: float, found: Sensitivities) -> None:
    for leg in range(len(paths.start)):
        _differentiate_leg(paths, leg, mu, found)


@kernel
def _differentiate_leg(paths: ReferencePaths, leg: int, mu: float, found: Sensitivities) -> None:
    """Fly one leg forward, and then carry the derivatives back from its end, as in an adjoint method."""
    start, target = paths.start[leg], paths.target[leg]
    times, dv = paths.times_s[leg], paths.impulses_km_s[leg]
    transitions, gains = found.transitions[leg], found.gains[leg]
    last = len(times) - 1
    before, after = np.empty((last + 1, POINT_SIZE)), np.empty((last + 1, POINT_SIZE))
    usable = _fly_forward(
        point_of(elements_of(vec(start, 0), vec(start, 3), mu)), times, dv, mu, before, after
    )
    wanted = elements_of(vec(target, 0), vec(target, 3), mu)
    gap = difference(wanted, elements_at(_load(before, last)))
    for i in range(6):
        found.miss[leg, i] = gap[i] if usable else np.nan

    matrix = np.zeros((6, 6))
    _set_identity(matrix)
    gauss_gains(matrix, point_of(wanted), mu, gains, last)
    _to_inertial(gains, last, target, -1.0)
    for j in range(last - 1, -1, -1):
        through_coast(matrix, _load(after, j), _load(before, j + 1), times[j + 1] - times[j], mu)
        if j > 0 and _has_impulse(dv, j - 1):
            through_impulse(matrix, elements_at(_load(before, j)), vec(dv[j - 1], 0), mu, gains, j)
        else:
            gauss_gains(matrix, _load(before, j), mu, gains, j)
        if len(transitions):
            for i in range(6):
                for k in range(6):
                    transitions[j, i, k] = matrix[i, k]
            _set_identity(matrix)
    _to_inertial(gains, 0, start, 1.0)


@kernel
def _fly_forward(x: OrbitPoint, times: Floats, dv: Floats, mu: float, before: Floats, after: Floats) -> bool:
    """Write the points on either side of each impulse, and return False if an arc is parabolic."""
    if math.hypot(x.f, x.g) <= MAX_ECCENTRICITY and not dv.any():
        cosines, sines = true_longitudes(x, times, mu)
        for j in range(len(times)):
            x = OrbitPoint(x.p, x.f, x.g, x.h, x.k, cosines[j], sines[j])
            _store(before, j, x)
            _store(after, j, x)
        return True
    usable = True
    r, v = _in_plane(x, mu)
    for j in range(len(times)):
        if j > 0:
            r, v, _ = coast(r, v, times[j] - times[j - 1], mu)
            x = OrbitPoint(x.p, x.f, x.g, x.h, x.k, r[0] / norm(r), r[1] / norm(r))
        _store(before, j, x)
        if 0 < j <= len(dv) and _has_impulse(dv, j - 1):
            x = point_of(kicked(elements_at(x), vec(dv[j - 1], 0), mu))
            r, v = _in_plane(x, mu)
        _store(after, j, x)
        usable &= abs(1 - x.f**2 - x.g**2) > NEAR_PARABOLA
    return usable


@kernel
def _in_plane(x: OrbitPoint, mu: float) -> tuple[Vec, Vec]:
    """Return the position and velocity in the axes from which L is measured."""
    p, f, g, _, _, cos, sin = x
    radius = p / (1 + f * cos + g * sin)
    speed = math.sqrt(mu / p)
    return (radius * cos, radius * sin, 0.0), (-speed * (g + sin), speed * (f + cos), 0.0)


@kernel
def _to_inertial(gains: Floats, j: int, state: Floats, sign: float) -> None:
    """Turn the gains of vector j from a state's radial, transverse and normal axes to inertial ones."""
    radial, transverse, normal = rtn_axes(vec(state, 0), vec(state, 3))
    for i in range(6):
        by_r, by_t, by_n = gains[0, i, j], gains[1, i, j], gains[2, i, j]
        for axis in range(3):
            gains[axis, i, j] = sign * (by_r * radial[axis] + by_t * transverse[axis] + by_n * normal[axis])


@inline_kernel
def _has_impulse(dv: Floats, j: int) -> bool:
    return bool(dv[j, 0] != 0 or dv[j, 1] != 0 or dv[j, 2] != 0)


@kernel
def _set_identity(matrix: Floats) -> None:
    for i in range(6):
        for k in range(6):
            matrix[i, k] = i == k


@inline_kernel
def _load(path: Floats, j: int) -> OrbitPoint:
    return OrbitPoint(path[j, 0], path[j, 1], path[j, 2], path[j, 3], path[j, 4], path[j, 5], path[j, 6])


@inline_kernel
def _store(path: Floats, j: int, x: OrbitPoint) -> None:
    path[j, 0], path[j, 1], path[j, 2], path[j, 3], path[j, 4], path[j, 5], path[j, 6] = x
