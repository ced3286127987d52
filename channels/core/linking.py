"""Compiles a function only to be linked into kernels.

Left to itself, numba optimises a function and turns it into machine code on its own, and again as
a part of each of its callers. The engine's calls nest so deep that this doubles the wait.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Parts(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        module: Any = self._final_module
        for function in module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        self._shared_module = module.clone()
        super()._optimize_final_module()  # Nothing here calls them, so this only deletes them.


class ForLinking(Compiler):
    """A `pipeline_class` for functions that Python never calls in their compiled form."""

    def __init__(self, typing: Any, target: Any, library: Any, *more: Any) -> None:
        super().__init__(typing, target, library or _Parts(target.codegen(), "parts"), *more)


OPTIONS = {"pipeline_class": ForLinking, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
