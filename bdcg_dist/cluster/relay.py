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
from bdcg_dist.cluster.limits import collect_garbage_less_often, object_store_bytes

_QUIET: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.ERROR}
_AGENT_COMMANDS = ("--dashboard_agent_command", "--runtime_env_agent_command")
_AGENT_PORTS = ("--metrics-agent-port", "--metrics_export_port", "--runtime_env_agent_port")


def main(descriptor: str, folder: str, given: str) -> None:
    collect_garbage_less_often()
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
        Crew(channel, inbox, orders).serve()
    except Exception as error:
        channel.send(Message("ended", text=" ".join(str(error).split()) or type(error).__name__))
        threading.Event().wait()


def _start_ray(folder: str, workers: int) -> None:
    import ray

    omit_services()
    _omit_agents()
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


def _omit_agents() -> None:
    """A node waits for two Python agents, for metrics and runtime environments, which a private Ray never uses.

    It must have their processes and ports, so it gets two that sleep, and a port that this process keeps closed.
    """
    from ray._private import services

    start_process, closed = services.start_ray_process, socket.socket()
    closed.bind(("127.0.0.1", 0))

    def start(command: list[str], *arguments: Any, **options: Any) -> Any:
        values = dict.fromkeys(_AGENT_COMMANDS, f'/bin/sh -c "exec sleep {2**31 - 1}"')  # The node adds options.
        values |= dict.fromkeys(_AGENT_PORTS, str(closed.getsockname()[1]))
        names = [word.partition("=")[0] for word in command]
        if values.keys() <= set(names):  # That is the raylet. With a Ray whose options differ, the agents run.
            values["--dashboard_agent_listen_port"] = values[_AGENT_PORTS[0]]
            command = [word for word, name in zip(command, names, strict=True) if name not in values]
            command += [f"{name}={value}" for name, value in values.items()]
        return start_process(command, *arguments, **options)

    services.start_ray_process = start  # type: ignore[assignment]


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
