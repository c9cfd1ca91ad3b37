"""Tasks are the units of work that go to workers. Each carries all that it needs besides the context."""

from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.solved_legs import SolvedLegs, legs_of
from lgaframe.optimize.global_search.tried import Tried
from lgaframe.plugin.protocols import HopContext, Hopper
from lgaframe.problem.local import Goal
from lgaframe.store.failures import Failure
from lgaframe.trajectory import Solution, Trajectory

Result = TypeVar("Result", covariant=True)
PROPOSALS = 20
"""For each attempt, a hopper is asked up to this many times for a hop."""
NEAR_MISS = 0.005
"""A hop that is worse by less than this share of a speed is still returned, as the best of another niche."""
MAX_STEP_LOSS = 0.085
"""A continuation stops at a step that loses more than this share of a speed."""
COARSE_GAINS = 3
"""The coarse grid may understate a solution by this many times the usual gain."""
REPEATS = 5
"""After this many hops that were all tried before, new ones are scarce, and the next is solved to the end."""


class NamedTask(Protocol[Result]):
    """A named task runs on a worker's context, and can be named in a failure."""

    @property
    def name(self) -> str:
        """Return what to call the task if it fails."""

    def __call__(self, context: OptimizationContext) -> Result: ...


@dataclass(frozen=True)
class CoarseSolve:
    """This task optimises a candidate or an itinerary on the coarse grid."""

    origin: Trajectory
    name: str
    goal: Goal

    def __call__(self, context: OptimizationContext) -> CoarseSolution:
        return context.draft(context.first_guess(self.origin), self.origin, self.name, self.goal)


@dataclass(frozen=True)
class Hopped:
    """This holds the optima of a task that are worth keeping, and the hops that it solved."""

    found: list[CoarseSolution]
    tried: Tried
    legs: tuple[SolvedLegs, ...] = ()
    """These are the legs of each feasible result, worth keeping or not."""


@dataclass(frozen=True)
class BasinHoppingRun:
    """This task runs monotonic basin hopping toward one goal.

    Each attempt perturbs the best trajectory so far and solves it on the coarse grid. Only a better result
    becomes the next start (Leary, "Global optimization on funneling landscapes", 2000).
    """

    start: CoarseSolution
    parents: tuple[Trajectory, ...]
    """A hop may borrow legs from these trajectories."""
    goal: Goal
    attempts: int
    seed: int
    patience: int | None = None
    """If this is given, the run ends early after so many hops in a row that gain nothing."""
    tried: Tried | None = None
    """These guesses have been solved already, and are passed over."""

    @property
    def name(self) -> str:
        """Return what to call the task if it fails."""
        return f"hops from {self.start.name}"

    def __call__(self, context: OptimizationContext) -> Hopped:
        rng = np.random.default_rng(self.seed)
        hoppers = list(context.stages.hoppers.items())
        problem, scales = context.problem(self.goal, rough=True), context.scales
        hop_context = HopContext(problem, context.stages.lambert, self.parents, rng)
        known, tried, current, idle = self.tried or Tried(), Tried(), self.start, 0
        solved, found = [], []
        best_km_s = current.score_km_s if self.goal.admits(current.trajectory) else np.inf
        for _ in range(self.attempts):
            if idle == self.patience:
                break
            (hopper_name, hopper), idle = hoppers[rng.integers(len(hoppers))], idle + 1
            if not (hop := _new_hop(hopper, current.trajectory, hop_context, known)):
                continue
            guess, latest, repeats = hop
            cutoff_km_s = min(best_km_s + NEAR_MISS * scales.speed_km_s, self.goal.worth_km_s)
            is_thorough = repeats >= REPEATS or known.is_new_family(guess)
            goal = replace(self.goal, worth_km_s=np.inf if is_thorough else cutoff_km_s)
            coarse = context.draft(
                guess, current.origin, f"{current.name.partition(',')[0]}, {hopper_name}", goal
            )
            solved.append(coarse)
            known, tried = known | latest, tried | latest
            if coarse.score_km_s < cutoff_km_s and abs(coarse.score_km_s - best_km_s) > scales.tie_km_s:
                found.append(coarse)
                if coarse.score_km_s < best_km_s:
                    current, best_km_s, idle = coarse, coarse.score_km_s, 0
        return Hopped(found, tried, legs_of(context, solved))


