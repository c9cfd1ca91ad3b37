"""A leg between given dates has several distinct first guesses, each good enough to start an optimiser."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from lgaframe.astro.compiled import Vec, add, cross, dot, kernel, lincomb, norm, put, scale, sub, unit, vec
from lgaframe.astro.kepler import TAU
from lgaframe.astro.units import Floats, Ints, lengths
from lgaframe.optimize.guess.geometry import prograde_angle_rad, to_whole_mm_s
from lgaframe.plugin.protocols import LambertSolver
from lgaframe.problem.local import Problem

NEAR_RAD = 0.2
"""A transfer angle this close to a whole number of half turns leaves the orbit's plane free."""
PERIOD_ITERATIONS = 3
"""The period and the v∞ of a powered guess depend on each other, and are iterated this many times."""
MAX_MISMATCH_KM_S = 100.0
"""A flyby's mismatch is cut to this, so that guesses can still be compared if it is infinite."""


@dataclass(frozen=True)
class LegGuesses:
    """Each row of these arrays is one first guess for the same leg."""

    vinf_out_km_s: Floats
    vinf_in_km_s: Floats
    sweeps_rad: Floats
    """These are the transfer angles, with their whole revolutions."""
    dv_km_s: Floats
    """This estimates the Δv that the engines must give."""

    def __len__(self) -> int:
        return len(self.sweeps_rad)

    def __getitem__(self, rows: Ints) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def __add__(self, more: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(vars(self).values(), vars(more).values())))


class BodyState(NamedTuple):
    """This is the position and velocity of the body at one end of a leg."""

    r_km: Vec
    v_km_s: Vec


class DatedLeg(NamedTuple):
    """A dated leg has its two bodies and its flight time fixed, but not yet its orbit."""

    depart: BodyState
    arrive: BodyState
    flight_s: float
    mu_km3_s2: float


class Crank(NamedTuple):
    """A crank says which way v∞ points, across the body's velocity."""

    sign: float
    """This is +1 for outward or north, and -1 for inward or south."""
    out_of_plane: bool


CRANKS = Crank(1.0, False), Crank(-1.0, False), Crank(1.0, True), Crank(-1.0, True)
"""A departure is tried outward and inward, and then north and south if the orbit's plane is free."""
IN_PLANE_CRANKS = 2
"""This many of the first `CRANKS` lie in the plane of the body's orbit."""


def leg_guesses(
    problem: Problem,
    lambert: LambertSolver,
    states: Floats,
    flight_s: float,
    max_revs: int,
    speeds_km_s: Floats,
) -> LegGuesses:
    """Return the Lambert arcs between two body states, and powered guesses for each pair of v∞ speeds.

    `speeds_km_s` is (pairs, 2): v∞ at departure and at arrival. Lambert arcs are wild near a resonance,
    where a little thrust does what coasting cannot, so a leg that returns to its body needs some pairs. A
    pair of zeros gives spirals, which leave one body and meet the other with their own velocities.
    """
    mu = problem.mission.centre.mu_km3_s2
    depart, arrive = states
    angle_rad = float(prograde_angle_rad(depart, arrive))
    arcs = lambert.solve(np.array([depart[:3]]), np.array([arrive[:3]]), np.array([flight_s]), mu, max_revs)

    # An angle just past zero may be a resonant leg that slightly overshoots its last allowed revolution.
    most_revs = max_revs + 1 if angle_rad < NEAR_RAD else max_revs
    angles_rad = angle_rad + TAU * np.arange(most_revs + 1)
    angles_rad, pairs_km_s = angles_rad.repeat(len(speeds_km_s)), np.tile(speeds_km_s, (len(angles_rad), 1))
    legs = np.zeros(len(angles_rad), np.int64)
    _, powered = powered_guesses(states[None], np.array([flight_s], float), legs, angles_rad, pairs_km_s, mu)
    vinf_out = to_whole_mm_s(arcs.v_depart_km_s) - depart[3:]
    vinf_in = to_whole_mm_s(arcs.v_arrive_km_s) - arrive[3:]
    return LegGuesses(vinf_out, vinf_in, angle_rad + TAU * arcs.revs, np.zeros(len(arcs))) + powered


