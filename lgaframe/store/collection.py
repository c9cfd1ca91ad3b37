"""This module collects solutions: each is re-flown and saved at once, and each optimum is kept once."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from lgaframe.problem.statement import Statement
from lgaframe.store.failures import Failure
from lgaframe.store.folder import RunFolder
from lgaframe.trajectory.ranking import best_first, improves_on, merits, same_optimum, solution_name
from lgaframe.trajectory.solution import Solution
from lgaframe.verify.refly import Reflown, budget_of, verify, verify_stored


class Collection:
    """A collection starts with a folder's solutions, and sets aside any that the mission now rules out."""

    def __init__(
        self,
        statement: Statement,
        folder: RunFolder | None,
        held: Sequence[Solution] = (),
        on_best: Callable[[Solution], object] | None = None,
    ) -> None:
        """`on_best` is called with each solution that beats all before it, once that is saved."""
        self.statement, self.folder, self._on_best = statement, folder, on_best
        self.mission, self.objective = statement.mission, statement.mission.optimize.objective
        self.solutions: dict[str, Solution] = {}
        self.failures: list[Failure] = []
        self.found = 0
        """This counts the solutions added, duplicates included."""
        stored = folder.solutions() if folder else {solution_name(each): each for each in held}
        for name, solution in stored.items():
            if folder and not verify_stored(statement, replace(solution, merit=None)).ok:
                folder.set_aside(name)
                continue
            self.solutions[name] = valued = self._with_merit(self._with_budget(solution))
            # The folder's objective may have changed, and solutions are ranked by the merit in their files.
            if folder and merits([solution], self.objective) != merits([valued], self.objective):
                folder.save_solution(name, replace(valued, mission=self.mission))
        self._best = next(iter(self.best_first()), None)

    def add(self, result: Solution | Failure) -> None:
        """Keep a solution if it re-flies and improves on any duplicate, or else record why it failed."""
        if isinstance(result, Reflown):
            result = Solution(**vars(result))
        elif isinstance(result, Solution) and (faults := verify(self.statement, result.trajectory).faults):
            result = Failure(result.found_by, f"on the true ephemeris, {faults[0]}")
        if isinstance(result, Failure):
            self.failures.append(result)
            if self.folder:
                self.folder.record_failure(result.what, result.reason, result.crashed)
            return
        self.found += 1
        result = replace(
            self._with_merit(result),
            history=self._history(result),
            mission=self.mission,
            constraints=self.mission.constraint_names,
            budget=budget_of(self.statement, result.trajectory),
        )
        name = solution_name(result)
        twins = [
            held
            for held, solution in self.solutions.items()
            if held == name or same_optimum(result, solution)
        ]
        if not all(self._supersedes(result, self.solutions[twin]) for twin in twins):
            return
        self.solutions[name] = result
        if self.folder:
            self.folder.save_solution(name, result)
        for twin in set(twins) - {name}:
            del self.solutions[twin]
            if self.folder:
                self.folder.remove_solution(twin)
        if self._on_best and (self._best is None or improves_on(result, self._best, self.objective)):
            self._best = result
            self._on_best(result)

    def _supersedes(self, new: Solution, twin: Solution) -> bool:
        """Say whether a solution replaces its twin. Even the little that polishing gains is kept."""
        of_new, of_twin = merits([new, twin], self.objective)
        return improves_on(new, twin, self.objective) or (
            of_new.cost < of_twin.cost and not improves_on(twin, new, self.objective)
        )

    def best_first(self) -> list[Solution]:
        return list(best_first(self.solutions, self.objective).values())

    def _history(self, solution: Solution) -> tuple[tuple[float, float], ...]:
        """Return the iterations. With no masses the optimisers carry a nominal one, which is not kept."""
        if self.mission.spacecraft:
            return solution.history
        return tuple((math.nan, violation) for _, violation in solution.history)

    def _with_budget(self, solution: Solution) -> Solution:
        """Give a chemical solution from another program the budget by which it is ranked."""
        if solution.budget or not self.mission.chemical:
            return solution
        return replace(solution, budget=budget_of(self.statement, solution.trajectory))

    def _with_merit(self, solution: Solution) -> Solution:
        return replace(
            solution, merit=self.statement.at_encounters(solution.trajectory).merit(solution.trajectory)
        )
