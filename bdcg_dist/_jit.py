"""The decorators that turn a function into a cached numba kernel."""

import glob
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba as typed_numba
from numba.extending import is_jitted

from bdcg_dist import _notices
from bdcg_dist._link_only import LinkOnlyCompiler

numba: Any = typed_numba
"""Its type hints leave out the options that are used here."""
Function = TypeVar("Function", bound=Callable[..., Any])

_this_thread = threading.local()


class NotCompiled(Exception):
    """A kernel was called under `without_compiling`, and the cache does not have it."""


@contextmanager
def without_compiling() -> Iterator[None]:
    _this_thread.only_loads = True
    try:
        yield
    finally:
        _this_thread.only_loads = False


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


def _compile_inner(function: Function, forceinline: bool) -> Function:
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": forceinline}
    compiled: Any = numba.njit(error_model="numpy", pipeline_class=LinkOnlyCompiler, **options)(_stamped(function))
    template = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template([_widened(kind) for kind in given], named)
    return cast(Function, compiled)


def _widened(kind: Any) -> Any:
    """Otherwise numba compiles a kernel again for each constant and each size of integer that it is called with."""
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else numba.types.unliteral(kind)


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(_stamped(function))
    try:
        _enable_caching(compiled)
    except (OSError, RuntimeError) as error:
        _tell_of_no_cache(error)
    else:
        compiled._cache.save_overload = partial(_save_if_there_is_room, compiled._cache, compiled._cache.save_overload)
    compiled._cache.load_overload = partial(_load_or_refuse, compiled._cache.load_overload)
    return cast(Function, compiled)


def _load_or_refuse(load: Callable[[Any, Any], Any], signature: Any, target: Any) -> Any:
    code = load(signature, target)
    if code is None and getattr(_this_thread, "only_loads", False):
        raise NotCompiled
    return code


def _enable_caching(compiled: Any) -> None:
    try:
        compiled.enable_caching()
    except RuntimeError:  # Neither the install nor the home folder is writable.
        numba.config.CACHE_DIR = tempfile.mkdtemp(prefix="bdcg_dist_kernels_")
        os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR
        compiled.enable_caching()


def _save_if_there_is_room(kernel_cache: Any, save: Callable[[Any, Any], None], signature: Any, code: Any) -> None:
    """The kernel is compiled and works, so a full disk costs only the time to compile it again in the next run."""
    try:
        save(signature, code)
    except OSError as error:
        # numba writes its index first, and that may now name a file with the code of an earlier version.
        index = Path(kernel_cache._cache_file._index_path)
        with suppress(OSError):
            for path in (*index.parent.glob(f"{glob.escape(index.stem)}.*.tmp.*"), index):
                path.unlink(missing_ok=True)
        _tell_of_no_cache(error)


def _tell_of_no_cache(error: Exception) -> None:
    folder = numba.config.CACHE_DIR or f"the cache of {Path(__file__).parent}"
    reason = getattr(error, "strerror", None) or "no folder can be written"
    _notices.post(
        f"Compiled kernels cannot be saved in {folder} ({reason}), so each run compiles them again. "
        "Make room, or set NUMBA_CACHE_DIR to another folder."
    )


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
