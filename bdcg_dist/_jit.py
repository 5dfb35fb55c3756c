"""The decorators that turn a function into a cached numba kernel. With NUMBA_DISABLE_JIT=1 it runs as Python."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba as typed_numba
import numpy as np
from numba.extending import is_jitted

from bdcg_dist._kernel_cache import NotCompiled, cache_on_disk, require_hooks, without_compiling
from bdcg_dist._link_only import LinkOnlyCompiler

__all__ = ["NotCompiled", "called_kernel", "inner_kernel", "kernel", "leaf_kernel", "record_dtype", "without_compiling"]

numba: Any = typed_numba
"""Its type hints leave out the options that are used here."""
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, keep the machine code on disk, and release the GIL."""
    return _compile(function)


def leaf_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so it can skip reference counts, which dominate calls that pass many arrays."""
    return _compile(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """A leaf kernel that only other kernels call, and that is inlined into them and cached with them."""
    return _compile_inner(function, forceinline=True)


def called_kernel(function: Function) -> Function:
    """An inner kernel that is too long to inline at each of its calls."""
    return _compile_inner(function, forceinline=False)


def record_dtype(fields: list[tuple[str, Any]]) -> np.dtype[Any]:
    """For arrays whose fields kernels read as attributes, as in `runs[3].width`."""
    dtype = np.dtype(fields, align=True)
    return np.dtype((_PythonRecord, dtype)) if numba.config.DISABLE_JIT else dtype


class _PythonRecord(np.record):  # type: ignore[misc]
    """As in a kernel, a field hides numpy's attribute of the same name, such as `size`."""

    def __getattribute__(self, name: str) -> Any:
        return self[name] if name != "dtype" and name in (self.dtype.names or ()) else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    __getitem__ = np.void.__getitem__  # type: ignore[assignment]


def _compile_inner(function: Function, forceinline: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": forceinline}
    compiled: Any = numba.njit(error_model="numpy", pipeline_class=LinkOnlyCompiler, **options)(_stamped(function))
    require_hooks(compiled, "get_call_template")
    template = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template([_widened(kind) for kind in given], named)
    return cast(Function, compiled)


def _widened(kind: Any) -> Any:
    """Otherwise numba compiles a kernel again for each constant and each size of integer that it is called with."""
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else numba.types.unliteral(kind)


def _compile(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return cast(Function, np.errstate(all="ignore")(function))  # Machine code overflows without a word.
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(_stamped(function))
    cache_on_disk(compiled)
    return cast(Function, compiled)


def _stamped(function: Function) -> Function:
    """Name the cache entry after the kernels that the module imports: numba alone misses an edit to those."""
    imported = sorted(
        value.py_func.__qualname__ + _digest(value.py_func.__code__.co_filename)
        for value in function.__globals__.values()
        if is_jitted(value) and value.py_func.__module__ != function.__module__
    )
    if imported:
        function.__qualname__ += "_" + hashlib.sha256("".join(imported).encode()).hexdigest()[:8]
    return function


@cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
