"""The Body module, which gives each encounter a grid of dates.

The grids span the bounds of `Timeline`, which solves the paper's Eqs. 16 to 20. A `Dates` takes the place of
the paper's encounter database, Eq. 21.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from lgaframe.astro.bodies import SUN, Body
from lgaframe.astro.sky import BodyStates
from lgaframe.astro.units import DAY_S, SLACK_S, Floats, Ints, lengths
from lgaframe.errors import InputError
from lgaframe.mission import Mission, Timeline, timelines
from lgaframe.mission.limits import MAX_DATES, MAX_DATES_IN_ALL
from lgaframe.mission.timeline import with_leap_slack
from lgaframe.search.body_checks import coverage_mistakes, id_mistakes, motion_mistakes

STEPS_PER_PERIOD = 100
"""By default, a body's period is divided into about this many steps."""
MAX_STEP_RATIO = 5
"""A slow body's default step is at most this many times that of the launch body."""


@dataclass(frozen=True)
class Dates:
    """Holds the dates on which one encounter may happen at one body."""

    index: int
    """This is the encounter's index in the mission."""
    body: Body
    step_s: float
    epochs_s: Floats
    fastest_km_s: float = np.inf
    """A survey may find that no faster v∞ is worth searching here."""

    def __len__(self) -> int:
        return len(self.epochs_s)

    @property
    def phase(self) -> float:
        """Return a number that is equal for two grids of one step if their dates line up."""
        return round(float(self.epochs_s[0]) % self.step_s, 3)

    def offset_on(self, other: "Dates") -> int:
        """Return the index of this grid's first date on a grid that it lines up with."""
        return round(float(self.epochs_s[0] - other.epochs_s[0]) / self.step_s)

    def reach(self, later: "Dates", duration_s: tuple[float, float]) -> tuple[Ints, Ints]:
        """Return, for each date, the first later date that a duration allows, and one past the last.

        This is the paper's Eq. 30.
        """
        shortest_s = -SLACK_S if later.index == self.index else SLACK_S  # Only a stay may take no time.
        first = np.searchsorted(later.epochs_s, self.epochs_s + max(duration_s[0] - SLACK_S, shortest_s))
        end = np.searchsorted(later.epochs_s, self.epochs_s + duration_s[1] + SLACK_S, "right")
        return first, np.maximum(first, end)


@dataclass(frozen=True, eq=False)
class Spacing:
    """Describes a grid of dates before it is made, since it may be too large to make."""

    index: int
    body: Body
    first_s: float
    step_s: float
    count: float

    @property
    def key(self) -> str:
        """Return the mission key that sets the step."""
        return f"encounter {self.index + 1}, step_days"

    @property
    def words(self) -> str:
        """Return the step and the count, as a clause for a message."""
        return f"a step of {self.step_s / DAY_S:.4g} days gives {self.count:,.12g} dates"

    def dates(self) -> Dates:
        """Make the grid."""
        epochs_s = self.first_s + self.step_s * np.arange(int(self.count))
        return Dates(self.index, self.body, self.step_s, epochs_s)


@dataclass(frozen=True, eq=False)
class Sequence:
    """Holds one order of bodies, with its bounds on time and its grids of dates."""

    timeline: Timeline
    dates: tuple[Dates, ...]

    @property
    def bodies(self) -> tuple[str, ...]:
        """Return the name of the body at each date. That of a stay comes twice."""
        return tuple(dates.body.name for dates in self.dates)

    @property
    def visits(self) -> tuple[str, ...]:
        """Return the name of the body at each encounter."""
        return tuple({dates.index: dates.body.name for dates in self.dates}.values())

    @property
    def legs(self) -> int:
        """Return the number of legs, among which the search counts each stay."""
        return len(self.dates) - 1

    def reach(self, leg: int) -> tuple[Ints, Ints]:
        """Return, for each of a leg's departures, its first arrival date and one past its last."""
        return self.dates[leg].reach(self.dates[leg + 1], self.timeline.duration_s(leg, leg + 1))