def stated_max_revs(problem: Problem, index: int) -> int | None:
    """Return any limit on the revolutions of a guess. `flight_time_ratio` widens the search's."""
    stated = problem.mission.encounter[index].stated_max_revs
    ratio = problem.mission.optimize.flight_time_ratio
    return int(ratio * (stated + 1)) if ratio and stated is not None else stated


def powered_guesses(
    states: Floats, flights_s: Floats, legs: Ints, angles_rad: Floats, speeds_km_s: Floats, mu: float
) -> tuple[Ints, LegGuesses]:
    """Return powered guesses for many cases, and the case of each guess.

    A case is a row of `legs`, of `angles_rad` and of the (cases, 2) `speeds_km_s`. Its leg is a row of the
    (legs, 2, 6) `states` and of `flights_s`.
    """
    cases, vinf_out, vinf_in, dv_km_s = _powered_guesses(states, flights_s, legs, angles_rad, speeds_km_s, mu)
    return cases, LegGuesses(vinf_out, vinf_in, angles_rad[cases], dv_km_s)


def encounter_mismatch_km_s(
    problem: Problem,
    index: int,
    name: str,
    vinf_in_km_s: Floats | None,
    vinf_out_km_s: Floats | None,
    epoch_s: float | Floats = np.nan,
) -> Floats:
    """Return the change in v∞ that an encounter cannot make, for vectors that broadcast together.

    A launch has no v∞ in and an arrival has none out. Their mismatch is the speed above the mission's limit,
    and in a chemical mission any burn too. A stay is charged for both of its v∞.
    A model that reads the date is given `epoch_s`, or without it the opening of the launch window.
    """
    mission, statement = problem.mission, problem.statement
    epoch_s = mission.launch_window_s[0] if np.isnan(epoch_s).any() else epoch_s
    if vinf_in_km_s is None or vinf_out_km_s is None:
        vinf_km_s = np.asarray(vinf_out_km_s if vinf_in_km_s is None else vinf_in_km_s)
        limit_km_s = mission.launch_vinf_max_km_s if vinf_in_km_s is None else mission.arrival_vinf_max_km_s
        burns_km_s: Floats | float = 0.0
        if mission.chemical and statement and statement.has_own_search_cost(index):
            epochs_s = np.full(len(vinf_km_s), epoch_s)
            burns_km_s = statement.end_cost_km_s(
                index, name, vinf_km_s, epochs_s, arriving=vinf_out_km_s is None
            )
        return np.asarray((lengths(vinf_km_s) - limit_km_s).clip(0) + burns_km_s)
    body = mission.bodies[name]
    arriving, leaving = np.broadcast_arrays(vinf_in_km_s, vinf_out_km_s)
    pairs = arriving.reshape(-1, 3), leaving.reshape(-1, 3)
    if statement is None:
        costs_km_s = problem.flyby.cost_km_s(*pairs, body, mission.min_periapsis_km(index, body))
    else:
        epochs_s = np.full(len(pairs[0]), epoch_s)
        costs_km_s = statement.flyby_cost_km_s(index, body, *pairs, epochs_s)
    return costs_km_s.clip(0, MAX_MISMATCH_KM_S).reshape(arriving.shape[:-1])


