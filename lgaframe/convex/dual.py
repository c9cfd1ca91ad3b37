"""Solves a linearised leg for the least Δv, by Newton's method on its dual, which has only six variables.

With the states eliminated, the paper's convex problem, Eq. 53, is

    minimise  Σ πⱼ ‖uⱼ‖  subject to  Σ Gⱼ uⱼ = b  and  ‖uⱼ‖ ≤ rⱼ.

The *vectors* uⱼ are the departure v∞, each impulse, and the arrival v∞. The price πⱼ is 1 for an impulse and
0 for a v∞. G and b are the `gains` and `target` of a `Condensed`. With multipliers λ for the six equalities,
and the *primer* pⱼ = Gⱼᵀλ, the Lagrange dual (Boyd and Vandenberghe 2004, chapter 5) is

    maximise  D(λ) = λ·b - Σ rⱼ max(0, ‖pⱼ‖ - πⱼ).

Any D(λ) is a lower bound on the cost, so a leg is rejected as soon as one passes the limit. D has corners,
so Newton's method works on a smoothed form, in which δⱼ is the *smoothing* ε times a factor for vector j:

    Dε(λ) = λ·b - Σ rⱼ (eⱼ + √(eⱼ² + δⱼ²)) / 2,  where  eⱼ = sⱼ - πⱼ  and  sⱼ = √(‖pⱼ‖² + δⱼ²).

Its derivatives are

    ∇Dε = b - Σ Gⱼ uⱼ,  where  uⱼ = wⱼ pⱼ  and  wⱼ = rⱼ (1 + eⱼ / √(eⱼ² + δⱼ²)) / (2 sⱼ),
    -∇²Dε = Σ wⱼ Gⱼ Gⱼᵀ + wⱼ' (Gⱼ pⱼ) (Gⱼ pⱼ)ᵀ,  where  wⱼ' = 2 ∂wⱼ / ∂‖pⱼ‖².

So each vector points along its primer, and at the maximum the vectors meet the equalities. The solver follows
that maximum while ε shrinks. A limit on the impulses' directions changes only their primers: see
`lgaframe.convex.cone`.
"""

import math
from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import borrowing_kernel, inline_kernel, kernel, summing_kernel
from lgaframe.astro.units import Floats, Ints, dense
from lgaframe.convex.batches import Limits, Plan, Reference
from lgaframe.convex.cone import project, restrict
from lgaframe.convex.linear import Condensed, linearise

FIRST_SMOOTHING = 0.4
"""The smoothing ε starts at this."""
LAST_SMOOTHING = 2e-5
"""The plan is taken from the maximum at this smoothing."""
SMOOTHING_RATIO = 0.15
"""Each shrinking multiplies the smoothing by this."""
CENTRED = 0.03
"""The smoothing shrinks once the squared Newton decrement is below this times ε and the leg's Δv scale."""
CONVERGED = 1e-7
"""At the last smoothing, the leg is solved once the squared decrement is below this, in the same unit."""
MAX_STEPS = 200
"""A leg that needs more Newton steps than this is left unsolved."""
SUFFICIENT_RISE = 0.2
"""A step must gain this fraction of the rise that the gradient predicts. This is Armijo's condition."""
ROUNDOFF = 1e-11
"""A step may fall short of that rise by this fraction of the leg's Δv scale."""
BACKTRACK_RATIO = 0.3
"""A step that gains too little is multiplied by this."""
MAX_BACKTRACKS = 40
"""A step is shortened no more often than this."""
SCALE_FRACTION = 0.25
"""A leg's Δv scale is this fraction of the most that it can spend."""
MIN_SCALE_KM_S = 1e-4
"""No Δv scale is less than this, even on a leg that can spend nothing."""
BUDGET_SLACK_KM_S = 1e-9
"""A lower bound must pass the budget by this to prove a leg infeasible."""
PIVOT_FRACTION, MIN_PIVOT = 1e-15, 1e-100
"""A Cholesky pivot is kept above this fraction of its diagonal entry, plus this least value."""
SOLVED, INFEASIBLE, UNSOLVED = range(3)
"""A leg's solve ends in one of these. It is infeasible only if a lower bound on its cost proves that."""
ANY_DIRECTION = 0.0, math.pi
"""This range of angles puts no limit on the impulses."""


class NewtonState(NamedTuple):
    """Holds λ, the step in it, and what `_differentiate` writes."""

    dual: Floats
    step: Floats
    gradient: Floats
    tangent: Floats
    hessian: Floats


