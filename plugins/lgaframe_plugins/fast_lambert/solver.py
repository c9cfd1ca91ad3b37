"""Solves a batch of Lambert problems: counts each one's arcs, then fills columns of exactly that size.

The arcs of a block of problems take a fixed number of steps together, in a loop with no branch and no library
call, which compiles to vector instructions. The few left over are finished one by one.

The method is that of Izzo (2015), "Revisiting Lambert's problem". Its equations are in
`lgaframe.astro.lambert`.
"""

import math
from typing import NamedTuple

import numpy as np

from lgaframe.astro import lambert
from lgaframe.astro.compiled import (
    Vec,
    add,
    cross,
    inline_kernel,
    kernel,
    lincomb,
    norm,
    scale,
    sub,
    unit,
)
from lgaframe.astro.units import Bools, Floats, Ints, dense
from lgaframe.plugin.batches import Arcs

BLOCK = 128
"""This many problems are solved together, so that their arcs stay in the processor's cache."""
STEPS = 3
"""Every arc of a block takes this many Householder steps."""
LAM, TIME, RHO, SIGMA, DEPART_SPEED, ARRIVE_SPEED = range(6)
"""These are the columns of a stored `lambert.Triangle`. λ and the time T are Izzo's."""


class LambertProblems(NamedTuple):
    """Holds a row for each problem of a batch, with what is learnt by counting its arcs."""

    r1: Floats
    r2: Floats
    flight: Floats
    triangles: Floats
    x_between_branches: Floats
    """This value of Izzo's x lies between those of the problem's two arcs of most revolutions."""
    first_arc: Ints
    """The arcs of problem i are `first_arc[i]` up to `first_arc[i + 1]`."""


class ArcColumns(NamedTuple):
    """Holds the columns of an `Arcs`, in a form that a Numba kernel can fill."""

    pair: Ints
    revs: Ints
    branch: Ints
    v_depart: Floats
    v_arrive: Floats


class FastLambert:
    """Solves batches of Lambert problems by Izzo's method."""

    thread_safe = True

    def solve(self, r1_km: Floats, r2_km: Floats, flight_s: Floats, mu_km3_s2: float, max_revs: int) -> Arcs:
        """Return every prograde arc of each problem that makes at most `max_revs` whole revolutions."""
        r1, r2, flight = dense(r1_km), dense(r2_km), dense(flight_s)
        if not r1.shape == r2.shape == (len(flight), 3):
            raise ValueError(
                f"expected (n, 3), (n, 3) and (n,), not {r1.shape}, {r2.shape} and {flight.shape}"
            )
        return Arcs(*_solve(r1, r2, flight, float(mu_km3_s2), int(max_revs)))


