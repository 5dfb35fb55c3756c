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
from bdcg_dist.cluster.launch import RelaySettings
from bdcg_dist.cluster.limits import collect_garbage_less_often, object_store_bytes

_QUIET: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.ERROR}


def main(descriptor: str, folder: str, given: str) -> None:
    collect_garbage_less_often()
    settings = RelaySettings(*json.loads(given))
    end = socket.socket(fileno=int(descriptor))
    end.set_inheritable(False)
    inbox: SimpleQueue[Message] = SimpleQueue()
    channel = Channel(end, inbox.put, partial(_leave_nothing, folder))
    channel.open()
    try:
        import ray

        from bdcg_dist.cluster.actor_pool import ActorPool

        if settings.local:
            cpus = settings.workers or 1
            store = object_store_bytes(cpus)
            ray.init("local", num_cpus=cpus, num_gpus=0, object_store_memory=store, include_dashboard=False, **_QUIET)
        else:
            ray.init(settings.address or "auto", **_QUIET)
        # `ray job stop` signals every descendant, and the driver needs its workers to finish its plan.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        ActorPool(channel, inbox, settings).serve()
    except Exception as error:
        channel.send(Message("ended", text=" ".join(str(error).split()) or type(error).__name__))
        threading.Event().wait()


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
