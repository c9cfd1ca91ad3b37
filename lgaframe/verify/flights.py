"""Fly each arc of a flight again, and ask each part of its mission's problem.

The conditions at the encounters are asked of the osculating v∞. As for a solution, this is a re-flight and
no independent check: it shares its integrator with the refiner. Each test is written so that NaN fails it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lgaframe.astro.bodies import SUN
from lgaframe.astro.epochs import utc_date
from lgaframe.astro.hyperbola import Conic
from lgaframe.astro.units import SLACK_S, lengths
from lgaframe.mission import Mission
from lgaframe.mission.refine import ExtraForces
from lgaframe.mission.timeline import coasts_s
from lgaframe.nbody import scope
from lgaframe.nbody.flown import FlownFlight
from lgaframe.nbody.integrator import THRUST
from lgaframe.nbody.planets import PULLS
from lgaframe.problem.statement import Statement
from lgaframe.trajectory.flight import Flight, order_fault
from lgaframe.trajectory.flown import route_faults
from lgaframe.trajectory.tolerances import ALTITUDE_KM, MASS_KG, POSITION_KM, SPEED_KM_S, THRUST_RATIO
from lgaframe.verify.dates import coverage_faults, date_faults
from lgaframe.verify.refly import Fault, Verdict, excused_constraints, with_claimed_merit

APSIS_SINE = 1e-3
"""At a periapsis, the sine of the flight-path angle is less than this."""
CLOSE_RADII = 3.0
"""Within this many radii of a body, the lowest point of a pass is that of its osculating conic."""
STEADY_SEGMENTS = 2.0
"""A throttle that is held for longer than this many of `refine.segments_per_rev` is checked in parts."""


def verify_flight(statement: Statement, flight: Flight) -> Verdict:
    """Return the verdict on a flight. Raises `InputError` if its mission can have no flight."""
    mission, sky = statement.mission, statement.ephemerides.sky
    if fault := order_fault(flight.nodes.epochs_s, flight.epochs_s, flight.leaves_s):
        return Verdict((fault,))
    if unflyable := tuple(route_faults(mission, flight)):
        return Verdict(unflyable)
    scope.require_flyable(mission, flight.forces, flight.route, flight.bodies)
    missing, added = _other_forces(mission, flight)
    if unflyable := (*coverage_faults(sky, flight), *missing):
        return Verdict(unflyable)
    flown = FlownFlight(mission, sky, flight)
    with np.errstate(all="ignore"):
        if mission.spacecraft and not (flown.leaving_kg > 0).all():
            return Verdict(("a mass is not a positive number",))
        verdict = Verdict.of(_faults(statement, flown), excused_constraints(mission, flight.constraints))
        verdict = replace(verdict, warnings=(*added, *verdict.warnings))
        if not verdict.ok:
            return verdict
        return with_claimed_merit(statement, verdict, flown.trajectory, flight.merit)


def _other_forces(mission: Mission, flight: Flight) -> tuple[list[str], list[str]]:
    """Return how a flight differs in the forces that its mission asks for, and in those that it does not."""
    wanted, missing, added = mission.refine.forces, list[str](), list[str]()
    for keys in (("sunlight_area_m2", "reflectivity"), ("j2",)):
        if getattr(wanted, keys[0]):
            missing += [
                f"was flown with {key} = {_written(flight.forces, key)}, "
                f"not the mission's {_written(wanted, key)}"
                for key in keys
                if getattr(flight.forces, key) != getattr(wanted, key)
            ]
        elif getattr(flight.forces, keys[0]):
            stated = " and ".join(f"{key} = {_written(flight.forces, key)}" for key in keys)
            added.append(f"is flown with {stated}, which the mission's [refine] does not ask for")
    return missing, added


def _written(forces: ExtraForces, key: str) -> str:
    return str(getattr(forces, key)).lower()


def _faults(statement: Statement, flown: FlownFlight) -> Iterator[Fault]:
    mission, flight, trajectory = flown.mission, flown.flight, flown.trajectory
    legs, sequence = range(trajectory.legs), statement.at_encounters(trajectory)
    gaps_km_s, gaps_kg = flown.gaps
    for leg in sorted(legs, key=lambda leg: -np.nan_to_num(gaps_km_s[leg], nan=np.inf)):
        where = f"leg {leg + 1}, from {flight.bodies[leg]} to {flight.bodies[leg + 1]}"
        if not np.isfinite(gaps_km_s[leg]):
            yield "", f"{where}: an arc cannot be flown"
        elif not (gaps_km_s[leg] <= SPEED_KM_S and (gaps_kg[leg] <= MASS_KG or not mission.spacecraft)):
            in_mass = f" and {gaps_kg[leg]:.2f} kg" if mission.spacecraft else ""
            yield "", f"{where}: its arcs fail to join by {1e3 * gaps_km_s[leg]:,.2f} m/s{in_mass}"
    if not np.isfinite(gaps_km_s).all():
        return
    for leg in legs:
        yield from (("", f"leg {leg + 1}: {fault}") for fault in _leg_faults(flown, leg))
    yield from (("", fault) for fault in _collisions(flown))
    costs = sequence.encounter_costs(trajectory)
    for place, index in enumerate(flight.route):
        burns_km_s = costs.arriving_km_s[place], costs.leaving_km_s[place]
        faults = *_place_faults(flown, place), *_burn_faults(flown, place, *burns_km_s)
        yield from (("", f"encounter {index + 1}: {fault}") for fault in faults)
    if not lengths(flight.nodes.throttles[-1]) <= THRUST_RATIO:
        yield "", "the last node has a throttle of more than 1"
    if mission.spacecraft and not abs(flown.leaving_kg[-1] - flight.final_mass_kg) <= MASS_KG:
        yield "", f"ends with {flown.leaving_kg[-1]:.2f} kg, not the stated {flight.final_mass_kg:.2f}"
    yield from sequence.faults(trajectory)
    yield from (("", fault) for fault in date_faults(mission, trajectory))
    yield from statement.path.path_faults(flown.arcs, flight.epochs_s[0], flight.epochs_s[-1])
    for leg in legs if mission.engine else ():
        longest_s = STEADY_SEGMENTS * _segment_s(flown, leg)
        yield from statement.path.thrust_faults(leg, *flown.steady_thrusts(leg, longest_s))


def _segment_s(flown: FlownFlight, leg: int) -> float:
    """Return the length of a leg's segments, by the `segments_per_rev` that its flight was made with."""
    trajectory, settings = flown.trajectory, (flown.flight.mission or flown.mission).refine
    revolutions = max(1.0, np.asarray(trajectory.sweeps_rad)[leg] / (2 * np.pi))
    return float(np.ptp(trajectory.leg_span_s(leg)) / revolutions / settings.segments_per_rev)


