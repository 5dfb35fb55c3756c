"""The relay's entry point. It lives exactly as long as the driver's end of their socket pair is open."""

import json
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from functools import partial
from queue import SimpleQueue
from typing import Any

from bdcg_dist.cluster.channel import Channel, Message
from bdcg_dist.cluster.launch import Orders
from bdcg_dist.cluster.limits import object_store_bytes

_QUIET: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.ERROR}


def main(descriptor: str, folder: str, given: str) -> None:
    orders = Orders(*json.loads(given))
    end = socket.socket(fileno=int(descriptor))
    end.set_inheritable(False)
    inbox: SimpleQueue[Message] = SimpleQueue()
    channel = Channel(end, inbox.put, partial(_leave_nothing, folder))
    channel.open()
    try:
        import ray

        from bdcg_dist.cluster.crew import Crew

        if orders.local:
            _start_ray(folder, orders.workers or 1)
        else:
            ray.init(orders.address or "auto", **_QUIET)
        Crew(channel, inbox, orders.workers).serve()
    except Exception as error:
        channel.send(Message("ended", text=" ".join(str(error).split()) or type(error).__name__))
        threading.Event().wait()


def _start_ray(folder: str, workers: int) -> None:
    import ray

    omit_services()
    store = object_store_bytes(workers)
    ray.init(
        "local",
        num_cpus=workers,
        num_gpus=0,
        object_store_memory=store,
        include_dashboard=False,
        _temp_dir=folder,
        **_QUIET,
    )


def omit_services() -> None:
    """Leave out the Python processes that the pool never uses. Ray has no switch for some, and they slow its start."""
    from ray._private import node, utils

    for name in ("start_api_server", "start_monitor", "start_log_monitor", "start_ray_client_server"):
        setattr(node.Node, name, lambda *arguments, **options: None)
    # Without the dashboard's packages, the node's agent runs no metrics or HTTP server.
    utils.get_dashboard_dependency_error = lambda: ImportError("not wanted")


def _leave_nothing(folder: str) -> None:
    """The driver has died. End this process group, and only then remove the folder that it writes to."""
    try:
        script = 'kill -s KILL -- "-$1"; sleep 1; rm -rf -- "$2"'
        subprocess.run(["/bin/sh", "-c", script, "sh", str(os.getpgrp()), folder], start_new_session=True)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    main(*sys.argv[1:])
