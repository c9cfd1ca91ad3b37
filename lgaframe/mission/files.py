"""Read text as people save it, and write files so that none is ever seen half written."""

import codecs
import errno
import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from lgaframe.mission.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]
MOST_BYTES = 64 * 2**20


def read_text(path: FilePath) -> str:
    """A file in UTF-8, UTF-16 or the Western Windows code page, with any line ends."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > MOST_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MOST_BYTES // 2**20} MiB")
    for encoding in _likely_encodings(raw):
        with suppress(UnicodeDecodeError):
            if "\0" not in (text := raw.decode(encoding)):
                return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: is not a text file. Save it as UTF-8")


def _likely_encodings(raw: bytes) -> tuple[str, ...]:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ("utf-16",)
    if 0 in raw[:2]:  # UTF-16 with no mark: half of the first character is zero
        return ("utf-16-be",) if raw[0] == 0 else ("utf-16-le",)
    return "utf-8-sig", "cp1252"


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace a file in one step, making its folder if need be. A failure leaves the old file whole."""
    target = Path(path)
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        advice = ". Make room, and repeat the command" if error.errno in (errno.ENOSPC, errno.EDQUOT) else ""
        raise InputError(f"{path}: cannot be written: {error.strerror}{advice}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