def _leg_faults(flown: FlownFlight, leg: int) -> Iterator[str]:
    mission, flight, arcs = flown.mission, flown.flight, flown.arcs
    index = flight.route[leg + 1]
    (after_s, before_s) = coasts_s(mission, flight.route, leg)
    first_s = flight.leaves_s[leg] + after_s - SLACK_S
    last_s = flight.epochs_s[leg + 1] - before_s + SLACK_S
    thrusting = (arcs.leg == leg) & (arcs.kinds == THRUST)
    burns_s = flown.manoeuvres(leg).epochs_s
    if thrusting.any() and not mission.leg_thrusts(index):
        yield "has low thrust, but no electric engine that may run"
    elif (most := arcs.controls[thrusting, 0].max(initial=0.0)) > THRUST_RATIO:
        yield f"has a throttle of {most:.4f}, which is more than the engines can give"
    running_s = np.r_[arcs.start_s[thrusting], arcs.end_s[thrusting], burns_s]
    if ((running_s < first_s) | (running_s > last_s)).any():
        yield "runs an engine in a forced coast"
    if len(burns_s) > mission.leg_burns(index):
        yield f"has {len(burns_s)} chemical manoeuvres, and may have {mission.leg_burns(index)}"
    if (body := flown.bodies[leg]) == flown.bodies[leg + 1] and scope.is_planet(body):
        own = arcs.leg[arcs.step_arc] == leg
        places_km = flown.body_states(leg, arcs.step_s[own])[:, :3]
        if (
            lengths(arcs.step_states[own, :3] - places_km)
            < body.sphere_of_influence_km(lengths(places_km), SUN)
        ).all():
            yield f"never leaves the sphere of influence of {body.name}, so one flyby counts twice"


