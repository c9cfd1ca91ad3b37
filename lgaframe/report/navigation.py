"""This module works out what a navigator asks of a flight: its launch, its periapses and its thrust arcs."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Self

import numpy as np

from lgaframe.astro.bodies import SUN, north_pole
from lgaframe.astro.flyby import turn_rad
from lgaframe.astro.units import Floats, lengths
from lgaframe.nbody.flown import FlownFlight
from lgaframe.nbody.forces import LOG_MASS
from lgaframe.nbody.scope import is_planet
from lgaframe.report.burns import LEAST_KM_S

ECLIPTIC_POLE = np.array([0.0, 0.0, 1.0])
SHADOW_STEP = 0.004
"""Shadow is sought at times τ sinh(u) from periapsis, with u this far apart. τ is r / v there."""


@dataclass(frozen=True)
class Launch:
    """The outgoing asymptote. Its angles are on the equator of J2000, and are NaN if C3 is not positive."""

    epoch_s: float
    c3_km2_s2: float
    right_ascension_deg: float
    declination_deg: float


@dataclass(frozen=True)
class Periapsis:
    """The closest approach to a planet. v∞ and the B-plane are those of the osculating incoming hyperbola."""

    encounter: int
    """Its number in the mission, counted from 1."""
    body: str
    epoch_s: float
    altitude_km: float
    vinf_km_s: float
    b_dot_t_km: float
    """T lies in the ecliptic of J2000, and R points south of it. Both are NaN on a closed orbit."""
    b_dot_r_km: float
    shadow_s: float
    """The time in which the planet hides any of the Sun, within its sphere of influence."""
    umbra_s: float
    """The part of that in which it hides all."""


@dataclass(frozen=True)
class ThrustArc:
    """A time in which the electric engines run without a break."""

    leg: int
    """It is counted from 1."""
    start_s: float
    end_s: float
    throttle: float
    """The mean over its time."""
    propellant_kg: float


@dataclass(frozen=True)
class ChemicalBurn:
    """One impulse, at an encounter or between two."""

    epoch_s: float
    dv_km_s: tuple[float, float, float]
    """It is in ECLIPJ2000."""
    mass_before_kg: float


@dataclass(frozen=True)
class Navigation:
    """The figures of a flight. Epochs are TDB seconds past J2000."""

    launch: Launch
    periapses: tuple[Periapsis, ...]
    """There is one for each flyby of a planet, and for each arrival at one."""
    thrust_arcs: tuple[ThrustArc, ...]
    burns: tuple[ChemicalBurn, ...]

    @classmethod
    def of(cls, flown: FlownFlight) -> Self:
        nodes, places = flown.flight.nodes, range(1, len(flown.bodies))
        burns = tuple(
            ChemicalBurn(
                float(nodes.epochs_s[at]), tuple(nodes.dv_km_s[at].tolist()), float(nodes.masses_kg[at])
            )
            for at in np.flatnonzero(lengths(nodes.dv_km_s) >= LEAST_KM_S)
        )
        periapses = tuple(_periapsis(flown, place) for place in places if is_planet(flown.bodies[place]))
        return cls(_launch(flown), periapses, _thrust_arcs(flown), burns)


def pass_epochs_s(flown: FlownFlight, place: int, step: float) -> Floats:
    """Return epochs about the periapsis at which a planet is reached, which are closest together there.

    They go on until the spacecraft is well out of the sphere of influence, or half way to another encounter.
    """
    flight = flown.flight
    body = flown.bodies[place]
    conic = flown.conic(place, outgoing=False)
    at_s = flight.epochs_s[place]
    scale_s = lengths(conic.state[:3]) / lengths(conic.state[3:])
    sphere_km = body.sphere_of_influence_km(lengths(flown.body_states(place, at_s)[:3]), SUN)
    across_s = sphere_km / math.sqrt(max(conic.c3_km2_s2, 0.0) + 2 * body.mu_km3_s2 / sphere_km)
    before_s, after_s = min(across_s, (at_s - flight.leaves_s[place - 1]) / 2), 0.0
    if place + 1 < len(flown.bodies) and flight.leaves_s[place] == at_s:
        after_s = min(across_s, (flight.epochs_s[place + 1] - at_s) / 2)
    first, last = np.arcsinh(np.array([-before_s, after_s]) / scale_s)
    epochs_s: Floats = at_s + scale_s * np.sinh(np.linspace(first, last, 2 + int((last - first) / step)))
    return epochs_s


def _launch(flown: FlownFlight) -> Launch:
    vinf_km_s, north = flown.vinf_km_s(0, outgoing=True), north_pole("earth")
    x, y, z = vinf_km_s[0], vinf_km_s @ np.cross(north, (1, 0, 0)), vinf_km_s @ north
    angles_deg = math.degrees(math.atan2(y, x)) % 360, math.degrees(math.atan2(z, math.hypot(x, y)))
    c3_km2_s2 = (
        flown.conic(0, outgoing=True).c3_km2_s2 if is_planet(flown.bodies[0]) else vinf_km_s @ vinf_km_s
    )
    ascension_deg, declination_deg = angles_deg if vinf_km_s.any() else (math.nan, math.nan)
    return Launch(float(flown.flight.epochs_s[0]), float(c3_km2_s2), ascension_deg, declination_deg)


def _periapsis(flown: FlownFlight, place: int) -> Periapsis:
    body, conic = flown.bodies[place], flown.conic(place, outgoing=False)
    return Periapsis(
        flown.flight.route[place] + 1,
        body.name,
        float(flown.flight.epochs_s[place]),
        float(lengths(conic.state[:3])) - body.radius_km,
        float(lengths(conic.vinf_km_s(outgoing=False))),
        *conic.b_plane_km(ECLIPTIC_POLE),
        *_shadows_s(flown, place),
    )


def shadow_depths_rad(flown: FlownFlight, place: int, epochs_s: Floats) -> tuple[Floats, Floats]:
    """Return angles that are positive in any shadow, and in the umbra, of a sphere of the planet's radius.

    The discs of the planet and the Sun, of angular radii a and b, overlap when their centres are within
    a + b. The Sun is wholly hidden when they are within a - b.
    """
    from_sun_km = flown.states(epochs_s)[:, :3]
    from_planet_km = from_sun_km - flown.body_states(place, epochs_s)[:, :3]
    planet_rad = np.arcsin(np.minimum(flown.bodies[place].radius_km / lengths(from_planet_km), 1))
    sun_rad = np.arcsin(SUN.radius_km / lengths(from_sun_km))
    apart_rad = turn_rad(from_sun_km, from_planet_km)
    return planet_rad + sun_rad - apart_rad, planet_rad - sun_rad - apart_rad


def _shadows_s(flown: FlownFlight, place: int) -> tuple[float, float]:
    """Return the time in any shadow, and in the umbra."""
    epochs_s = pass_epochs_s(flown, place, SHADOW_STEP)
    shadow_rad, umbra_rad = shadow_depths_rad(flown, place, epochs_s)
    return _time_positive_s(epochs_s, shadow_rad), _time_positive_s(epochs_s, umbra_rad)


def _time_positive_s(epochs_s: Floats, values: Floats) -> float:
    """Return for how long a function is positive, taking it to be linear between its samples."""
    high, low = np.maximum(values[:-1], values[1:]), np.minimum(values[:-1], values[1:])
    shares = np.where(low > 0, 1.0, np.maximum(high, 0) / np.maximum(high - low, np.finfo(float).tiny))
    return float(shares @ np.diff(epochs_s))


def _thrust_arcs(flown: FlownFlight) -> tuple[ThrustArc, ...]:
    """Join the integrator's steps in which the engines run. One ends wherever they lose or regain power."""
    arcs, found = flown.arcs, []
    steps = np.flatnonzero(np.diff(arcs.step_arc) == 0)
    arc = arcs.step_arc[steps]
    starts_s = arcs.step_s[steps]
    ends_s = arcs.step_s[steps + 1]
    has_power = (np.diff(arcs.step_states[:, LOG_MASS])[steps] < 0) | (flown.mission.engine is None)
    runs = has_power & (arcs.controls[arc, 0] > 0)
    for (leg, is_running), numbers in groupby(range(len(steps)), lambda it: (arcs.leg[arc[it]], runs[it])):
        if is_running:
            own = np.array(list(numbers))
            throttle = np.average(arcs.controls[arc[own], 0], weights=(ends_s - starts_s)[own])
            first_kg, last_kg = (
                np.exp(flown.joined_states(arc[own], at_s[own])[:, LOG_MASS]) for at_s in (starts_s, ends_s)
            )
            span_s = float(starts_s[own[0]]), float(ends_s[own[-1]])
            found.append(ThrustArc(int(leg) + 1, *span_s, float(throttle), float(np.sum(first_kg - last_kg))))
    return tuple(found)
