"""Exact derivatives of a half-leg's rows, by one sweep back from the match point to the encounter.

Each row has an adjoint: its derivatives by the position, the velocity and the log mass at the place that
the sweep has reached, and by each of the leg's times. The chain rule carries it through each arc and impulse.
"""

from typing import Any, NamedTuple

import numpy as np

from lgaframe.astro.compiled import add, cross, dot, kernel, lincomb, norm, put, rtn_axes, scale, vec
from lgaframe.astro.elements import elements_of
from lgaframe.astro.kepler import TAU
from lgaframe.astro.units import Floats, Ints
from lgaframe_plugins.scp.shooting import FlownLegs, Half
from lgaframe_plugins.scp.timing import Timing

DEFECTS = 7
"""A leg's first rows are the gaps at its match point, in six equinoctial elements and the log mass.

A chemical mission has one more, which ties the Δv of the leg's manoeuvres to its unknown.
"""
LONGITUDE = 5
BY_POSITION, BY_VELOCITY, BY_LOG_MASS, BY_TIMES = 0, 3, 6, 7
NUDGE = 1e-5
"""With this relative step, central differences of the elements are good to ten digits."""


class Seeds(NamedTuple):
    """The rows along the path, in order of arc. Each enters the sweep at the far end of its arc."""

    first: Ints
    """The first row of each leg, and then their number."""
    arc: Ints
    adjoint: Floats
    by_control: Floats
    """A row at an impulse depends directly on that impulse's control."""
    by_epoch: Floats
    """The derivative by the date of the half's encounter, with the spacecraft's state held."""
    by_launch: Floats


@kernel
def sweep_back(
    mu: float,
    half: Half,
    timing: Timing,
    flight: FlownLegs,
    seeds: Seeds,
    leg: int,
    weights: Floats,
    by_controls: Floats,
) -> Floats:
    """Return the adjoint of each of a leg's rows at the half's encounter, and write `by_controls`."""
    first, sign = seeds.first[leg], half.sign
    defects, size = len(weights), BY_TIMES + timing.arc_rates.shape[1]
    adjoints = np.zeros((defects + seeds.first[leg + 1] - first, size))
    seed_defects(flight.states[half.first_arc + sign * half.segments], mu, sign, weights, adjoints)
    for k in range(half.segments, -1, -1):
        arc, segment = half.first_arc + sign * k, half.first_segment + sign * k
        state = flight.states[arc]
        if k < half.segments:
            _through_impulse(
                state,
                flight.controls[segment],
                flight.burns[segment],
                timing.segment_rates[segment],
                sign,
                adjoints,
                by_controls[segment],
            )
        for row in range(defects, len(adjoints)):
            seed = first + row - defects
            if seeds.arc[seed] == arc:
                for i in range(size):
                    adjoints[row, i] = seeds.adjoint[seed, i]
                for i in range(4 if k < half.segments else 0):
                    by_controls[segment, row, i] = seeds.by_control[seed, i]
        through_arc(flight.matrices[arc], state, timing.arc_rates[arc], mu, adjoints)
    return adjoints


@kernel
def _through_impulse(
    state: Floats, control: Floats, burn: Any, rates: Floats, sign: int, adjoints: Floats, by_control: Floats
) -> None:
    """Carry adjoints back through v ← v ± cap R u and ln m ← ln m ∓ s cap / c, where R holds the RTN axes."""
    r = vec(state, 0)
    v = vec(state, 3)
    throttle = control[0]
    u = vec(control, 1)
    cap_km_s = burn["cap_km_s"]
    radial, transverse, normal = rtn_axes(r, v)
    radius_km = norm(r)
    climb_per_s, speed_km_s = dot(v, radial) / radius_km, dot(v, transverse)
    for row in range(len(adjoints)):
        adjoint = adjoints[row]
        by_dv = scale(sign, vec(adjoint, BY_VELOCITY))
        primer = dot(by_dv, radial), dot(by_dv, transverse), dot(by_dv, normal)
        by_spent = (
            -sign * adjoint[BY_LOG_MASS] / burn["exhaust_km_s"]
        )  # Per km/s that the propellant pays for.
        by_control[row, 0] = cap_km_s * by_spent
        put(by_control[row], 1, scale(cap_km_s, primer))

        by_cap = dot(primer, u) + by_spent * throttle
        by_radius = (
            by_cap * burn["cap_by_radius"] - by_spent * throttle * cap_km_s * burn["log_exhaust_by_radius"]
        )
        # The axes turn with the state, and the impulse with them. These are the derivatives by those turns.
        by_roll, by_pitch, by_yaw = scale(cap_km_s, cross(u, primer))
        by_height = -by_pitch / radius_km - by_roll * climb_per_s / speed_km_s
        by_r = add(scale(by_radius, radial), lincomb(by_yaw / radius_km, transverse, by_height, normal))
        put(adjoint, BY_POSITION, add(vec(adjoint, BY_POSITION), by_r))
        put(adjoint, BY_VELOCITY, lincomb(1.0, vec(adjoint, BY_VELOCITY), by_roll / speed_km_s, normal))
        adjoint[BY_LOG_MASS] += by_cap * burn["cap_by_log_mass"]
        for time in range(len(rates)):
            adjoint[BY_TIMES + time] += by_cap * burn["cap_by_segment"] * rates[time]


@kernel
def through_arc(matrix: Floats, end: Floats, rates: Floats, mu: float, adjoints: Floats) -> None:
    """Carry adjoints back along a Kepler arc that has these rates, and reaches the state `end`."""
    r = vec(end, 0)
    velocity, gravity = vec(end, 3), scale(-mu / norm(r) ** 3, r)
    for row in range(len(adjoints)):
        adjoint = adjoints[row]
        by_r, by_v = vec(adjoint, BY_POSITION), vec(adjoint, BY_VELOCITY)
        by_elapsed = dot(by_r, velocity) + dot(by_v, gravity)
        for time in range(len(rates)):
            adjoint[BY_TIMES + time] += rates[time] * by_elapsed
        for k in range(6):
            through_r = dot(by_r, (matrix[0, k], matrix[1, k], matrix[2, k]))
            adjoint[k] = through_r + dot(by_v, (matrix[3, k], matrix[4, k], matrix[5, k]))


@kernel
def seed_defects(state: Floats, mu: float, sign: int, weights: Floats, adjoints: Floats) -> None:
    """A defect is the forward half's value less the backward half's, times its weight."""
    adjoints[DEFECTS - 1, BY_LOG_MASS] = sign * weights[DEFECTS - 1]
    for k in range(6):
        middle, step = state[k], NUDGE * norm(vec(state, 3 * (k // 3)))
        state[k] = middle + step
        ahead = elements_of(vec(state, 0), vec(state, 3), mu)
        state[k] = middle - step
        behind = elements_of(vec(state, 0), vec(state, 3), mu)
        state[k] = middle
        for i in range(6):
            change = nearest_turn(ahead[i] - behind[i], 0.0) if i == LONGITUDE else ahead[i] - behind[i]
            adjoints[i, k] = sign * weights[i] * change / (2 * step)


@kernel
def nearest_turn(angle: float, near: float) -> float:
    """Return the angle, plus the whole turns that bring it closest to another."""
    return angle + TAU * float(np.rint((near - angle) / TAU))
