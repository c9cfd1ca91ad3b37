"""This module summarises a run: its solutions, or else its candidates, in order of merit."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lgaframe.astro.units import DAY_S, SLACK_S, Ints, lengths
from lgaframe.errors import InputError
from lgaframe.mission import Mission
from lgaframe.plugin.stages import Stages
from lgaframe.report.burns import has_encounter_costs, with_budget
from lgaframe.report.cells import merit_decimals
from lgaframe.report.models import physical_models
from lgaframe.report.scales import Scales
from lgaframe.store.folder import RunFolder
from lgaframe.store.inputs import Run, as_mission
from lgaframe.trajectory import Candidates, Solution, Trajectory
from lgaframe.trajectory.ranking import (
    best_first,
    front,
    merits,
    pareto_front,
    solution_name,
    traded_objective,
)
from lgaframe.trajectory.solution import ObjectiveValue

CONVEX_MODEL = "convex"
MAX_CANDIDATES = 300
"""This many candidates are shown in full, when there are no solutions."""


@dataclass(frozen=True)
class Metric:
    """A metric is what a run's results are judged by."""

    name: str
    unit: str
    decimals: int

    def text(self, value: float) -> str:
        return f"{value:,.{self.decimals}f}"


TOTAL_DV = Metric("Total Δv", "km/s", 3)
END_SPEEDS = Metric("Launch + arrival v∞", "km/s", 3)
"""This judges candidates that all need no Δv, such as direct transfers."""


@dataclass(frozen=True)
class Entry:
    """An entry is one solution or candidate, as the report lists it."""

    name: str
    trajectory: Trajectory
    solution: Solution | None
    merit: float
    cluster: int | None
    needs_cp: bool
    """This is true if the entry has a convex leg, or descends from a candidate that has one."""
    on_front: bool


@dataclass(frozen=True)
class CandidateColumns:
    """This holds every candidate of a search, as columns."""

    candidates: Candidates

    @cached_property
    def epochs_s(self) -> list[list[float]]:
        return list(self.candidates.table["epochs_tdb_s"].to_pylist())

    @cached_property
    def flights_s(self) -> list[float]:
        return [epochs_s[-1] - epochs_s[0] for epochs_s in self.epochs_s]

    @cached_property
    def needs_cp(self) -> list[bool]:
        return [CONVEX_MODEL in models for models in self.candidates.table["leg_models"].to_pylist()]

    @cached_property
    def clusters(self) -> list[int]:
        return list(self.candidates.table["cluster"].to_pylist())

    @cached_property
    def cp_clusters(self) -> list[int]:
        """Return the clusters in which every candidate has a convex leg."""
        others = {cluster for cluster, needs in zip(self.clusters, self.needs_cp) if not needs}
        return sorted(set(self.clusters) - others)

    @cached_property
    def cost(self) -> tuple[Metric, list[float]]:
        if (dv_km_s := self.candidates.column("total_dv_km_s")).any():
            return TOTAL_DV, dv_km_s.tolist()
        ends = zip(self.candidates.lists("vinf_out_km_s"), self.candidates.lists("vinf_in_km_s"))
        return END_SPEEDS, [float(lengths(out[0]) + lengths(into[-1])) for out, into in ends]

    @cached_property
    def cheapest_first(self) -> Ints:
        return np.lexsort((self.flights_s, self.cost[1]))

    @cached_property
    def _convex_rows(self) -> dict[tuple[float, ...], list[int]]:
        rows: dict[tuple[float, ...], list[int]] = {}
        for row in np.flatnonzero(self.needs_cp):
            rows.setdefault(tuple(self.epochs_s[row]), []).append(int(row))
        return rows

    def is_convex(self, origin: Trajectory) -> bool:
        """Return whether a trajectory is one of the candidates with a convex leg."""
        vinf = self.candidates.table["vinf_out_km_s"]
        rows = self._convex_rows.get(tuple(origin.epochs_s.tolist()), ())
        return any(np.allclose(vinf[row].as_py(), origin.vinf_out_km_s, atol=1e-6) for row in rows)


