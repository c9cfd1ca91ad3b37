"""`launch.declination_deg`: the directions in which the launch site can send the spacecraft."""

import math
from collections.abc import Iterator

from lgaframe.astro.bodies import north_pole
from lgaframe.plugin import Condition, Event, Mission, Options, angle_rad, dot, sqrt, vector
from lgaframe.trajectory.tolerances import SPEED_KM_S

SLOW_KM_S = 1e-5
"""Rounds the length of v∞, so that it has derivatives at zero. A v∞ of zero meets any limit."""
MIN_COSINE = 0.01
"""Keeps the tolerance small for a limit at a pole."""


class Declination:
    """The launch v∞ lies in a range of declination, from the launch body's equator."""

    key = "launch.declination_deg"

    def __init__(self, mission: Mission, options: Options) -> None:
        self.mission = mission

    def at_encounter(self, event: Event) -> Iterator[Condition]:
        """For the northern limit δ, the polar part of v∞ is at most |v∞| sin δ. The southern is alike."""
        if not (
            event.is_launch and self.mission.launch.declination_deg and self.mission.launch_vinf_max_km_s
        ):
            return
        vinf_km_s, pole = event.vinf_out_km_s, vector(*north_pole(event.body.name))
        north_km_s = dot(pole, vinf_km_s)
        speed_km_s = sqrt(dot(vinf_km_s, vinf_km_s) + SLOW_KM_S**2)
        declination_deg = 90 - angle_rad(pole, vinf_km_s) * (180 / math.pi)
        for side, limit_deg in zip((-1, 1), self.mission.launch.declination_deg):
            if side * limit_deg < 90:
                limit_rad = math.radians(limit_deg)
                # The tolerance is on the polar speed, so a slow v∞ may point farther astray.
                km_s_per_deg = speed_km_s * max(math.cos(limit_rad), MIN_COSINE) * (math.pi / 180)
                yield Condition(
                    "the declination",
                    declination_deg,
                    least=limit_deg if side < 0 else None,
                    most=limit_deg if side > 0 else None,
                    unit="°",
                    tolerance=SPEED_KM_S / km_s_per_deg,
                    imposed_as=[Condition.in_km_s(side * (north_km_s - math.sin(limit_rad) * speed_km_s))],
                )
