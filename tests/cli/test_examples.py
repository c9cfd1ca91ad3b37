import os
import shlex
from pathlib import Path

import pytest

from lgaframe import check_mission, load_mission, run_mission
from lgaframe.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
MISSIONS = sorted(EXAMPLES.glob("missions/*.toml"))


@pytest.fixture
def init(tmp_path, monkeypatch):
    """Run `init` in an empty folder, and give its status."""
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["init", *arguments])
        return stop.value.code

    return run


@pytest.mark.parametrize("path", MISSIONS, ids=lambda path: path.stem)
def test_every_example_mission_passes_check_and_is_listed(path):
    assert sum(sum(size.pairs) for size in check_mission(path)) > 0
    assert f"missions/{path.name}" in (EXAMPLES / "README.md").read_text()


def test_init_prints_the_command_that_runs_its_file(init, capsys):
    assert init("my plans/first.toml") == 0
    command = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert command == ["lgaframe", "run", "my plans/first.toml", "-o", "runs/first"]
    assert check_mission(command[2])


def test_init_never_overwrites(init, capsys):
    Path("mission.toml").write_text("mine")
    assert init() == 2
    assert "already exists" in capsys.readouterr().err
    assert Path("mission.toml").read_text() == "mine"


@pytest.mark.parametrize("destination", ["mars", "jupiter"])
def test_the_starter_flies_with_only_its_destination_changed(init, destination):
    init()
    best = run_mission(
        load_mission("mission.toml", [f"encounter.2.body={destination}"]), workers=1
    ).solutions[0]
    assert best.trajectory.bodies == ("earth", destination)
    assert 500 < best.final_mass_kg <= 5000.05
