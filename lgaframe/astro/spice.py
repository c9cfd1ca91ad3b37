"""The SPICE that lgaframe uses, which is not the one that `import spiceypy` gives.

The caller's kernels, pool variables and error settings therefore never change our results, nor ours theirs.
CSPICE is not thread-safe, so one thread has it at a time. Kernels stay loaded until others are asked for.
"""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from ctypes import CDLL, byref, c_double, c_int, c_void_p, create_string_buffer
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from lgaframe.astro.spice_library import copy_of_cspice
from lgaframe.astro.spice_names import short_name
from lgaframe.astro.units import Floats

FRAME = b"ECLIPJ2000"
MAX_MESSAGE_BYTES, MAX_NAME_BYTES = 1841, 37
"""CSPICE's error messages and body names are at most this long, with the null that ends them."""
SUMMARY_WORDS = 128
"""A record of a DAF file holds this many doubles, which no array's summary can exceed."""


class SpiceError(RuntimeError):
    """SPICE has signalled an error. The message is its own."""


@dataclass(frozen=True)
class KernelFile:
    """One version of a SPICE kernel on disk."""

    path: Path
    stamp: tuple[int, ...]
    """This is what the file system says of the file, which differs once it is replaced or rewritten."""
    assignments: str | None = None
    """If given, these pool assignments are loaded in place of the file.

    A meta-kernel is loaded this way, less its list of files.
    """

    @classmethod
    def at(cls, path: Path, assignments: str | None = None) -> Self:
        """Describe the file that is now at a path."""
        return cls(path, _stamp(path), assignments)

    def has_changed(self) -> bool:
        """Say whether the file has since been rewritten, replaced or removed."""
        return _stamp(self.path) != self.stamp


