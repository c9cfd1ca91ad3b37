"""The report's figures, as Plotly figures: show them in a notebook, change them, or save them.

    from lgaframe import figures

    figures.front("runs/first").write_image("front.png")

A `subject` is a solution, its file, or a candidate. It needs a `mission` unless it carries its own, as a
solution from a run folder does. A `run` is a run folder.
"""

from typing import TypeAlias

from plotly.graph_objects import Figure

from lgaframe.mission import InputError, Mission, load_mission
from lgaframe.mission.files import FilePath
from lgaframe.report.events import mission_of, physical_models
from lgaframe.report.plots import filters as _filters
from lgaframe.report.plots import histories as _histories
from lgaframe.report.plots import paths, trade
from lgaframe.report.plots import porkchop as _porkchop
from lgaframe.report.plots import tisserand as _tisserand
from lgaframe.report.plots.theme import TEMPLATE, Spec
from lgaframe.report.survey import Survey
from lgaframe.report.voyage import Voyage
from lgaframe.results import RunFolder, Solution, Trajectory

# fmt: off
__all__ = [
    "convergence", "filters", "front", "histories", "launch_flight_time", "launch_mass", "porkchop",
    "tisserand", "trajectory", "trajectory_3d",
]
# fmt: on

Subject: TypeAlias = Solution | Trajectory | FilePath


def trajectory(subject: Subject, mission: Mission | FilePath | None = None) -> Figure:
    """From above, with thrust arcs or burns, and numbered encounters."""
    return _drawn(paths.plane(paths.Scene.of(_voyage(subject, mission))))


def trajectory_3d(subject: Subject, mission: Mission | FilePath | None = None) -> Figure:
    """The same in three dimensions."""
    return _drawn(paths.space(paths.Scene.of(_voyage(subject, mission))))


def histories(subject: Subject, mission: Mission | FilePath | None = None) -> Figure:
    """a, e and i against time; then thrust, power and mass, or a candidate's burns."""
    return _drawn(_histories.histories(_voyage(subject, mission)))


def tisserand(subject: Subject, mission: Mission | FilePath | None = None) -> Figure:
    """Periapsis against apoapsis, over each body's contours of v∞."""
    return _drawn(_tisserand.tisserand(_voyage(subject, mission)))


def convergence(solution: Solution | FilePath) -> Figure:
    """Final mass and violation at each iteration."""
    loaded = solution if isinstance(solution, Solution) else Solution.load(solution)
    if not loaded.history:
        raise InputError("the solution has no history of iterations. One from lgaframe run or optimize has")
    return _drawn(_histories.convergence(loaded))


def front(run: RunFolder | FilePath) -> Figure:
    """Final mass against flight time; or Δv, for a run that has only candidates."""
    return _drawn(trade.front(Survey.of(_folder(run))))


def launch_flight_time(run: RunFolder | FilePath) -> Figure:
    """Flight time against launch date, marking what only CP found."""
    return _drawn(trade.launch_dates(Survey.of(_folder(run)), "flight_time"))


def launch_mass(run: RunFolder | FilePath) -> Figure:
    """Final mass against launch date; or Δv, for a run that has only candidates."""
    return _drawn(trade.launch_dates(Survey.of(_folder(run)), "merit"))


def porkchop(run: RunFolder | FilePath) -> Figure:
    """Launch v∞ of the first leg, against launch date and flight time."""
    survey = Survey.of(_folder(run))
    return _drawn(_porkchop.porkchop(survey, physical_models(survey.mission)))


def filters(run: RunFolder | FilePath) -> Figure:
    """How many legs each filter of the search removed."""
    if not (counts := _folder(run).counts()):
        raise InputError(
            f"{_folder(run).path}: holds no search. Make one with: lgaframe search MISSION -o RUN"
        )
    return _drawn(_filters.filters(counts))


def _drawn(spec: Spec) -> Figure:
    return Figure(spec["data"], spec["layout"] | {"template": TEMPLATE})


def _folder(run: RunFolder | FilePath) -> RunFolder:
    return run if isinstance(run, RunFolder) else RunFolder(run)


def _voyage(subject: Subject, mission: Mission | FilePath | None) -> Voyage:
    if isinstance(subject, Trajectory):
        subject = Solution(subject)
    solution = subject if isinstance(subject, Solution) else Solution.load(subject)
    if (given := mission or mission_of(solution)) is None:
        raise InputError("the trajectory does not carry its mission. Pass that as the second argument")
    loaded = given if isinstance(given, Mission) else load_mission(given)
    if strangers := sorted(set(solution.trajectory.bodies) - set(loaded.bodies)):
        raise InputError(
            f"the trajectory meets {strangers[0]}, but the mission does not. Pass its own mission"
        )
    return Voyage.of(solution.trajectory, physical_models(loaded))