def _new_hop(
    hopper: Hopper, current: Trajectory, context: HopContext, known: Tried
) -> tuple[Trajectory, Tried, int] | None:
    """Return a guess that has not been tried, its record, and how many were proposed before it. Or None."""
    proposed = filter(None, (hopper.propose(current, context) for _ in range(PROPOSALS)))
    for repeats, guess in enumerate(proposed):
        if (record := Tried.of(context.problem, guess)).guesses[0] not in known.guesses:
            return guess, record, repeats
    return None


@dataclass(frozen=True)
class Continuation:
    """This task carries a coarse solution from each goal to the next: other launch clusters, or flight times.

    It stops at the first goal whose cutoff on the score is not met.
    """

    start: CoarseSolution
    goals: tuple[Goal, ...]

    @property
    def name(self) -> str:
        """Return what to call the task if it fails."""
        return f"a continuation from {self.start.name}"

    def __call__(self, context: OptimizationContext) -> Hopped:
        current, found = self.start, []
        for goal in self.goals:
            cutoff_km_s = min(goal.worth_km_s, current.score_km_s + MAX_STEP_LOSS * context.scales.speed_km_s)
            bounded = replace(goal, worth_km_s=cutoff_km_s)
            current = context.draft(current.trajectory, self.start.origin, self.start.name, bounded)
            if not current.score_km_s < cutoff_km_s:
                break
            found.append(current)
        return Hopped(found, Tried(), legs_of(context, found))


@dataclass(frozen=True)
class Carrying:
    """This task carries a solution to a neighbour's goal, and returns any solution that gains there."""

    start: CoarseSolution
    goal: Goal

    @property
    def name(self) -> str:
        """Return what to call the task if it fails."""
        return f"a continuation from {self.start.name}"

    def __call__(self, context: OptimizationContext) -> list[Solution]:
        # No solve gives up here, since one that must shorten its flight looks hopeless at first.
        thorough = replace(self.goal, worth_km_s=np.inf)
        coarse = context.draft(self.start.trajectory, self.start.origin, self.start.name, thorough)
        # The coarse grid understates a gain, and near the least flight time it may not even be feasible.
        cutoff_km_s = self.goal.worth_km_s + COARSE_GAINS * context.scales.gain_km_s
        has_no_rival = cutoff_km_s == np.inf
        if not coarse.score_km_s < cutoff_km_s or (has_no_rival and not coarse.is_promising):
            return []
        # A rescue is slow, so it is worth waiting for only where there is no solution yet.
        result = context.finish(coarse, coarse.goal, polish=False, rescues=has_no_rival)
        if isinstance(result, Failure):
            return []
        return [result] if context.score_km_s(result.trajectory, self.goal) < self.goal.worth_km_s else []


@dataclass(frozen=True)
class FullSolve:
    """This task solves a coarse solution again on the full grid, and verifies the result."""

    coarse: CoarseSolution
    goal: Goal
    polish: bool = False
    """If this is true every optimiser runs, and not only those up to the first whose result verifies."""

    @property
    def name(self) -> str:
        """Return what to call the task if it fails."""
        return self.coarse.name

    def __call__(self, context: OptimizationContext) -> Solution | Failure:
        return context.finish(self.coarse, self.goal, self.polish)


@dataclass(frozen=True)
class WithCrashes:
    """This wraps the result of a task in which an optimiser reported a crash, and went on."""

    result: Any
    crashes: tuple[str, ...]


def run_task(task: NamedTask[Any], context: OptimizationContext, fingerprint: str = "") -> Any:
    """Return a task's result, with any crashes that the optimisers reported during it.

    Given the fingerprint of the true ephemeris, it also re-flies each solution on that, if it can.
    """
    context.crashes.clear()
    result = task(context)
    if fingerprint and isinstance(result, Solution):
        result = context.reflown(result, fingerprint)
    elif fingerprint and isinstance(task, Carrying):
        result = [context.reflown(solution, fingerprint) for solution in result]
    return WithCrashes(result, tuple(context.crashes)) if context.crashes else result
