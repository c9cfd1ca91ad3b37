"""`refine` of a run folder. Its tasks run in this process, where they can be counted."""

import json
import shutil
from dataclasses import replace

import pytest

import lgaframe
from lgaframe.job import Job
from lgaframe.optimize.refinement import Refinement
from lgaframe.store.lock import locked
from lgaframe.workers.pool import InProcess, Lost
from refinable import CAPTURE, DATA, flight, solution

NAMES = "first", "second"


@pytest.fixture(autouse=True)
def tasks(monkeypatch):
    """The tasks that have been run. No report is drawn, which would take longer than they do."""
    done, call = [], Refinement.__call__
    monkeypatch.setattr(Job, "pool", lambda job, context, timeout_s: InProcess(context))
    monkeypatch.setattr(Job, "report", lambda job: None)
    monkeypatch.setattr(
        Refinement, "__call__", lambda task, context: done.append(task) or call(task, context)
    )
    return done


@pytest.fixture
def run(tmp_path):
    """A run of a capture at Mars, whose second solution has to arrive sooner and is lighter for it."""
    folder, best = lgaframe.RunFolder.create(tmp_path / "run"), solution("one way", CAPTURE)
    folder.start(best.mission)
    for name, each in zip(NAMES, (best, solution("one way", CAPTURE, "flight.total_days=[0, 290]"))):
        folder.save_solution(name, replace(each, mission=best.mission))
    return folder


def files_in(folder):
    paths = (path for path in folder.path.rglob("[!.]*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def test_the_best_are_refined_once_and_shown(command, run, tasks):
    before = files_in(run)
    assert command("refine", run.path, "--best", 1)[0] == 0
    assert files_in(run).keys() - before.keys() == {"flights/first.json"} and len(tasks) == 1
    flights = lgaframe.refine_run(run)
    assert tuple(flights) == NAMES and len(tasks) == 2
    assert flights["second"].flight_days == pytest.approx(291)

    after = files_in(run)
    status, out, _ = command("refine", run.path)
    assert (status, len(tasks), files_in(run)) == (0, 2, after)
    assert before.items() <= after.items(), "An earlier release must still open the folder"
    for printed in (out, command("show", run.path)[1]):
        assert all(f" {name} {each.final_mass_kg:.2f} +" in printed for name, each in flights.items())


def test_an_interrupted_call_resumes(run, tasks):
    def interrupt(stage, done, total):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lgaframe.refine_run(run, progress=interrupt)
    assert list(run.flights()) == ["first"]
    assert tuple(lgaframe.refine_run(run)) == NAMES and len(tasks) == 2


def test_other_settings_keep_the_old_flight_and_name_any_that_are_left(command, run):
    lgaframe.refine_run(run)
    old = run.flight_path("first").read_bytes()
    assert command("refine", run.path, "--best", 1, "--set", "refine.j2=true")[0] == 0
    assert files_in(run)["superseded/flights/first-1.json"] == old
    assert run.mission().refine.j2 and [each.forces.j2 for each in map(run.flights().get, NAMES)] == [
        True,
        False,
    ]
    assert "other [refine] keys than the folder now has: second\n" in command("show", run.path)[2]


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[:999], lambda text: text.replace('"final_mass_kg":1', '"final_mass_kg":2', 1)],
    ids=["cut short", "false"],
)
def test_a_damaged_flight_is_kept_and_made_again(command, run, damage):
    flight("one way", CAPTURE).save(path := run.flight_path("first"))
    sound = path.read_text()
    path.write_text(damage(sound))
    status, _, err = command("show", run.path)
    assert status == 0 and ("To make it again: lgaframe refine" in err) == (len(damage(sound)) < len(sound))
    lgaframe.refine_run(run, 1)
    assert path.read_text() == sound
    assert files_in(run)["superseded/flights/first-1.json"].decode() == damage(sound)


def test_a_solution_that_will_not_fly_is_a_warning_unless_none_does(command, run, monkeypatch):
    before, call = files_in(run), Refinement.__call__
    monkeypatch.setattr(Refinement, "__call__", lambda task, context: Lost("its worker crashed twice"))
    status, _, err = command("refine", run.path, "--set", "refine.j2=true")
    assert status == 3 and "No flight of second: its worker crashed twice. That says nothing" in err
    assert files_in(run) == before

    def fussy(task, context):
        return call(task, context) if task.trajectory.flight_s > 295 * 86400 else "it is too quick"

    monkeypatch.setattr(Refinement, "__call__", fussy)
    with pytest.warns(UserWarning, match=r"^No flight of second: it is too quick\.$"):
        assert list(lgaframe.refine_run(run)) == list(run.flights()) == ["first"]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("chemical.isp_s=300", "--set chemical: only keys of [refine]"),
        ("refine.refiner=absent", 'no refiner "absent"'),
    ],
)
def test_a_refused_key_changes_nothing(command, run, key, message):
    before = files_in(run)
    status, _, err = command("refine", run.path, "--set", key)
    assert status == 2 and message in err and files_in(run) == before


def test_a_folder_in_use_is_refused(run):
    with locked(run.path), pytest.raises(lgaframe.InputError, match="another run is using it"):
        lgaframe.refine_run(run)


def test_solutions_stay_in_a_folder_that_does_not_record_its_kernels(run, monkeypatch):
    monkeypatch.setattr("lgaframe.astro.sky.BodyStates.fingerprint", lambda sky: "of the user's kernels")
    lgaframe.refine_run(run, 1, overrides=["refine.leeway_days=2"])
    assert tuple(run.solutions()) == NAMES and list(run.flights()) == ["first"]

    versions = run.path / "versions.json"
    versions.write_text(json.dumps(json.loads(versions.read_text()) | {"ephemeris_sha256": "of others"}))
    with pytest.raises(lgaframe.InputError, match="its kernels have changed"):
        lgaframe.refine_run(run)


@pytest.mark.filterwarnings("ignore:.*holds results of lgaframe")
def test_a_format_1_run_is_refined_and_can_then_be_run_again(tmp_path, tasks):
    folder = lgaframe.RunFolder(shutil.copytree(DATA / "format-1-run", tmp_path / "run"))
    mission, before = folder.mission(), files_in(folder)
    ((name, flown),) = lgaframe.refine_run(folder).items()
    assert flown.final_mass_kg > folder.solutions()[name].final_mass_kg
    assert before.items() < (refined := files_in(folder)).items()
    lgaframe.run_mission(mission, folder.path, workers=1)
    assert files_in(folder)[f"flights/{name}.json"] == refined[f"flights/{name}.json"]
    assert list(lgaframe.refine_run(folder)) == [name] and len(tasks) == 1
