"""This module finds orbits that cannot be flown: those of stays and captures, and final orbits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lgaframe.astro.bodies import Body
from lgaframe.astro.sky import BodyStates
from lgaframe.astro.units import AU_KM, DAY_S, Floats, lengths
from lgaframe.mission import Mission, timelines
from lgaframe.mission.chemical import Orbit

SAMPLES = 512
"""A body's position is found on this many of the dates on which it may be met."""


@dataclass(frozen=True)
class OrbitAtBody:
    """This is the orbit of a stay or a capture, about one of its encounter's bodies."""

    where: str
    index: int
    orbit: Orbit
    body: Body


def orbits_at_bodies(mission: Mission) -> Iterator[OrbitAtBody]:
    """Yield each orbit that the mission enters, once for each body that it may be about."""
    bodies = mission.bodies
    for index, encounter in enumerate(mission.encounter):
        is_last = index == len(mission.encounter) - 1
        where = "arrival.capture" if is_last else f"encounter {index + 1}, orbit"
        if orbit := mission.arrival.capture if is_last else encounter.orbit:
            yield from (OrbitAtBody(where, index, orbit, bodies[name]) for name in encounter.body)


def refusals(mission: Mission, sky: BodyStates) -> Iterator[str]:
    """Yield a line for each orbit that its body cannot hold, and each final orbit that misses its body.

    A capture's apoapsis may be anywhere, since a nearly parabolic orbit is a common way to ask for the
    least burn that captures.
    """
    for each in orbits_at_bodies(mission):
        (periapsis_km, apoapsis_km) = each.orbit.apsides_km(each.body)
        is_stay = each.where != "arrival.capture"
        reach_km, apsis = (apoapsis_km, "apoapsis") if is_stay else (periapsis_km, "periapsis")
        # The radius of Hill's sphere is r (μ / 3 μ_centre)^(1/3).
        hill_km = _farthest_km(mission, sky, each) * (each.body.mu_km3_s2 / (3 * sky.mu_km3_s2)) ** (1 / 3)
        if reach_km > hill_km:
            yield (
                f"{each.where}: its {apsis} is {reach_km:,.1f} km from {each.body.name}, which holds nothing "
                f"beyond {hill_km:,.1f} km, its Hill sphere. Give a smaller orbit, in km or days"
            )
    yield from _unreachable_final_orbit(mission, sky)


def cautions(mission: Mission, sky: BodyStates) -> Iterator[str]:
    """Yield a line for each orbit whose burns are only nominal, or that may not be what was meant."""
    for each in orbits_at_bodies(mission):
        apoapsis_km = each.orbit.apsides_km(each.body)[1]
        sphere_km = each.body.sphere_of_influence_km(_farthest_km(mission, sky, each), sky.centre)
        stay_days = mission.encounter[each.index].stay_days
        period_days = each.orbit.period_s(each.body) / DAY_S
        if apoapsis_km > sphere_km:
            yield (
                f"{each.where}: its apoapsis is {apoapsis_km:,.1f} km from {each.body.name}, outside the "
                f"sphere of influence, {sphere_km:,.1f} km. Such an orbit may not last"
            )
        if stay_days and stay_days[1] < period_days:
            yield (
                f"{each.where}: both burns are at periapsis, and so {period_days:.4g} days apart or more at "
                f"{each.body.name}, but stay_days ends at {stay_days[1]:g}. Shrink the orbit, or stay longer"
            )
    final = mission.arrival.final_orbit
    if final and final.periapsis_au and final.periapsis_au[1] * AU_KM < sky.centre.radius_km:
        yield (
            f"arrival.final_orbit, periapsis_au: all of it is inside {sky.centre.name}, whose radius is "
            f"{sky.centre.radius_km / AU_KM:.3g} AU. It counts from the centre"
        )
    if final and not mission.is_optimized:
        yield (
            "arrival.final_orbit: with no engine nothing holds a candidate to it, and the search only adds "
            "its miss to the Δv. Add a [chemical] table to optimise"
        )


def _unreachable_final_orbit(mission: Mission, sky: BodyStates) -> Iterator[str]:
    """Yield each range that no orbit through the last body meets.

    The apsides lie on either side of the body's distance, and the inclination i is at least its latitude.
    """
    final, last = mission.arrival.final_orbit, len(mission.encounter) - 1
    if final is None or mission.optimize.flight_time_ratio:  # That rule sets the flight times aside.
        return
    names = mission.encounter[last].body
    paths_km = [_positions_km(mission, sky, last, name) for name in names]
    nearest_au, farthest_au = _bounds([lengths(path_km) / AU_KM for path_km in paths_km])
    latitudes_deg = [np.degrees(np.arcsin(abs(path_km[:, 2]) / lengths(path_km))) for path_km in paths_km]
    lowest_deg, _ = _bounds(latitudes_deg)
    where = "arrival.final_orbit"
    met = f"the orbit passes through {' or '.join(names)}, which on those dates is"
    if final.periapsis_au and final.periapsis_au[0] > farthest_au:
        yield f"{where}, periapsis_au: {met} within {farthest_au:.4g} AU. Start the range below that"
    if final.apoapsis_au and final.apoapsis_au[1] < nearest_au:
        yield f"{where}, apoapsis_au: {met} beyond {nearest_au:.4g} AU. End the range above that"
    if final.i_deg and not (final.i_deg[1] >= lowest_deg and final.i_deg[0] <= 180 - lowest_deg):
        yield (
            f"{where}, i_deg: {met} at least {lowest_deg:.3g}° from the ecliptic. "
            "Allow an orbit that is tilted as much"
        )


def _bounds(sampled: list[Floats]) -> tuple[float, float]:
    """Return bounds on some smooth curves, which are wider than their samples by the greatest step."""
    step = max(float(np.abs(np.diff(values)).max()) for values in sampled)
    return float(np.min(sampled)) - step, float(np.max(sampled)) + step


def _farthest_km(mission: Mission, sky: BodyStates, met: OrbitAtBody) -> float:
    return float(lengths(_positions_km(mission, sky, met.index, met.body.name)).max())


def _positions_km(mission: Mission, sky: BodyStates, index: int, name: str) -> Floats:
    """Return a body's positions over the dates of an encounter, or at the launch if no route makes it."""
    spans_s = [
        span_s
        for timeline in timelines(mission)
        for at, *span_s in zip(timeline.route, timeline.earliest_s, timeline.latest_s)
        if at == index
    ] or [list(mission.launch_window_s)]
    first_s, last_s = float(np.min(spans_s)), float(np.max(spans_s))
    epochs_s = np.linspace(first_s, last_s, SAMPLES).clip(*sky.span_s(name, first_s))
    return sky.states(name, epochs_s)[:, :3]
