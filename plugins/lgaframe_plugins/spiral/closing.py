"""Bends guessed legs until they arrive, by linearising them again and again.

Each step solves a weighted least-squares problem on the linearised leg. With the vectors uⱼ (the departure
v∞, each impulse, and the arrival v∞), and the G and b of a `Condensed`,

    minimise  Σ ‖uⱼ‖² / wⱼ  subject to  Σ Gⱼ uⱼ = b

has the solution uⱼ = wⱼ pⱼ, where the *primer* is pⱼ = Gⱼᵀλ, and (Σ wⱼ Gⱼ Gⱼᵀ) λ = b. Unlike the plan of
least Δv, this is unique and varies smoothly with the reference, so the steps settle.

*Shaping* steps come first. They take wⱼ = rⱼ / max(‖pⱼ‖, a floor), with the cap rⱼ and the last primer, which
draws a vector that is too long back to its cap. *Closing* steps then remove what is left of the miss.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lgaframe.astro.units import Bools, Floats, Ints, lengths
from lgaframe.convex import Condensed, Limits, Reference, fly, linearise, solve
from lgaframe_plugins.spiral.thrust import HopefulSpacecraft

SHAPING_STEPS = 9
"""A leg is linearised this many times while it is shaped."""
REWEIGHTINGS = 2
"""Each shaping step solves its least-squares problem this many times, with the weights renewed."""
RELAXATION = 0.7
"""Only this fraction of a shaping step is taken, since whole ones can swing about the answer."""
CLOSING_STEPS = 5
"""A shaped leg takes this many Newton steps on its miss."""
MAX_STEP_FRACTION = 0.2
"""One step changes all of a leg's vectors together by at most this fraction of the orbital speed."""
VINF_PRIMER_FLOOR = 0.02
"""This is the floor on the primer of a v∞. That of an impulse is 1, so a v∞ is nearly free."""
MIN_CAP_FRACTION = 0.02
"""While a leg is shaped, no impulse's cap is less than this fraction of the greatest."""
THROTTLE_ALLOWANCE = 8.0
"""A leg is dropped if shaping step k needs more than 1 + this / k² times the thrust that it has."""
MIN_WEIGHT_KM_S = 1e-9
"""This is added to the weight of each impulse in a closing step, so that none is zero."""
DAMPING = 1e-12
"""The diagonal of the equations for λ is raised by this fraction."""
MISS_TOLERANCE = 1e-5
"""A leg arrives if its `Flight.miss` is less than this."""
VINFS, IMPULSES = [0, -1], slice(1, -1)
"""These pick the two v∞, and the impulses, from a leg's vectors."""


class ClosedLegs(NamedTuple):
    """Holds the legs that arrive, and have the thrust to."""

    rows: Ints
    """These are their rows among the guesses."""
    paths: Reference
    unsolved: int
    """This many others arrive, but the convex solver failed to judge their thrust."""


def close(legs: Reference, spacecraft: HopefulSpacecraft, vinf_max_km_s: Floats) -> ClosedLegs:
    """Return the guesses that can be bent until they arrive. `vinf_max_km_s` (legs, 2) limits their ends."""
    with np.errstate(all="ignore"):  # A leg that diverges turns to NaN, and so does not arrive.
        rows, legs = _shape(legs, spacecraft, vinf_max_km_s)
        for _ in range(CLOSING_STEPS):
            legs = _closing_step(legs)
        arrives = fly(legs).miss < MISS_TOLERANCE
    rows, legs = rows[arrives], legs.take(arrives)
    out_km_s, in_km_s = vinf_max_km_s[rows].T
    plan = solve(legs, Limits(spacecraft.take(rows).caps_km_s(legs), out_km_s, in_km_s))
    return ClosedLegs(rows[plan.feasible], legs.take(plan.feasible), int(plan.unsolved.sum()))


def _shape(legs: Reference, spacecraft: HopefulSpacecraft, vinf_max_km_s: Floats) -> tuple[Ints, Reference]:
    """Take the shaping steps, and return the rows and paths of the legs that may have enough thrust."""
    rows = np.arange(len(legs))
    primer_sizes = np.ones((len(legs), legs.times_s.shape[1] + 2))
    for step in range(1, SHAPING_STEPS + 1):
        radii_km_s = _radii_km_s(spacecraft.take(rows).caps_km_s(legs), vinf_max_km_s[rows])
        weights, primers = _reweighted(linearise(legs), radii_km_s, primer_sizes)
        primer_sizes = lengths(primers)
        wanted_km_s = _with_vinf_clipped(weights[..., None] * primers, vinf_max_km_s[rows])
        legs = _moved(legs, wanted_km_s - _vectors(legs), RELAXATION)
        hopeful: Bools = _least_throttle(weights, primer_sizes, radii_km_s) < 1 + THROTTLE_ALLOWANCE / step**2
        rows = rows[hopeful]
        legs = legs.take(hopeful)
        primer_sizes = primer_sizes[hopeful]
    return rows, legs


