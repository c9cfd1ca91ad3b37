"""The results of finished tasks, kept on disk so that a run which was stopped need not do them again."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lgaframe.mission.files import write_atomically
from lgaframe.results.stored import FORMAT, check_format
from lgaframe.workers.codec import as_bytes, decode


class Journal:
    """A file for each task, named by a hash of all that the task holds."""

    def __init__(self, path: Path, classes: Iterable[type]) -> None:
        self.path, self.classes = path, tuple(classes)

    def key(self, task: object) -> str:
        return hashlib.sha256(as_bytes({}, task)).hexdigest()[:32]

    def read(self, key: str) -> Any:
        """None if the task has not finished, or if its file is damaged, so that it is done again."""
        try:
            line, _, data = (self.path / key).read_bytes().partition(b"\n")
            header = json.loads(line)
            version = header["format"]
            result = decode(header["value"], data, self.classes) if version == FORMAT else None
        except (OSError, ValueError, KeyError, TypeError):
            return None
        check_format(version, self.path / key)
        return result

    def write(self, key: str, result: object) -> None:
        write_atomically(self.path / key, as_bytes({"format": FORMAT}, result))