class DualLeg(NamedTuple):
    """Holds the data of one leg's dual. The last axis of `gains` and of the next three counts the vectors."""

    gains: Floats
    radius: Floats
    price: Floats
    smoothing_factor: Floats
    """This is δ / ε."""
    target: Floats
    cone_rad: tuple[float, float]
    budget_km_s: float
    """The leg is infeasible if it needs more than this."""
    scale_km_s: float
    """The tolerances are fractions of this Δv."""


class DualTerms(NamedTuple):
    """Holds each vector's terms at the latest λ. The last axis of every array counts the vectors."""

    primer: Floats
    """This is p, after any projection on the cone."""
    raw_primer: Floats
    """This is p before that projection. It is written only if there is a cone."""
    weight: Floats
    """This is w."""
    weight_by_square: Floats
    """This is w', twice the derivative of w by ‖p‖²."""
    weight_by_smoothing: Floats
    """This is the derivative of w by ln ε."""
    gains_times_primer: Floats
    """This is G p."""
    gains_squared: Floats
    """This is the lower half of G Gᵀ. It changes with λ only if there is a cone."""


def solve(reference: Reference, limits: Limits) -> Plan:
    """Return the plan of least Δv that flies each leg, linearised about the reference."""
    return solve_condensed(linearise(reference), limits)


def solve_condensed(legs: Condensed, limits: Limits) -> Plan:
    """Return the plan of least Δv that meets each leg's six equalities."""
    radii = limits.radii_km_s()
    vectors = np.empty((*radii.shape, 3))
    budgets_km_s = np.full(len(radii), limits.dv_km_s, float)
    status = _solve_legs(
        dense(legs.gains), dense(legs.target), radii, budgets_km_s, limits.cone_rad, MAX_STEPS, vectors
    )
    return Plan.of(status == SOLVED, vectors, limits, status == UNSOLVED)


@kernel
def _solve_legs(
    gains: Floats,
    target: Floats,
    radii: Floats,
    budgets_km_s: Floats,
    cone_rad: tuple[float, float],
    max_steps: int,
    vectors: Floats,
) -> Ints:
    status = np.empty(len(radii), np.int64)
    count = radii.shape[1]
    price, smoothing_factor, terms = np.empty(count), np.empty(count), _empty_terms(count)
    newton = NewtonState(np.empty(6), np.empty(6), np.empty(6), np.empty(6), np.empty((6, 6)))
    room = np.empty((3, 6, count))
    for i in range(len(radii)):
        leg = _dual_leg(gains[i], target[i], radii[i], budgets_km_s[i], cone_rad, price, smoothing_factor)
        cone_gains = room if cone_rad != ANY_DIRECTION else gains[i]
        status[i] = _solve_leg(leg, terms, newton, cone_gains, max_steps, vectors[i])
    return status


@borrowing_kernel
def _solve_leg(
    leg: DualLeg, terms: DualTerms, newton: NewtonState, cone_gains: Floats, max_steps: int, vectors: Floats
) -> int:
    """Maximise one leg's dual, and return how that ended. If it is `SOLVED`, `vectors` holds the plan.

    `cone_gains` is room for the gains within a cone, or with no cone it is the gains themselves.
    """
    gains, target, has_cone = leg.gains, leg.target, leg.cone_rad != ANY_DIRECTION
    dual, step, gradient, tangent, hessian = newton
    for i in range(6):
        dual[i] = 0.0

    smoothing = FIRST_SMOOTHING
    value, bound = _evaluate(leg, dual, smoothing, terms)
    for steps_taken in range(max_steps):
        if not bound <= leg.budget_km_s:  # The leg is infeasible, or the bound is NaN.
            break
        if has_cone:
            restrict(gains, terms.raw_primer, leg.cone_rad, 0.5, cone_gains)
        if has_cone or steps_taken == 0:
            _square_gains(cone_gains, terms.gains_squared)
        _differentiate(cone_gains, target, terms, gradient, tangent, hessian)
        _cholesky(hessian)
        decrement_squared = _cholesky_solve(hessian, gradient, step)

        tolerance = CONVERGED if smoothing == LAST_SMOOTHING else CENTRED
        if not decrement_squared <= tolerance * leg.scale_km_s * smoothing:
            value, bound = _line_search(leg, dual, step, smoothing, (value, decrement_squared), terms)
        elif smoothing > LAST_SMOOTHING:
            smoothing = _shrink_smoothing(dual, step, tangent, hessian, smoothing)
            value, bound = _evaluate(leg, dual, smoothing, terms)
        else:
            if has_cone:
                restrict(gains, terms.raw_primer, leg.cone_rad, 1.0, cone_gains)
            _write_vectors(cone_gains, terms, step, vectors)
            return SOLVED
    return INFEASIBLE if bound > leg.budget_km_s else UNSOLVED


