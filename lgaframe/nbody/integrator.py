"""Flies arcs by Dormand and Prince's Runge-Kutta method of order 8, DOP853, with exact sensitivities.

The method's coefficients are SciPy's. Two things differ from SciPy's integrator, besides the speed. The
error is weighed in km/s, as |δv| + n |δr| for the local orbital rate n, so that steps shorten near a planet.
And a step ends wherever the engine model has a corner or a jump.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853

from lgaframe.astro.compiled import borrowing_kernel, dot, kernel, norm, put, vec
from lgaframe.astro.units import Floats, Ints
from lgaframe.nbody.engine import offered_kw, piece_of
from lgaframe.nbody.forces import (
    BY_CONTROL,
    BY_LAUNCH,
    ENGINES_OFF,
    LOG_MASS,
    PARAMETERS,
    STATE_SIZE,
    WITH_SENSITIVITIES,
    Forces,
    at,
    write_rates,
)

COAST, THRUST, BURN = range(3)
"""The kinds of arc. A burn takes no time, and its control is in km/s."""
BY_START, BY_END, DERIVATIVES = PARAMETERS, PARAMETERS + 1, PARAMETERS + 2
"""An arc's matrix has the columns of the sensitivities, and then those of its two epochs."""

STAGES, NODES, WEIGHTS = DOP853.n_stages, DOP853.C.copy(), np.vstack([DOP853.A, DOP853.B])
FIFTH_ORDER_ERROR, THIRD_ORDER_ERROR = DOP853.E5.copy(), DOP853.E3.copy()
TOLERANCE_KM_S = 1e-10
"""The error allowed in a step. Near a planet, the rounding of heliocentric positions is a tenth of it."""
FIRST_STEP_RAD, SAFETY, LEAST_FACTOR, MOST_FACTOR = 0.2, 0.9, 0.2, 4.0
SHORTEST_STEP_S = 0.01
"""An arc that needs shorter steps cannot be flown. It is then deep inside a body, falling to its centre."""
CORNER_SHARE, CORNER_S = 1e-12, 5e-5
"""A step passes a corner of the engine model by at most this share of the arrays' power, or this time.

The time is a dozen roundings of the latest epoch that DE440 has.
"""
GRAZING_SHARE, TURN_S = 0.01, 60.0
"""Where the power turns back within this share of a corner, a step ends within this time of the turn."""
STEPS_PER_ARC, SPARE_STEPS = 8, 100_000
"""Arcs that need more steps than this between them cannot be flown."""


class Arcs(NamedTuple):
    """Arcs to fly, each with a constant control (s, u). One that ends before it starts is flown backward."""

    start_s: Floats
    end_s: Floats
    kinds: Ints
    controls: Floats
    states: Floats
    """The state at the start of each. If there is only one, each later arc starts where the last ended."""


class Flown(NamedTuple):
    """The result of flying some arcs. That of an arc which cannot be flown is NaN."""

    ends: Floats
    matrices: Floats
    """The (arcs, 7, DERIVATIVES) derivatives of each end. It is empty unless they were asked for."""
    step_arc: Ints
    """This and the next two have a line for the start of each arc, and for the end of each of its steps."""
    step_s: Floats
    step_states: Floats


@kernel
def fly_arcs(forces: Forces, arcs: Arcs, differentiate: bool, sign: int) -> Flown:
    """Fly some arcs. With a `sign` of -1, each burn is undone."""
    count, size = len(arcs.kinds), WITH_SENSITIVITIES if differentiate else STATE_SIZE
    ends = np.empty((count, STATE_SIZE))
    matrices = np.zeros((count * differentiate, STATE_SIZE, DERIVATIVES))
    steps, used = np.empty((SPARE_STEPS + STEPS_PER_ARC * count, 2 + STATE_SIZE)), 0
    y = np.empty(size)
    trial = np.empty(size)
    rates = np.empty((STAGES, size))
    first_rates = np.zeros(size)
    for arc in range(count):
        for i in range(size):
            y[i] = 0.0
        for i in range(STATE_SIZE):
            y[i] = arcs.states[arc, i] if arc < len(arcs.states) else ends[arc - 1, i]
            if differentiate:
                y[at(i, i)] = 1.0
        room = steps[used : len(steps) - 2 * (count - 1 - arc)]
        if arcs.kinds[arc] == BURN:
            taken = _burn(forces, arcs.start_s[arc], arcs.controls[arc], sign, y, room)
        else:
            span_s, thrusts = (arcs.start_s[arc], arcs.end_s[arc]), arcs.kinds[arc] == THRUST
            taken = _fly(forces, span_s, thrusts, arcs.controls[arc], y, trial, rates, first_rates, room)
        for step in range(used, used + taken):
            steps[step, 0] = arc
        used += taken
        for i in range(STATE_SIZE):
            ends[arc, i] = y[i]
            for column in range(PARAMETERS * differentiate):
                matrices[arc, i, column] = y[at(i, column)]
            if differentiate and arcs.kinds[arc] != BURN:
                # A later end adds the last rate. A later start takes away the first, as it is carried along.
                matrices[arc, i, BY_END] = rates[0, i]
                for k in range(STATE_SIZE):
                    matrices[arc, i, BY_START] -= y[at(i, k)] * first_rates[k]
    taken_steps = steps[:used]
    return Flown(
        ends,
        matrices,
        taken_steps[:, 0].astype(np.int64),
        taken_steps[:, 1].copy(),
        taken_steps[:, 2:].copy(),
    )


