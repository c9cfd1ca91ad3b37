"""This module defines the coarse solution, which is what the global search ranks and hops from."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lgaframe.plugin.stages import with_statement
from lgaframe.problem.legs import fastest_km_s
from lgaframe.problem.local import Goal, Outcome, Problem
from lgaframe.problem.scales import PENALTY, mass_weight_km_s
from lgaframe.trajectory import Trajectory

PROMISING_KM_S = 0.03
"""A coarse solution that breaks its constraints by less than this often succeeds in a full solve."""
TIE_SHARE, LEAST_TIE_KM_S = 1 / 6000, 1e-3
"""Scores tie if they differ by less than this share of the mass, or by less than a coarse solve can tell."""
GAIN_TIES = 4
"""A gain of this many ties, which is 0.07% of an electric spacecraft's mass, is worth more work."""


@dataclass(frozen=True)
class Scales:
    """These turn the global search's thresholds into km/s for one mission."""

    speed_km_s: float
    """About the speed of the quickest body."""
    tie_km_s: float
    gain_km_s: float

    @classmethod
    def of(cls, problem: Problem) -> Self:
        tie_km_s = max(TIE_SHARE * mass_weight_km_s(problem.mission), LEAST_TIE_KM_S)
        return cls(fastest_km_s(problem), tie_km_s, GAIN_TIES * tie_km_s)


@dataclass(frozen=True)
class CoarseSolution:
    """A coarse solution is an optimum on a coarse grid. It may be infeasible, which its score reflects."""

    trajectory: Trajectory
    origin: Trajectory
    """This is the candidate or itinerary that the coarse solution descends from."""
    name: str
    """This names the origin, and any hopper that led from there to here."""
    score_km_s: float
    violation: float
    goal: Goal
    failure: str | None = None

    @property
    def is_promising(self) -> bool:
        return self.violation <= PROMISING_KM_S


def score_km_s(problem: Problem, outcome: Outcome) -> float:
    """Return the objective as a Δv, plus a penalty on what the outcome violates. Lower is better."""
    problem, path = with_statement(problem), outcome.trajectory
    if path.masses_kg is None and problem.mission.spacecraft:
        return np.inf
    cost_km_s = problem.stated.at_encounters(path).cost_km_s(path, problem.goal.objective)
    score = cost_km_s + problem.idling_price_per_s(path) * path.flight_s + PENALTY * outcome.violation
    return score if np.isfinite(score) else np.inf