@borrowing_kernel
def _line_search(
    leg: DualLeg, dual: Floats, step: Floats, smoothing: float, start: tuple[float, float], terms: DualTerms
) -> tuple[float, float]:
    """Move λ along a step, backtracking until Dε rises enough, and return Dε and D there.

    `start` is Dε where the step starts, and its slope along the step. The search also ends if D proves the
    leg infeasible.
    """
    start_value, slope = start
    length = 1.0
    _move(dual, length, step)
    for _ in range(MAX_BACKTRACKS):
        value, bound = _evaluate(leg, dual, smoothing, terms)
        wanted = start_value + SUFFICIENT_RISE * length * slope - ROUNDOFF * leg.scale_km_s
        if bound > leg.budget_km_s or value >= wanted:
            break
        _move(dual, (BACKTRACK_RATIO - 1) * length, step)
        length *= BACKTRACK_RATIO
    return value, bound


@borrowing_kernel
def _shrink_smoothing(dual: Floats, step: Floats, tangent: Floats, factor: Floats, smoothing: float) -> float:
    """Return the next smoothing, and move λ to where its maximum is predicted.

    The gradient stays zero along the path of maxima, so dλ / d ln ε = -H⁻¹ `tangent`, where H = -∇²Dε has the
    Cholesky `factor`. The prediction is Newton's step, and then that line, taken as straight in ε.
    """
    shrunk = max(SMOOTHING_RATIO * smoothing, LAST_SMOOTHING)
    _cholesky_solve(factor, tangent, tangent)
    _move(dual, 1.0, step)
    _move(dual, 1 - shrunk / smoothing, tangent)
    return shrunk


@kernel
def _dual_leg(
    gains: Floats,
    target: Floats,
    radii: Floats,
    dv_max_km_s: float,
    cone_rad: tuple[float, float],
    price: Floats,
    smoothing_factor: Floats,
) -> DualLeg:
    """Return the data of one leg's dual, and fill the last two arrays for it."""
    count = len(radii)
    full_thrust_km_s = 0.0
    for j in range(count):
        price[j] = 0 < j < count - 1
        full_thrust_km_s += radii[j] * price[j]
    budget_km_s = min(full_thrust_km_s, dv_max_km_s)
    scale_km_s = max(SCALE_FRACTION * budget_km_s, MIN_SCALE_KM_S)
    for j in range(count):
        # A larger ball gets less smoothing, so that none shifts the cost by more than the others.
        smoothing_factor[j] = scale_km_s / max(radii[j], scale_km_s)
    return DualLeg(
        gains=gains,
        radius=radii,
        price=price,
        smoothing_factor=smoothing_factor,
        target=target,
        cone_rad=cone_rad,
        budget_km_s=budget_km_s + BUDGET_SLACK_KM_S,
        scale_km_s=scale_km_s,
    )


@kernel
def _empty_terms(count: int) -> DualTerms:
    return DualTerms(
        primer=np.empty((3, count)),
        raw_primer=np.empty((3, count)),
        weight=np.empty(count),
        weight_by_square=np.empty(count),
        weight_by_smoothing=np.empty(count),
        gains_times_primer=np.empty((6, count)),
        gains_squared=np.empty((6, 6, count)),
    )


@inline_kernel
def _evaluate(leg: DualLeg, dual: Floats, smoothing: float, terms: DualTerms) -> tuple[float, float]:
    """Return the smoothed dual Dε(λ) and the exact one D(λ), and write the primers and weights to `terms`."""
    _write_primers(leg.gains, dual, terms.primer)
    if leg.cone_rad != ANY_DIRECTION:
        project(terms.primer, leg.cone_rad, terms.raw_primer)
    return _dual_values(leg, dual, smoothing, terms)


@summing_kernel
def _write_primers(gains: Floats, dual: Floats, primer: Floats) -> None:
    """Write p = Gᵀλ for each vector."""
    for axis in range(3):
        for j in range(primer.shape[1]):
            total = 0.0
            for i in range(6):
                total += dual[i] * gains[axis, i, j]
            primer[axis, j] = total


