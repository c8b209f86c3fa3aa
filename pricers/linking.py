"""A compiler for kernels that spares LLVM the work it would repeat.

numba optimises each function and makes machine code for it, and does both again inside every
caller, at every level of calls. Here a subroutine is only translated, and a large kernel enters its
callers when they have been optimised. This rests on numba's internals, which `is_supported` checks.
"""

import gc
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler

_OPTIMISED = "optimised "  # starts a kernel's library's name, which outlasts the cache on disk
_LARGE = 200  # basic blocks, with its callees': the cost of a call is then lost in the work
_ENVIRONMENT = "_ZN08NumbaEnv"  # starts the variables that numba sets when it loads a function

_INTERNALS: dict[Any, tuple[str, ...]] = {
    JITCodeLibrary: (
        "_finalize_dynamic_globals",
        "_get_module_for_linking",
        "_optimize_final_module",
        "_optimize_functions",
    ),
    JITCPUCodegen: ("_module_pass_manager", "_pass_builder"),
    Compiler: ("compile_extra",),
    llvm: ("create_new_module_pass_manager",),
}


def is_supported() -> bool:
    return all(hasattr(owner, name) for owner, names in _INTERNALS.items() for name in names)


class KernelCompiler(Compiler):
    """For numba's option `pipeline_class`."""

    def compile_extra(self, function: Any) -> Any:
        state, name = self.state, function.__qualname__
        if state.library is None and not state.flags.nrt:  # pruning counts takes numba's own passes
            codegen, is_inner = state.targetctx.codegen(), state.flags.no_cpython_wrapper
            state.library = _Subroutine(codegen, name) if is_inner else _Kernel(codegen, name)
            state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and each collection visits them all
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class _Library(JITCodeLibrary):
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole kernel include those over single functions."""
        module.data_layout = self.codegen._data_layout


class _Subroutine(_Library):
    """Its code is optimised only inside its callers. The machine gets only its environment."""

    def _optimize_final_module(self) -> None:
        # Naming a callee leaves its address as dead code, and numba caches nothing that has one.
        code, passes = self._final_module, llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_aggressive_dce_pass()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(code, self.codegen._pass_builder())
        self._finalize_dynamic_globals()
        for function in code.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"  # several callees of a kernel may bring it along
        variables = [str(each) for each in code.global_variables if _ENVIRONMENT in each.name]
        stub = llvm.parse_assembly("\n".join(variables))
        stub.triple, stub.data_layout = code.triple, code.data_layout
        self._shared_module, self._final_module = code, stub


class _Kernel(_Library):
    """It is optimised once, with its subroutines and the small kernels that it calls."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, _OPTIMISED + name)
        self._large_callees: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        if library in self._large_callees:
            return
        if library.name.startswith(_OPTIMISED) and _size(library) >= _LARGE:
            self._large_callees.append(library)
        else:
            super().add_linking_library(library)

    def _optimize_final_module(self) -> None:
        passes, builder = self.codegen._module_pass_manager()
        passes.run(self._final_module, builder)
        for callee in self._large_callees:
            self._final_module.link_in(callee._get_module_for_linking(), preserve=True)


def _size(library: Any) -> int:
    return sum(1 for each in library._get_module_for_linking().functions for _ in each.blocks)
