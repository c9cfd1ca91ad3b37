"""The optimiser, which places any chemical manoeuvres, descends, and lays out the legs again if need be."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lgaframe.mission import Mission
from lgaframe.plugin.stages import with_statement
from lgaframe.problem.body_table import BodyTable, tabulate_bodies
from lgaframe.problem.legs import (
    dated_bodies,
    has_enough_segments,
    leg_plan,
    manoeuvres,
    most_impulse_kn_s,
    segment_counts,
)
from lgaframe.problem.local import Outcome, Problem
from lgaframe.problem.scales import PENALTY
from lgaframe.trajectory import Trajectory
from lgaframe_plugins.scp.descent import FEASIBLE_KM_S, Descent
from lgaframe_plugins.scp.encounters import EncounterRows
from lgaframe_plugins.scp.engine import tabulate_engine
from lgaframe_plugins.scp.manoeuvres import merged, open_legs, relaxed_plan, without_idle_burns
from lgaframe_plugins.scp.model import NEARLY_FEASIBLE_KM_S
from lgaframe_plugins.scp.patched import PatchedModel
from lgaframe_plugins.scp.shooting import Craft

COARSE_TOLERANCE_KM_S, CHEMICAL_TOLERANCE_KM_S = 3e-3, 1e-3
"""A coarse solve stops at this gain. With no electric engine its grid has no error, so it goes further."""
RELAXED_TOLERANCE_KM_S = 3e-3
"""A coarse solve stops at this gain while it is placing manoeuvres."""
HOPEFUL_KM_S, STUCK_KM_S = 0.03, 0.2
"""A coarse result this near to flying is solved exactly. If that fails, it counts as this far off."""
MAX_PLACINGS = 3
"""A full solve places the manoeuvres again at most this often."""
MAX_GRIDS = 3
"""A leg that gains a revolution needs more segments, and is solved again at most this often."""

_encounter_rows = lru_cache(maxsize=1024)(EncounterRows)
History = list[tuple[float, float]]


@dataclass(frozen=True)
class Reached:
    """Says where a descent stopped."""

    trajectory: Trajectory
    violation: float
    cost_km_s: float
    is_cramped: bool = False
    has_given_up: bool = False

    @property
    def score_km_s(self) -> float:
        return self.cost_km_s + PENALTY * self.violation

    @property
    def is_feasible(self) -> bool:
        return self.violation <= 10 * FEASIBLE_KM_S


class Scp:
    """Sequential convex programming, with an exact penalty and a soft trust region."""

    def __init__(self, mission: Mission, max_iterations: int, tolerance_km_s: float) -> None:
        self.max_iterations, self.tolerance_km_s = max_iterations, tolerance_km_s
        self.craft = Craft(
            mission.centre.mu_km3_s2,
            mission.masses.max_mass_kg,
            tabulate_engine(mission.propulsion if mission.engine else None),
            chemical_exhaust_km_s=mission.chemical_exhaust_km_s,
        )
        self._bodies: dict[tuple[str, ...], BodyTable] = {}

    def improve(self, problem: Problem, guess: Trajectory) -> Outcome:
        problem, history = with_statement(problem), History()
        if problem.mission.chemical is None:
            best = self._solve(problem, guess, history)
        elif problem.rough:
            best = self._solve_coarsely(problem, guess, history)
        else:
            best = self._solve_fully(problem, guess, history)
        if not np.isfinite(best.score_km_s):
            return Outcome(guess, "the guess cannot be flown, or is not worth solving", np.inf)
        feasible = best.violation <= NEARLY_FEASIBLE_KM_S if problem.rough else best.is_feasible
        failure = None if feasible else f"the constraints are still broken by {best.violation:.2g} km/s"
        return Outcome(best.trajectory, failure, best.violation, tuple(history))

    def _solve_coarsely(self, problem: Problem, guess: Trajectory, history: History) -> Reached:
        """Solve a chemical guess coarsely. With no segments, what is worth keeping is then made to fly.

        A resonance with no manoeuvre to correct it comes within metres a second of flying, and never does.
        Only the exact solve can tell, and it costs little more.
        """
        reached = self._solve_anew(problem, guess, history)
        is_hopeful = reached.violation < HOPEFUL_KM_S and reached.score_km_s < problem.goal.worth_km_s
        if problem.mission.engine or not is_hopeful:
            return reached
        exact = self._descend(
            replace(problem, rough=False), reached.trajectory, history, CHEMICAL_TOLERANCE_KM_S
        )
        return exact if exact.is_feasible else replace(reached, violation=STUCK_KM_S)

    def _solve_fully(self, problem: Problem, guess: Trajectory, history: History) -> Reached:
        """Solve a chemical guess with the manoeuvres that it has, and place them again while that pays."""
        allowed = map(problem.mission.leg_burns, guess.route[1:])
        fits = all(len(manoeuvres(problem, guess, leg)[0]) <= most for leg, most in enumerate(allowed))
        best = self._solve(problem, guess, history) if fits else Reached(guess, np.inf, np.inf)
        for _ in range(MAX_PLACINGS):
            again = self._solve_anew(problem, best.trajectory if best.is_feasible else guess, history)
            pays = again.is_feasible and (
                not best.is_feasible or again.cost_km_s < best.cost_km_s - self.tolerance_km_s
            )
            if not pays:
                return best if best.is_feasible or best.score_km_s <= again.score_km_s else again
            best = again
        return best

    def _solve_anew(self, problem: Problem, guess: Trajectory, history: History) -> Reached:
        """Let the open legs burn anywhere, merge their burns, and solve with the times of those free."""
        if any(is_open := open_legs(problem, guess)):
            tolerance_km_s = RELAXED_TOLERANCE_KM_S if problem.rough else self.tolerance_km_s
            relaxed = self._descend(replace(problem, rough=True), guess, history, tolerance_km_s, is_open)
            if relaxed.has_given_up or not np.isfinite(relaxed.score_km_s):
                return Reached(guess, np.inf, np.inf)  # Fewer manoeuvres could only cost more.
            guess = merged(problem, relaxed.trajectory, is_open)
        return self._solve(problem, guess, history)

    def _solve(self, problem: Problem, guess: Trajectory, history: History) -> Reached:
        """Descend with the manoeuvres that a guess has, and again if the layout of the legs held it back."""
        if problem.rough:
            tolerance_km_s = COARSE_TOLERANCE_KM_S if problem.mission.engine else CHEMICAL_TOLERANCE_KM_S
            return self._descend(problem, guess, history, tolerance_km_s)
        sound = None
        for _ in range(MAX_GRIDS):
            reached = self._descend(problem, guess, history, self.tolerance_km_s)
            if not np.isfinite(reached.score_km_s) or (sound and not reached.is_feasible):
                return sound or reached  # A manoeuvre that seemed idle may have been needed after all.
            guess = (
                without_idle_burns(problem, reached.trajectory)
                if problem.mission.chemical
                else reached.trajectory
            )
            if has_enough_segments(problem, guess):
                sound = reached if reached.is_feasible else None
                has_no_idle_burn = list(map(len, guess.impulses)) == list(
                    map(len, reached.trajectory.impulses)
                )
                if has_no_idle_burn and not reached.is_cramped:
                    break
        return reached

    def _descend(
        self,
        problem: Problem,
        guess: Trajectory,
        history: History,
        tolerance_km_s: float,
        is_relaxed: list[bool] | None = None,
    ) -> Reached:
        model = self.model(problem, guess, is_relaxed)
        descent = Descent(model, history, self.max_iterations)
        if not np.isfinite(descent.point.violation + descent.point.cost):
            return Reached(guess, np.inf, np.inf)
        descent.solve(tolerance_km_s)
        point = descent.point
        if not history:  # The guess was already the optimum, and no step was taken.
            history.append((point.final_mass_kg, point.violation))
        return Reached(
            model.trajectory(point),
            point.violation,
            point.cost,
            model.is_cramped(point),
            descent.has_given_up,
        )

    def model(
        self, problem: Problem, guess: Trajectory, is_relaxed: list[bool] | None = None
    ) -> PatchedModel:
        """Return the model of a guess, in which some legs may be relaxed."""
        encounters = _encounter_rows(problem.stated.at_encounters(guess), problem.goal.objective)
        if (names := dated_bodies(guess, encounters.sequence.dated)) not in self._bodies:
            self._bodies[names] = tabulate_bodies([problem.tracks[name] for name in names])
        craft = self.craft._replace(most_impulse_kn_s=most_impulse_kn_s(problem))
        is_relaxed = is_relaxed or [False] * guess.legs
        plans = [
            relaxed_plan(problem, guess, leg, segments)
            if is_relaxed[leg]
            else leg_plan(problem, guess, leg, segments, manoeuvres(problem, guess, leg)[0])
            for leg, segments in enumerate(segment_counts(problem, guess))
        ]
        return PatchedModel(
            problem, guess, plans, [not each for each in is_relaxed], craft, self._bodies[names], encounters
        )
