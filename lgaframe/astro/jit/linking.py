"""Compile a Numba kernel and all the kernels that it calls as one program.

Numba wraps every function for Python and for C, optimises it, and turns it into machine code. It then does
the last two again inside each caller, all the way up, and only the topmost copy ever runs. Here a kernel that
another calls is left as LLVM code, a *part*. The *whole*, which Python calls, is finished once.

These are subclasses that only lgaframe's kernels use. Nothing in Numba itself is changed.
"""

from functools import cache
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen, RuntimeLinker
from numba.core.compiler import Compiler, Flags

OLDEST_NUMBA, NEWEST_NUMBA = (0, 62), (0, 68)
LINKS_PARTS = OLDEST_NUMBA <= numba.version_info.short <= NEWEST_NUMBA
"""The classes below rely on Numba's private methods, so any other version compiles in its own slower way."""
ENVIRONMENT_PREFIX = "_ZN08NumbaEnv"
"""This begins the name of the variable through which compiled code reaches Python's objects."""
WRAPPER_PREFIX = "_ZN7cpython"
"""This begins the name of the function that unpacks Python's arguments for a kernel."""
PRANGE_PREFIX = "__numba_parfor_gufunc"
"""This begins the name of the function that Numba makes of the body of a `prange` loop."""


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of a function and of all that it calls."""

    is_tied_to_process = False
    """This is true if Numba completes the code in memory, in a way that it cannot repeat from a file."""

    def add_linking_library(self, library: Any) -> None:
        self.is_tied_to_process |= isinstance(library, _Part) and library.is_tied_to_process
        super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        """Only tidy each function. Numba would optimise it, which the whole does again."""
        module.data_layout = str(self.codegen.target_data)
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        tuning = binding.create_pipeline_tuning_options(speed_level=1)
        passes.run(module, binding.create_pass_builder(self.codegen._tm, tuning))


class _Whole(_Library):
    """Code that Python calls."""

    @property
    def has_dynamic_globals(self) -> bool:
        """Say whether the code works only in this process, so that the cache leaves it out."""
        return self.is_tied_to_process or bool(super().has_dynamic_globals)

    def add_ir_module(self, module: ir.Module) -> None:
        """Leave the wrapper for Python unoptimised. It is long, and does little but call Python."""
        for function in module.functions:
            if function.name.startswith(WRAPPER_PREFIX):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Inline the parts in a quick first round, so that loops are optimised with no calls left in them."""
        tuning = binding.create_pipeline_tuning_options(speed_level=1)
        # A loop that is unrolled in this round could not use vector instructions after the next.
        tuning.loop_unrolling = tuning.loop_interleaving = False
        tuning.loop_vectorization = tuning.slp_vectorization = False
        builder = binding.create_pass_builder(self.codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)
        super()._optimize_final_module()


class _Part(_Library):
    """Code that is only linked into other code, and so gets no machine code unless it needs an address."""

    is_empty = True
    uses_python = False

    @property
    def needs_address(self) -> bool:
        """Say whether this is one of the rare parts that Numba must find in memory."""
        return self.uses_python or self.is_tied_to_process

    def add_ir_module(self, module: ir.Module) -> None:
        if self.is_empty:  # the function comes first, and then any wrappers, which nothing will call
            self.uses_python = _reaches_python(module)
            is_loop_body = self.name.startswith(PRANGE_PREFIX)
            self.is_tied_to_process |= _calls_its_caller(module) or (self.uses_python and is_loop_body)
        self.is_empty = False
        super().add_ir_module(module)

    def finalize(self) -> None:
        if self.needs_address:
            super().finalize()
        for library in self._linking_libraries:
            if hasattr(library, "_reload_init"):  # what a cached caller must start, such as threads
                self._reload_init.update(library._reload_init)
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Return this part joined to all below it. Only the topmost parts are asked, which spares copying."""
        # LLVM takes from a module only what is already called, so each must come after all of its callers.
        own, *below = map(JITCodeLibrary._get_module_for_linking, reversed(_callees_first(self, {})))
        joined = own.clone()
        for module in below:
            joined.link_in(module, preserve=True)
        return joined


def _callees_first(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    """Add a library to an ordered set, after any that it calls and does not yet contain."""
    if library not in found:
        if isinstance(library, _Part) and not library.needs_address:
            for callee in library._linking_libraries:
                _callees_first(callee, found)
        found[library] = None
    return found


def _reaches_python(module: ir.Module) -> bool:
    """Say whether code uses Python's objects, as `print`, `objmode` and raising with a variable do."""
    return any(
        isinstance(step, ir.LoadInstr)
        and getattr(step.operands[0], "name", "").startswith(ENVIRONMENT_PREFIX)
        for function in module.functions
        for block in function.blocks
        for step in block.instructions
    )


def _calls_its_caller(module: ir.Module) -> bool:
    return any(name.startswith(RuntimeLinker.PREFIX) for name in module.globals)


class _PartMaker(JITCPUCodegen):  # type: ignore[misc]
    """Numba's code generator, with the same machine code in memory, but whose new libraries are parts."""

    _library_class = _Part

    def __init__(self, original: Any) -> None:
        self.__dict__.update(vars(original))

    def set_env(self, name: str, environment: Any) -> None:
        if self._engine.is_symbol_defined(name):
            super().set_env(name, environment)


@cache
def _making_parts(context: Any) -> Any:
    """Return a context in which all that Numba builds on the way, such as a `prange` body, is a part too."""
    return context.subtarget(_internal_codegen=_PartMaker(context.codegen()))


class _Flags(Flags):  # type: ignore[misc]
    """Numba's options, quicker to list. It lists them each time that it looks up an operator."""

    defaults = Flags().values()

    def values(self) -> Any:
        return self.defaults | self._values


class _KernelCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, target_context: Any, *others: Any) -> None:
        super().__init__(typing_context, _making_parts(target_context), *others)
        self.state.flags = _Flags(self.state.flags)


# Numba compiles `np.zeros` and the like again for each set of flags that a caller starts with. It has noted
# that set by the time it calls `define_pipelines`, so flags that are changed there cost nothing.


class PartCompiler(_KernelCompiler):
    """The compiler of a kernel for other kernels to call."""

    def define_pipelines(self) -> Any:
        self.state.flags.no_cfunc_wrapper = self.state.flags.no_cpython_wrapper = True
        return super().define_pipelines()


class WholeCompiler(_KernelCompiler):
    """The compiler of a kernel for Python to call."""

    def define_pipelines(self) -> Any:
        self.state.flags.no_cfunc_wrapper = True
        self.state.library = _Whole(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()
