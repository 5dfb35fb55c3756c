"""`ray start` for one node of a private cluster: within this process's limits, and with no call to the outside.

    python -m bdcg_dist.cluster.node FOLDER ADDRESS [options of ray start]

FOLDER takes all that Ray and numba write, ADDRESS is this node's, and RAY_AUTH_TOKEN holds the cluster's token.
"""

import os
import socket
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bdcg_dist.cluster.launch import ray_environment
from bdcg_dist.cluster.limits import object_store_bytes, usable_cpus, usable_memory


def main(folder: str, address: str, *options: str) -> None:
    own = {"RAY_AUTH_TOKEN": os.environ["RAY_AUTH_TOKEN"], "NUMBA_CACHE_DIR": f"{folder}/kernels"}
    environment = ray_environment(Path(folder), local=True) | own
    os.environ.clear()
    os.environ.update(environment)
    from ray._private import ray_constants, services
    from ray.scripts import scripts

    # Even when it is told its address, `ray start` looks it up by the route to a public DNS server. The public switch
    # against that, which its children inherit, also forbids a second node.
    replace_hook(services, "node_ip_address_from_perspective", lambda *peer: address)
    replace_hook(ray_constants, "ENABLE_RAY_CLUSTER", True)
    head = _head_options() if "--head" in options else []
    scripts.start([f"--temp-dir={folder}", f"--node-ip-address={address}", *_resources(), *head, *options])


def replace_hook(module: Any, name: str, value: object) -> None:
    if not hasattr(module, name):
        sys.exit(
            f"This version of Ray lacks {module.__name__}.{name}, so it cannot be kept from calling the outside. "
            "Install bdcg_dist again: pip then picks a Ray that fits."
        )
    setattr(module, name, value)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def _head_options() -> list[str]:
    """Where grpc is installed, a head starts a server for Ray's clients, whose fixed port another job may have."""
    return ["--include-dashboard=false", *([f"--ray-client-server-port={free_port()}"] if find_spec("grpc") else [])]


def _resources() -> list[str]:
    """Port 0 is any free one: the default ports would collide with those of another job on the node."""
    cpus = usable_cpus()
    store = object_store_bytes(cpus)
    sizes = [
        f"--num-cpus={cpus}",
        "--num-gpus=0",
        f"--memory={usable_memory() - store}",
        f"--object-store-memory={store}",
    ]
    return [*sizes, "--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]


if __name__ == "__main__":
    main(*sys.argv[1:])
