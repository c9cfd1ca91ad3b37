from pathlib import Path

import pytest

import lgaframe


@pytest.fixture(scope="session")
def small():
    return Path(__file__).parents[1] / "data" / "small.toml"


@pytest.fixture(scope="session")
def files_of():
    """A function that gives a run's solutions, byte for byte."""
    return lambda folder: {path.name: path.read_bytes() for path in (folder / "solutions").glob("*.json")}


@pytest.fixture(scope="session")
def undisturbed(small, tmp_path_factory):
    """The folder of the small mission, run on one worker."""
    folder = tmp_path_factory.mktemp("undisturbed")
    assert len(lgaframe.run_mission(small, folder, workers=1).solutions) >= 4
    return folder
