"""The task of refining one solution, and the verdict on what comes of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lgaframe.astro.units import DAY_S
from lgaframe.errors import NothingFeasible
from lgaframe.files import FilePath
from lgaframe.nbody.flown import FlownFlight
from lgaframe.nbody.scope import require_flyable, require_near_periapses
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.guess.geometry import with_transfer_angles
from lgaframe.optimize.starts import require_fit
from lgaframe.problem.local import Goal, Problem
from lgaframe.problem.statement import Statement
from lgaframe.trajectory import Flight, Solution, Trajectory
from lgaframe.verify.flights import verify_flight
from lgaframe.verify.refly import with_flown_masses

WIDE_LEEWAY_S = 10 * DAY_S
"""A solution that will not fly within its leeway is given this much, and then any."""
MAX_FAULTS = 4
"""A flight that fails is described by this many of its faults, of which the worst leg's comes first."""


@dataclass(frozen=True)
class Refinement:
    """A task for a worker. Its result is the refiner's flight, not yet verified, or why there is none."""

    trajectory: Trajectory
    leeway_s: float
    """A solution is the best of its launch period or of its flight time, so its flight is kept near both."""

    @classmethod
    def of(cls, context: OptimizationContext, source: FilePath, solution: Solution) -> Self:
        """Raise `InputError` unless the solution fits the mission, and that can have a flight."""
        mission = context.stages.mission
        trajectory = require_fit(context, source, solution.trajectory)
        require_flyable(mission, mission.refine.forces, trajectory.route, trajectory.bodies)
        require_near_periapses(mission, context.stages.sky, trajectory)
        if trajectory.sweeps_rad is None:
            trajectory = with_transfer_angles(context.problem(Goal()), trajectory)
        if trajectory.masses_kg is None:
            trajectory = with_flown_masses(context.stages.statement, trajectory)
        return cls(trajectory, mission.refine.leeway_days * DAY_S)

    def loosened(self) -> Self | None:
        """Return the task to try if this one gives no flight, or None if its dates are free already."""
        if self.leeway_s == np.inf:
            return None
        return replace(self, leeway_s=WIDE_LEEWAY_S if self.leeway_s < WIDE_LEEWAY_S else np.inf)

    def problem(self, context: OptimizationContext) -> Problem:
        mission, launch_s = context.stages.mission, float(self.trajectory.epochs_s[0])
        launches_s = launch_s - self.leeway_s, launch_s + self.leeway_s
        longest_s = self.trajectory.flight_s + self.leeway_s
        goal = context.within_ratio(Goal(mission.optimize.objective, launches_s, longest_s), self.trajectory)
        return replace(context.problem(goal), segments_per_rev=mission.refine.segments_per_rev)

    def __call__(self, context: OptimizationContext) -> Flight | str:
        return self.made_by(context.stages.refiner.refine, context)

    def made_by(
        self, refine: Callable[[Problem, Trajectory], Flight], context: OptimizationContext
    ) -> Flight | str:
        """Return what a refiner's method makes of this task."""
        try:
            with np.errstate(all="ignore"):
                return refine(self.problem(context), self.trajectory)
        except NothingFeasible as reason:
            return str(reason)


def judged(statement: Statement, solution: Solution, result: Flight | str) -> Flight | str:
    """Return a refiner's flight with its solution and its merit if it is verified, or else why it is not."""
    if isinstance(result, str):
        return result
    mission = statement.mission
    flight = replace(result, solution=solution, merit=None, constraints=mission.constraint_names)
    if faults := verify_flight(statement, flight).faults:
        unsaid = len(faults) - MAX_FAULTS
        return "; ".join(faults[:MAX_FAULTS]) + (f"; and {unsaid} more" if unsaid > 0 else "")
    trajectory = FlownFlight(mission, statement.ephemerides.sky, flight).trajectory
    return replace(flight, merit=statement.at_encounters(trajectory).merit(trajectory))
