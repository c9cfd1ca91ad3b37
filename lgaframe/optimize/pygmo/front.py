"""The trade between final mass and flight time is a pygmo problem with two objectives."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lgaframe.astro.units import DAY_S, Floats
from lgaframe.errors import NothingFeasible
from lgaframe.mission.settings import ANY_DV_KM_S
from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.global_search.archive import LIGHTEST
from lgaframe.optimize.global_search.tasks import BasinHoppingRun
from lgaframe.optimize.pygmo.mission_udp import MissionUdp
from lgaframe.optimize.pygmo.reduced import UNFLYABLE_KM_S, ReducedUdp
from lgaframe.optimize.transcription.udp import check_size, decision_vector, require_finite
from lgaframe.problem.local import Goal
from lgaframe.problem.scales import mass_weight_km_s
from lgaframe.store.failures import Failure
from lgaframe.trajectory import Solution, Trajectory

FIRST_STEP, LAST_STEP = 0.04, 0.004
"""To find the trade, the deadline falls by a fraction of the flight time that is halved between these."""
HOPS = 10
"""This many hops are tried toward a deadline that no nearby solution meets."""


class FrontUdp(MissionUdp):
    """This pygmo problem maximises the final mass and minimises the flight time, with no constraints.

    A vector is that of a `ReducedUdp`, and then a deadline on the flight time, in days. The mission's
    optimisers seek the heaviest trajectory near the vector that meets its deadline, which is the
    ε-constraint method. The fitness is [-final mass in kg, flight time in days] of the result, once it has
    verified. Every vector that gives such a result dominates every vector that does not. With no
    masses, the chemical Δv in km/s takes the place of minus the mass.
    """

    def __init__(self, reduced: ReducedUdp) -> None:
        self.context = reduced.context
        self._reduced = reduced
        self._shortest_days, self._longest_days = reduced.flight_range_days
        lower, upper = reduced.get_bounds()
        self._lower = np.append(lower, self._shortest_days)
        self._upper = np.append(upper, self._longest_days)

    @property
    def initial(self) -> Floats:
        """Return the decision vector of the guess, with the latest deadline that the mission allows."""
        return np.append(self._reduced.initial, self._longest_days)

    def population(self, size: int = 1, seed: int = 0) -> Any:
        """Return a pygmo population of the guess, and of others whose deadlines spread over the trade.

        The trade runs from the guess's optimum to the quickest flight that ever earlier deadlines lead to.
        It is cut into equal spans of flight time, and the seed places one deadline in each.
        """
        import pygmo as pg

        check_size(size)
        population = pg.population(self, 0, seed=seed)
        population.push_back(self.initial)
        if size == 1:
            return population
        rng = np.random.default_rng(seed)
        trade = self._trace_trade(rng)
        flights_days = np.array([coarse.trajectory.flight_s for coarse in trade]) / DAY_S
        # With no trade to spread over, as when the guess is infeasible, later deadlines are tried too.
        latest_days = flights_days[0] if len(trade) > 1 else self._longest_days
        fractions = (np.arange(size - 1) + rng.random(size - 1)) / (size - 1)
        for deadline_days in latest_days + fractions * (flights_days[-1] - latest_days):
            nearest = trade[np.argmin(np.abs(flights_days - deadline_days))]
            moved = self._continued(nearest, self._goal(deadline_days))
            start = moved if moved.is_promising else nearest
            population.push_back(self.encode(start.trajectory, deadline_days))
        return population

    def encode(self, trajectory: Trajectory, deadline_days: float | None = None) -> Floats:
        """Return the vector, within the bounds, of a trajectory. The default deadline is its flight time."""
        days = trajectory.flight_s / DAY_S if deadline_days is None else deadline_days
        vector: Floats = np.clip(np.append(self._reduced.encode(trajectory), days), self._lower, self._upper)
        return vector

    def trajectory(self, x: ArrayLike) -> Trajectory:
        """Return the trajectory behind a vector's fitness. An infeasible one is on the coarse grid."""
        coarse, result = self._solve(x)
        return result.trajectory if isinstance(result, Solution) else coarse.trajectory

    def solution(self, x: ArrayLike) -> Solution:
        """Return the solution behind a vector's fitness, re-flown on the true ephemeris.

        Raises `NothingFeasible` if the vector is infeasible.
        """
        _, result = self._solve(x)
        if isinstance(result, Failure):
            raise NothingFeasible(f"the decision vector does not re-fly: {result.reason}")
        return self._verified(result)

    def fitness(self, x: ArrayLike) -> list[float]:
        """Return [-final mass in kg, flight time in days].

        An infeasible vector has no mass and arrives a day after the latest deadline. Its violation in km/s
        is added to both values, so that of two infeasible vectors the nearer to feasible dominates.
        """
        coarse, result = self._solve(x)
        if isinstance(result, Solution):
            has_masses = result.trajectory.masses_kg is not None
            return [
                -result.final_mass_kg if has_masses else self._dv_km_s(result.trajectory),
                result.flight_days,
            ]
        violation_km_s = float(np.fmin(coarse.violation, UNFLYABLE_KM_S))
        worst = 0.0 if self.context.stages.mission.spacecraft else ANY_DV_KM_S
        return [worst + violation_km_s, self._longest_days + 1 + violation_km_s]

    def get_nobj(self) -> int:
        """Return the number of objectives."""
        return 2

    def get_bounds(self) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds on a decision vector."""
        return self._lower, self._upper

    def get_name(self) -> str:
        """Return the name that pygmo prints."""
        return "Final mass against flight time of a low-thrust gravity-assist trajectory"

    def _dv_km_s(self, trajectory: Trajectory) -> float:
        return self.context.stages.statement.at_encounters(trajectory).cost_km_s(trajectory, "dv")

    def _mass_kg(self, coarse: CoarseSolution) -> float:
        """Return the final mass, or what the Δv would leave of 1 kg, or 0 if it could not be flown."""
        mission, masses_kg = self.context.stages.mission, coarse.trajectory.masses_kg
        if mission.spacecraft is None:
            return float(np.exp(-coarse.score_km_s / mass_weight_km_s(mission)))
        return 0.0 if masses_kg is None else float(masses_kg[-1])

    def _goal(self, deadline_days: float) -> Goal:
        goal = self._reduced.goal
        return replace(goal, max_flight_s=min(goal.max_flight_s, float(deadline_days) * DAY_S))

    def _solve(self, x: ArrayLike) -> tuple[CoarseSolution, Solution | Failure]:
        """Solve a vector on the coarse grid and then, if that is nearly feasible, on the full grid.

        The coarse grid alone would misjudge the mass, and pass deadlines that the full grid cannot meet.
        """
        vector = require_finite(np.clip(decision_vector(x, self._lower.shape), self._lower, self._upper))
        goal = self._goal(deadline_days=vector[-1])
        coarse = self._reduced.solve_coarsely(vector[:-1], goal)
        if not coarse.is_promising:
            return coarse, Failure(coarse.name, coarse.failure or "not feasible")
        return coarse, self.context.finish(coarse, goal, polish=False)

    def _trace_trade(self, rng: np.random.Generator) -> list[CoarseSolution]:
        """Return ever quicker coarse solutions, by continuation in the deadline from the guess's optimum."""
        trade = [self._reduced.draft(self._reduced.initial)]
        first_days = trade[0].trajectory.flight_s / DAY_S
        lightest_kg = (
            0.0 if self.context.stages.mission.masses.dry_mass_kg else LIGHTEST * self._mass_kg(trade[0])
        )
        step_days = FIRST_STEP * first_days
        while step_days > LAST_STEP * first_days:
            deadline_days = trade[-1].trajectory.flight_s / DAY_S - step_days
            quicker = self._quicker(trade[-1], deadline_days, rng)
            # Asking for half of the step ends the loop even if an optimiser ignores the deadline.
            half_way_s = (deadline_days + step_days / 2) * DAY_S
            if quicker and quicker.trajectory.flight_s < half_way_s and self._mass_kg(quicker) > lightest_kg:
                trade.append(quicker)
            else:
                step_days /= 2
        return trade

    def _quicker(
        self, start: CoarseSolution, deadline_days: float, rng: np.random.Generator
    ) -> CoarseSolution | None:
        """Return a nearly feasible solution for an earlier deadline, by a hop if no nearby one meets it."""
        if deadline_days < self._shortest_days:
            return None
        goal = self._goal(deadline_days)
        found = [self._continued(start, goal)]
        if not found[0].is_promising and self.context.stages.hoppers:
            found = BasinHoppingRun(start, (), goal, HOPS, seed=int(rng.integers(2**63)))(self.context).found
        promising = (coarse for coarse in found if coarse.is_promising)
        return min(promising, key=lambda coarse: coarse.score_km_s, default=None)

    def _continued(self, start: CoarseSolution, goal: Goal) -> CoarseSolution:
        return self.context.draft(start.trajectory, start.origin, start.name, goal)
