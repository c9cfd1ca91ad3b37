"""This module defines what a worker holds, and how it solves a trajectory coarsely and in full."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from lgaframe.astro.chebyshev import ChebyshevEphemeris
from lgaframe.astro.serializable_ephemeris import FittedEphemeris
from lgaframe.astro.sky import BodyStates
from lgaframe.errors import InputError
from lgaframe.mission.timeline import longest_flight_s
from lgaframe.optimize.coarse import PROMISING_KM_S, CoarseSolution, Scales, score_km_s
from lgaframe.optimize.guess.controls import refine_controls
from lgaframe.optimize.guess.geometry import with_transfer_angles
from lgaframe.plugin.stages import Stages
from lgaframe.problem.legs import body_periods_s
from lgaframe.problem.local import Goal, Outcome, Problem
from lgaframe.problem.statement import Statement
from lgaframe.store.failures import Failure
from lgaframe.trajectory import Impulses, Solution, Trajectory
from lgaframe.verify.legs import coarseness_mistakes
from lgaframe.verify.refly import Reflown, verify, with_flown_masses

COARSE_SEGMENTS_PER_REV = 8
LONG_TOUR_ENCOUNTERS, LONG_TOUR_SEGMENTS_PER_REV = 7, 6
"""A low-thrust tour of so many encounters has fewer. It needs many hops, and they rank as well."""
NEARLY_KM_S = 1e-4
"""If one optimiser ends this close to feasible, the next is given a try."""
RESCUE_ITERATIONS = 100
FINGERPRINT_DATES = 64
"""Two ephemerides are the same if they give every body the very same states on this many dates."""
AS_GOOD_KM_S = 1e-4
"""A later optimiser's result is kept unless it costs this much more."""


