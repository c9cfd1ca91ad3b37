"""This module says which keys of a mission are newer than the first stored format.

A stored mission leaves such a key out while it has its default, so that earlier releases still read it.
A file whose mission uses one gets that key's format, which those releases refuse.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from lgaframe.errors import InputError
from lgaframe.files import FilePath, read_text

FIRST_FORMAT = 1
FLIGHT_MODEL = "n-body"
"""The `model` of a flight's file, by which it is told from a solution's."""


@dataclass(frozen=True)
class FileKind:
    """This describes one kind of stored file."""

    words: str
    newest: int = FIRST_FORMAT

    def check(self, version: object, path: FilePath) -> None:
        """Raise `InputError` unless this release reads that version."""
        if type(version) not in (int, float) or version not in range(FIRST_FORMAT, 2**16):
            raise InputError(
                f'{path}: is not a file of lgaframe\'s, which would have "format": {FIRST_FORMAT}'
            )
        if version not in range(FIRST_FORMAT, self.newest + 1):
            raise InputError(
                f"{path}: has format {version}, and this lgaframe reads {self.words} up to format "
                f"{self.newest}. Upgrade lgaframe"
            )

    def read_json(self, path: FilePath) -> dict[str, Any]:
        """Return a stored JSON object, if this release reads its version."""
        text = read_text(path)
        try:
            record = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: is not valid JSON: {error}") from None
        self.check(record.get("format") if isinstance(record, dict) else None, path)
        return dict(record)


RUN_FOLDER, SOLUTION = FileKind("run folders", 2), FileKind("solutions", 2)
"""In format 2, the mission uses a key that is marked `SinceFormat(2)`."""
CANDIDATES = FileKind("candidates", 2)
"""In format 2, the candidates have stays."""
FLIGHT = FileKind("flights")
EVIDENCE = FileKind("the evidence of a search")
COUNTS = FileKind("the counts of a search")
FAILURE = FileKind("failed attempts")
FINISHED = FileKind("lists of finished work")
JOURNAL = FileKind("finished tasks")


def is_flight_file(path: FilePath) -> bool:
    """Return whether a path is that of a flight's file. Any other reader will say what is wrong with it."""
    try:
        record = json.loads(read_text(path)) if Path(path).is_file() else None
    except (ValueError, RecursionError):
        return False
    return isinstance(record, dict) and record.get("model") == FLIGHT_MODEL


@dataclass(frozen=True)
class SinceFormat:
    """This marks a key, as in `Annotated[float | None, SinceFormat(2)]`.

    A table in which only some values are new has the method `needed_format()` instead.
    """

    version: int


def stored_tables(table: BaseModel) -> dict[str, Any]:
    """Return every key that has a value, as plain data, less the newer keys that have their defaults."""
    dumped = table.model_dump(mode="json", exclude_none=True)
    for path, _, is_default in _newer_keys(table):
        holder: Any = dumped
        for step in path[:-1]:
            holder = holder[step]
        if is_default:
            holder.pop(path[-1], None)
    return dumped


def oldest_format(table: BaseModel | None) -> int:
    """Return the first format whose readers know every key that a table uses."""
    return max((version for _, version, is_default in _newer_keys(table) if not is_default), default=1)


def _newer_keys(value: object, path: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], int, bool]]:
    """Yield the path of each marked key, its format, and whether it has its default."""
    if isinstance(value, BaseModel):
        if (version := getattr(type(value), "needed_format", None)) is not None:
            yield path, version(value), False
        for key, field in type(value).model_fields.items():
            held = getattr(value, key)
            for mark in field.metadata:
                if isinstance(mark, SinceFormat):
                    yield (*path, key), mark.version, held == field.get_default(call_default_factory=True)
            yield from _newer_keys(held, (*path, key))
    elif isinstance(value, dict | tuple):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, BaseModel):
                yield from _newer_keys(item, (*path, step))
