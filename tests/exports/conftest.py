import pytest

from lgaframe import Solution
from lgaframe.cli import main


@pytest.fixture(scope="session")
def sample_file(sample_run):
    return sample_run / "solutions" / "sample.json"


@pytest.fixture(scope="session")
def sample(sample_file):
    return Solution.load(sample_file)


@pytest.fixture
def export(capsys):
    """The command, which gives its status and what it wrote to standard error."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(["export", *map(str, arguments)])
        return ended.value.code, capsys.readouterr().err

    return run