@borrowing_kernel
def _burn(forces: Forces, epoch_s: float, control: Floats, sign: int, y: Floats, steps: Floats) -> int:
    """Apply v ← v ± u and ln m ← ln m ∓ s / c."""
    _record(steps[0], epoch_s, y)
    y[LOG_MASS] -= sign * control[0] / forces.chemical_exhaust_km_s
    for axis in range(3):
        y[3 + axis] += sign * control[1 + axis]
        if len(y) > STATE_SIZE:
            y[at(3 + axis, BY_CONTROL + 1 + axis)] = sign
            y[at(LOG_MASS, BY_CONTROL)] = -sign / forces.chemical_exhaust_km_s
    _record(steps[1], epoch_s, y)
    return 2


@borrowing_kernel
def _fly(
    forces: Forces,
    span_s: tuple[float, float],
    thrusts: bool,
    control: Floats,
    y: Floats,
    trial: Floats,
    rates: Floats,
    first_rates: Floats,
    steps: Floats,
) -> int:
    """Carry `y` over one arc, leave its last rate in `rates[0]`, and return how many steps were recorded."""
    now_s, end_s = span_s
    piece = piece_of(forces.engine, _power(forces, now_s, y)[0]) if thrusts else ENGINES_OFF
    orbital_rate = write_rates(forces, piece, control, now_s, 0.0, y, rates[0])
    _copy(rates[0], first_rates)
    _record(steps[0], now_s, y)
    taken, longest_s, to_corner_s = 1, FIRST_STEP_RAD / orbital_rate, math.inf
    for _ in range(len(steps) - 1):
        if now_s == end_s or not longest_s > SHORTEST_STEP_S:
            break
        left_s = end_s - now_s
        step_s = min(abs(left_s) / np.ceil(abs(left_s) / longest_s), to_corner_s)
        next_s = end_s if step_s == abs(left_s) else now_s + math.copysign(step_s, left_s)
        error = _try_step(forces, piece, control, now_s, next_s - now_s, orbital_rate, y, trial, rates)
        share = 1.0 if piece == ENGINES_OFF else _share_within_piece(forces, piece, now_s, next_s, y, trial)
        if share < 1:
            to_corner_s = share * step_s
            continue
        factor = min(max(SAFETY * error**-0.125, LEAST_FACTOR), MOST_FACTOR)
        if error > 1 or math.isinf(to_corner_s):
            longest_s = step_s * factor if error == error else math.nan
        to_corner_s = math.inf
        if error <= 1:
            now_s = next_s
            _copy(trial, y)
            _record(steps[taken], now_s, y)
            taken += 1
            orbital_rate = write_rates(forces, piece, control, now_s, 0.0, y, rates[0])
            if piece != ENGINES_OFF:
                piece = _change_piece(forces, piece, control, now_s, y, rates)
    if now_s != end_s:
        for i in range(len(y)):
            y[i] = math.nan
        _record(steps[1], end_s, y)
        return 2
    return taken


@borrowing_kernel
def _try_step(
    forces: Forces,
    piece: int,
    control: Floats,
    now_s: float,
    step_s: float,
    orbital_rate: float,
    y: Floats,
    trial: Floats,
    rates: Floats,
) -> float:
    """Write the vector after a step into `trial`, and return the step's error as a share of the tolerance."""
    for stage in range(1, STAGES + 1):
        for i in range(len(y)):
            trial[i] = 0.0
        for earlier in range(stage):
            weight = step_s * WEIGHTS[stage, earlier]
            if weight != 0:
                for i in range(len(y)):
                    trial[i] += weight * rates[earlier, i]
        for i in range(len(y)):
            trial[i] += y[i]
        if stage < STAGES:
            write_rates(forces, piece, control, now_s, NODES[stage] * step_s, trial, rates[stage])
    fifth = _error_km_s2(FIFTH_ORDER_ERROR, rates, orbital_rate)
    third = _error_km_s2(THIRD_ORDER_ERROR, rates, orbital_rate)
    if fifth == 0:
        return 0.0
    return abs(step_s) * fifth**2 / math.sqrt(fifth**2 + 0.01 * third**2) / TOLERANCE_KM_S


