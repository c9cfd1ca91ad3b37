"""Flies legs without approximation, as Kepler arcs between impulses."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import Vec, add, dot, kernel, norm, put, rtn_axes, vec
from lgaframe.astro.kepler import coast, swept_angle
from lgaframe.astro.units import Floats, dense, lengths
from lgaframe.convex.batches import Reference
from lgaframe.convex.variations import from_rtn


@dataclass(frozen=True)
class Flight:
    """Holds where a batch of legs really goes."""

    end: Floats
    """This is the state at the time of arrival, with shape (legs, 6)."""
    miss: Floats
    """This is the root sum of squares of the relative errors in position and in velocity on arrival."""
    sweep_rad: Floats
    """This is the transfer angle, with its whole revolutions."""
    inertial_km_s: Floats
    """These are the impulses in inertial axes, with shape (legs, impulses, 3)."""
    rtn_km_s: Floats
    """These are the impulses in radial, transverse and normal axes, with shape (legs, impulses, 3)."""


class LegImpulses(NamedTuple):
    """Holds the columns of a `Reference` that the Numba kernels fly."""

    start: Floats
    times_s: Floats
    impulses_km_s: Floats
    flight_s: Floats
    mu: float


def fly(reference: Reference, inertial: bool = False) -> Flight:
    """Fly each leg from its departure. With `inertial`, its impulses are taken to be in inertial axes."""
    given_km_s = dense(reference.impulses_km_s)
    end, sweep_rad, converted_km_s = _fly(_leg_impulses(reference), bool(inertial))
    target = reference.target
    errors = lengths((end - target).reshape(-1, 2, 3)) / lengths(target.reshape(-1, 2, 3))
    return Flight(
        end=end,
        miss=lengths(errors),
        sweep_rad=sweep_rad,
        inertial_km_s=given_km_s if inertial else converted_km_s,
        rtn_km_s=converted_km_s if inertial else given_km_s,
    )


def _leg_impulses(reference: Reference) -> LegImpulses:
    return LegImpulses(
        start=reference.start,
        times_s=dense(reference.times_s),
        impulses_km_s=dense(reference.impulses_km_s),
        flight_s=dense(reference.flight_s),
        mu=float(reference.mu_km3_s2),
    )


@kernel
def _fly(legs: LegImpulses, inertial: bool) -> tuple[Floats, Floats, Floats]:
    """Return each leg's last state, its transfer angle, and its impulses in the axes that were not given.

    `coast_and_kick` cannot do this, since the axes of an impulse are known only at the end of its coast.
    """
    count, impulses = legs.times_s.shape
    end = np.empty((count, 6))
    sweep_rad = np.zeros(count)
    converted = np.zeros((count, impulses, 3))
    for leg in range(count):
        r, v = vec(legs.start[leg], 0), vec(legs.start[leg], 3)
        now_s = 0.0
        for j in range(impulses):
            dv = vec(legs.impulses_km_s[leg, j], 0)
            if norm(dv) == 0:
                continue
            r, v, angle_rad = _coast(r, v, legs.times_s[leg, j] - now_s, legs.mu)
            sweep_rad[leg] += angle_rad
            now_s = legs.times_s[leg, j]
            other = _to_rtn(r, v, dv) if inertial else from_rtn(r, v, dv)
            put(converted[leg, j], 0, other)
            v = add(v, dv if inertial else other)
        r, v, angle_rad = _coast(r, v, legs.flight_s[leg] - now_s, legs.mu)
        sweep_rad[leg] += angle_rad
        put(end[leg], 0, r)
        put(end[leg], 3, v)
    return end, sweep_rad, converted


@kernel
def _coast(r0: Vec, v0: Vec, elapsed_s: float, mu: float) -> tuple[Vec, Vec, float]:
    """Return the position and velocity after a coast, and the angle that it covers."""
    r, v, chi = coast(r0, v0, elapsed_s, mu)
    return r, v, swept_angle(r0, v0, r, chi, mu)


@kernel
def _to_rtn(r: Vec, v: Vec, inertial: Vec) -> Vec:
    radial, transverse, normal = rtn_axes(r, v)
    return dot(inertial, radial), dot(inertial, transverse), dot(inertial, normal)