@dataclass(frozen=True)
class OptimizationContext:
    """A context holds the plugins and the Chebyshev fits that a worker needs to optimise.

    The fits are its ephemeris, so it needs no SPICE kernels, and a solution is re-flown before it is kept.
    """

    stages: Stages
    tracks: Mapping[str, ChebyshevEphemeris]
    longest_s: float
    """This is the longest flight that the mission's limits state."""
    crashes: list[str] = field(default_factory=list, repr=False, compare=False)
    """This holds what the optimisers have reported since a task last took them."""

    @classmethod
    def prepare(cls, stages: Stages) -> Self:
        """Fit each body that the mission visits or a condition reads, over every date of the flight."""
        mission, longest_s = stages.mission, longest_flight_s(stages.mission)
        mission.require_engine()
        if mistake := next(coarseness_mistakes(mission), None):
            raise InputError(mistake)
        names = list(dict.fromkeys([*mission.bodies, *stages.statement.needed_bodies()]))
        fits = dict(zip(names, stages.ephemerides.fits(names)))
        tracks = {name: fits[name] for name in mission.bodies}
        return cls(Stages(mission, stages.plugins, FittedEphemeris(fits)), tracks, longest_s)

    def problem(self, goal: Goal, rough: bool = False) -> Problem:
        mission = self.stages.mission
        is_long_tour = len(mission.encounter) >= LONG_TOUR_ENCOUNTERS and not mission.chemical
        coarse_segments = LONG_TOUR_SEGMENTS_PER_REV if is_long_tour else COARSE_SEGMENTS_PER_REV
        segments = coarse_segments if rough else mission.optimize.segments_per_rev
        flyby, plugins, statement = self.stages.flyby, self.stages.plugins, self.stages.statement
        return Problem(mission, self.tracks, flyby, segments, goal, rough, self.longest_s, plugins, statement)

    @cached_property
    def scales(self) -> Scales:
        return Scales.of(self.problem(Goal()))

    @cached_property
    def periods_s(self) -> dict[str, float]:
        """The period of each body's orbit, which is infinite if that is open."""
        return body_periods_s(self.problem(Goal()))

    def score_km_s(self, trajectory: Trajectory, goal: Goal) -> float:
        """Return the score that a feasible trajectory would have as a coarse solution."""
        return score_km_s(self.problem(goal, rough=True), Outcome(trajectory))

    def within_ratio(self, goal: Goal, origin: Trajectory) -> Goal:
        """Return the goal under the paper's rule on flight time, if the mission asks for it."""
        if not (ratio := self.stages.mission.optimize.flight_time_ratio):
            return goal
        return replace(
            goal, max_flight_s=min(goal.max_flight_s, ratio * min(origin.flight_s, self.longest_s))
        )

    def first_guess(self, origin: Trajectory) -> Trajectory:
        problem = self.problem(Goal())
        guess = with_transfer_angles(problem, origin)
        if not self.stages.mission.optimize.control_guess:
            return replace(guess, impulses=(Impulses(),) * guess.legs)
        return (
            refine_controls(problem, guess) if problem.mission.engine and guess.masses_kg is None else guess
        )

    def draft(self, guess: Trajectory, origin: Trajectory, name: str, goal: Goal) -> CoarseSolution:
        goal = self.within_ratio(goal, origin)
        problem = self.problem(goal, rough=True)
        outcome = self._improve(next(iter(self.stages.optimizers)), problem, guess)
        score, goal = score_km_s(problem, outcome), replace(goal, worth_km_s=np.inf)
        return CoarseSolution(
            outcome.trajectory, origin, name, score, outcome.violation, goal, outcome.failure
        )

    def finish(
        self, draft: CoarseSolution, goal: Goal, polish: bool, rescues: bool = True
    ) -> Solution | Failure:
        """Run the optimisers in turn at the full grid: until one's result re-flies, or all if polishing.

        Unless it `rescues`, a result that is nearly feasible is not passed on to the next.
        """
        mission, statement = self.stages.mission, self.stages.statement
        problem = self.problem(self.within_ratio(goal, draft.origin))
        guess = draft.trajectory
        best = None
        reasons = []
        history = tuple[tuple[float, float], ...]()
        for name in self.stages.optimizers:
            outcome = self._improve(name, problem, guess)
            history += outcome.history
            problem = problem if polish else _for_rescue(problem)
            if outcome.failure:
                reasons.append(f"{name}: {outcome.failure}")
                if not (polish or (rescues and outcome.violation <= NEARLY_KM_S)):
                    break
                guess = outcome.trajectory if outcome.violation <= PROMISING_KM_S else guess
                continue
            guess = with_flown_masses(statement, outcome.trajectory)
            if faults := verify(statement, guess).faults:
                reasons.append(f"{name}: re-flown, {faults[0]}")
                continue
            cluster = int(mission.cluster_of(guess.epochs_s[:1])[0])
            solution = Solution(guess, draft.origin, cluster, history, f"{draft.name}, {name}")
            best = solution if best is None or _as_good(problem, solution, best) else best
            if not polish:
                break
        return best or Failure(draft.name, "; ".join(reasons))

    def fingerprint(self, sky: BodyStates) -> str:
        """Return a digest of an ephemeris: of the files that it reports, and of states across the fits."""
        digest = hashlib.sha256(sky.fingerprint().encode())
        for name, track in self.tracks.items():
            epochs_s = np.linspace(track.start_s, track.end_s, FINGERPRINT_DATES)
            digest.update(sky.states(name, epochs_s[sky.covers(name, epochs_s)]).tobytes())
        return digest.hexdigest()

    def reflown(self, solution: Solution, fingerprint: str) -> Solution:
        """Mark a solution that verifies on the true ephemeris, if this process has the very same one."""
        statement, own_fingerprint = self._truth
        if statement and own_fingerprint == fingerprint and verify(statement, solution.trajectory).ok:
            return Reflown(**vars(solution))
        return solution

    @cached_property
    def _truth(self) -> tuple[Statement | None, str]:
        """The statement on the mission's own ephemeris, and the fingerprint of that, unless it is missing."""
        try:
            statement = Stages(self.stages.mission, self.stages.plugins).statement
            return statement, self.fingerprint(statement.ephemerides.sky)
        except (InputError, OSError):
            return None, ""

    def _improve(self, name: str, problem: Problem, guess: Trajectory) -> Outcome:
        with np.errstate(all="ignore"):
            outcome = self.stages.optimizers[name].improve(problem, guess)
        self.crashes.extend(f"{name}: {crash}" for crash in outcome.crashes)
        return outcome


def _for_rescue(problem: Problem) -> Problem:
    """Return the problem with few iterations, since every worker would wait for one long solve."""
    settings = problem.mission.optimize
    brief = settings.model_copy(update={"max_iterations": min(settings.max_iterations, RESCUE_ITERATIONS)})
    return replace(problem, mission=problem.mission.model_copy(update={"optimize": brief}))


def _as_good(problem: Problem, solution: Solution, rival: Solution) -> bool:
    sequence = problem.stated.at_encounters(solution.trajectory)
    objective = problem.goal.objective
    own_km_s, rival_km_s = (sequence.cost_km_s(each.trajectory, objective) for each in (solution, rival))
    return own_km_s <= rival_km_s + AS_GOOD_KM_S
