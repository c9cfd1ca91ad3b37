"""The outer loop: linearise, solve, correct, and adjust the trust in the linear model."""

from typing import Generic

import numpy as np

from lgaframe.astro.units import Floats
from lgaframe.problem.legs import fastest_km_s
from lgaframe.problem.scales import PENALTY
from lgaframe_plugins.scp.interior import COLD, Program
from lgaframe_plugins.scp.model import NEARLY_FEASIBLE_KM_S, Model, Point
from lgaframe_plugins.scp.subproblem import Step, convexify, corrected, take_step
from lgaframe_plugins.scp.watches import Legs

FEASIBLE_KM_S = 3e-7
"""Errors grow along a leg, so the defects must be far below the tolerances of re-flying."""
MAX_WATCH_ROUNDS = 6
"""A descent starts again at most this often, with rows for limits that it has newly run into."""

PENALTIES = PENALTY, 10 * PENALTY, 100 * PENALTY
NEGLIGIBLE_KM_S, HOPELESS_KM_S = 1e-5, 0.5
"""The penalty is raised only while the violation that the linear model expects lies between these."""
WEIGHT_MARGIN, MIN_WEIGHT = 1.5, 0.2
"""A row's weight in the merit is its multiplier times the margin, plus the least weight."""
HOPE, MOST_SURPRISE = 2.0, 0.015
"""A descent gives up unless it would be worth keeping after this many times its latest expected gain.

It hopes for no more than the expected gain plus this share of the quickest body's speed.
"""
PRECISION, LARGE_GAIN_KM_S = 0.08, 3.0
"""A subproblem is solved to this share of the last gain, or of a large gain if that is less."""

FIRST_DAMPING, MIN_DAMPING, MAX_DAMPING = 0.3, 1e-4, 1e5
COARSE_DAMPING = 0.03
"""A coarse solve with no manoeuvres starts with this instead, since its legs are more nearly linear."""
PROBES, PROBE_FACTOR = 2, 10.0
"""Chemical optima lie in valleys so flat that damping hides the gain. These probes cut it."""
ACCEPTED_SHARE = 0.02
"""A step is taken if it brings this share of the gain that was expected."""
DAMPING_FACTORS = (0.7, 1 / 3), (0.3, 1.0), (ACCEPTED_SHARE, 2.0)
"""For a step that brings more than each share, the factor by which the damping changes."""
REJECTED_FACTOR = 4.0
CORRECTED_SHARES = -30.0, 0.5
"""A step that brings a share in this range is poor, but not so wild that a correction cannot save it."""

RESTORING_STEPS, RESTORING_FACTOR, RESTORING_DAMPING, RESTORING_PRECISION = 12, 5.0, 0.1, 1e-7


