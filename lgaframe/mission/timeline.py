"""The tightest bounds on dates and durations that a mission implies.

Every limit has the form t_j - t_i <= c, so all-pairs shortest paths solves the paper's linear programs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from lgaframe.astro.units import DAY_S, SLACK_S, Floats
from lgaframe.mission.errors import InputError
from lgaframe.mission.remains import Lost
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
    found, conflicts = _tighten_all(mission)
    if mistakes := conflicts or _unbounded(found):
        raise InputError("\n".join(mistakes))
    return found


def timeline_mistakes(mission: Mission, lost: Lost) -> list[str]:
    """Those that would stand whatever the `lost` keys hold: a further limit cannot settle a conflict."""
    found, conflicts = _tighten_all(mission)
    places = range(len(mission.encounter))
    if any(lost.touches("encounter", index, "optional") for index in places):
        return []
    may_bound = [("flight",), *(("encounter", i, key) for i in places for key in ("window", "leg_days"))]
    if mission.encounter[0].window is None or any(lost.touches(*place) for place in may_bound):
        return conflicts
    return conflicts or _unbounded(found)


def _tighten_all(mission: Mission) -> tuple[list[Timeline], list[str]]:
    """The routes that have no conflict. If there are none, the conflicts of the first."""
    tightened = [_tighten(mission, route) for route in routes(mission)]
    found = [timeline for timeline, conflicts in tightened if not conflicts]
    return found, [] if found else tightened[0][1]


def _unbounded(found: list[Timeline]) -> list[str]:
    """Only the first on a route, since the later ones may be bounded by it."""
    open_ended = [each for each in found if np.isinf(each.latest_s).any()]
    return [
        f"encounter {index + 1}: nothing bounds its date. "
        "Give it leg_days or a window, or set flight.total_days"
        for index in sorted({each.route[int(np.argmax(each.latest_s))] for each in open_ended})
    ]


def _tighten(mission: Mission, route: Route) -> tuple[Timeline, list[str]]:
    """The bounds, and the limits that were left out of them for conflicting with those before."""
    origin = len(route)  # one more node, at J2000, makes each window a duration too
    limits = [DurationLimit(i, i + 1, 0.0, np.inf, "the order of encounters") for i in range(origin - 1)]
    limits += duration_limits(mission, route)
    for place, index in enumerate(route):
        limits.append(
            DurationLimit(origin, place, *mission.encounter[index].window_s, f"encounter {index + 1}, window")
        )
    most = np.where(np.eye(origin + 1), 0.0, np.inf)
    conflicts = [conflict for limit in limits if (conflict := _impose(most, limit))]
    return Timeline(route, -most[:origin, origin], most[origin, :origin], most[:origin, :origin]), conflicts


def _impose(most: Floats, limit: DurationLimit) -> str | None:
    """Add one limit to a closed table of bounds and close it again, or else say how it conflicts."""
    i, j = limit.start, limit.end
    low, high = -most[j, i], most[i, j]
    if limit.least_s > high + SLACK_S or limit.most_s < low - SLACK_S:
        gap_days = max(limit.least_s - high, low - limit.most_s) / DAY_S
        side = "upper" if limit.most_s < low else "lower"
        return (
            f"{limit.key}: conflicts with the other windows and flight times, by {gap_days:.4g} days. "
            f"Move its {side} end by that much, or loosen the others"
        )
    for a, b, bound in ((i, j, max(limit.most_s, low)), (j, i, -min(limit.least_s, high))):
        np.minimum(most, most[:, [a]] + bound + most[[b], :], out=most)
    return None
