"""The Body module: a grid of dates for each encounter."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from lgaframe.astro.bodies import Body
from lgaframe.astro.epochs import utc_date
from lgaframe.astro.sky import Sky
from lgaframe.astro.units import DAY_S, SLACK_S, Floats, Ints
from lgaframe.mission import InputError, Mission, Timeline, timelines

STEPS_PER_PERIOD = 100
SLOWEST_RATIO = 5
"""A slow body's default step is at most this many times the step of the mission's quickest body."""


@dataclass(frozen=True)
class Dates:
    """When one encounter may happen at one body."""

    index: int
    """Of the encounter in the mission."""
    body: Body
    step_s: float
    epochs_s: Floats

    def __len__(self) -> int:
        return len(self.epochs_s)

    def reach(self, later: "Dates", duration_s: tuple[float, float]) -> tuple[Ints, Ints]:
        """For each date, the first of the later dates that a duration allows, and one past the last."""
        first = np.searchsorted(later.epochs_s, self.epochs_s + max(duration_s[0] - SLACK_S, SLACK_S))
        end = np.searchsorted(later.epochs_s, self.epochs_s + duration_s[1] + SLACK_S, "right")
        return first, np.maximum(first, end)


@dataclass(frozen=True)
class Sequence:
    """One order of bodies, with its bounds and its grids."""

    timeline: Timeline
    dates: tuple[Dates, ...]

    @property
    def bodies(self) -> tuple[str, ...]:
        return tuple(dates.body.name for dates in self.dates)

    @property
    def legs(self) -> int:
        return len(self.dates) - 1

    def reach(self, leg: int) -> tuple[Ints, Ints]:
        return self.dates[leg].reach(self.dates[leg + 1], self.timeline.duration_s(leg, leg + 1))


def sample_sequences(mission: Mission, sky: Sky) -> list[Sequence]:
    """Every sequence that the mission allows. Each grid starts at its tightened lower bound."""
    routes = timelines(mission)
    for timeline in routes:
        _require_coverage(mission, sky, timeline)
    steps_s, sequences = _default_steps_s(mission, sky), []
    for timeline in routes:
        choices = [
            [_grid(mission, timeline, place, sky.bodies[name], steps_s[name]) for name in encounter.body]
            for place, encounter in enumerate(mission.encounter[index] for index in timeline.route)
        ]
        sequences += [Sequence(timeline, dates) for dates in product(*choices)]
    return sequences


def _grid(mission: Mission, timeline: Timeline, place: int, body: Body, default_step_s: float) -> Dates:
    index, first_s = timeline.route[place], timeline.earliest_s[place]
    step_days = mission.encounter[index].step_days
    step_s = step_days * DAY_S if step_days else default_step_s
    steps = int((timeline.latest_s[place] - first_s + SLACK_S) // step_s)
    return Dates(index, body, step_s, first_s + step_s * np.arange(steps + 1))


def _default_steps_s(mission: Mission, sky: Sky) -> dict[str, float]:
    """A hundredth of each body's period, rounded to a power of two in days so that grids line up."""
    opens_s, radians_s = mission.launch_window_s[0], {}
    for name in sky.bodies:
        state = sky.states(name, np.clip(opens_s, *sky.span_s(name)))
        radians_s[name] = float(np.sqrt(np.linalg.norm(state[:3]) ** 3 / sky.mu_km3_s2))
    slowest_s = SLOWEST_RATIO * min(radians_s.values())
    days = {name: 2 * np.pi * min(s, slowest_s) / STEPS_PER_PERIOD / DAY_S for name, s in radians_s.items()}
    return {name: DAY_S * 2.0 ** round(np.log2(step_days)) for name, step_days in days.items()}


def _require_coverage(mission: Mission, sky: Sky, timeline: Timeline) -> None:
    for index, first_s, last_s in zip(timeline.route, timeline.earliest_s, timeline.latest_s):
        for name in mission.encounter[index].body:
            try:
                start_s, end_s = sky.span_s(name)
            except LookupError as error:
                raise InputError(f"encounter {index + 1}, body: {error.args[0]}") from error
            if first_s < start_s or last_s > end_s:
                raise InputError(
                    f"encounter {index + 1}: {name} is needed from {utc_date(first_s)} to "
                    f"{utc_date(last_s)}, but the ephemeris covers it from "
                    f"{utc_date(start_s)} to {utc_date(end_s)}"
                )
