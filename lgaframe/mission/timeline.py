"""The tightest bounds on dates and durations that a mission implies.

Every limit has the form t_j - t_i <= c, so all-pairs shortest paths solves the paper's linear programs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from lgaframe.astro.units import DAY_S, SLACK_S, Floats
from lgaframe.mission.errors import InputError
from lgaframe.mission.schema import Mission

Route = tuple[int, ...]
"""The indices of the encounters that a trajectory makes: all of them, less any that it skips."""


@dataclass(frozen=True)
class DurationLimit:
    """A limit on the time between two places along a route, and the key that sets it."""

    start: int
    end: int
    least_s: float
    most_s: float
    key: str


@dataclass(frozen=True)
class Timeline:
    """Bounds for one route, indexed by place along it."""

    route: Route
    earliest_s: Floats
    latest_s: Floats
    most_s: Floats
    """`most_s[i, j]` bounds t_j - t_i from above, and so `-most_s[j, i]` bounds it from below."""

    def duration_s(self, start: int, end: int) -> tuple[float, float]:
        return -float(self.most_s[end, start]) + 0.0, float(self.most_s[start, end])


def routes(mission: Mission) -> list[Route]:
    choices = [(True, False) if encounter.optional else (True,) for encounter in mission.encounter]
    return [tuple(i for i, made in enumerate(choice) if made) for choice in product(*choices)]


def duration_limits(mission: Mission, route: Route) -> Iterator[DurationLimit]:
    """The flight-time limits that the mission states."""
    flight, last = mission.flight, len(route) - 1
    stated = [(0, last, flight.total_days, "flight.total_days")]
    stated += [(i, i + 2, flight.two_leg_days, "flight.two_leg_days") for i in range(last - 1)]
    for i, index in enumerate(route[1:]):
        stated.append((i, i + 1, mission.encounter[index].leg_days, f"encounter {index + 1}, leg_days"))
    for span in flight.span:
        first, second = (number - 1 for number in span.encounters)
        if first in route and second in route:
            stated.append((route.index(first), route.index(second), span.days, "flight.span"))
    for start, end, days, key in stated:
        if days:
            yield DurationLimit(start, end, days[0] * DAY_S, days[1] * DAY_S, key)


def flight_dates_s(mission: Mission) -> tuple[float, float]:
    """The first and last epoch at which an optimised trajectory can be in flight."""
    routes = timelines(mission)
    if ratio := mission.optimize.flight_time_ratio:
        opens_s, closes_s = mission.launch_window_s
        return opens_s, closes_s + ratio * float(max(route.most_s[0, -1] for route in routes))
    return float(min(r.earliest_s[0] for r in routes)), float(max(r.latest_s[-1] for r in routes))


def coasts_s(mission: Mission, route: Route, leg: int) -> tuple[float, float]:
    """The forced coasts at the start and the end of a leg."""
    leaving, arriving = (mission.encounter[index] for index in route[leg : leg + 2])
    return leaving.coast_after_days * DAY_S, arriving.coast_before_days * DAY_S


def timelines(mission: Mission) -> list[Timeline]:
    """The bounds of each route whose limits can all be met."""
    found, conflicts = [], []
    for route in routes(mission):
        try:
            found.append(_tighten(mission, route))
        except InputError as conflict:
            conflicts.append(conflict)
    if not found:
        raise conflicts[0]
    for timeline in found:
        for place in np.flatnonzero(np.isinf(timeline.latest_s)):
            raise InputError(
                f"encounter {timeline.route[place] + 1}: nothing bounds its date. "
                "Give it leg_days or a window, or set flight.total_days"
            )
    return found


def _tighten(mission: Mission, route: Route) -> Timeline:
    origin = len(route)  # one more node, at J2000, makes each window a duration too
    limits = [DurationLimit(i, i + 1, 0.0, np.inf, "the order of encounters") for i in range(origin - 1)]
    limits += duration_limits(mission, route)
    for place, index in enumerate(route):
        limits.append(
            DurationLimit(origin, place, *mission.encounter[index].window_s, f"encounter {index + 1}, window")
        )
    most = np.where(np.eye(origin + 1), 0.0, np.inf)
    for limit in limits:
        _impose(most, limit)
    return Timeline(route, -most[:origin, origin], most[origin, :origin], most[:origin, :origin])


def _impose(most: Floats, limit: DurationLimit) -> None:
    """Add one limit to a closed table of bounds, and close it again."""
    i, j = limit.start, limit.end
    low, high = -most[j, i], most[i, j]
    if limit.least_s > high + SLACK_S or limit.most_s < low - SLACK_S:
        gap_days = max(limit.least_s - high, low - limit.most_s) / DAY_S
        raise InputError(
            f"{limit.key}: conflicts with the other windows and flight times, by {gap_days:.4g} days"
        )
    for a, b, bound in ((i, j, max(limit.most_s, low)), (j, i, -min(limit.least_s, high))):
        np.minimum(most, most[:, [a]] + bound + most[[b], :], out=most)
