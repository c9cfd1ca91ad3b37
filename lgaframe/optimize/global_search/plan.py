"""The global search solves many candidates coarsely, hops from the best, and solves a few in full."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import count, islice
from math import ceil, sqrt
from typing import Any, TypeVar

from lgaframe.astro.sky import BodyStates
from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.archive import PER_CLUSTER, Archive
from lgaframe.optimize.global_search.exploration import Exploration
from lgaframe.optimize.global_search.finished import Finished
from lgaframe.optimize.global_search.polishing import POLISHED, Polishing
from lgaframe.optimize.global_search.queue import (
    QueuedCandidate,
    Retries,
    first_solve_count,
    queued,
)
from lgaframe.optimize.global_search.tasks import (
    CoarseSolve,
    FullSolve,
    NamedTask,
    WithCrashes,
    run_task,
)
from lgaframe.optimize.guess.itineraries import ITINERARY_GUESSES
from lgaframe.problem.local import Goal
from lgaframe.store.evidence import Evidence
from lgaframe.store.failures import Failure
from lgaframe.trajectory import Candidates, Solution, Trajectory
from lgaframe.workers.dispatch import Workers
from lgaframe.workers.pool import Lost

FIRST_WINDOW, WINDOW = 8, 192
"""This many tasks are on their way at first, and one more with each result, up to this many times √effort.

