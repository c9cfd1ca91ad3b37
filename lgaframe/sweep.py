"""One mission at each of several values of one key, each run helped by the others."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from lgaframe.job import Job, start_job
from lgaframe.mission import InputError, Mission, NothingFeasible, load_mission
from lgaframe.mission.files import FilePath
from lgaframe.mission.reading import with_overrides
from lgaframe.registry import Stages
from lgaframe.results import Candidates, Solution, Trajectory
from lgaframe.results.limits import route_faults
from lgaframe.results.trade import front
from lgaframe.stages import Progress

SAME_SEARCH = ("engine.", "power.", "spacecraft.", "launch.mass_kg", "launch.margin", "optimize.")
"""Keys that leave the geometry alone, so that one value's candidates are good guesses for another's."""


@dataclass(frozen=True)
class SweepPoint:
    value: str
    folder: Path | None
    candidates: Candidates | None
    """None if the search found nothing."""
    solutions: list[Solution]
    """Best first."""
    failure: str | None = None


def sweep_mission(
    mission: Mission | FilePath,
    key: str,
    values: Sequence[object],
    folder: FilePath | None = None,
    *,
    workers: int | None = None,
    scheduler: object = None,
    plugins: Sequence[object] = (),
    progress: Progress | None = None,
) -> list[SweepPoint]:
    """Run at each value, which is read as by `--set`, in a folder of its own inside `folder`.

    Each run also starts from the front of the one before. Then the order is reversed, and each starts
    from the front of the one after, so that a family found at any value reaches them all.
    """
    base = mission if isinstance(mission, Mission) else load_mission(mission)
    texts = [str(each) for each in values]
    names = [re.sub(r"[^\w.=+-]+", "_", f"{key}={text}") for text in texts]
    if not texts or len(set(names)) < len(names):
        raise InputError(f"{key}: give one or more values, and none twice")
    missions = [Stages(with_overrides(base, [f"{key}={text}"]), plugins).mission for text in texts]
    folders = [None if folder is None else Path(folder) / name for name in names]

    def at(index: int) -> Progress:
        return lambda stage, *counts: progress(f"{texts[index]}: {stage}", *counts) if progress else None

    points: list[SweepPoint] = []
    for i, text in enumerate(texts):
        with start_job(missions[i], folders[i], workers, scheduler, plugins, at(i)) as job:
            lent = next((each.candidates for each in points if each.solutions), None)
            points.append(_run(job, text, lent if key.startswith(SAME_SEARCH) else None, points[-1:]))
    for i in reversed(range(len(points) - 1)):
        with (
            start_job(missions[i], folders[i], workers, scheduler, plugins, at(i)) as job,
            suppress(NothingFeasible),
        ):
            if leads := _leads(missions[i], points[i + 1 : i + 2]):
                solutions = job.optimize(None, leads, points[i].solutions)
                points[i] = SweepPoint(texts[i], folders[i], points[i].candidates, solutions)
    return points


def _run(job: Job, value: str, lent: Candidates | None, before: list[SweepPoint]) -> SweepPoint:
    """With borrowed candidates if there are any, and with a search of its own if they come to nothing."""
    mission, path, candidates = job.stages.mission, job.folder.path if job.folder else None, None
    leads = _leads(mission, before)
    if lent is not None:
        with suppress(NothingFeasible):
            return SweepPoint(value, path, lent, job.optimize(lent, leads))
    try:
        candidates = job.candidates()
        return SweepPoint(value, path, candidates, job.optimize(candidates, leads) if mission.engine else [])
    except NothingFeasible as reason:
        return SweepPoint(value, path, candidates, [], str(reason))


def _leads(mission: Mission, points: list[SweepPoint]) -> list[Trajectory]:
    solutions = {str(i): each for point in points for i, each in enumerate(point.solutions)}
    paths = [solution.trajectory for solution in front(solutions).values()] if mission.engine else []
    return [path for path in paths if not any(route_faults(mission, path))]
