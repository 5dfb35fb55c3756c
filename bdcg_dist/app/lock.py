"""The lock that keeps a second run out of an output folder, and that no killed run leaves behind."""

import errno
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease

LEASE_SECONDS = 15.0
"""A live run renews its lease three times in this time. A run that follows a killed one waits this long."""
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def take_lock(folder: Path, lease_seconds: float = LEASE_SECONDS) -> BaseFileLock:
    """Raise `filelock.Timeout` if a live run has it.

    The system frees an `flock` when its process dies. Some cluster file systems have none, and there a lease expires.
    """
    lock: BaseFileLock = FileLock(folder / "lock", thread_local=False, fallback_to_soft=False)
    try:
        lock.acquire(blocking=False)
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
        lock = SoftFileLease(folder / "lease", lease_duration=lease_seconds, thread_local=False)
        lock.acquire(timeout=1.5 * lease_seconds)
    return lock
