"""This module finds the errors that involve several keys of a mission."""

import math
from collections.abc import Iterator

from lgaframe.astro.bodies import POLES_DEG, SUN
from lgaframe.mission.bodies import find_body, table_mistakes
from lgaframe.mission.burns import burn_mistakes, known_bodies
from lgaframe.mission.limits import MAX_OPTIONAL, MAX_SEGMENTS, MAX_SEQUENCES
from lgaframe.mission.mistakes import InvalidKeys
from lgaframe.mission.tables import MissionTables


def inconsistencies(mission: MissionTables, invalid: InvalidKeys) -> Iterator[str]:
    """Yield each error between keys, except those that might only follow from an `invalid` key."""
    yield from body_mistakes(mission, invalid)
    yield from route_mistakes(mission)
    if mission.encounter[0].window is None and not invalid.touches("encounter", 0, "window"):
        yield "encounter 1, window: the launch needs one, such as window = [2030-01-01, 2031-01-01]"
    yield from _hardware_mistakes(mission, invalid)
    yield from burn_mistakes(mission, invalid)
    yield from constraint_mistakes(mission, invalid)
    yield from _segment_mistakes(mission)


def body_mistakes(mission: MissionTables, invalid: InvalidKeys) -> Iterator[str]:
    """Yield the errors in the bodies that a mission names or defines."""
    if invalid.touches("central_body"):
        return
    for index, encounter in enumerate(mission.encounter):
        for name in encounter.body:
            try:
                find_body(name, mission.centre, mission.body)
            except LookupError as error:
                if not invalid.touches("body", name):
                    yield f"encounter {index + 1}, body: {error}"
    yield from table_mistakes(mission.centre, mission.body)


def route_mistakes(mission: MissionTables) -> Iterator[str]:
    """Yield the errors that leave the routes undefined, or too many to list."""
    encounters, count = mission.encounter, len(mission.encounter)
    for number in (1, count):
        if encounters[number - 1].optional:
            yield f"encounter {number}, optional: the launch and the arrival cannot be skipped"
    for span in mission.flight.span:
        if not 1 <= span.encounters[0] < span.encounters[1] <= count:
            yield f"flight.span, encounters: {list(span.encounters)} must rise, between 1 and {count}"
    optional = sum(encounter.optional for encounter in encounters)
    sequences = math.prod(len(encounter.body) + encounter.optional for encounter in encounters)
    if optional > MAX_OPTIONAL:
        yield (
            f"encounter, optional: {optional} encounters may be skipped, and the limit is {MAX_OPTIONAL}. "
            "Each doubles the routes, so settle some of them"
        )
    elif sequences > MAX_SEQUENCES:
        yield (
            f"encounter, body: the lists and optional encounters give {sequences:,} sequences, and the "
            f"limit is {MAX_SEQUENCES:,}. Shorten the lists, or split the mission in several"
        )


def _hardware_mistakes(mission: MissionTables, invalid: InvalidKeys) -> Iterator[str]:
    if mission.vinf_range_km_s(0)[0] > mission.launch.curve_vinf_max_km_s and not invalid.touches("launch"):
        yield (
            f"encounter 1, vinf_km_s: the launcher's curve ends at {mission.launch.curve_vinf_max_km_s:.3g} "
            "km/s. Start the range lower, or choose another launch.vehicle"
        )
    if mission.engine and not (mission.spacecraft or invalid.touches("spacecraft")):
        yield "spacecraft, max_mass_kg: a mission with an [engine] needs it"
    if mission.spacecraft and (mission.launch.mass_min_kg or 0) > mission.spacecraft.max_mass_kg:
        yield (
            f"launch, mass_min_kg: {mission.launch.mass_min_kg:g} exceeds "
            f"spacecraft.max_mass_kg = {mission.spacecraft.max_mass_kg:g}"
        )
    if mission.power and not (mission.engine or invalid.touches("engine")):
        yield "power: there is no [engine] to use it"


def _segment_mistakes(mission: MissionTables) -> Iterator[str]:
    per_rev = mission.optimize.segments_per_rev
    revs = max(leg.leg_max_revs for leg in mission.encounter[1:])
    if mission.engine and per_rev * (revs + 1) > MAX_SEGMENTS:
        yield (
            f"optimize, segments_per_rev: {per_rev} with leg_max_revs = {revs} gives a leg up to "
            f"{per_rev * (revs + 1):,} segments, and the limit is {MAX_SEGMENTS:,}. Lower either"
        )


def constraint_mistakes(mission: MissionTables, invalid: InvalidKeys) -> Iterator[str]:
    """Yield the errors of constraints that involve several tables."""
    constraints, capture = mission.constraints, mission.arrival.capture
    for key in type(constraints).model_fields:
        if getattr(constraints, key) and mission.centre.name != SUN.name:
            yield f"constraints, {key}: the centre is {mission.centre.name}, not the Sun. Leave it out"
    if constraints.sun_distance_km[1] == 0:
        yield "constraints, sun_distance_au: the greatest distance is 0. For no limit, give a large one"
    if constraints.thrust_sun_angle_deg and not (mission.engine or invalid.touches("engine")):
        yield "constraints, thrust_sun_angle_deg: there is no [engine] to point"
    if mission.encounter[0].vinf_max_km_s is not None:
        yield "encounter 1, vinf_max_km_s: a launch has no incoming v∞. Use launch.c3_max_km2_s2"
    if capture and mission.encounter[last := len(mission.encounter) - 1].model not in (None, "capture"):
        yield f"encounter {last + 1}, model: [arrival.capture] is the arrival's model. Leave one out"
    for index, encounter in enumerate(mission.encounter):
        if (
            encounter.vinf_km_s
            and encounter.vinf_max_km_s is not None
            and encounter.vinf_km_s[0] > encounter.vinf_max_km_s
        ):
            yield f"encounter {index + 1}, vinf_max_km_s: it is below all of vinf_km_s"
    for body in known_bodies(mission, invalid, 0):
        if mission.launch.declination_deg and body.name not in POLES_DEG:
            yield f"launch, declination_deg: the pole of {body.name} is not known, only those of the planets"
    for body in known_bodies(mission, invalid, len(mission.encounter) - 1):
        if capture and (mistake := capture.mistake_at(body)):
            yield f"arrival.capture: {mistake}"