@kernel
def _solve(
    r1: Floats, r2: Floats, flight: Floats, mu: float, max_revs: int
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """Return the columns of an `Arcs`. All is in one call, since hoppers ask for one problem at a time."""
    count = len(flight)
    first_arc = np.empty(count + 1, np.int64)
    problems = LambertProblems(r1, r2, flight, np.empty((count, 6)), np.empty(count), first_arc)
    _count(problems, mu, max_revs, first_arc[1:])
    first_arc[0] = most = 0
    for i in range(count):
        most = max(most, first_arc[i + 1])
        first_arc[i + 1] += first_arc[i]
    size = first_arc[count]
    pair = np.empty(size, np.int32)
    revs = np.empty(size, np.int32)
    branch = np.empty(size, np.int32)
    v_depart, v_arrive = np.empty((size, 3)), np.empty((size, 3))
    _fill(problems, _guess_scales(most), ArcColumns(pair, revs, branch, v_depart, v_arrive))
    return pair, revs, branch, v_depart, v_arrive


@kernel
def _guess_scales(arcs: int) -> Floats:
    """Return, for each of a problem's arcs in turn, the factor of Izzo's first guess that has no time in it.

    With M revolutions, his guesses are x = ±(1 - 2 / (k T^⅔ + 1)). The factor k is (8 / ((M + 1) π))^⅔ with
    the minus sign, and (8 / (M π))^⅔ with the plus.
    """
    scales = np.empty(arcs)
    for index in range(arcs):
        revs = max((index + 1) // 2, 1)
        scales[index] = (8 / ((revs + index % 2) * math.pi)) ** (2 / 3)
    return scales


@inline_kernel
def _row(vectors: Floats, index: int) -> Vec:
    return vectors[index, 0], vectors[index, 1], vectors[index, 2]


@inline_kernel
def _count(problems: LambertProblems, mu: float, max_revs: int, counts: Ints) -> None:
    """Write the triangle of each problem, its number of arcs, and the x between its last two."""
    r1, r2, flight, triangles, x_between_branches, _ = problems
    for i in range(len(counts)):
        ends = _triangle(_row(r1, i), _row(r2, i), flight[i], mu)
        for column in range(len(ends)):
            triangles[i, column] = ends[column]
        counts[i], x_between_branches[i] = _count_arcs(ends.shape, ends.time, max_revs)


@inline_kernel
def _triangle(r1: Vec, r2: Vec, flight: float, mu: float) -> lambert.Triangle:
    """Return the geometry of a problem. Its time is NaN if the two ends define no prograde plane."""
    u1, u2 = unit(r1), unit(r2)
    northward = cross(u1, u2)[2]
    half_cos = math.copysign(norm(add(u1, u2)) / 2, northward)
    half_sin = norm(sub(u1, u2)) / 2
    flight = flight if abs(northward) > lambert.MIN_SINE else math.nan
    return lambert.triangle(norm(r1), norm(r2), half_cos, half_sin, flight, mu)


@inline_kernel
def _count_arcs(lam: float, time: float, max_revs: int) -> tuple[int, float]:
    """Return the number of arcs, and an x between the last two. Zero lies between each earlier pair."""
    if not 0 < time < math.inf:
        return 0, 0.0
    revs = int(min(time / math.pi, max_revs))
    if revs == 0 or time >= (revs + 1) * math.pi:
        return 2 * revs + 1, 0.0
    x_between = lambert.divide_branches(lam, time, revs)
    return (2 * revs - 1, 0.0) if math.isnan(x_between) else (2 * revs + 1, x_between)


@kernel
def _fill(problems: LambertProblems, scales: Floats, arcs: ArcColumns) -> None:
    count = len(problems.flight)
    for first in range(0, count, BLOCK):
        end = min(first + BLOCK, count)
        x = _solve_block(problems, first, end, scales, arcs)
        _write_velocities(problems, first, end, x, arcs)


@kernel
def _solve_block(problems: LambertProblems, first: int, end: int, scales: Floats, arcs: ArcColumns) -> Floats:
    """Label the arcs of a range of problems, and return the x of each."""
    _, _, _, triangles, x_between_branches, first_arc = problems
    arc_pair, arc_revs, arc_branch, _, _ = arcs
    base = first_arc[first]
    size = first_arc[end] - base
    lams, times, turns, x = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for i in range(first, end):
        lam, time = triangles[i, LAM], triangles[i, TIME]
        count = first_arc[i + 1] - first_arc[i]
        power = time ** (2 / 3) if count > 1 else 0.0
        for index in range(count):
            arc = first_arc[i] + index
            revs, branch = (index + 1) // 2, int(index > 0 and index % 2 == 0)
            arc_pair[arc], arc_revs[arc], arc_branch[arc] = i, revs, branch
            lams[arc - base], times[arc - base], turns[arc - base] = lam, time, revs
            x[arc - base] = (2 * branch - 1) * (1 - 2 / (power * scales[index] + 1))
        if count:
            x[first_arc[i] - base] = lambert.direct_guess(lam, time)
    exact = np.empty(size, np.bool_)
    for _ in range(STEPS):
        _step_together(lams, times, turns, x, exact)
    for k in range(size):
        i = arc_pair[base + k]
        revs, branch = int(turns[k]), 1 if arc_branch[base + k] else 0
        x_between = x_between_branches[i] if first_arc[i + 1] - (base + k) <= 2 else 0.0
        on_its_branch = x[k] < 1 - lambert.NEAR_PARABOLA if revs == 0 else (x[k] > x_between) == (branch == 1)
        if not (exact[k] and on_its_branch):
            x[k] = lambert.find_x(lams[k], times[k], revs, branch, x_between, x[k])
    return x


@kernel
def _step_together(lams: Floats, times: Floats, turns: Floats, x: Floats, exact: Bools) -> None:
    """Take one Householder step on every arc. One that would leave the ellipses stays where it is."""
    for k in range(len(x)):
        time_at_x = lambert.ellipse_time(lams[k], x[k], turns[k])
        better, exact[k] = lambert.householder_step(lams[k], x[k], time_at_x, times[k])
        x[k] = better if abs(better) < 1 else x[k]


@kernel
def _write_velocities(problems: LambertProblems, first: int, end: int, x: Floats, arcs: ArcColumns) -> None:
    """Write the two velocities of each arc of a range of problems, given the x of each."""
    r1, r2, _, triangles, _, first_arc = problems
    _, _, _, v_depart, v_arrive = arcs
    for i in range(first, end):
        ends = lambert.Triangle(
            triangles[i, LAM],
            triangles[i, TIME],
            triangles[i, RHO],
            triangles[i, SIGMA],
            triangles[i, DEPART_SPEED],
            triangles[i, ARRIVE_SPEED],
        )
        u1, u2 = unit(_row(r1, i)), unit(_row(r2, i))
        pole = cross(u1, u2)
        pole = scale(math.copysign(1 / norm(pole), pole[2]), pole)
        across1, across2 = cross(pole, u1), cross(pole, u2)
        for arc in range(first_arc[i], first_arc[i + 1]):
            radial1, transverse1, radial2, transverse2 = lambert.end_speeds(ends, x[arc - first_arc[first]])
            v1 = lincomb(radial1, u1, transverse1, across1)
            v2 = lincomb(radial2, u2, transverse2, across2)
            for axis in range(3):
                v_depart[arc, axis], v_arrive[arc, axis] = v1[axis], v2[axis]