@kernel
def _powered_guesses(
    states: Floats, flights_s: Floats, legs: Ints, angles_rad: Floats, speeds_km_s: Floats, mu: float
) -> tuple[Ints, Floats, Floats, Floats]:
    """Return the case, the v∞ out and in and the Δv of a guess, for each case and crank that has one.

    A powered guess leaves on one orbit and arrives on another, both ellipses of the period that the dates ask
    for. Thrust is left to join the two.
    """
    most_rows = 2 * len(CRANKS) * len(legs)
    vinfs_out, vinfs_in = np.empty((most_rows, 3)), np.empty((most_rows, 3))
    cases, dvs_km_s, row = np.empty(most_rows, np.int64), np.empty(most_rows), 0
    for case in range(len(legs)):
        ends, angle_rad = states[legs[case]], angles_rad[case]
        depart = BodyState(vec(ends[0], 0), vec(ends[0], 3))
        arrive = BodyState(vec(ends[1], 0), vec(ends[1], 3))
        leg = DatedLeg(depart, arrive, flights_s[legs[case]], mu)
        for vinf_out, vinf_in in _vinf_choices(leg, angle_rad, speeds_km_s[case, 0], speeds_km_s[case, 1]):
            put(vinfs_out[row], 0, vinf_out)
            put(vinfs_in[row], 0, vinf_in)
            cases[row] = case
            dvs_km_s[row] = _joining_dv_km_s(leg, angle_rad, vinf_out, vinf_in)
            row += np.isfinite(dvs_km_s[row])
    return cases[:row], vinfs_out[:row], vinfs_in[:row], dvs_km_s[:row]


@kernel
def _vinf_choices(
    leg: DatedLeg, angle_rad: float, speed_out: float, speed_in: float
) -> list[tuple[Vec, Vec]]:
    """Return v∞ out and in for each crank that the transfer angle allows. A spiral has only zeros."""
    if speed_out == 0 and speed_in == 0:
        return [((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))]
    plane_is_free = abs(np.sin(angle_rad)) < NEAR_RAD
    count = len(CRANKS) if plane_is_free else IN_PLANE_CRANKS
    # A resonant leg arrives as it left, and so may one that leverages v∞. Others cross the other way.
    is_resonant = np.cos(angle_rad) > np.cos(NEAR_RAD)
    choices = []
    for index in range(count):
        crank = CRANKS[index]
        if is_resonant or not crank.out_of_plane:
            choices.append(_phased_vinfs(leg, angle_rad, speed_out, speed_in, crank, crank))
        if not is_resonant:
            mirrored = Crank(-crank.sign, crank.out_of_plane)
            choices.append(_phased_vinfs(leg, angle_rad, speed_out, speed_in, crank, mirrored))
    return choices


@kernel
def _phased_vinfs(
    leg: DatedLeg, angle_rad: float, speed_out: float, speed_in: float, crank_out: Crank, crank_in: Crank
) -> tuple[Vec, Vec]:
    """Return the v∞ out and in of orbits whose period covers the transfer angle in the flight time.

    The mean motion is n = ΔM / Δt, and Kepler's third law gives 1 / a = (n² / μ)^(1/3). The change ΔM in mean
    anomaly depends on the orbits, so it starts as the transfer angle and is iterated.
    """
    mu = leg.mu_km3_s2
    vinf_out = vinf_in = (0.0, 0.0, 0.0)
    mean_angle_rad = angle_rad
    for _ in range(PERIOD_ITERATIONS):
        inverse_axis = ((mean_angle_rad / leg.flight_s) ** 2 / mu) ** (1 / 3)
        vinf_out = _vinf_for_axis(leg.depart, inverse_axis, speed_out, crank_out, mu)
        vinf_in = _vinf_for_axis(leg.arrive, inverse_axis, speed_in, crank_in, mu)
        mean_angle_rad = _mean_angle_rad(leg, angle_rad, vinf_out, vinf_in)
    return vinf_out, vinf_in


@kernel
def _vinf_for_axis(body: BodyState, inverse_axis: float, speed_km_s: float, crank: Crank, mu: float) -> Vec:
    """Return the v∞ that gives an orbit of a semi-major axis, with the speed nearest to the one asked for.

    Vis-viva gives the orbital speed, v² = 2μ / r - μ / a. The law of cosines, as in the paper's Eq. 25, then
    gives the part of v∞ along the body's velocity V: (v² - V² - v∞²) / 2V. The crank points the rest.
    """
    body_km_s = norm(body.v_km_s)
    orbital_km_s = np.sqrt(2 * mu / norm(body.r_km) - inverse_axis * mu)
    vinf_km_s = min(max(speed_km_s, abs(orbital_km_s - body_km_s)), orbital_km_s + body_km_s)
    along_km_s = (orbital_km_s**2 - dot(body.v_km_s, body.v_km_s) - vinf_km_s**2) / (2 * body_km_s)
    across_km_s = crank.sign * np.sqrt(max(vinf_km_s**2 - along_km_s**2, 0.0))
    along, north = unit(body.v_km_s), unit(cross(body.r_km, body.v_km_s))
    return lincomb(along_km_s, along, across_km_s, north if crank.out_of_plane else cross(along, north))


