"""A lock on numba's cache, which has none: one process compiles a kernel, and the others wait and load it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

_held: set[Path] = set()


@cache
def lock_kernel_cache() -> None:
    """From now on in this process, and for this package's kernels only."""
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.dispatcher import Dispatcher

    unlocked = Dispatcher.compile

    def compile_in_turn(kernel: Any, signature: Any) -> Any:
        function, folder = kernel.py_func, kernel.stats.cache_path
        if folder is None or not (function.__module__ or "").startswith("bdcg_dist."):
            return unlocked(kernel, signature)
        # Locks are taken from caller to callee, so no two processes can wait for each other.
        with global_compiler_lock, _locked(Path(folder, f"{function.__module__}.{function.__name__}.lock")):
            return unlocked(kernel, signature)

    Dispatcher.compile = compile_in_turn  # type: ignore[method-assign, assignment]


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system frees the lock of a process that dies. A system without locks goes without."""
    with ExitStack() as stack:
        if path not in _held:
            _held.add(path)
            stack.callback(_held.remove, path)
            with suppress(OSError, ImportError):
                import fcntl

                fcntl.flock(stack.enter_context(path.open("a")), fcntl.LOCK_EX)
        yield
