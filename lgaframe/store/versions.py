"""This module finds which packages are installed, for the record of what made a run's results."""

import platform
import re
from importlib import metadata

from pydantic import Field

from lgaframe.trajectory.records import Record


class VersionsRecord(Record):
    """This records what a run's results were made with."""

    versions: dict[str, str] = Field(default_factory=dict)
    ephemeris_sha256: str = ""
    """This hashes the content of the user's own SPICE kernels. It is empty if there are none, or unknown."""


def installed_versions() -> dict[str, str]:
    """Return the versions of Python, lgaframe, what it requires, and every package that offers a plugin."""
    required = [
        re.split(r"[^\w.-]", line)[0]
        for line in metadata.requires("lgaframe") or ()
        if "extra ==" not in line
    ]
    versions = {"python": platform.python_version()}
    for name in dict.fromkeys(["lgaframe", *required, *plugin_packages()]):
        versions[name] = next((found.version for found in metadata.distributions(name=name)), "absent")
    return versions


def plugin_packages() -> list[str]:
    """Return the installed packages that offer a plugin, of which lgaframe is one."""
    return sorted({entry.dist.name for entry in metadata.entry_points(group="lgaframe") if entry.dist})
