"""A numba pipeline for kernels that only other kernels call.

Numba optimises each function together with all that it calls, and makes machine code of it, so a kernel five calls
deep is compiled six times. This pipeline leaves both steps to the outermost kernel.
"""

from typing import Any

from llvmlite import binding
from numba.core.compiler import Compiler

_HOOKS = ("_optimize_final_module", "_final_module", "_shared_module", "_get_module_for_linking", "_finalized")


class LinkOnlyCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = library or target.codegen().create_library("link_only")
        if all(hasattr(library, name) for name in _HOOKS):  # Any other numba compiles as it always does.
            library._optimize_final_module = lambda: _set_code_aside(library)
        super().__init__(typing, target, library, *rest)


def _set_code_aside(library: Any) -> None:
    """Keep the code for callers to link, and leave numba nothing to make machine code of."""
    library._finalized = True
    library._get_module_for_linking()
    library._finalized = False
    if library._shared_module is library._final_module:
        library._shared_module = library._final_module.clone()
    for function in library._final_module.functions:
        if not function.is_declaration:
            function.linkage = binding.Linkage.available_externally
