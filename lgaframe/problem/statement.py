"""A mission's encounter models, constraints and objectives, compiled for each of their readers."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lgaframe.astro.bodies import Body
from lgaframe.astro.units import Floats
from lgaframe.problem.parts import Parts
from lgaframe.trajectory import Trajectory

if TYPE_CHECKING:
    from lgaframe.problem.path import PathLimits
    from lgaframe.problem.screening import Screening
    from lgaframe.problem.sequence import SequenceProblem


class Statement:
    """The problem of one mission. Nothing is compiled, and CasADi is not loaded, until it is needed."""

    def __init__(self, parts: Parts, restore: Callable[[], "Statement"]) -> None:
        """`restore` builds the statement again in another process, so that no part has to pickle."""
        self.parts, self._restore = parts, restore
        self.mission, self.ephemerides = parts.mission, parts.ephemerides
        self._sequences: dict[tuple[object, ...], SequenceProblem] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restore, ()

    def __deepcopy__(self, memo: object) -> "Statement":
        return self  # It never changes, and pygmo copies a problem many times.

    def at_encounters(self, trajectory: Trajectory) -> "SequenceProblem":
        """Return the conditions and objectives at the encounters of a trajectory's sequence of bodies."""
        return self.of_sequence(trajectory.route, trajectory.bodies)

    def of_sequence(self, route: tuple[int, ...], bodies: tuple[str, ...]) -> "SequenceProblem":
        from lgaframe.problem.sequence import SequenceProblem

        if (route, bodies) not in self._sequences:
            self._sequences[route, bodies] = SequenceProblem(self.parts, route, bodies)
        return self._sequences[route, bodies]

    @cached_property
    def path(self) -> "PathLimits":
        """The conditions along the path."""
        from lgaframe.problem.path import PathLimits

        return PathLimits(self.parts)

    @cached_property
    def screening(self) -> "Screening":
        """The conditions and costs that the search can evaluate, for whole batches."""
        from lgaframe.problem.screening import Screening

        return Screening(self.parts)

    def needed_bodies(self) -> list[str]:
        """Return every body whose state a part asks for. This calls each part, so its refusals come now."""
        names = list(self.path.bodies)
        for route, bodies in self._sample_sequences():
            names += [name for _, name in self.of_sequence(route, bodies).probes]
            for index, body in zip(route, bodies):
                if self.has_own_search_cost(index):
                    names += self.screening.cost_function(index, body).bodies
        return list(dict.fromkeys(names))

    def has_own_search_cost(self, index: int) -> bool:
        """Return whether an encounter's model prices it in the search."""
        return hasattr(self.parts.encounter_models[index], "search_cost_km_s")

    def row_kernel(self, index: int) -> Any:
        """Return the compiled form of what the search charges for a flyby, or None if there is none."""
        model = self._pricing_model(index)
        return None if getattr(model, "uses_dates", False) else getattr(model, "row_kernel", None)

    def cost_per_speed(self, index: int) -> float:
        """Return a number k such that an encounter costs at least k times its change of speed."""
        if self.mission.encounter[index].stay_days:
            return 0.0
        return float(getattr(self._pricing_model(index), "cost_per_speed", 0.0))

    def _pricing_model(self, index: int) -> object:
        return self.parts.encounter_models[index] if self.has_own_search_cost(index) else self.parts.flyby

    def end_cost_km_s(
        self, index: int, body: str, vinf_km_s: Floats, epochs_s: Floats, arriving: bool
    ) -> Floats:
        """Return what the search charges a leg for one end at a launch, a stay or the arrival.

        A stay is priced in two halves, since its legs meet in no v∞: as if the other v∞ were zero, with
        what it costs from rest to rest counted once.
        """
        cost_km_s = partial(self.screening.cost_km_s, index, body)
        rest_km_s = np.zeros_like(vinf_km_s)
        if arriving:
            return cost_km_s(vinf_km_s, rest_km_s, epochs_s)
        counted_km_s = cost_km_s(rest_km_s, rest_km_s, epochs_s) if index else 0.0
        return (cost_km_s(rest_km_s, vinf_km_s, epochs_s) - counted_km_s).clip(0)

    def flyby_cost_km_s(
        self, index: int, body: Body, vinf_in_km_s: Floats, vinf_out_km_s: Floats, epochs_s: Floats
    ) -> Floats:
        """Return what the search charges for each of n ways to pass an encounter in mid-flight."""
        if self.has_own_search_cost(index):
            return self.screening.cost_km_s(index, body.name, vinf_in_km_s, vinf_out_km_s, epochs_s)
        flyby: Any = self.parts.flyby
        dates = {"epochs_s": epochs_s} if getattr(flyby, "uses_dates", False) else {}
        periapsis_km = self.mission.min_periapsis_km(index, body)
        costs_km_s: Floats = flyby.cost_km_s(vinf_in_km_s, vinf_out_km_s, body, periapsis_km, **dates)
        return costs_km_s

    def _sample_sequences(self) -> Iterator[tuple[tuple[int, ...], tuple[str, ...]]]:
        """Yield enough sequences that every encounter meets each of its bodies in one."""
        encounters = self.mission.encounter
        for choice in range(max(len(encounter.body) for encounter in encounters)):
            yield (
                tuple(range(len(encounters))),
                tuple(each.body[choice % len(each.body)] for each in encounters),
            )