@borrowing_kernel
def _error_km_s2(weights: Floats, rates: Floats, orbital_rate: float) -> float:
    in_position = in_velocity = 0.0
    for axis in range(3):
        position = velocity = 0.0
        for stage in range(STAGES):
            position += weights[stage] * rates[stage, axis]
            velocity += weights[stage] * rates[stage, 3 + axis]
        in_position, in_velocity = in_position + position**2, in_velocity + velocity**2
    return math.sqrt(in_velocity) + orbital_rate * math.sqrt(in_position)


@borrowing_kernel
def _power(forces: Forces, epoch_s: float, y: Floats) -> tuple[float, float, float, float]:
    """Return the offered power, its rate along the path, and its derivatives by the distance and the time."""
    distance_km = norm(vec(y, 0))
    power_kw, by_distance, by_time = offered_kw(forces.engine, distance_km, epoch_s - forces.launch_s)
    return power_kw, by_distance * dot(vec(y, 0), vec(y, 3)) / distance_km + by_time, by_distance, by_time


@borrowing_kernel
def _share_within_piece(
    forces: Forces, piece: int, now_s: float, next_s: float, y: Floats, trial: Floats
) -> float:
    """Return the share of a step at which the power has just left its piece or nearly does, or else 1.

    The power is taken to be the cubic that has its values and rates at both ends, which lies among its Bézier
    points. That cubic errs most in the middle of a step, by enough to hide some hours in another piece. So a
    step also ends where the power turns back near a corner.
    """
    low_kw, high_kw = forces.engine.edges_kw[piece], forces.engine.edges_kw[piece + 1]
    first = _power(forces, now_s, y)
    last = _power(forces, next_s, trial)
    third_s = (next_s - now_s) / 3
    points = first[0], first[0] + third_s * first[1], last[0] - third_s * last[1], last[0]
    array_kw = abs(last[0] + forces.engine.bus_kw)
    beyond_kw = max(low_kw - min(points), max(points) - high_kw)
    if first[1] * last[1] < 0 and beyond_kw > -GRAZING_SHARE * array_kw:
        turn = first[1] / (first[1] - last[1])
        if min(turn, 1 - turn) * abs(next_s - now_s) > TURN_S:
            return turn
    tolerance_kw = max(CORNER_SHARE * array_kw, CORNER_S * abs(last[1]))
    if not beyond_kw > tolerance_kw:
        return 1.0
    for sample in range(1, 33):
        inside, outside = (sample - 1) / 32, sample / 32
        if _beyond_kw(points, outside, low_kw, high_kw) > tolerance_kw:
            for _ in range(40):
                middle = (inside + outside) / 2
                has_left = _beyond_kw(points, middle, low_kw, high_kw) > tolerance_kw / 2
                inside, outside = (inside, middle) if has_left else (middle, outside)
            return outside
    return 1.0


@borrowing_kernel
def _beyond_kw(points: tuple[float, float, float, float], x: float, low_kw: float, high_kw: float) -> float:
    power_kw = (
        (1 - x) ** 3 * points[0] + 3 * x * (1 - x) * ((1 - x) * points[1] + x * points[2]) + x**3 * points[3]
    )
    return max(low_kw - power_kw, power_kw - high_kw)


@borrowing_kernel
def _change_piece(forces: Forces, piece: int, control: Floats, now_s: float, y: Floats, rates: Floats) -> int:
    """Return the piece that the power is now in, and carry the rates and the sensitivities into it.

    A change δP in the power P moves the switch by -δP / Ṗ. So where the rate f of the state jumps, each
    sensitivity jumps by (f⁺ - f⁻) δP / Ṗ.
    """
    power_kw, kw_per_s, by_distance, by_time = _power(forces, now_s, y)
    entered = piece_of(forces.engine, power_kw)
    if entered == piece:
        return piece
    write_rates(forces, entered, control, now_s, 0.0, y, rates[1])
    for column in range(PARAMETERS if len(y) > STATE_SIZE else 0):
        by_r = y[at(0, column)], y[at(1, column)], y[at(2, column)]
        by_kw = by_distance * dot(vec(y, 0), by_r) / norm(vec(y, 0)) - by_time * (column == BY_LAUNCH)
        for i in range(3, STATE_SIZE):
            y[at(i, column)] += (rates[1, i] - rates[0, i]) * by_kw / kw_per_s
    write_rates(forces, entered, control, now_s, 0.0, y, rates[0])
    return entered


@borrowing_kernel
def _record(step: Floats, epoch_s: float, y: Floats) -> None:
    step[1], step[2 + LOG_MASS] = epoch_s, y[LOG_MASS]
    put(step, 2, vec(y, 0))
    put(step, 5, vec(y, 3))


@borrowing_kernel
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]
