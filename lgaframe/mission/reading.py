"""Read a mission file, and write it back resolved."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli
import tomli_w

from lgaframe.mission.errors import InputError
from lgaframe.mission.files import FilePath, read_text
from lgaframe.mission.limits import MOST_TYPED_BYTES
from lgaframe.mission.mistakes import Model, validated
from lgaframe.mission.salvage import whole_mission
from lgaframe.mission.schema import Mission
from lgaframe.options import as_list, key_in

SLIPS = {
    "[“”‘’„]": 'Use straight quotes: "',
    "[\u200b\ufeff]": "It holds an invisible character. Type it again",
    r'"[^"]*\\': "Write a path with / or in single quotes",
    r"=\s*-?\d+,\d+\s*(#|$)": "Write a number with a decimal point and no commas, or a list in [ ]",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case",
    r"=[\s\[]*([A-Za-z]|\d+[-/ ]\w+[-/ ]\d)": "Put a word in quotes, and any date but a real YYYY-MM-DD",
}
"""Patterns of the lines that TOML refuses most often, with advice."""


def load_mission(path: FilePath, overrides: Iterable[str] = ()) -> Mission:
    """A mission file, with overrides such as `search.convex.solver=clarabel` or `encounter.3.step_days=4`."""
    tables = _parsed(path)
    _anchor_kernels(tables, Path(path).parent)
    for override in overrides:
        _apply(override, tables)
    _anchor_kernels(tables, Path())
    return whole_mission(tables, str(path))


def mission_from_tables(tables: Mapping[str, Any]) -> Mission:
    """A mission from the dicts and lists that its file would hold."""
    return whole_mission(dict(tables))


def with_overrides(mission: Mission, overrides: Iterable[str]) -> Mission:
    tables = mission_tables(mission)
    for override in overrides:
        _apply(override, tables)
    return mission_from_tables(tables)


def read_options(declared: type[Model], values: object, where: str) -> Model:
    """A plugin's options, from the sub-table named `where`."""
    return validated(declared, values, (where,))


def mission_tables(mission: Mission) -> dict[str, Any]:
    """Every key that has a value, defaults included, as plain dicts and lists."""
    return {key: value for key, value in mission.model_dump(mode="json", exclude_none=True).items() if value}


def mission_toml(mission: Mission) -> str:
    """Text that `load_mission` reads back as the same mission."""
    return tomli_w.dumps(mission_tables(mission))


def _parsed(path: FilePath) -> dict[str, Any]:
    text = read_text(path, MOST_TYPED_BYTES)
    with suppress(ValueError, RecursionError):
        return tomli.loads(text)
    try:  # Text from a web page has no-break spaces, which TOML allows only in strings.
        return tomli.loads(re.sub("[\u00a0\u202f]", " ", text))
    except tomli.TOMLDecodeError as error:
        line = text.split("\n")[error.lineno - 1][:120]
        advice = next((f". {fix}" for slip, fix in SLIPS.items() if re.search(slip, line)), "")
        raise InputError(f"{path}: is not valid TOML: {error}: `{line.strip()}`{advice}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: is not valid TOML: a number is too long, or lists nest too deep") from None


def _anchor_kernels(tables: dict[str, Any], folder: Path) -> None:
    """Make kernel paths absolute, so that they hold in a run's copy of the mission too."""
    with suppress(KeyError, TypeError, ValueError, RuntimeError, OSError):  # Validation reports these.
        models = tables[key_in(tables, "models")]
        spice = models[key_in(models, "spice")]
        key = key_in(spice, "kernels")
        paths = [folder / Path(name).expanduser() for name in as_list(spice[key])]
        spice[key] = [str(path.resolve()) for path in paths]


def _apply(override: str, tables: dict[str, Any]) -> None:
    dotted, equals, text = (part.strip() for part in override.partition("="))
    *path, last = keys = dotted.split(".")
    if not (equals and text and all(keys)):
        raise InputError(f"--set {override}: write KEY=VALUE, such as search.cluster_days=14")
    holder: Any = tables
    for key in path:
        slot = _slot(holder, key, override)
        holder = holder.setdefault(slot, {}) if isinstance(holder, dict) else holder[slot]
    holder[_slot(holder, last, override)] = _value(text, override)


def _slot(holder: object, key: str, override: str) -> str | int:
    """The key of a table, or the index of a list's item."""
    if isinstance(holder, dict):
        return key_in(holder, key)
    if not isinstance(holder, list):
        raise InputError(f'--set {override}: the key before "{key}" holds a value, not a table')
    if not (key.isdecimal() and len(key) < 10 and 1 <= int(key) <= len(holder)):
        raise InputError(f'--set {override}: in place of "{key}", give a number from 1 to {len(holder)}')
    return int(key) - 1


def _value(text: str, override: str) -> Any:
    try:
        return tomli.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if text[0] in "[{\"'":
            raise InputError(
                f'--set {override}: is not a TOML value. Close each bracket, and quote words in a list: ["a"]'
            ) from None
        return text
