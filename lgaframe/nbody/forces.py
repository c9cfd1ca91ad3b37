"""The equations of motion of a flight, and their variational equations.

The state is the heliocentric position r and velocity v, and the logarithm of the mass m. With d = p - r for
a body at p, a throttle u of size s, the thrust T and the flow F:

    dv/dt = -μ r / |r|³ + Σ μₚ (d / |d|³ - p / |p|³) + T u / m + κ r / (m |r|³) + Σ a_J2
    d ln m / dt = -F s / m

The term in p / |p|³ is the Sun's own fall toward the body, and κ is the push of sunlight. The sensitivities
S, of the state to its first value and to the parameters, follow dS/dt = (∂f/∂x) S + ∂f/∂parameters.
"""

import math
from typing import NamedTuple

import numpy as np

from lgaframe.astro.bodies import SUN, north_pole
from lgaframe.astro.chebyshev import DEGREE
from lgaframe.astro.compiled import (
    Vec,
    add,
    borrowing_kernel,
    dot,
    lincomb,
    norm,
    put,
    scale,
    sub,
    vec,
)
from lgaframe.astro.units import AU_KM, Floats
from lgaframe.mission import Mission
from lgaframe.mission.refine import ExtraForces
from lgaframe.nbody.engine import FLOW, THRUST, EnginePieces, engine_pieces, offered_kw, performance
from lgaframe.nbody.planets import PULLS, Planets
from lgaframe.problem.body_table import BodyTable

MU_SUN = SUN.mu_km3_s2
SUNLIGHT_N_M2 = 1361 / 299_792_458
"""The pressure of sunlight at 1 AU: the IAU's nominal irradiance of 2015, over the speed of light."""

LOG_MASS, STATE_SIZE = 6, 7
BY_CONTROL, BY_LAUNCH, PARAMETERS = 7, 11, 12
"""The sensitivities have a column for each part of the first state, for s and u, and for the launch date."""
WITH_SENSITIVITIES = STATE_SIZE * (1 + PARAMETERS)
"""An integrated vector is the state, and may then have the sensitivities, line by line."""
ENGINES_OFF = -1
"""This stands for the piece of the engine model on an arc that may not thrust."""


class Forces(NamedTuple):
    """All that acts on one flight."""

    planets: BodyTable
    mu_km3_s2: Floats
    oblateness: Floats
    """Each body has (3/2) J2 μ R² here, and then its pole."""
    sunlight_kn_km2: float
    engine: EnginePieces
    chemical_exhaust_km_s: float
    launch_s: float


def forces_of(mission: Mission, extra: ExtraForces, planets: Planets, launch_s: float) -> Forces:
    """Return the forces on a mission's spacecraft."""
    oblateness = np.zeros((len(PULLS), 4))
    for line, pull in zip(oblateness, PULLS):
        if extra.j2 and pull.j2:
            line[:] = 1.5 * pull.j2 * pull.body.mu_km3_s2 * pull.j2_radius_km**2, *north_pole(pull.body.name)
    return Forces(
        planets.table,
        np.array([pull.mu_km3_s2 for pull in PULLS]),
        oblateness,
        1e-3 * SUNLIGHT_N_M2 * AU_KM**2 * extra.sunlight_area_m2 * extra.reflectivity,
        engine_pieces(mission.engine, mission.power),
        mission.chemical_exhaust_km_s,
        float(launch_s),
    )


@borrowing_kernel
def write_rates(
    forces: Forces, piece: int, control: Floats, epoch_s: float, later_s: float, y: Floats, rates: Floats
) -> float:
    """Write the rate of an integrated vector, and return the local orbital rate √(Σ μ / d³), in rad/s.

    The time is `later_s` after `epoch_s`. Their sum would be rounded by more than a flyby can bear.
    """
    r, per_kg = vec(y, 0), math.exp(-y[LOG_MASS])
    gravity, gradient, rate_squared = _gravity(forces, epoch_s, later_s, r)
    distance_km = norm(r)
    outward = scale(1 / distance_km, r)
    sunlight = forces.sunlight_kn_km2 * per_kg / distance_km**2
    gradient = _plus_tide(gradient, -sunlight / distance_km, outward)

    thrust = thrust_by_kw = flow = flow_by_kw = kw_by_distance = kw_by_time = 0.0
    if piece != ENGINES_OFF:
        since_launch_s = epoch_s - forces.launch_s + later_s
        power_kw, kw_by_distance, kw_by_time = offered_kw(forces.engine, distance_km, since_launch_s)
        thrust, thrust_by_kw = performance(forces.engine, piece, THRUST, power_kw)
        flow, flow_by_kw = performance(forces.engine, piece, FLOW, power_kw)
    size, throttle = control[0], vec(control, 1)
    push = lincomb(thrust * per_kg, throttle, sunlight, outward)
    burning = -flow * per_kg * size
    put(rates, 0, vec(y, 3))
    put(rates, 3, add(gravity, push))
    rates[LOG_MASS] = burning

    for column in range(PARAMETERS if len(y) > STATE_SIZE else 0):
        by_r = y[at(0, column)], y[at(1, column)], y[at(2, column)]
        by_log_mass = y[at(LOG_MASS, column)]
        by_kw = kw_by_distance * dot(outward, by_r) - kw_by_time * (column == BY_LAUNCH)
        by_push = lincomb(thrust_by_kw * per_kg * by_kw, throttle, -by_log_mass, push)
        for axis, by_gravity in enumerate(_times(gradient, by_r)):
            rates[at(axis, column)] = y[at(3 + axis, column)]
            rates[at(3 + axis, column)] = by_gravity + by_push[axis]
        rates[at(LOG_MASS, column)] = -flow_by_kw * per_kg * size * by_kw - burning * by_log_mass
    if len(y) > STATE_SIZE:
        rates[at(LOG_MASS, BY_CONTROL)] -= flow * per_kg
        for axis in range(3):
            rates[at(3 + axis, BY_CONTROL + 1 + axis)] += thrust * per_kg
    return math.sqrt(rate_squared)