@dataclass(frozen=True)
class RunSummary:
    """This holds what the report shows of a whole run."""

    mission: Mission
    entries: Sequence[Entry]
    """The best entry comes first."""
    merit: Metric
    field: CandidateColumns | None

    @classmethod
    def of(cls, run: RunFolder | Run, models: Stages | None = None) -> Self:
        """Summarise a run. The `models` price any solution whose file has no budget."""
        if isinstance(run, Run):
            mission, candidates = as_mission(run), run.candidates or None
            named = {solution_name(solution): solution for solution in run.solutions}
        else:
            mission, candidates, named = run.mission(), run.candidates(), run.solutions()
        if has_encounter_costs(mission) and not all(each.budget for each in named.values()):
            models = models or physical_models(mission)
            named = {name: with_budget(each, models) for name, each in named.items()}
        field = CandidateColumns(candidates) if candidates else None
        if solutions := best_first(named, mission.optimize.objective):
            values = merits(list(solutions.values()), traded_objective(mission.optimize.objective))
            metric = Metric(values[0].what, values[0].unit, merit_decimals(values[0].resolution))
            return cls(mission, _solution_entries(mission, solutions, values, field), metric, field)
        if field is None:
            source = "the run" if isinstance(run, Run) else run.path
            raise InputError(f"{source}: has no results yet. Finish it with: lgaframe run MISSION -o RUN")
        return cls(mission, _candidate_entries(field), field.cost[0], field)

    @property
    def noun(self) -> str:
        return "solution" if self.has_solutions else "candidate"

    @property
    def has_solutions(self) -> bool:
        return self.entries[0].solution is not None

    @property
    def has_masses(self) -> bool:
        return self.has_solutions and self.entries[0].trajectory.masses_kg is not None

    @cached_property
    def scales(self) -> Scales:
        return Scales.of(self.mission, self.entries[0].trajectory.flight_s)

    def cp_windows_s(self) -> list[tuple[float, float]]:
        """Return the spans of launch dates of the clusters that only CP found, with neighbours joined."""
        clusters = self.field.cp_clusters if self.field else []
        opens_s = self.mission.launch_window_s[0]
        width_s = self.mission.search.cluster_days * DAY_S
        firsts, lasts = ([each for each in clusters if each + way not in clusters] for way in (-1, 1))
        return [(opens_s + width_s * a, opens_s + width_s * (b + 1)) for a, b in zip(firsts, lasts)]


def first_of_each(labels: Iterable[Hashable]) -> list[int]:
    """Return the index at which each label first appears."""
    places: dict[Hashable, int] = {}
    for place, label in enumerate(labels):
        places.setdefault(label, place)
    return list(places.values())


def _solution_entries(
    mission: Mission,
    solutions: dict[str, Solution],
    values: Sequence[ObjectiveValue],
    field: CandidateColumns | None,
) -> list[Entry]:
    leaders = front(solutions, mission.optimize.objective)
    return [
        Entry(
            name,
            each.trajectory,
            each,
            merit.value,
            each.cluster,
            needs_cp=bool(field and each.origin and field.is_convex(each.origin)),
            on_front=name in leaders,
        )
        for (name, each), merit in zip(solutions.items(), values)
    ]


def _candidate_entries(field: CandidateColumns) -> list[Entry]:
    """Return the front, the cheapest of each sequence and of each cluster, and then the next cheapest."""
    order, candidates = field.cheapest_first, field.candidates
    leaders = pareto_front(range(len(order)), np.take(field.flights_s, order).tolist(), SLACK_S)
    firsts = [first_of_each(candidates.column(label)[order]) for label in ("sequence", "cluster")]
    wanted = dict.fromkeys([*leaders, *firsts[0], *firsts[1], *range(len(order))[:MAX_CANDIDATES]])
    rows = {int(order[place]): place in leaders for place in sorted(list(wanted)[:MAX_CANDIDATES])}
    costs = field.cost[1]
    return [
        Entry(
            f"row-{row}",
            candidates[row],
            None,
            costs[row],
            field.clusters[row],
            field.needs_cp[row],
            on_front,
        )
        for row, on_front in rows.items()
    ]