def sample_sequences(mission: Mission, sky: BodyStates) -> list[Sequence]:
    """Return every sequence that the mission allows. Each grid starts at its tightened lower bound."""
    routes = timelines(mission)
    _refuse(list(id_mistakes(mission)))
    _refuse([mistake for timeline in routes for mistake in coverage_mistakes(mission, sky, timeline)])
    _refuse(list(motion_mistakes(mission, sky)))
    _require_prograde(mission, sky)
    routes = [with_leap_slack(mission, timeline) for timeline in routes]
    radians_s = _radians_s(mission, sky)
    orders: dict[Hashable, tuple[Timeline, list[Spacing]]] = {}

    @cache
    def spacing(route: int, position: int, name: str, launch_body: str) -> Spacing:
        radian_s = min(radians_s[name], MAX_STEP_RATIO * radians_s[launch_body])
        return _spacing(mission, routes[route], position, sky.bodies[name], _default_step_s(radian_s))

    for route, timeline in enumerate(routes):
        route_key = _route_key(mission, timeline)
        for chosen in product(*(mission.encounter[index].body for index in timeline.encounters)):
            names = tuple(chosen[timeline.encounters.index(index)] for index in timeline.route)
            spacings = [spacing(route, position, name, names[0]) for position, name in enumerate(names)]
            orders.setdefault((names, route_key), (timeline, spacings))
    _refuse(list(_too_many_dates([each for _, spacings in orders.values() for each in spacings])))
    grid = cache(Spacing.dates)
    return [Sequence(timeline, tuple(map(grid, spacings))) for timeline, spacings in orders.values()]


def _refuse(mistakes: list[tuple[str, str]]) -> None:
    """Raise `InputError` with one line for each key, though several routes may have the mistake."""
    if mistakes:
        raise InputError("\n".join(f"{key}: {what}" for key, what in dict(mistakes).items()))


def _too_many_dates(spacings: list[Spacing]) -> Iterator[tuple[str, str]]:
    advice = "Lengthen the step, or narrow window, leg_days or flight.total_days"
    largest = max(spacings, key=lambda each: each.count)
    total = sum(each.count for each in spacings)
    for each in spacings:
        if each.count > MAX_DATES:
            yield each.key, f"{each.words}, and the limit is {MAX_DATES:,}. {advice}"
    if largest.count <= MAX_DATES and total > MAX_DATES_IN_ALL:
        in_all = f"All the sequences have {total:,.0f}, and the limit is {MAX_DATES_IN_ALL:,}"
        yield largest.key, f"{largest.words}. {in_all}. {advice}"


def _route_key(mission: Mission, timeline: Timeline) -> Hashable:
    """Return a key that is equal for two routes that differ only in which like encounters they skip."""
    encounters = [mission.encounter[index] for index in timeline.route]
    limits = tuple(encounter.model_dump_json(exclude={"body", "optional"}) for encounter in encounters)
    return limits, timeline.most_s.tobytes()


def _spacing(
    mission: Mission, timeline: Timeline, position: int, body: Body, default_step_s: float
) -> Spacing:
    index, first_s = timeline.route[position], timeline.earliest_s[position]
    step_days = mission.encounter[index].step_days
    step_s = step_days * DAY_S if step_days else default_step_s
    steps = float(timeline.latest_s[position] - first_s + SLACK_S) // step_s
    return Spacing(index, body, first_s, step_s, steps + 1)


def _radians_s(mission: Mission, sky: BodyStates) -> dict[str, float]:
    """Return the time in which a circular orbit at each body's distance turns through a radian."""
    opens_s = mission.launch_window_s[0]
    states = {name: sky.states(name, np.clip(opens_s, *sky.span_s(name, opens_s))) for name in sky.bodies}
    return {name: float(np.sqrt(lengths(state[:3]) ** 3 / sky.mu_km3_s2)) for name, state in states.items()}


def _default_step_s(radian_s: float) -> float:
    """Return a hundredth of a period, rounded to a power of two in days so that grids line up."""
    return DAY_S * 2.0 ** int(np.rint(np.log2(2 * np.pi * radian_s / STEPS_PER_PERIOD / DAY_S)))


def _require_prograde(mission: Mission, sky: BodyStates) -> None:
    """Refuse a tour of moons that turn the other way from the planets, since no arc does."""
    if sky.centre == SUN:
        return
    for name in mission.encounter[0].body:
        x, y, _, vx, vy, _ = sky.states(name, np.clip(mission.launch_window_s[0], *sky.span_s(name)))
        if x * vy <= y * vx:
            raise InputError(
                f"encounter 1, body: {name} is inclined 90° or more to the ecliptic, and only prograde arcs "
                f"are searched. Give the moons' elements in the equator of {sky.centre.name} instead"
            )
