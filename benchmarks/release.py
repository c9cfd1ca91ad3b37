"""The first release of lgaframe, which benchmarks run side by side with this tree.

It is installed from this repository's git into a scratch environment, with the versions that it pinned. To
spare that, give the Python of an environment that has it already:

    make bench ONLY=first_run RELEASE_PYTHON=/path/to/release/.venv/bin/python
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from benchmarks.measure import ROOT, Usage, python_command
from benchmarks.runs import Runs

COMMIT, VERSION = "58dc969", "0.1.0"
ADVICE = f"Set RELEASE_PYTHON to the Python of an environment that has lgaframe {VERSION} (commit {COMMIT})"
WITHOUT_THIS_TREE = {"PYTHONPATH": ""}
LAUNCH = "import subprocess, sys; sys.exit(subprocess.call(sys.argv[1:]))"
PRINT_VERSION = "from importlib.metadata import version; print(version('lgaframe'))"


@dataclass(frozen=True)
class Release:
    """The release, in an environment of its own."""

    python: Path
    folder: Path
    """Commands run in this scratch folder, where Python cannot import this tree by mistake."""

    def command(self, *arguments: object, environment: Mapping[str, str] | None = None) -> Usage:
        """Run the release's `lgaframe`, and measure it. Paths among the arguments must be absolute.

        Its compile cache is empty at the first command, and is kept unless `NUMBA_CACHE_DIR` is given here.
        """
        own_cache = {"NUMBA_CACHE_DIR": str(self.folder / "compiled")}
        variables = {**WITHOUT_THIS_TREE, **own_cache, **(environment or {})}
        words = self.python, "-m", "lgaframe.cli", *arguments
        return python_command("-c", LAUNCH, *words, environment=variables, folder=self.folder)


@cache
def release(runs: Runs) -> Release:
    """Return the release that `RELEASE_PYTHON` names, or else install it, once for all the benchmarks."""
    folder = runs.new_folder()
    given = os.environ.get("RELEASE_PYTHON")
    # Resolving the link to an environment's Python would lead out of that environment.
    python = Path(given).expanduser().absolute() if given else _install(runs.new_folder())
    found = _output(python, "-c", PRINT_VERSION, folder=folder).strip()
    if found != VERSION:
        raise SystemExit(f"RELEASE_PYTHON: {python} has lgaframe {found}. {ADVICE}")
    return Release(python, folder)


def _install(folder: Path) -> Path:
    """Install the release in a new environment in a folder, and return its Python."""
    archive = folder / "source.zip"
    source = folder / "source"
    environment = folder / "environment"
    _output("git", "archive", "--output", archive, COMMIT, folder=ROOT)
    shutil.unpack_archive(archive, source)
    _output(sys.executable, "-m", "venv", environment, folder=folder)
    python = environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    _output(python, "-m", "pip", "install", "--constraint", source / "constraints.txt", source, folder=folder)
    return python


def _output(*words: object, folder: Path) -> str:
    """Return what a command prints, or stop with the reason that it failed."""
    command, variables = [str(word) for word in words], os.environ | WITHOUT_THIS_TREE
    try:
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        reason = str(getattr(error, "stderr", error)).strip()
        raise SystemExit(f"The release cannot be run: {' '.join(command)}\n{reason}\n{ADVICE}") from None
    return done.stdout