A task is chosen from the results of all those that left the window before it, however many workers there are.
"""
RESULTS_PER_ESTIMATE = 4
"""The hops that are left are estimated after this many results, since all workers wait while that is done."""
MAX_CARRYINGS = 6
"""Finished solutions are carried to their neighbours at most this many times over."""
MANY_WORKERS = 8
"""With this many, one process could not re-fly solutions as quickly as they come."""

Result = TypeVar("Result")
Results = Iterator[Solution | Failure]


class GlobalSearch:
    """A global search hands its tasks to the workers, and yields each solution or failure as it comes."""

    def __init__(
        self,
        context: OptimizationContext,
        workers: Workers,
        is_out_of_time: Callable[[], bool] = lambda: False,
        sky: BodyStates | None = None,
    ) -> None:
        """With many workers, those that have this very `sky` re-fly their own solutions."""
        fingerprint = (
            context.fingerprint(sky) if sky is not None and workers.pool.size >= MANY_WORKERS else ""
        )
        self._run = partial(run_task, fingerprint=fingerprint)
        self.context, self.workers, self.progress = context, workers, workers.progress
        self.settings = context.stages.mission.optimize
        self.archive = Archive(context)
        self.finished = Finished(context, self.archive)
        self.crashes: list[Failure] = []
        """An optimiser reported these crashes within tasks that still gave a result."""
        self.was_cut_short = False
        """Whether it left work undone for lack of time."""
        self._is_out_of_time = is_out_of_time
        self._is_global = self._has_tried_candidates = False
        self._window, self._shown_km_s = FIRST_WINDOW, float("inf")

    def from_candidates(
        self,
        candidates: Candidates,
        warm_starts: Sequence[Trajectory] = (),
        feasible: Sequence[Solution] = (),
    ) -> Results:
        """Yield the results of a whole search, from the broad search's candidates and any warm starts.

        Solutions that are known to be `feasible` are improved too, each inside its own launch cluster.
        """
        self._is_global = True
        yield from self._solve_warm_starts(warm_starts)
        known = [
            CoarseSolve(
                each.trajectory, each.found_by.partition(",")[0], self.archive.inside(each.cluster or 0)
            )
            for each in feasible
        ]
        yield from self._solve_coarsely("Known solutions", known) if known else ()
        trajectories = list(candidates)
        queue = queued(self.archive, candidates, trajectories)
        first = first_solve_count(queue, self.settings.effort)
        given_up = list[QueuedCandidate]()
        yield from self._solve_first(queue[:first], given_up)
        self._has_tried_candidates = True
        exploration = Exploration(self.archive, trajectories) if self._hops and self.archive.niches else None
        retries = Retries(self.archive, given_up + queue[first:])
        with self._polishing() as polishing:
            yield from self._explore(exploration, retries, polishing) if exploration else self._retry(retries)
            yield from self._solve_fully(polishing, self.archive.clusters)
            yield from self._carry_solutions()
            yield from self._take_polished(polishing)
        yield from self._carry_solutions()

    def from_warm_starts(self, warm_starts: Sequence[Trajectory]) -> Results:
        """Yield the results of carrying the solutions of a similar mission over to this one."""
        yield from self._solve_warm_starts(warm_starts)
        with self._polishing() as polishing:
            yield from self._solve_fully(polishing, clusters=())
            yield from self._take_polished(polishing)

    def from_guesses(self, guesses: Sequence[Trajectory], name: str) -> Results:
        """Yield the best that the guesses for one itinerary give. The user chose the dates, so none hops."""
        goal = Goal(self.settings.objective)
        most = max(1, round(self.settings.effort * ITINERARY_GUESSES))
        results = list(self._map("Guesses", [CoarseSolve(guess, name, goal) for guess in guesses[:most]]))
        yield from (result for result in results if isinstance(result, Failure))
        solved = [result for result in results if isinstance(result, CoarseSolution)]
        for coarse in sorted(solved, key=lambda each: each.score_km_s)[:POLISHED]:
            (result,) = self._map("Polishing", [FullSolve(coarse, goal, polish=True)])
            yield result
            if isinstance(result, Solution):
                return

    def evidence(self) -> Evidence | None:
        """Return how sure the best is, or None unless a search from candidates has found something."""
        return self.archive.evidence(self.was_cut_short) if self._is_global else None

    @property
    def _hops(self) -> bool:
        return bool(self.settings.hoppers and self.settings.effort)

    def _must_stop(self) -> bool:
        """Say whether time has run out. The first candidates go on regardless, until one is promising."""
        may_stop = self._has_tried_candidates or bool(self.archive.front())
        self.was_cut_short = self.was_cut_short or (may_stop and self._is_out_of_time())
        return self.was_cut_short

    def _map(self, label: str | None, tasks: Sequence[NamedTask[Result]]) -> Iterator[Result | Failure]:
        """Yield each task's result, in order."""
        return map(self._plain, tasks, self.workers.map(label, tasks, self._run))

    def _plain(self, task: NamedTask[Result], result: Any) -> Result | Failure:
        """Return a task's own result. A task whose worker is lost gives one failure."""
        if isinstance(result, WithCrashes):
            self.crashes += [Failure(task.name, reason, crashed=True) for reason in result.crashes]
            result = result.result
        if isinstance(result, Solution) and not (isinstance(task, FullSolve) and task.polish):
            self.finished.add(result)
        return Failure(task.name, result.reason, crashed=True) if isinstance(result, Lost) else result

    def _flow(
        self, next_task: Callable[[], NamedTask[Any] | None], absorb: Callable[[Any, Any], Iterable[Failure]]
    ) -> Results:
        """Keep the window full, and `absorb` each task's result, in the order in which they were chosen.

        Each new best is solved in full on the way, so that a run which is stopped has something to show.
        """
        widest, is_showing = ceil(WINDOW * sqrt(max(self.settings.effort, 1))), False
        with self.workers.flow(self._run) as flow:
            while True:
                if not is_showing and (early := self._early_answer()):
                    is_showing = True
                    flow.start(early)
                while len(flow) < self._window and (task := next_task()):
                    flow.start(task)
                if not len(flow) or self._must_stop():
                    return
                task, result = flow.take()
                result = self._plain(task, result)
                self._window = min(self._window + 1, widest)
                if not isinstance(task, FullSolve):
                    yield from absorb(task, result)
                    continue
                is_showing = False
                if isinstance(result, Solution):
                    yield result

    def _early_answer(self) -> FullSolve | None:
        front = self.archive.front()
        if not (
            self._hops and front and front[-1].score_km_s < self._shown_km_s - self.archive.scales.gain_km_s
        ):
            return None
        self._shown_km_s = front[-1].score_km_s
        return FullSolve(front[-1], self.archive.with_free_launch(front[-1].goal))

    def _solve_first(self, queue: list[QueuedCandidate], given_up: list[QueuedCandidate]) -> Results:
        """Solve the first candidates, and list those that were given up as far behind the best."""
        waiting = deque(queue)
        by_name = {each.task.name: each for each in queue}
        done = count(1)

        def next_task() -> CoarseSolve | None:
            return waiting.popleft().with_cutoff(self.archive) if waiting else None

        def absorb(task: CoarseSolve, result: CoarseSolution | Failure) -> list[Failure]:
            self.progress("Candidates", next(done), len(queue))
            failures = list(self._absorb(result))
            if isinstance(result, CoarseSolution) and result.score_km_s > task.goal.worth_km_s:
                given_up.append(by_name[task.name])
                return []
            return failures

        self.progress("Candidates", 0, len(queue))
        yield from self._flow(next_task, absorb)

    def _solve_warm_starts(self, warm_starts: Sequence[Trajectory]) -> Iterator[Failure]:
        goal = self.archive.anywhere()
        # The journal files a task under a hash that includes its name, so "lead" never changes.
        tasks = [CoarseSolve(start, f"lead {number}", goal) for number, start in enumerate(warm_starts, 1)]
        return self._solve_coarsely("Leads", tasks)

    def _solve_coarsely(self, label: str | None, tasks: list[CoarseSolve]) -> Iterator[Failure]:
        for coarse in self._map(label, tasks):
            yield from self._absorb(coarse)

    def _absorb(self, coarse: CoarseSolution | Failure) -> Iterator[Failure]:
        """Add a candidate's result to the archive, and yield a failure if it is far from feasible."""
        self.archive.attempts += 1
        if isinstance(coarse, Failure):
            yield coarse
            return
        self.archive.add(coarse)
        if not coarse.is_promising:
            yield Failure(coarse.name, coarse.failure or "not feasible")

    def _explore(self, exploration: Exploration, retries: Retries, polishing: Polishing) -> Results:
        """Hop, and carry what is found to its neighbours, for as long as that pays. Retries fill the end."""
        absorbed = count()

        def next_task() -> NamedTask[Any] | None:
            return exploration.next_task() or (retries.next_task() if exploration.is_ending else None)

        def absorb(task: Any, result: Any) -> Iterator[Failure]:
            if isinstance(task, CoarseSolve):
                retries.arrived(task)
                yield from self._absorb(result)
            elif isinstance(result, Failure):
                yield result
                exploration.absorb(task, None)
            else:
                exploration.absorb(task, result)
            if exploration.is_settled:
                polishing.start(self.archive.front()[::-1])
            if next(absorbed) % RESULTS_PER_ESTIMATE == 0:
                self.progress("Hopping", *exploration.progress)

        yield from self._flow(next_task, absorb)
        self.progress("Hopping", self.archive.attempts, self.archive.attempts)

    def _retry(self, retries: Retries) -> Results:
        """With no hopping, solve only the next candidates of the clusters that have nothing."""

        def absorb(task: CoarseSolve, result: CoarseSolution | Failure) -> Iterator[Failure]:
            retries.arrived(task)
            self.progress("Next candidates", *retries.progress)
            return self._absorb(result)

        yield from self._flow(retries.next_task, absorb)
        if solved := retries.progress[0]:
            self.progress("Next candidates", solved, solved)

    @contextmanager
    def _polishing(self) -> Iterator[Polishing]:
        with self.workers.flow(self._run) as flow:
            yield Polishing(flow, self.archive)

    def _solve_fully(self, polishing: Polishing, clusters: Iterable[int]) -> Results:
        """Solve the front, each sequence's best and the best of some clusters on the full grid.

        The best are polished too, or with no front the least infeasible. The quickest is made quicker.
        """
        archive, front = self.archive, self.archive.front()
        others = [each for each in archive.best_of_each_sequence() if each.is_promising or not front]
        if not (self.was_cut_short and front):
            polishing.start(front[::-1] or others)
        promising = _distinct([each for each in (*front[::-1], *others) if each.is_promising])
        tasks = [FullSolve(coarse, archive.with_free_launch(coarse.goal)) for coarse in promising]
        if front and (self._hops or len(front) > 1) and self._has_least_time():
            tasks.insert(0, FullSolve(front[0], replace(archive.anywhere(), objective="time")))
        yield from self._solve_clusters_fully(clusters, beside=tasks)

    def _solve_clusters_fully(self, clusters: Iterable[int], beside: list[FullSolve]) -> Results:
        """Solve each cluster's best inside it, and if that fails its next. Other tasks go with the first."""
        untried = {cluster: iter(self.archive.promising(cluster)) for cluster in sorted(clusters)}
        for turn in range(PER_CLUSTER):
            nexts = {cluster: coarse for cluster, rest in untried.items() for coarse in islice(rest, 1)}
            tasks = [FullSolve(coarse, self.archive.inside(cluster)) for cluster, coarse in nexts.items()]
            results = self._map("Clusters' next best" if turn else "Full solves", beside + tasks)
            yield from islice(results, len(beside))
            for result, cluster in zip(results, nexts):
                yield result
                if isinstance(result, Solution):
                    del untried[cluster]
            beside = []

    def _take_polished(self, polishing: Polishing) -> Results:
        for done in range(1, (started := len(polishing.flow)) + 1):
            result = self._plain(*polishing.flow.take())
            if isinstance(result, Solution):
                self.finished.add_if_better(result)
            yield result
            self.progress("Polishing", done, started)

    def _has_least_time(self) -> bool:
        """Say whether a least time exists. Unless something holds the mass up, it needs a massless craft."""
        mission = self.context.stages.mission
        return self.settings.objective == "time" or bool(
            mission.masses.dry_mass_kg or (mission.engine and mission.launch.mass_min_kg)
        )

    def _carry_solutions(self) -> Iterator[Solution | Failure]:
        """Carry the solutions themselves to their neighbours, where the coarse ones did not foresee them."""
        for _ in range(MAX_CARRYINGS if self._hops else 0):
            if not (tasks := self.finished.carryings()) or self._must_stop():
                return
            for result in self._map("Neighbours", tasks):
                if isinstance(result, Failure):
                    yield result
                    continue
                for solution in result:
                    yield solution
                    self.finished.add(solution, was_carried=True)


def _distinct(solutions: list[CoarseSolution]) -> list[CoarseSolution]:
    """Return the coarse solutions in order, without the repeats of any one object."""
    return list({id(coarse): coarse for coarse in solutions}.values())
