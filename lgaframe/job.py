"""This module runs the work of a mission that has passed its checks, and stores the results."""

import hashlib
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lgaframe.errors import InputError, NothingFeasible
from lgaframe.files import FilePath
from lgaframe.mission import Mission
from lgaframe.mission.variants import LOOSER_KM_S, with_each_engine_alone, with_larger_burns
from lgaframe.plugin.protocols import Progress
from lgaframe.plugin.stages import Stages
from lgaframe.preflight import Work, preflight
from lgaframe.store.collection import Collection
from lgaframe.store.failures import Failure, crash_summary
from lgaframe.store.folder import RunFolder
from lgaframe.store.inputs import Run
from lgaframe.store.journal import Journal
from lgaframe.trajectory import Candidates, Solution, Trajectory
from lgaframe.trajectory.flown import route_faults
from lgaframe.verify.refly import with_flown_masses
from lgaframe.watch import NO_WATCH, Watch
from lgaframe.workers.dispatch import Workers
from lgaframe.workers.pool import InProcess, Pool, core_count

if TYPE_CHECKING:
    from lgaframe.search.broad import SearchResult


@contextmanager
def start_job(
    mission: Mission,
    folder: FilePath | None,
    workers: int | None,
    scheduler: object,
    plugins: Sequence[object],
    progress: Progress | None,
    work: Work = Work.SEARCH | Work.OPTIMIZE,
) -> Iterator["Job"]:
    """Start a job for a mission.

    Nothing is written until the mission has passed its checks and any Dask cluster has answered.
    """
    stages, _ = preflight(mission, plugins, work)
    with job_of(stages, folder, workers, scheduler, progress) as job:
        yield job


@contextmanager
def job_of(
    stages: Stages,
    folder: FilePath | None,
    workers: int | None,
    scheduler: object,
    progress: Progress | None,
) -> Iterator["Job"]:
    """Start the job of some checked stages."""
    mission, cores = stages.mission, core_count(workers)
    with ExitStack() as held:
        client = None
        if scheduler is not None:
            from lgaframe.workers.dask_pool import connected

            client = held.enter_context(connected(scheduler))
        run = None
        if folder is not None:
            run = held.enter_context(
                RunFolder.create(folder).held(mission, stages.sky.precise().fingerprint())
            )
        yield Job(stages, run, cores, client, progress or (lambda *_: None))


@dataclass(frozen=True)
class WarmStarts:
    """Warm starts are solutions of like missions, which are good guesses for this one."""

    paths: Sequence[Trajectory] = ()
    source: str = ""
    """This says where the solutions came from. A folder tries those of each source once."""


NO_WARM_STARTS = WarmStarts()


