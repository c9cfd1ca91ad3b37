"""Read a mission file, and write it back resolved."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import tomli

from lgaframe.mission.schema import Mission
from lgaframe.options import Options


def load_mission(path: str | PathLike[str], overrides: Iterable[str] = ()) -> Mission:
    return Mission.model_validate(tomli.loads(Path(path).read_text()))


def read_options(declared: type[Options], values: object, where: str) -> Options:
    return declared.model_validate(values)
