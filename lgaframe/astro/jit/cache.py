"""A cache of compiled Numba kernels on disk, each in a file that is named for its content.

Numba's own cache looks only at the file that holds a kernel, so it runs old code after a change to a function
or a constant in another file. It also refuses to work where it has no folder to write in.
"""

import os
import pickle
import stat
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from lgaframe.astro.jit.fingerprint import fingerprint
from lgaframe.astro.jit.lock import locked

DIGEST_DIGITS = 20
"""A file's name holds this many hexadecimal digits of each digest."""
NUMBA_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")
"""These environment variables of Numba change the machine code."""


def cached(compiled: Any, options: Mapping[str, object]) -> Any:
    """Give a `KernelCache` to a function that Numba has yet to compile with these options."""
    if not numba.config.DISABLE_JIT:
        compiled._cache = KernelCache(compiled.__wrapped__, options)
    return compiled


class KernelCache(NullCache):  # type: ignore[misc]
    """The compiled forms of one function. A cache that cannot be read or written only costs time."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, object]) -> None:
        self.function = function
        self.options = dict(options)
        self.source = Path(function.__code__.co_filename).absolute()
        self.missing: dict[Any, tuple[str, str]] = {}
        """This holds the file name of each signature that was not found, until Numba has compiled it."""
        self.turns: list[ExitStack] = []
        """These hold the locks of the compilations under way, of which recursion may make several."""

    @contextmanager
    def taking_turns(self) -> Iterator[None]:
        """Make other processes that lack the same machine code wait, until this one has saved it."""
        self.turns.append(ExitStack())
        try:
            yield
        finally:
            self.turns.pop().close()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the saved machine code for a signature, or None so that Numba compiles it."""
        target_context.refresh()
        variant, content = self._file_name(sig, target_context.codegen().magic_tuple())
        name = f"{variant}.{content}.nbc"
        found = self._load(name, target_context)
        if found is None and self.turns:
            self._wait_for_turn(variant)
            found = self._load(name, target_context)
        if found is None:
            self.missing[sig] = variant, content
        return found

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Save the machine code for a signature in the first folder that can be written."""
        variant, content = self.missing.pop(sig)
        if cres.lifted or cres.library.has_dynamic_globals:  # it holds addresses in this process
            return
        saved = dumps(cres._reduce())
        for folder in self._folders():
            with suppress(OSError):
                _replace(folder, variant, content, saved)
                return

    def _load(self, name: str, target_context: Any) -> Any:
        for folder in self._folders():
            with suppress(OSError, EOFError, ImportError, AttributeError, pickle.UnpicklingError):
                return CompileResult._rebuild(target_context, *pickle.loads((folder / name).read_bytes()))
        return None

    def _wait_for_turn(self, variant: str) -> None:
        for folder in self._folders():
            with suppress(OSError):
                self.turns[-1].enter_context(locked(folder / f"{variant}.lock"))
                return

    def _file_name(self, signature: Any, processor: object) -> tuple[str, str]:
        """Return the name's two parts: which variant of the function this is, and what went into it."""
        function = self.function
        settings = [getattr(numba.config, name) for name in NUMBA_SETTINGS]
        arguments = getattr(signature, "args", signature)
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        variant = fingerprint(function.__qualname__, arguments, enclosed, self.options, settings, processor)
        name = f"{self.source.stem}.{function.__name__}".replace("<", "").replace(">", "")
        return f"{name}.{variant[:DIGEST_DIGITS]}", fingerprint(function)[:DIGEST_DIGITS]

    def _folders(self) -> Iterator[Path]:
        """Yield the places to try: those of Numba's own cache, in its order, and then a temporary one."""
        package = f"{self.source.parent.name}_{fingerprint(str(self.source.parent))[:DIGEST_DIGITS]}"
        if numba.config.CACHE_DIR:
            yield Path(numba.config.CACHE_DIR, package)
        elif self.source.is_file():
            yield self.source.parent / "__pycache__"
        with suppress(RuntimeError):  # the user has no home
            yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba", package)
        if private := _private_temporary_folder():
            yield private / package


def _private_temporary_folder() -> Path | None:
    """Return a folder that only this user can write in, since whatever is found there will be run."""
    if not hasattr(os, "getuid"):  # Windows, where a folder's owner and mode do not say who can write in it
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"lgaframe-kernels-{os.getuid()}")
        folder.mkdir(mode=stat.S_IRWXU, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    is_shared = found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return folder if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not is_shared else None


def _replace(folder: Path, variant: str, content: str, saved: bytes) -> None:
    """Write a file whole or not at all, and remove those that it supersedes."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{variant}.{content}.nbc"
    partial = folder / f"{uuid.uuid4().hex}.tmp"
    try:
        partial.write_bytes(saved)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    for old in set(folder.glob(f"{variant}.*.nbc")) - {path}:
        with suppress(OSError):  # Windows keeps a file that another process is reading
            old.unlink()
