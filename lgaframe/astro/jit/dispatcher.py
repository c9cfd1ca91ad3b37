"""The object that a kernel's decorator returns: it compiles the function on first use, and calls it."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numba
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from lgaframe.astro.jit.cache import KernelCache
from lgaframe.astro.jit.linking import LINKS_PARTS, PartCompiler, WholeCompiler


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """What `numba.njit` makes, but with another compiler. Numba's unpickling passes the same arguments."""

    compiler: type = Compiler

    def __init__(self, function: Callable[..., Any], local_types: Any, options: dict[str, object]) -> None:
        super().__init__(function, local_types, options, self.compiler)

    def get_compile_result(self, signature: Any) -> Any:
        """Return code with the C wrapper that Numba needs to keep a function in a variable."""
        return self._ordinary.get_compile_result(signature)

    @cached_property
    def _ordinary(self) -> Any:
        return CPUDispatcher(self.py_func, self.locals, self.targetoptions)


class _Callee(_Dispatcher):
    """A kernel as compiled code sees it. Python cannot call it, and it is cached only inside its callers."""

    compiler = PartCompiler


class Kernel(_Dispatcher):
    """A kernel as Python sees it."""

    compiler = WholeCompiler if LINKS_PARTS else Compiler

    def __init__(self, function: Callable[..., Any], local_types: Any, options: dict[str, object]) -> None:
        super().__init__(function, local_types, options)
        self._cache = KernelCache(function, options)

    def compile(self, signature: Any) -> Any:
        """Load the machine code for a signature, or wait for a process that is making it, or make it."""
        with global_compiler_lock, self._cache.taking_turns(), _garbage_left():
            return super().compile(signature)

    @property
    def _numba_type_(self) -> Any:
        """Give compiled code the callee. Numba recognises recursion only if it is given the kernel itself."""
        return numba.types.Dispatcher(self._callee if LINKS_PARTS and not self.is_compiling else self)

    @cached_property
    def _callee(self) -> _Callee:
        return _Callee(self.py_func, self.locals, self.targetoptions)


@contextmanager
def _garbage_left() -> Iterator[None]:
    """Pause the search for cycles of garbage, which would walk the compiler's many objects over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # This makes all objects old, so the next search passes them over.
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
