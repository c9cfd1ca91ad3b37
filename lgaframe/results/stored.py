"""The version that every stored file carries."""

import json
from typing import Any

from lgaframe.mission.errors import InputError
from lgaframe.mission.files import FilePath, read_text

FORMAT = 1


def check_format(version: object, path: FilePath) -> None:
    if type(version) is int and version > FORMAT:
        raise InputError(f"{path}: has format {version}, and this lgaframe reads {FORMAT}. Upgrade lgaframe")
    if version != FORMAT or isinstance(version, bool):
        raise InputError(f'{path}: is not a file of lgaframe\'s, which would have "format": {FORMAT}')


def read_json(path: FilePath) -> dict[str, Any]:
    """A stored JSON object, if its format is one that we read."""
    text = read_text(path)
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    check_format(record.get("format") if isinstance(record, dict) else None, path)
    return dict(record)
