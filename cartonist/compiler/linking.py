"""Spares the time and memory that Numba spends on being ready to link any function to any other.

Numba optimises every function together with all that it calls, and makes machine code of it, so a helper five calls
deep is compiled five times. A helper needs neither step: the kernel that it ends up in does both.
"""

from functools import partial
from typing import Any

from llvmlite.binding import parse_bitcode
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _NoEngine:
    """Stands in for the code generator of a library that has no machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        """A helper's environment has no address until a kernel links it, and compiled code here never reads it."""


class _Unlinked(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _NoEngine(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class HelperCompiler(Compiler):
    """These are Numba's internals. A version that lacks one of them gets its usual, slower way."""

    def compile_extra(self, function: Any) -> Any:
        needed = (
            "codegen",
            "_optimize_functions",
            "_optimize_final_module",
            "_finalize_final_module",
            "_finalize_dynamic_globals",
        )
        if self.state.library is None and all(hasattr(JITCodeLibrary, name) for name in needed):
            self.state.library = _Unlinked(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def drop_parsed_code(library: Any, serialized: Any) -> None:
    """Numba keeps a loaded kernel's LLVM module in case another links to it. Parsing it only then saves megabytes."""
    match serialized:
        case (_, "object", (_, bytes() as bitcode)) if hasattr(library, "_get_module_for_linking"):
            library._shared_module = None
            library._get_module_for_linking = partial(parse_bitcode, bitcode)
