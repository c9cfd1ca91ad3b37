"""A mission that has passed its checks, with where its work runs and where its results go."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lgaframe.mission import Mission, NothingFeasible
from lgaframe.mission.files import FilePath
from lgaframe.preflight import preflight
from lgaframe.registry import Stages
from lgaframe.results import Candidates, Impulses, RunFolder, Solution, Trajectory
from lgaframe.results.collection import Collection
from lgaframe.results.folder import Failure
from lgaframe.stages import Goal, Progress
from lgaframe.workers.codec import as_bytes
from lgaframe.workers.dispatch import Workers
from lgaframe.workers.journal import Journal
from lgaframe.workers.pool import InProcess, Pool, core_count

if TYPE_CHECKING:
    from lgaframe.search.broad import Found


@contextmanager
def start_job(
    mission: Mission,
    folder: FilePath | None,
    workers: int | None,
    scheduler: object,
    plugins: Sequence[object],
    progress: Progress | None,
) -> Iterator["Job"]:
    """Nothing is written until the mission has passed its checks and any cluster has answered."""
    (stages, _), cores = preflight(mission, plugins), core_count(workers)
    with ExitStack() as held:
        client = None
        if scheduler is not None:
            from lgaframe.workers.cluster import connected

            client = held.enter_context(connected(scheduler))
        run = None if folder is None else held.enter_context(RunFolder(folder).held(mission))
        yield Job(stages, run, cores, client, progress or (lambda *_: None))


@dataclass(frozen=True)
class Job:
    """Heavy modules load only when their stage is reached."""

    stages: Stages
    folder: RunFolder | None
    cores: int
    client: Any
    progress: Progress

    def candidates(self) -> Candidates:
        if self.folder and (stored := self.folder.candidates()) is not None:
            return stored
        found = self._search()
        if self.folder:
            self.folder.save_counts(found.counts)
            self.folder.save_candidates(found.candidates)
        return found.candidates

    def _search(self) -> "Found":
        from lgaframe.astro.compiled import threads
        from lgaframe.search import broad, windows

        if self.client is None:
            with threads(self.cores):
                return broad.search(self.stages, self.progress)
        plan = broad.plan_search(self.stages)
        with closing(self._pool(windows.portable(plan), None)) as pool:
            return windows.search_windows(plan, Workers(pool, self.progress))

    def optimize(
        self,
        start: Candidates | FilePath | None,
        leads: Sequence[Trajectory] = (),
        held: Sequence[Solution] = (),
    ) -> list[Solution]:
        """From candidates or a file, and from any `leads` that a like mission gave. The results join those
        `held` and the folder's. Work that the folder shows to be finished is not done again."""
        from lgaframe.optimize.funnel import Funnel
        from lgaframe.optimize.itineraries import load_guesses
        from lgaframe.optimize.workshop import Draft, Workshop

        mission, folder, workshop = self.stages.mission, self.folder, Workshop.prepare(self.stages)
        guesses = list(start or ()) if isinstance(start, Candidates | None) else load_guesses(workshop, start)
        name, collection = _work_name(mission, guesses), Collection(mission, self.stages.sky, folder, held)
        if folder and folder.is_finished(name) and collection.solutions:
            return collection.best_first()
        stored = Draft, Failure, Goal, Impulses, Solution, Trajectory
        journal = Journal(folder.work_path(name), stored) if folder else None
        with closing(self._pool(workshop, mission.optimize.attempt_timeout_s)) as pool:
            funnel = Funnel(workshop, Workers(pool, self.progress, journal), self.progress)
            if isinstance(start, Candidates):
                _collect(collection, funnel.from_candidates(start, leads))
            elif start is None:
                _collect(collection, funnel.from_leads(leads))
            else:
                _collect(collection, funnel.from_guesses(guesses, Path(start).name))
        if folder:
            folder.finish(name)
        return collection.best_first()

    def report(self) -> None:
        if self.folder:
            from lgaframe.report.page import write_report

            write_report(self.folder, self.stages.plugins, self.progress)

    def _pool(self, context: object, timeout_s: float | None) -> Pool:
        if self.client is not None:
            from lgaframe.workers.cluster import Cluster

            return Cluster(self.client, context, timeout_s)
        if self.cores == 1 and self.folder is None:
            return InProcess(context)
        from lgaframe.workers.process import Processes

        return Processes(context, self.cores, timeout_s)


def _work_name(mission: Mission, guesses: list[Trajectory]) -> str:
    """The same for two optimisations of one folder's mission if they would give the same results."""
    settings = mission.optimize.model_dump(mode="json", exclude={"attempt_timeout_s"})
    return hashlib.sha256(as_bytes(settings, guesses)).hexdigest()[:16]


def _collect(collection: Collection, results: Iterable[Solution | Failure]) -> None:
    for result in results:
        collection.add(result)
    if not collection.found:
        last = "".join(f" The last was {each.what}: {each.reason}." for each in collection.failures[-1:])
        raise NothingFeasible(
            f"No solution: all {len(collection.failures):,} attempts failed.{last} "
            "More flight time, thrust or propellant may help."
        )