@kernel
def _mean_angle_rad(leg: DatedLeg, angle_rad: float, vinf_out: Vec, vinf_in: Vec) -> float:
    """Return the change in mean anomaly: the transfer angle less the change in the equation of the centre."""
    at_departure = _equation_of_centre_rad(leg.depart.r_km, add(leg.depart.v_km_s, vinf_out), leg.mu_km3_s2)
    at_arrival = _equation_of_centre_rad(leg.arrive.r_km, add(leg.arrive.v_km_s, vinf_in), leg.mu_km3_s2)
    return angle_rad - at_arrival + at_departure


@kernel
def _equation_of_centre_rad(r: Vec, v: Vec, mu: float) -> float:
    """Return the true anomaly f less the mean anomaly M, or NaN unless the orbit is an ellipse.

    Kepler's equation gives E - M = e sin E, and tan((f - E) / 2) = e sin E / (1 + √(1 - e²) - e cos E).
    """
    inverse_axis = 2 / norm(r) - dot(v, v) / mu
    e_sin = dot(r, v) * np.sqrt(inverse_axis / mu)
    e_cos = 1 - norm(r) * inverse_axis
    angle_rad: float = e_sin + 2 * np.arctan2(e_sin, 1 + np.sqrt(1 - e_sin**2 - e_cos**2) - e_cos)
    return angle_rad


@kernel
def _joining_dv_km_s(leg: DatedLeg, angle_rad: float, vinf_out: Vec, vinf_in: Vec) -> float:
    """Estimate the Δv that joins the departure orbit to the arrival orbit, in size, phase, shape and plane.

    For near-circular orbits of speed u = √(μ / a), Gauss's variational equations price a change of size at
    |Δu|, of eccentricity vector at u |Δe| / 2, and of plane at u Δi. The size changes by way of the phasing
    orbit, which covers the transfer angle on time. One tangential thrust changes both size and shape, so the
    dearer of those counts, and the change of plane adds to it in quadrature.
    """
    mu = leg.mu_km3_s2
    mean_angle_rad = _mean_angle_rad(leg, angle_rad, vinf_out, vinf_in)
    if not mean_angle_rad > 0:
        return np.inf
    r0, v0 = leg.depart.r_km, add(leg.depart.v_km_s, vinf_out)
    r1, v1 = leg.arrive.r_km, add(leg.arrive.v_km_s, vinf_in)
    u0, u1 = _circular_speed_km_s(r0, v0, mu), _circular_speed_km_s(r1, v1, mu)
    u_mean = (u0 + u1) / 2
    u_phasing = (mu * mean_angle_rad / leg.flight_s) ** (1 / 3)
    size_km_s = abs(u_phasing - u0) + abs(u1 - u_phasing)
    shape_km_s = u_mean * norm(sub(_eccentricity_vector(r1, v1, mu), _eccentricity_vector(r0, v0, mu))) / 2
    plane_km_s = u_mean * norm(sub(unit(cross(r1, v1)), unit(cross(r0, v0))))
    return float(np.hypot(max(size_km_s, shape_km_s), plane_km_s))


@kernel
def _circular_speed_km_s(r: Vec, v: Vec, mu: float) -> float:
    """Return √(μ / a), the speed on the circular orbit that has the same period."""
    return float(np.sqrt(2 * mu / norm(r) - dot(v, v)))


@kernel
def _eccentricity_vector(r: Vec, v: Vec, mu: float) -> Vec:
    return sub(scale(1 / mu, cross(v, cross(r, v))), unit(r))
