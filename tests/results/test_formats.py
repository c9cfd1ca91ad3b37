"""What a release stored must open, whole, in every later one. Never regenerate these samples."""

import shutil
from pathlib import Path

import pytest

import lgaframe
from lgaframe.optimize.workshop import Draft
from lgaframe.report.page import write_report
from lgaframe.results import Impulses
from lgaframe.stages import Goal
from lgaframe.workers.journal import Journal

FORMAT_1 = Path(__file__).parents[1] / "data" / "format-1-run"


def test_a_format_1_run_opens_whole():
    folder = lgaframe.RunFolder(FORMAT_1)
    (solution,), (leg,) = folder.solutions().values(), folder.counts()
    assert solution.final_mass_kg == pytest.approx(914.8, abs=0.05)
    assert lgaframe.verify_solution(folder.mission(), solution).ok
    assert (leg.pairs, leg.made) == (153, {"lambert": 0, "convex": 80})
    assert [(path.bodies, len(path.impulses[0]) > 0) for path in folder.candidates()] == [
        (("earth", "mars"), True)
    ] * 5
    assert folder.is_finished("fe83095290d61239")


def test_the_finished_tasks_of_a_format_1_run_open():
    (work,) = (FORMAT_1 / "work").iterdir()
    journal = Journal(work, (Draft, Goal, Impulses, lgaframe.Solution, lgaframe.Trajectory))
    masses_kg = [journal.read(path.name).trajectory.masses_kg[-1] for path in work.iterdir()]
    assert masses_kg == pytest.approx([914.8] * 3, abs=1)


def test_a_format_1_run_gets_a_report_and_can_be_continued(tmp_path):
    folder = lgaframe.RunFolder(shutil.copytree(FORMAT_1, tmp_path / "run"))
    assert "2026-10-30_366d_914.8kg" in write_report(folder).read_text()
    assert lgaframe.optimize_mission(folder.mission(), folder.path, workers=1)[0].final_mass_kg > 914.7