class Spice:
    """The routines of CSPICE that lgaframe needs. Get it from `private_spice`."""

    def __init__(self) -> None:
        self._loaded: tuple[KernelFile, ...] = ()
        self._names = ExitStack()

    def load(self, kernels: tuple[KernelFile, ...]) -> None:
        """Make these the only SPICE kernels that are loaded, in rising order of priority."""
        if kernels == self._loaded:
            return
        self._clear()
        for kernel in kernels:
            try:
                self._furnish(kernel)
            except (SpiceError, OSError) as error:
                self._clear()
                raise SpiceError(f'SPICE cannot load "{kernel.path}": {error}') from None
            self._loaded += (kernel,)

    def states(self, target: int, epochs_s: Floats, centre: int) -> Floats:
        """Return (n, 6) geometric states in ECLIPJ2000, in km and km/s."""
        states = np.empty((len(epochs_s), 6))
        first_row, row_bytes = states.ctypes.data, 6 * states.itemsize
        light_time = byref(c_double())
        spkgeo = self._library.spkgeo_c
        try:
            for row, epoch_s in enumerate(epochs_s.tolist()):
                spkgeo(
                    target,
                    c_double(epoch_s),
                    FRAME,
                    centre,
                    c_void_p(first_row + row * row_bytes),
                    light_time,
                )
        finally:
            self._raise_any_error()  # after an error, each later call returns at once
        return states

    def body_name(self, spice_id: int) -> str:
        """Return the name of a body, or else its id as text."""
        name = create_string_buffer(MAX_NAME_BYTES)
        self._call("bodc2s_c", spice_id, len(name), name)
        return name.value.decode()

    def utc_date(self, epoch_s: float) -> str:
        """Return an epoch's UTC date in ISO 8601, to a microsecond. A leap-second kernel must be loaded."""
        date = create_string_buffer(MAX_NAME_BYTES)
        self._call("et2utc_c", c_double(epoch_s), b"ISOC", 6, len(date), date)
        return date.value.decode()

    def to_equatorial(self, states: Floats) -> Floats:
        """Rotate (n, 6) states from ECLIPJ2000 to SPICE's J2000, which is the ICRF."""
        rotation = np.empty((6, 6))
        self._call("sxform_c", FRAME, b"J2000", c_double(0), rotation.ctypes)
        return states @ rotation.T

    def file_type(self, path: Path) -> tuple[str, str]:
        """Return a file's architecture and type, such as DAF and SPK. Either is "?" if it is unknown."""
        architecture = create_string_buffer(MAX_NAME_BYTES)
        kind = create_string_buffer(MAX_NAME_BYTES)
        with short_name(path) as name:
            self._call("getfat_c", name, len(architecture), len(kind), architecture, kind)
        return architecture.value.decode(errors="replace"), kind.value.decode(errors="replace")

    def summaries(self, path: Path) -> list[tuple[list[float], list[int]]]:
        """Return the doubles and the integers that describe each array of a DAF file."""
        handle, found, doubles, integers = c_int(), c_int(), c_int(), c_int()
        summary = np.zeros(SUMMARY_WORDS)
        summaries = []
        with short_name(path) as name:
            self._call("dafopr_c", name, byref(handle))
            try:
                self._call("dafhsf_c", handle, byref(doubles), byref(integers))
                self._call("dafbfs_c", handle)
                self._call("daffna_c", byref(found))
                while found:
                    self._call("dafgs_c", summary.ctypes)
                    packed = summary[doubles.value :].view(np.intc)
                    summaries.append((summary[: doubles.value].tolist(), packed[: integers.value].tolist()))
                    self._call("daffna_c", byref(found))
            finally:
                self._call("dafcls_c", handle)
        return summaries

    @contextmanager
    def new_spk(self, path: Path, comments: Sequence[str]) -> Iterator[int]:
        """Create an SPK file, whose own name must be short, and give its handle."""
        handle = c_int()
        with short_name(path.parent) as folder:
            room = sum(len(line) + 1 for line in comments)
            self._call("spkopn_c", folder + b"/" + path.name.encode(), b"lgaframe", room, byref(handle))
            try:
                lines = _string_array(comments)
                self._call("dafac_c", handle, len(lines), lines.itemsize, lines.ctypes)
                yield handle.value
            finally:
                self._call("dafcls_c", handle)

    def write_segment(
        self, handle: int, body: int, centre: int, label: str, degree: int, epochs_s: Floats, states: Floats
    ) -> None:
        """Add a segment of type 9, Lagrange interpolation of states in ECLIPJ2000, to a new SPK file."""
        epochs_s = np.ascontiguousarray(epochs_s, float)
        states = np.ascontiguousarray(states, float)
        summary = body, centre, FRAME, c_double(epochs_s[0]), c_double(epochs_s[-1]), label.encode()
        self._call("spkw09_c", handle, *summary, degree, len(epochs_s), states.ctypes, epochs_s.ctypes)

    @cached_property
    def _library(self) -> CDLL:
        return copy_of_cspice()

    def _clear(self) -> None:
        self._loaded = ()
        self._call("kclear_c")
        self._names.close()

    def _furnish(self, kernel: KernelFile) -> None:
        if kernel.assignments is None:
            # SPICE closes and reopens files when it has many, so the name must last while it is loaded.
            self._call("furnsh_c", self._names.enter_context(short_name(kernel.path)))
        elif kernel.assignments:
            lines = _string_array(kernel.assignments.splitlines())
            self._call("lmpool_c", lines.ctypes, lines.itemsize, len(lines))

    def _call(self, routine: str, *arguments: object) -> None:
        try:
            getattr(self._library, routine)(*arguments)
        finally:
            self._raise_any_error()

    def _raise_any_error(self) -> None:
        if self._library.failed_c():
            long = create_string_buffer(MAX_MESSAGE_BYTES)
            short = create_string_buffer(MAX_MESSAGE_BYTES)
            self._library.getmsg_c(b"LONG", len(long), long)
            self._library.getmsg_c(b"SHORT", len(short), short)
            self._library.reset_c()
            raise SpiceError(" ".join((long.value or short.value).decode(errors="replace").split()))


_SPICE = Spice()
_LOCK = threading.RLock()


@contextmanager
def private_spice(kernels: tuple[KernelFile, ...] = ()) -> Iterator[Spice]:
    """Give this thread the sole use of lgaframe's SPICE, with these SPICE kernels loaded and no others."""
    with _LOCK:
        _SPICE.load(kernels)
        yield _SPICE


def _before_fork() -> None:
    """Wait until SPICE is idle, and close its files: a child would share the position in each."""
    _LOCK.acquire()
    _SPICE.load(())


if hasattr(os, "register_at_fork"):  # Windows cannot fork.
    os.register_at_fork(before=_before_fork, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _string_array(lines: Sequence[str]) -> np.ndarray:
    """Lay lines out as C strings of one width."""
    encoded = [line.encode(errors="replace") for line in lines]
    return np.array(encoded, f"S{max(map(len, encoded)) + 2}")