def _collisions(flown: FlownFlight) -> Iterator[str]:
    """Yield each pass through the Sun, a planet or the Moon. An encounter has its own test of altitude."""
    arcs = flown.arcs
    leg, states = arcs.leg[arcs.step_arc], arcs.step_states[:, :6]
    for body in (SUN, *(pull.body for pull in PULLS)):
        relative = states if body == SUN else states - flown.planets.states(body.name, arcs.step_s)
        is_falling = np.sum(relative[:, :3] * relative[:, 3:], axis=1) < 0
        passes = is_falling[:-1] & ~is_falling[1:] & (leg[:-1] == leg[1:])
        for step in np.flatnonzero(passes & (lengths(relative[:-1, :3]) < CLOSE_RADII * body.radius_km)):
            if Conic(relative[step], body.mu_km3_s2).periapsis_km < body.radius_km - ALTITUDE_KM:
                yield f"leg {leg[step] + 1}: goes through {body.name} on {utc_date(arcs.step_s[step])}"


def _place_faults(flown: FlownFlight, place: int) -> Iterator[str]:
    """Yield each way in which an encounter's nodes are not at its body, or at a periapsis of its planet."""
    mission, flight, body = flown.mission, flown.flight, flown.bodies[place]
    index = flight.route[place]
    least_km = mission.encounter[index].min_altitude_km
    for node in sorted({flight.arriving_nodes[place], flight.leaving_nodes[place]}):
        r, v = np.split(flown.relative_state(place, node, after_burn=False), 2)
        if not scope.is_planet(body):
            if not lengths(r) <= POSITION_KM:
                yield f"misses {body.name} by {lengths(r):,.0f} km"
            continue
        spheres = scope.FLYBY_SPHERES if scope.is_flyby(mission, index) else 1.0
        farthest_km = spheres * body.sphere_of_influence_km(lengths(flight.nodes.states[node, :3]), SUN)
        altitude_km = lengths(r) - body.radius_km
        stated_km = scope.stated_altitude_km(mission, index)
        if not (lengths(r) <= farthest_km and abs(r @ v) <= APSIS_SINE * lengths(r) * lengths(v)):
            yield f"is not at a periapsis of {body.name}, within {farthest_km:,.0f} km"
        elif stated_km is not None and not abs(altitude_km - stated_km) <= ALTITUDE_KM:
            yield f"its periapsis is at {altitude_km:,.0f} km, not {stated_km:,.0f}"
        elif stated_km is None and not altitude_km >= least_km - ALTITUDE_KM:
            yield f"its periapsis is at {altitude_km:,.0f} km, below {least_km:,.0f}"


def _burn_faults(flown: FlownFlight, place: int, arriving_km_s: float, leaving_km_s: float) -> Iterator[str]:
    """Yield each way in which an encounter's burns and masses are not those of its model.

    Each burn is along the velocity about the body. It slows the spacecraft, unless that leaves faster.
    """
    flight, name = flown.flight, flown.flight.bodies[place]
    arrives, leaves = flight.arriving_nodes[place], flight.leaving_nodes[place]
    is_flyby = scope.is_flyby(flown.mission, flight.route[place])
    gains = (
        is_flyby
        and flown.conic(place, outgoing=True).c3_km2_s2 > flown.conic(place, outgoing=False).c3_km2_s2
    )
    burns = [(arrives, False, arriving_km_s if gains else -arriving_km_s)]
    burns += [(leaves, True, leaving_km_s)] * int(leaves != arrives)
    for node, after_burn, due_km_s in burns:
        velocity_km_s = flown.relative_state(place, node, after_burn)[3:]
        along = velocity_km_s / (lengths(velocity_km_s) or 1.0)
        if not (astray_km_s := lengths(flight.nodes.dv_km_s[node] - due_km_s * along)) <= SPEED_KM_S:
            yield (
                f"its burn at {name} differs by {1e3 * astray_km_s:,.2f} m/s from the "
                f"{1e3 * abs(due_km_s):,.2f} m/s along the velocity that is due"
            )
        elif astray_km_s and not due_km_s:
            yield f"has a burn at {name}, where none is due"
    if flight.nodes.throttles[arrives:leaves].any() or flight.nodes.dv_km_s[arrives + 1 : leaves].any():
        yield f"runs an engine during its stay at {name}"
    stays_kg = flown.leaving_kg[arrives]
    if (
        flown.mission.spacecraft
        and leaves != arrives
        and not abs(stays_kg - flight.nodes.masses_kg[leaves]) <= MASS_KG
    ):
        yield f"stays at {name} with {stays_kg:.2f} kg, but leaves with {flight.nodes.masses_kg[leaves]:.2f}"
