import tomllib
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(scope="session")
def examples():
    return EXAMPLES


@pytest.fixture(scope="session")
def mission_tables():
    """A function that gives an example mission as plain tables, for a test to edit."""
    return lambda name: tomllib.loads((EXAMPLES / "missions" / f"{name}.toml").read_text())
