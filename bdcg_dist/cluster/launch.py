"""Starts and ends the relay: the child process that holds the connection to Ray, and with `local` Ray itself.

Ray replaces signal handlers, reads its switches from the environment, and ends a process whose head node has died.
The relay takes all that, in a session of its own, so the driver is untouched and can always write its plan.
"""

import json
import os
import secrets
import shutil
import signal
import site
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bdcg_dist.cluster.channel import Channel, Message

USER_HOME = "BDCG_DIST_HOME"
"""Where Ray runs with a scratch HOME, this variable gives workers the real one back, for licences and caches."""

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")

_NO_OUTSIDE_CALLS = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Else Ray finds its own address by the route to a public DNS server.
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}

_LOCAL_TUNING = {
    "RAY_enable_metrics_collection": "0",
    "RAY_event_stats": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_memory_monitor_refresh_ms": "0",
    "RAY_raylet_report_resources_period_milliseconds": "1000",
    "RAY_max_direct_call_object_size": "1500000",  # Up to here a copy is cheaper than the object store.
    "RAY_worker_niceness": "0",
    "RAY_process_group_cleanup_enabled": "0",  # Keeps the workers in the relay's process group.
}

_OF_ANOTHER_CLUSTER = (
    "RAY_ADDRESS",
    "RAY_REDIS_ADDRESS",
    "RAY_AUTH_TOKEN_PATH",
    "RAY_JOB_",
    "RAY_RUNTIME_ENV_HOOK",
    "RAY_OVERRIDE_",
    "RAY_CLOUD_INSTANCE_",
    "RAY_NODE_TYPE_NAME",
)
"""Prefixes of the variables that a launcher or a job leaves behind. RAY_OVERRIDE_RESOURCES would beat `num_cpus`."""

_LONGEST_TEMP_ROOT = 22
"""Ray's socket paths must fit 107 bytes."""


class RelaySettings(NamedTuple):
    local: bool
    workers: int | None
    address: str | None
    modules: list[str]
    """A worker imports these before it says that it is ready."""


class Relay:
    """`deliver` gets its messages, and an `ended` one when the process is gone."""

    def __init__(self, settings: RelaySettings, deliver: Callable[[Message], None]) -> None:
        root = tempfile.gettempdir()
        self._folder = Path(tempfile.mkdtemp(prefix="bdcg-", dir=root if len(root) <= _LONGEST_TEMP_ROOT else "/tmp"))
        self._owner = os.getpid()
        ours, theirs = socket.socketpair()
        arguments = [str(theirs.fileno()), str(self._folder), json.dumps(settings)]
        with theirs, (self._folder / "relay.log").open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "bdcg_dist.cluster.relay", *arguments],
                env=ray_environment(self._folder, settings.local),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self.channel = Channel(ours, deliver, lambda: deliver(Message("ended", text=self._last_words())))
        self.channel.open()

    def end(self) -> None:
        """Nothing in these processes is worth saving. A cluster that was joined ends the actors of a dead relay."""
        if self._process.returncode is not None or os.getpid() != self._owner:
            return
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self.channel.close()
        deadline = time.monotonic() + 2
        while _group_runs(self._process.pid) and time.monotonic() < deadline:
            time.sleep(0.01)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _last_words(self) -> str:
        with suppress(OSError, IndexError):
            return (self._folder / "relay.log").read_text(errors="replace").strip().splitlines()[-1][:300]
        return ""


def ray_environment(folder: Path, local: bool) -> dict[str, str]:
    """For a process that starts Ray (`local`), with `folder` as its home, or that only joins a cluster."""
    environment = {**os.environ, **ONE_THREAD, **_NO_OUTSIDE_CALLS}
    environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    if not local:
        return environment
    environment = {name: value for name, value in environment.items() if not name.startswith(_OF_ANOTHER_CLUSTER)}
    # A Ray head asks cloud metadata servers where it runs, unless its home has this file.
    (folder / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    home = {"HOME": str(folder), USER_HOME: os.path.expanduser("~"), "PYTHONUSERBASE": site.getuserbase()}
    token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    return {**_LOCAL_TUNING, **environment, **home, **token, "RAY_TMPDIR": str(folder)}


def _group_runs(group: int) -> bool:
    """Whether a process of the group has yet to die. Zombies do not count: a container may never collect them."""
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, ValueError):
            state, _, member_of = status.read_bytes().rpartition(b")")[2].split()[:3]
            if int(member_of) == group and state != b"Z":
                return True
    return False