def _radii_km_s(caps_km_s: Floats, vinf_max_km_s: Floats) -> Floats:
    """Return the cap r on each of the legs' vectors."""
    caps_km_s = np.maximum(caps_km_s, MIN_CAP_FRACTION * caps_km_s.max(axis=1, keepdims=True))
    out_km_s, in_km_s = vinf_max_km_s.T
    return np.column_stack([out_km_s, caps_km_s, in_km_s])


def _reweighted(linear: Condensed, radii_km_s: Floats, primer_sizes: Floats) -> tuple[Floats, Floats]:
    """Return the weights and primers of a shaping step, starting from the primers' last sizes."""
    floors = np.ones(radii_km_s.shape[1])
    floors[VINFS] = VINF_PRIMER_FLOOR
    for _ in range(REWEIGHTINGS):
        weights = radii_km_s / np.maximum(primer_sizes, floors)
        primers = _primers(linear, weights)
        primer_sizes = lengths(primers)
    return weights, primers


def _with_vinf_clipped(vectors_km_s: Floats, vinf_max_km_s: Floats) -> Floats:
    """Shorten, in place, each v∞ that is above its limit, and return the vectors."""
    vinfs_km_s = vectors_km_s[:, VINFS]
    vectors_km_s[:, VINFS] = vinfs_km_s * np.fmin(vinf_max_km_s / lengths(vinfs_km_s), 1)[..., None]
    return vectors_km_s


def _least_throttle(weights: Floats, primer_sizes: Floats, radii_km_s: Floats) -> Floats:
    """Return a lower bound on the peak throttle, max ‖uⱼ‖ / rⱼ, of any plan of each linearised leg.

    Any plan has λ·b = Σ pⱼ·uⱼ ≤ (its peak throttle) Σ rⱼ ‖pⱼ‖, and this one shows that λ·b = Σ wⱼ ‖pⱼ‖².
    """
    at_full_throttle = (radii_km_s * primer_sizes + np.finfo(float).tiny).sum(axis=1)
    throttle: Floats = (weights * primer_sizes**2).sum(axis=1) / at_full_throttle
    return throttle


def _closing_step(legs: Reference) -> Reference:
    """Take Newton's step on the miss alone. Each impulse is weighted by its size, and the v∞ are held."""
    linear = linearise(legs)
    vectors_km_s = _vectors(legs)
    weights = lengths(vectors_km_s) + MIN_WEIGHT_KM_S
    weights[:, VINFS] = 0.0
    miss = linear.target - np.einsum("laij,lja->li", linear.gains, vectors_km_s)
    return _moved(legs, weights[..., None] * _primers(replace(linear, target=miss), weights), 1.0)


def _primers(linear: Condensed, weights: Floats) -> Floats:
    """Return the least-squares primers, as (legs, vectors, 3). They are NaN on a leg that has none."""
    gains = linear.gains
    normal = ((gains * weights[:, None, None]) @ gains.swapaxes(2, 3)).sum(axis=1)
    usable = np.isfinite(normal).all(axis=(1, 2)) & (normal.diagonal(axis1=1, axis2=2) > 0).all(axis=1)
    normal = np.where(usable[:, None, None], normal * (1 + DAMPING * np.eye(6)), np.eye(6))
    dual = np.linalg.solve(normal, np.where(usable[:, None], linear.target, np.nan)[..., None])
    primers: Floats = (gains.swapaxes(2, 3) @ dual[:, None])[..., 0].swapaxes(1, 2)
    return np.ascontiguousarray(primers)


def _vectors(legs: Reference) -> Floats:
    return np.concatenate([legs.vinf_out_km_s[:, None], legs.impulses_km_s, legs.vinf_in_km_s[:, None]], 1)


def _moved(legs: Reference, change_km_s: Floats, fraction: float) -> Reference:
    """Return the legs after a fraction of a change to their vectors, or less if that is too long a step."""
    speed_km_s = (lengths(legs.depart[:, 3:]) + lengths(legs.arrive[:, 3:])) / 2
    fractions = np.minimum(MAX_STEP_FRACTION * speed_km_s / lengths(change_km_s).sum(axis=1), fraction)
    vectors = _vectors(legs) + np.nan_to_num(fractions[:, None, None] * change_km_s)
    out, into, impulses = (np.ascontiguousarray(vectors[:, part]) for part in (*VINFS, IMPULSES))
    return replace(legs, vinf_out_km_s=out, impulses_km_s=impulses, vinf_in_km_s=into)