@summing_kernel
def _dual_values(leg: DualLeg, dual: Floats, smoothing: float, terms: DualTerms) -> tuple[float, float]:
    """Return Dε and D from the primers in `terms`, and write the weights there."""
    primer = terms.primer
    smoothed = 0.0
    for i in range(6):
        smoothed += dual[i] * leg.target[i]
    exact = smoothed
    for j in range(len(leg.radius)):
        radius, price = leg.radius[j], leg.price[j]
        delta_squared = (smoothing * leg.smoothing_factor[j]) ** 2
        primer_squared = primer[0, j] ** 2 + primer[1, j] ** 2 + primer[2, j] ** 2
        size = math.sqrt(primer_squared + delta_squared)  # s
        excess = size - price  # e
        root = math.sqrt(excess * excess + delta_squared)
        smoothed -= radius * (excess + root) / 2
        exact -= radius * max(math.sqrt(primer_squared) - price, 0.0)

        inverse_size, inverse_root = 1 / size, 1 / root
        throttle = (1 + excess * inverse_root) / 2
        throttle_by_excess = delta_squared / 2 * inverse_root**3
        by_square = radius * (throttle_by_excess - throttle * inverse_size) * inverse_size**2
        terms.weight[j] = radius * throttle * inverse_size
        terms.weight_by_square[j] = by_square
        terms.weight_by_smoothing[j] = (
            by_square * delta_squared - radius * throttle_by_excess * excess * inverse_size
        )
    return smoothed, exact


@summing_kernel
def _square_gains(g: Floats, squared: Floats) -> None:
    """Write the lower half of G Gᵀ for each vector."""
    for i in range(6):
        for k in range(i + 1):
            for j in range(g.shape[2]):
                squared[i, k, j] = g[0, i, j] * g[0, k, j] + g[1, i, j] * g[1, k, j] + g[2, i, j] * g[2, k, j]


@summing_kernel
def _differentiate(
    gains: Floats, target: Floats, terms: DualTerms, gradient: Floats, tangent: Floats, hessian: Floats
) -> None:
    """Write ∇Dε to `gradient`, -∂∇Dε / ∂ ln ε to `tangent`, and the lower half of -∇²Dε to `hessian`."""
    count = len(terms.weight)
    p, gp, gg = terms.primer, terms.gains_times_primer, terms.gains_squared
    for i in range(6):
        reached = reached_by_smoothing = 0.0
        for j in range(count):
            product = gains[0, i, j] * p[0, j] + gains[1, i, j] * p[1, j] + gains[2, i, j] * p[2, j]
            gp[i, j] = product
            reached += terms.weight[j] * product
            reached_by_smoothing += terms.weight_by_smoothing[j] * product
        gradient[i] = target[i] - reached
        tangent[i] = reached_by_smoothing
        for k in range(i + 1):
            total = 0.0
            for j in range(count):
                total += terms.weight[j] * gg[i, k, j] + terms.weight_by_square[j] * gp[i, j] * gp[k, j]
            hessian[i, k] = total


@borrowing_kernel
def _write_vectors(gains: Floats, terms: DualTerms, step: Floats, vectors: Floats) -> None:
    """Write u = w p after a last Newton step Δλ. To first order, that meets the equalities exactly.

    That is u = w (p + Gᵀ Δλ) + w' (Δλ · G p) p.
    """
    for j in range(len(vectors)):
        along = 0.0
        for i in range(6):
            along += step[i] * terms.gains_times_primer[i, j]
        for axis in range(3):
            primer = moved = terms.primer[axis, j]
            for i in range(6):
                moved += step[i] * gains[axis, i, j]
            vectors[j, axis] = terms.weight[j] * moved + terms.weight_by_square[j] * along * primer


@borrowing_kernel
def _move(dual: Floats, length: float, step: Floats) -> None:
    for i in range(6):
        dual[i] += length * step[i]


@borrowing_kernel
def _cholesky(matrix: Floats) -> None:
    """Factor a matrix in place, with reciprocals on the diagonal, and keep every pivot positive."""
    for k in range(6):
        floor = PIVOT_FRACTION * matrix[k, k] + MIN_PIVOT
        for i in range(k, 6):
            total = matrix[i, k]
            for m in range(k):
                total -= matrix[i, m] * matrix[k, m]
            matrix[i, k] = total * matrix[k, k] if i > k else 1 / math.sqrt(max(total, floor))


@borrowing_kernel
def _cholesky_solve(factor: Floats, right: Floats, answer: Floats) -> float:
    """Solve with a factor from `_cholesky`, and return `right` · `answer`. The two may be one array."""
    product = 0.0
    for i in range(6):
        total = right[i]
        for k in range(i):
            total -= factor[i, k] * answer[k]
        answer[i] = total * factor[i, i]
        product += answer[i] ** 2
    for i in range(5, -1, -1):
        total = answer[i]
        for k in range(i + 1, 6):
            total -= factor[k, i] * answer[k]
        answer[i] = total * factor[i, i]
    return product