@borrowing_kernel
def at(line: int, column: int) -> int:
    """Return where one sensitivity lies in an integrated vector."""
    return STATE_SIZE + PARAMETERS * line + column


Matrix = tuple[Vec, Vec, Vec]


@borrowing_kernel
def _gravity(forces: Forces, epoch_s: float, later_s: float, r: Vec) -> tuple[Vec, Matrix, float]:
    """Return the acceleration of gravity, its gradient, and Σ μ / d³."""
    nothing, distance_km = (0.0, 0.0, 0.0), norm(r)
    rate_squared = MU_SUN / distance_km**3
    gravity = scale(-rate_squared, r)
    gradient = _plus_tide((nothing, nothing, nothing), rate_squared, scale(1 / distance_km, r))
    for body in range(len(forces.mu_km3_s2)):
        place = _position(forces.planets, body, epoch_s, later_s)
        mu = forces.mu_km3_s2[body]
        offset = sub(r, place)
        per_km = 1 / norm(offset)
        strength, away = mu * per_km**3, scale(per_km, offset)
        gravity = sub(gravity, lincomb(strength, offset, mu / norm(place) ** 3, place))
        gradient = _plus_tide(gradient, strength, away)
        rate_squared += strength
        if forces.oblateness[body, 0]:
            # a_J2 = -(3/2) J2 μ R² / d⁴ [(1 - 5 sin²φ) ρ̂ + 2 sin φ k̂], at latitude φ about the pole k̂.
            pole = forces.oblateness[body, 1], forces.oblateness[body, 2], forces.oblateness[body, 3]
            sine, size = dot(away, pole), -forces.oblateness[body, 0] * per_km**4
            gravity = add(gravity, lincomb(size * (1 - 5 * sine**2), away, size * 2 * sine, pole))
            size *= per_km
            by_away = lincomb(35 * sine**2 - 5, away, -10 * sine, pole)
            by_pole = lincomb(2, pole, -10 * sine, away)
            gradient = _plus(gradient, size * (1 - 5 * sine**2), scale(size, away), by_away)
            gradient = _plus(gradient, 0.0, scale(size, pole), by_pole)
    return gravity, gradient, rate_squared


@borrowing_kernel
def _position(table: BodyTable, line: int, epoch_s: float, later_s: float) -> Vec:
    piece_s, since_s = table.piece_s[line], epoch_s - table.start_s[line]
    piece = min(max(int((since_s + later_s) / piece_s), 0), table.pieces[line] - 1)
    x = 2 * (epoch_s - (table.start_s[line] + piece * piece_s) + later_s) / piece_s - 1
    terms, row = table.coefficients, table.first_piece[line] + piece
    last = before = 0.0, 0.0, 0.0
    for degree in range(DEGREE, 0, -1):  # Clenshaw's recurrence.
        term = terms[row, degree, 0], terms[row, degree, 1], terms[row, degree, 2]
        last, before = add(sub(term, before), scale(2 * x, last)), last
    return add((terms[row, 0, 0], terms[row, 0, 1], terms[row, 0, 2]), sub(scale(x, last), before))


@borrowing_kernel
def _plus_tide(matrix: Matrix, strength: float, direction: Vec) -> Matrix:
    """Add the gradient of a point mass's pull, (μ / d³) (3 d̂ d̂ᵀ - I)."""
    return _plus(matrix, -strength, scale(3 * strength, direction), direction)


@borrowing_kernel
def _plus(matrix: Matrix, k: float, a: Vec, b: Vec) -> Matrix:
    """Add k I + a bᵀ."""
    return (
        add(matrix[0], (a[0] * b[0] + k, a[0] * b[1], a[0] * b[2])),
        add(matrix[1], (a[1] * b[0], a[1] * b[1] + k, a[1] * b[2])),
        add(matrix[2], (a[2] * b[0], a[2] * b[1], a[2] * b[2] + k)),
    )


@borrowing_kernel
def _times(matrix: Matrix, a: Vec) -> Vec:
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)
