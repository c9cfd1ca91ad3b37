"""Finds the bodies that cannot be searched: the ephemeris lacks their dates, or they orbit something else.

A body that does not orbit the centre has no period to set its grid of dates by.
"""

from collections.abc import Iterator

import numpy as np

from lgaframe.astro.bodies import SUN, Body, satellites
from lgaframe.astro.epochs import utc_date
from lgaframe.astro.sky import BodyStates
from lgaframe.astro.spans import Span
from lgaframe.astro.units import DAY_S, lengths
from lgaframe.mission import Mission, Timeline

END_OF_9999_S = 2.5245e11
"""No later epoch can be written as a date."""
MAX_LISTED = 4
"""A message lists no more spans than this."""
NEAR_MISS_S = 2 * DAY_S
"""Dates alone could hide a smaller shortfall, so the message then gives times of day."""
TIME_SCALE_MISS_S = 90.0
"""TDB is 69 s ahead of UTC, so a smaller shortfall may come from reading a SPICE file's limit as UTC."""
SOLAR_SYSTEM_BARYCENTRE = 0
MIN_ANGULAR_MOMENTUM = 1e-6
"""A body with less than this fraction of a circular orbit's does not move around the centre."""


def coverage_mistakes(mission: Mission, sky: BodyStates, timeline: Timeline) -> Iterator[tuple[str, str]]:
    """Yield the key and the fault of each encounter whose dates do not lie within one covered span."""
    for index, first_s, last_s in zip(timeline.route, timeline.earliest_s, timeline.latest_s):
        for name in mission.encounter[index].body:
            try:
                spans_s = sky.spans_s(name)
            except LookupError as error:
                yield f"encounter {index + 1}, body", error.args[0]
                continue
            if all(_shortfall_s(span_s, (first_s, last_s)) > 0 for span_s in spans_s):
                yield f"encounter {index + 1}", _fault(name, (first_s, last_s), spans_s)


def _shortfall_s(covered_s: Span, needed_s: Span) -> float:
    return max(covered_s[0] - needed_s[0], needed_s[1] - min(covered_s[1], END_OF_9999_S))


def _fault(name: str, needed_s: Span, spans_s: list[Span]) -> str:
    nearest_s = sorted(spans_s, key=lambda span_s: _shortfall_s(span_s, needed_s))
    shortfall_s = _shortfall_s(nearest_s[0], needed_s)
    near_miss = shortfall_s < NEAR_MISS_S
    covered = " and ".join(_words(span_s, near_miss) for span_s in sorted(nearest_s[:MAX_LISTED]))
    fault = f"{name} is needed {_words(needed_s, near_miss)}, but the ephemeris covers it {covered}"
    if len(spans_s) > MAX_LISTED:
        fault += f", among {len(spans_s):,} spans"
    if near_miss:
        fault += f" (UTC), which is {shortfall_s:,.0f} s short" if shortfall_s >= 1 else " (UTC), just short"
    if shortfall_s < TIME_SCALE_MISS_S:
        fault += ". A kernel's limits are in TDB: write TDB after the date, or narrow the window"
    elif len(spans_s) > 1:
        fault += ". Give the encounter a window inside one span"
    return fault


def _words(span_s: Span, with_time: bool) -> str:
    return f"from {_date(span_s[0], with_time)} to {_date(span_s[1], with_time)}"


def _date(epoch_s: float, with_time: bool) -> str:
    if abs(epoch_s) < END_OF_9999_S:
        return utc_date(epoch_s, with_time)
    return "beyond 9999" if epoch_s > 0 else "any date"


def id_mistakes(mission: Mission) -> Iterator[tuple[str, str]]:
    """Yield the key and the mistake for each body whose SPICE id shows that it cannot orbit the centre."""
    for key, body in _visited(mission):
        if (
            body.orbit is None
            and body.spice_id is not None
            and (what := _not_a_satellite(body, mission.centre))
        ):
            yield key, f"SPICE id {body.spice_id} is {what}. Name a body that orbits {mission.centre.name}"


def motion_mistakes(mission: Mission, sky: BodyStates) -> Iterator[tuple[str, str]]:
    """Yield the key and the mistake for each body that sits at the centre, or does not move around it."""
    centre = mission.centre
    for key, body in _visited(mission):
        if body in satellites(centre):
            continue
        if body.orbit:
            state = np.array(body.orbit.state)
        else:
            state = sky.states(body.name, np.clip(mission.launch_window_s[0], *sky.span_s(body.name)))
        distance_km = lengths(state[:3])
        momentum_km2_s = lengths(np.cross(state[:3], state[3:]))
        if distance_km < centre.radius_km:
            yield key, f"{body.name} is inside {centre.name}. Check its id, its units and central_body"
        elif momentum_km2_s < MIN_ANGULAR_MOMENTUM * np.sqrt(centre.mu_km3_s2 * distance_km):
            yield key, f"{body.name} does not move around {centre.name}. Check its velocity and its units"


def _visited(mission: Mission) -> Iterator[tuple[str, Body]]:
    bodies = mission.bodies
    for number, encounter in enumerate(mission.encounter, 1):
        yield from ((f"encounter {number}, body", bodies[name]) for name in encounter.body)


def _not_a_satellite(body: Body, centre: Body) -> str | None:
    """Return what a body is, if its SPICE id shows that it does not orbit the centre.

    In SPICE, system N has the barycentre N, the planet N99, and moons from N01 to N98.
    """
    spice_id = body.spice_id or 0
    if spice_id == SOLAR_SYSTEM_BARYCENTRE:
        return "the barycentre of the solar system"
    if spice_id == SUN.spice_id:
        return "the Sun, which is the central body" if centre == SUN else "the Sun"
    for number, planet in enumerate(satellites(SUN), 1) if centre != SUN else ():
        if spice_id in (number, 100 * number + 99):
            return f"{planet.name} or its barycentre, not a moon"
        if spice_id // 100 == number and planet != centre:
            return f'a moon of {planet.name}, and needs central_body = "{planet.name}"'
    return None
