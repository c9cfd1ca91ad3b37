"""Limits on the path and on the launch asymptote, and the mistakes that can be made with them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field

from lgaframe.astro.bodies import SUN, Body
from lgaframe.astro.poles import POLES_DEG, north_pole
from lgaframe.astro.units import AU_KM, Quantity
from lgaframe.mission.bodies import find_body
from lgaframe.mission.remains import Lost
from lgaframe.options import Options, Range, ascending

if TYPE_CHECKING:
    from lgaframe.mission.schema import Mission

Angle = Annotated[float, Field(ge=0, le=180)]
SLOW_KM_S = 1e-5
"""Rounds the length of v∞, so that it has derivatives at zero."""


class Constraints(Options):
    """Limits that hold all the way."""

    sun_distance_au: Range | None = Field(None, description="Least and greatest distance from the Sun.")
    thrust_sun_angle_deg: Annotated[tuple[Angle, Angle], AfterValidator(ascending)] | None = Field(
        None, description="Range of the angle between the thrust and the direction to the Sun."
    )

    @property
    def sun_distance_km(self) -> tuple[float, float]:
        least_au, most_au = self.sun_distance_au or (0.0, math.inf)
        return least_au * AU_KM, most_au * AU_KM

    @property
    def thrust_sun_angle_rad(self) -> tuple[float, float]:
        least_deg, most_deg = self.thrust_sun_angle_deg or (0.0, 180.0)
        return math.radians(least_deg), math.radians(most_deg)


def declination_excesses_km_s(mission: "Mission", body: str, vinf_km_s: Quantity) -> list[Quantity]:
    """For each limit on the declination, how far the launch v∞ lies beyond it: not positive if it holds.

    `vinf_km_s` has three components, each a number, an array or a symbol. A v∞ of zero meets any limit.
    """
    if mission.launch.declination_deg is None:
        return []
    x, y, z = (vinf_km_s[axis] for axis in range(3))
    pole = north_pole(body).tolist()
    north, speed = pole[0] * x + pole[1] * y + pole[2] * z, (x * x + y * y + z * z + SLOW_KM_S**2) ** 0.5
    return [
        side * (north - math.sin(math.radians(limit_deg)) * speed)
        for side, limit_deg in zip((-1, 1), mission.launch.declination_deg)
        if side * limit_deg < 90
    ]


def constraint_mistakes(mission: "Mission", lost: Lost) -> Iterator[str]:
    """Those that involve several tables."""
    constraints, capture = mission.constraints, mission.arrival.capture
    for key, value in constraints:
        if value and mission.centre.name != SUN.name:
            yield f"constraints, {key}: the centre is {mission.centre.name}, not the Sun. Leave it out"
    if constraints.sun_distance_km[1] == 0:
        yield "constraints, sun_distance_au: the greatest distance is 0. For no limit, give a large one"
    if constraints.thrust_sun_angle_deg and not (mission.engine or lost.touches("engine")):
        yield "constraints, thrust_sun_angle_deg: there is no [engine] to point"
    for body in _known_bodies(mission, lost, 0):
        if mission.launch.declination_deg and body.name not in POLES_DEG:
            yield f"launch, declination_deg: the pole of {body.name} is not known, only those of the planets"
    for body in _known_bodies(mission, lost, len(mission.encounter) - 1):
        if capture and (mistake := capture.mistake_at(body)):
            yield f"arrival.capture: {mistake}"


def _known_bodies(mission: "Mission", lost: Lost, index: int) -> Iterator[Body]:
    for name in () if lost.touches("encounter", index, "body") else mission.encounter[index].body:
        with suppress(LookupError):
            yield find_body(name, mission.centre, mission.body)
