"""`sun_distance_au`, and the `sun_distance` pruner, which holds only the search to a narrower range."""

import math
from collections.abc import Iterator
from typing import Self

from pydantic import model_validator

from lgaframe.plugin import (
    AU_KM,
    SUN,
    Bools,
    Condition,
    Field,
    InputError,
    Legs,
    Mission,
    NonNegative,
    Options,
    PathPoint,
    Positive,
    Transfers,
    norm,
)
from lgaframe.trajectory.tolerances import DISTANCE_SHARE

WHAT = "the distance from the Sun"


class SunDistance:
    """The distance from the Sun stays in a range, along the whole path."""

    def __init__(self, mission: Mission, options: Options) -> None:
        self.least_km, self.most_km = mission.constraints.sun_distance_km

    def along_path(self, point: PathPoint) -> Iterator[Condition]:
        distance_au = norm(point.position_km) / AU_KM
        least_au = self.least_km / AU_KM
        most_au = self.most_km / AU_KM
        if least_au:
            yield Condition(WHAT, distance_au, least=least_au, unit="AU", tolerance=DISTANCE_SHARE * least_au)
        yield Condition(WHAT, distance_au, most=most_au, unit="AU", tolerance=DISTANCE_SHARE * most_au)

    def keep(self, transfers: Transfers, legs: Legs) -> Bools:
        """The apsides of each arc settle this more quickly than a search along it could."""
        from lgaframe_plugins.constraints.leg_distances import distance_range_km

        least_km, most_km = distance_range_km(transfers, legs)
        return (least_km >= self.least_km) & (most_km <= self.most_km)


class SunDistanceOptions(Options):
    """The distances from the Sun between which every leg of the search must stay, besides the mission's."""

    min_au: NonNegative = Field(0.0, description="Least distance from the Sun.")
    max_au: Positive | None = Field(None, description="Greatest distance from the Sun. Default: no limit.")

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.max_au is not None and self.min_au > self.max_au:
            raise ValueError(f"min_au = {self.min_au:g} exceeds max_au = {self.max_au:g}. Are they swapped?")
        return self

    def idle_keys(self, mission: Mission) -> Iterator[tuple[str, str]]:
        least_au, most_au = mission.constraints.sun_distance_au or (0.0, math.inf)
        if not (self.min_au or self.max_au or mission.constraints.sun_distance_au):
            yield "", "it has neither min_au nor max_au"
        if 0 < self.min_au < least_au:
            yield "min_au", "constraints.sun_distance_au is tighter"
        if (self.max_au or 0) > most_au:
            yield "max_au", "constraints.sun_distance_au is tighter"


class SunDistancePruner(SunDistance):
    """Drop legs that pass too near the Sun or too far from it."""

    def __init__(self, mission: Mission, options: SunDistanceOptions) -> None:
        if mission.centre != SUN:
            raise InputError(f"search, pruners: sun_distance cannot serve a tour of {mission.centre.name}")
        super().__init__(mission, options)
        self.least_km = max(self.least_km, options.min_au * AU_KM)
        self.most_km = min(self.most_km, (options.max_au or math.inf) * AU_KM)