@dataclass(frozen=True)
class Job:
    """A job is a checked mission, with where its work runs and where its results go.

    Heavy modules load only when their stage is reached.
    """

    stages: Stages
    folder: RunFolder | None
    cores: int
    client: Any
    progress: Progress
    work: Path | None = None
    """A job with no folder keeps its finished tasks here, if it is part of one that has."""

    def searched(self) -> Run:
        """Return the search's results, from the folder if it has them."""
        mission = self.stages.mission
        if self.folder and (stored := self.folder.candidates()) is not None:
            return Run(stored, [], mission, self.folder.counts())
        found = self._search()
        if self.folder:
            self.folder.save_counts(found.counts)
            self.folder.save_candidates(found.candidates)
        return Run(replace(found.candidates, mission=mission), [], mission, found.counts)

    def _search(self) -> "SearchResult":
        """Search. If that leaves no candidate, search again more loosely, for the optimisers to mend."""
        try:
            return self._search_with(self.stages)
        except NothingFeasible:
            for stages, caveat in self._looser_searches():
                with suppress(NothingFeasible):
                    found = self._search_with(stages)
                    warnings.warn(caveat, stacklevel=1)
                    return found
            raise

    def _looser_searches(self) -> Iterator[tuple[Stages, str]]:
        """Yield the stages of each search that may find near misses, with what the user should know of it."""
        from lgaframe.search.limits import may_hide_near_misses

        mission, plugins = self.stages.mission, self.stages.plugins
        if may_hide_near_misses(self.stages):
            caveat = (
                "No candidate keeps every constraint, so those that break one are kept for the optimisers."
            )
            yield Stages(mission, plugins, screens=False), caveat
        if looser := with_larger_burns(mission):
            caveat = f"No candidate has small burns, so the search allows {LOOSER_KM_S:g} km/s for each."
            yield Stages(looser, plugins, screens=False), caveat
        for label, stages in self._each_engine_alone():
            yield stages, f"The search with both engines found no candidate, so these are {label}."

    def _each_engine_alone(self) -> Iterator[tuple[str, Stages]]:
        for label, mission in with_each_engine_alone(self.stages.mission):
            try:
                with warnings.catch_warnings(action="ignore"):
                    stages, _ = preflight(mission, self.stages.plugins)
            except InputError:  # A plugin that the mission chooses may need the other engine.
                continue
            yield label, stages

    def _solved_with_each_engine_alone(self, work: Path | None, watch: Watch) -> Iterator[Solution]:
        """Yield what whole runs find with one kind of engine, so that both together are never worse."""
        for label, stages in self._each_engine_alone():
            if watch.is_out_of_time():
                return

            def progress(stage: str, done: int, total: int, label: str = label) -> None:
                self.progress(f"{label.capitalize()}: {stage}", done, total)

            job = Job(stages, None, self.cores, self.client, progress, work and work / label.split()[0])
            try:
                with warnings.catch_warnings(action="ignore"):
                    solutions = job.optimize(job.searched().candidates, watch=Watch(watch.ends_s))
            except NothingFeasible:
                continue
            for each in solutions:
                flown = with_flown_masses(self.stages.statement, each.trajectory)
                yield replace(each, trajectory=flown, found_by=f"{label}, {each.found_by}")

    def _search_with(self, stages: Stages) -> "SearchResult":
        from lgaframe.astro.compiled import threads
        from lgaframe.search import broad, windows

        if self.client is None:
            with threads(self.cores):
                return broad.search(stages, self.progress)
        plan = broad.sized(broad.plan_search(stages), self.progress)
        with closing(self.pool(windows.portable(plan), None)) as pool:
            return windows.search_windows(plan, Workers(pool, self.progress))

    def optimize(
        self,
        start: Candidates | Trajectory | FilePath | None,
        warm_starts: WarmStarts = NO_WARM_STARTS,
        held: Sequence[Solution] = (),
        watch: Watch = NO_WATCH,
    ) -> list[Solution]:
        """Optimise candidates, one trajectory or a file, and any warm starts. Finished work is not repeated.

        The results join those `held` and the folder's.
        """
        from lgaframe.astro.compiled import threads
        from lgaframe.optimize.context import OptimizationContext
        from lgaframe.optimize.global_search.layouts import CODEC
        from lgaframe.optimize.global_search.plan import GlobalSearch
        from lgaframe.optimize.starts import load_guesses, require_fit

        mission = self.stages.mission
        folder = self.folder
        context = OptimizationContext.prepare(self.stages)
        if isinstance(start, Candidates | None):
            guesses = [_on_route(mission, each) for each in start or ()]
        elif isinstance(start, Trajectory):
            guesses = [require_fit(context, "guess", start)]
        else:
            guesses = load_guesses(context, start)
        collection = Collection(self.stages.statement, folder, held, watch.on_best)
        work_names = {"guesses": _work_name(mission, guesses)} if start is not None else {}
        work_names |= {"leads": _work_name(mission, warm_starts.source)} if warm_starts.paths else {}
        if folder and collection.solutions:
            work_names = {part: name for part, name in work_names.items() if not folder.is_finished(name)}
        if not work_names:
            return collection.best_first()

        work = folder.work_path(next(iter(work_names.values()))) if folder else self.work
        journal, feasible = Journal(work, CODEC) if work else None, []
        if isinstance(start, Candidates) and "guesses" in work_names:
            for solution in self._solved_with_each_engine_alone(work, watch):
                collection.add(solution)
                feasible.append(solution)
        with closing(self.pool(context, mission.optimize.attempt_timeout_s)) as pool:
            workers = Workers(pool, self.progress, journal)
            search = GlobalSearch(context, workers, watch.is_out_of_time, self.stages.ephemerides.sky)
            if "guesses" not in work_names:
                results = search.from_warm_starts(warm_starts.paths)
            elif isinstance(start, Candidates):
                results = search.from_candidates(start, warm_starts.paths, feasible)
            else:
                results = search.from_guesses(
                    guesses, Path(start).name if isinstance(start, str | PathLike) else "guess"
                )
            with threads(self.cores):
                for result in chain(results, search.crashes):
                    collection.add(result)
        if crashed := [failure for failure in collection.failures if failure.crashed]:
            warnings.warn(crash_summary(crashed), stacklevel=1)
        if folder and (evidence := search.evidence()):
            evidence.save(folder.path)
        if search.was_cut_short:
            resumption = " The same command goes on from there." * bool(folder)
            warnings.warn(f"The time limit ended the optimisation early.{resumption}", stacklevel=1)
            return collection.best_first()
        if not (collection.found or (collection.solutions and "guesses" not in work_names)):
            raise NothingFeasible(_why_no_solution(mission, collection.failures))
        if folder:
            for name in work_names.values():
                folder.finish(name)
        return collection.best_first()

    def report(self) -> None:
        if self.folder:
            from lgaframe.report.page import write_report

            write_report(self.folder, self.stages.plugins, self.progress)

    def pool(self, context: object, timeout_s: float | None) -> Pool:
        if self.client is not None:
            from lgaframe.workers.dask_pool import DaskPool

            return DaskPool(self.client, context, timeout_s)
        if self.cores == 1 and self.folder is None and self.work is None:
            return InProcess(context)
        from lgaframe.workers.process import Processes

        return Processes(context, self.cores, timeout_s)


def _on_route(mission: Mission, candidate: Trajectory) -> Trajectory:
    if fault := next(route_faults(mission, candidate), None):
        raise InputError(f"guess: a candidate does not fit the mission: {fault}")
    return candidate


def _work_name(mission: Mission, starts: list[Trajectory] | str) -> str:
    """Return a name that two optimisations of one folder's mission share if they give the same results."""
    from lgaframe.optimize.global_search.layouts import CODEC

    settings = mission.optimize.model_dump(mode="json", exclude={"attempt_timeout_s"})
    return hashlib.sha256(CODEC.as_bytes(settings, starts)).hexdigest()[:16]


def _why_no_solution(mission: Mission, failures: Sequence[Failure]) -> str:
    last = "".join(f" The last was {each.what}: {each.reason.splitlines()[0]}." for each in failures[-1:])
    advice = "More flight time, propellant or launch energy may help, and so may thrust if it is scarce."
    if chemical := mission.chemical:
        limit = "" if chemical.dv_max_km_s is None else ", a higher chemical.dv_max_km_s"
        advice = f"More flight time, propellant or launch energy{limit}, or more burns_per_leg may help."
    if any(encounter.drop_kg for encounter in mission.encounter):
        advice += " Is enough mass left at each encounter for its drop_kg?"
    if failures and all(each.crashed for each in failures):
        advice = "Every one crashed or ran out of time, which says nothing of the mission."
    return f"No solution: all {len(failures):,} attempts failed.{last} {advice}"
