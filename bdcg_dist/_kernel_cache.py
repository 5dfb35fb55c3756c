"""numba's cache of machine code, made safe for several processes, a full disk and a damaged file.

numba has no public hook for any of these, so its version is bounded in pyproject.toml.
"""

import glob
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import reduce
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock

from bdcg_dist import _notices
from bdcg_dist._errors import PlannerError

_config: Any = numba.config
_this_thread = threading.local()
_one_thread = threading.RLock()
"""Taken before any file lock. numba compiles on one thread at a time, and that thread must not wait for another."""


class NotCompiled(Exception):
    """A kernel was called under `without_compiling`, and the cache does not have it."""


@contextmanager
def without_compiling() -> Iterator[None]:
    _this_thread.only_loads = True
    try:
        yield
    finally:
        _this_thread.only_loads = False


def require_hooks(kernel: Any, *hooks: str) -> None:
    """`hooks` are dotted attributes of numba's dispatcher."""
    for hook in hooks:
        try:
            reduce(getattr, hook.split("."), kernel)
        except AttributeError:
            raise PlannerError(
                f"numba {numba.__version__} lacks {hook}, which bdcg_dist needs. "
                "Install bdcg_dist again: pip then picks a numba that fits."
            ) from None


def cache_on_disk(kernel: Any) -> None:
    try:
        _enable_caching(kernel)
    except (OSError, RuntimeError) as error:
        _tell_of_no_cache(error)
    guard = _GuardedCache(kernel)
    kernel.compile, kernel._cache.load_overload, kernel._cache.save_overload = guard.compile, guard.load, guard.save


class _GuardedCache:
    def __init__(self, kernel: Any) -> None:
        require_hooks(kernel, "compile", "_cache.load_overload", "_cache.save_overload")
        self._compile, self._load, self._save = kernel.compile, kernel._cache.load_overload, kernel._cache.save_overload
        self._index: Path | None = None
        self._lock = None
        if kernel.stats.cache_path is not None:
            require_hooks(kernel, "_cache._cache_file._index_path")
            self._index = Path(kernel._cache._cache_file._index_path)
            # A marker file in place of flock would outlive a killed process on another host, and block every run.
            self._lock = FileLock(self._index.with_suffix(".lock"), fallback_to_soft=False)

    def compile(self, signature: Any) -> Any:
        """One process compiles, and the others wait and load. Locks go from caller to callee, so they never cross."""
        with _one_thread, ExitStack() as stack:
            if self._lock is not None:
                with suppress(OSError):  # Without flock, or in a read-only folder, each process compiles for itself.
                    stack.enter_context(self._lock)
            return self._compile(signature)

    def load(self, signature: Any, target: Any) -> Any:
        try:
            code = self._load(signature, target)
        except Exception:  # An empty or cut-off file, as a power cut leaves it. Unpickling fails in many ways.
            self._forget()
            code = None
        if code is None and getattr(_this_thread, "only_loads", False):
            raise NotCompiled
        return code

    def save(self, signature: Any, code: Any) -> None:
        """The kernel is compiled and works, so a failure costs only the time to compile it again in the next run."""
        try:
            self._save(signature, code)
        except Exception as error:
            self._forget()  # numba writes its index first, and that may now name a file with an earlier version's code.
            _tell_of_no_cache(error)

    def _forget(self) -> None:
        if (index := self._index) is not None:
            with suppress(OSError):
                for path in (*index.parent.glob(f"{glob.escape(index.stem)}.*.tmp.*"), index):
                    path.unlink(missing_ok=True)


def _enable_caching(kernel: Any) -> None:
    try:
        kernel.enable_caching()
    except RuntimeError:  # Neither the install nor the home folder is writable.
        _config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="bdcg_dist_kernels_")
        kernel.enable_caching()


def _tell_of_no_cache(error: Exception) -> None:
    folder = _config.CACHE_DIR or f"the cache of {Path(__file__).parent}"
    reason = getattr(error, "strerror", None) or "it cannot be written"
    _notices.post(
        f"Compiled kernels cannot be saved in {folder} ({reason}), so each run compiles them again. "
        "Make room, or set NUMBA_CACHE_DIR to another folder."
    )