class Descent(Generic[Legs]):
    """One trajectory on its way down. Constraints are penalised, so every subproblem has a solution."""

    def __init__(self, model: Model[Legs], history: list[tuple[float, float]], iterations: int) -> None:
        self.model, self.history, self.iterations = model, history, iterations
        is_gentle = model.problem.rough and not model.problem.mission.chemical
        self.point, self.penalty = model.start(), PENALTY
        self.damping = COARSE_DAMPING if is_gentle else FIRST_DAMPING
        self.has_given_up = False
        """Whether it stopped because it would not be worth keeping."""
        self._latest = COLD

    def solve(self, tolerance_km_s: float) -> None:
        """Descend until no limit along the path is broken at a place that has no row."""
        self.point = self.model.watch_broken_limits(self.point) or self.point
        for _ in range(MAX_WATCH_ROUNDS):
            if self.model.problem.rough:
                self.descend(PENALTY, tolerance_km_s)
            else:
                self.converge(tolerance_km_s)
            is_hopeless = not self.point.violation < HOPELESS_KM_S
            with_new_rows = self.model.watch_broken_limits(self.point)
            self.point, self.damping = with_new_rows or self.point, FIRST_DAMPING
            if is_hopeless or not with_new_rows:
                return

    def converge(self, tolerance_km_s: float) -> None:
        """Descend under a rising penalty, and then close the last defects."""
        for penalty in PENALTIES:
            self.penalty = penalty
            remaining_km_s = self.descend(penalty, tolerance_km_s)
            if not NEGLIGIBLE_KM_S < remaining_km_s < HOPELESS_KM_S:
                break
        if remaining_km_s < NEARLY_FEASIBLE_KM_S:
            self.restore()

    def descend(self, penalty: float, tolerance_km_s: float) -> float:
        """Take steps while they pay, and return the violation that the linear model still expects."""
        gain_km_s, expected_km_s, problem = 1.0, np.inf, self.model.problem
        probes = PROBES if problem.mission.chemical and not problem.rough else 0
        surprise_km_s = MOST_SURPRISE * fastest_km_s(problem)
        for _ in range(self.iterations):
            precision = PRECISION * max(min(gain_km_s, LARGE_GAIN_KM_S), tolerance_km_s)
            program = convexify(self.model, self.point, penalty, self.damping)
            step = self._step(program, precision)
            # Powell's weights (1978) just make the merit exact, so curved valleys allow long steps.
            weights = np.minimum(WEIGHT_MARGIN * np.abs(step.solution.multipliers) + MIN_WEIGHT, penalty)
            expected = self.model.rows.violations(step.expected_rows)
            merit_km_s, expected_km_s = self.point.merit(weights), float(expected.sum())
            gain_km_s = merit_km_s - step.expected_cost - float(weights @ expected)

            # Heavy damping shortens a step, and so understates what there is to gain.
            undamped_gain_km_s = max(1.0, self.damping) * gain_km_s
            has_converged = not undamped_gain_km_s >= tolerance_km_s
            hoped_km_s = min(HOPE * undamped_gain_km_s, undamped_gain_km_s + surprise_km_s)
            self.has_given_up = merit_km_s - hoped_km_s - precision > problem.goal.worth_km_s
            if has_converged and precision > tolerance_km_s:
                gain_km_s = 0.0  # The subproblem was solved too loosely to tell, so it is solved again.
                continue
            if has_converged and probes and self.damping > MIN_DAMPING:
                probes = probes - 1
                self.damping = max(self.damping / PROBE_FACTOR, MIN_DAMPING)
                continue
            if has_converged or self.has_given_up:
                break
            reached = self._best_point(program, step, weights, gain_km_s, precision)
            self._judge(reached, (merit_km_s - reached.merit(weights)) / gain_km_s)
            if self.damping > MAX_DAMPING:
                break
        return expected_km_s

    def _step(self, program: Program, precision: float) -> Step:
        """Solve a subproblem, starting from the solution of the last."""
        step = take_step(self.model, self.point, program, precision, self._latest)
        self._latest = step.solution
        return step

    def _best_point(
        self, program: Program, step: Step, weights: Floats, gain_km_s: float, precision: float
    ) -> Point[Legs]:
        """Return the step's point, or that of a second-order correction if the step was poor."""
        share_of_gain = (self.point.merit(weights) - step.point.merit(weights)) / gain_km_s
        if self.model.problem.rough or not CORRECTED_SHARES[0] < share_of_gain < CORRECTED_SHARES[1]:
            return step.point
        second = self._step(corrected(program, step), precision).point
        return second if second.merit(weights) < step.point.merit(weights) else step.point

    def _judge(self, reached: Point[Legs], share_of_gain: float) -> None:
        """Take or refuse a step, and trust the linear model more or less, by how well it foresaw the gain."""
        if share_of_gain > ACCEPTED_SHARE:
            self.point = reached
        factor = next((factor for share, factor in DAMPING_FACTORS if share_of_gain > share), REJECTED_FACTOR)
        self.damping = max(factor * self.damping, MIN_DAMPING)
        self.history.append((self.point.final_mass_kg, self.point.violation))

    def restore(self, feasible_km_s: float = FEASIBLE_KM_S) -> None:
        """Close the last defects. As damping grows, the steps become Newton's on the constraints alone."""
        damping = max(self.damping, RESTORING_DAMPING)
        for _ in range(RESTORING_STEPS):
            if self.point.violation <= feasible_km_s:
                return
            damping = min(RESTORING_FACTOR * damping, MAX_DAMPING)
            program = convexify(self.model, self.point, 10 * self.penalty, damping)
            reached = self._step(program, RESTORING_PRECISION).point
            if reached.violation < self.point.violation:
                self.point = reached
                self.history.append((reached.final_mass_kg, reached.violation))
