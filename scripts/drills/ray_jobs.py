"""`ray job submit` and `ray job stop` on an autoscaling cluster on loopback. Linux only; needs `ray[default]`.

    python scripts/drills/ray_jobs.py [--autoscaler 1]

The head has no CPUs, and Ray's own autoscaler adds nodes of one CPU. Another job holds the first. The planner must get
the nodes that it can use and no more, and leave its best plan outside Ray's cache when it is stopped.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from faults import Failure, wait_for

from bdcg_dist import check
from bdcg_dist.cluster.launch import ray_environment
from bdcg_dist.cluster.node import free_port
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.generator.company import GeneratorSettings, generate

RAY = [sys.executable, "-m", "ray.scripts.scripts"]
PROVIDER = {
    "type": "external",
    "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
    "use_node_id_as_ip": True,
    "disable_node_updaters": True,
    "disable_launch_config_check": True,
}
"""It starts real nodes on this machine. Ray's wheel lacks the defaults that its own type, `fake_multinode`, reads."""
HEAD_ID = "f" * 51 + "0" * 5
"""The id that the provider expects of its head."""
MOST_NODES = 6
SETTLING_SECONDS = 10.0
"""Ten of the autoscaler's rounds, in which the cluster must not grow."""

_COST = re.compile(r"^ *\d+\.\d  .*?([\d,]+\.\d\d) ", re.MULTILINE)


@contextmanager
def autoscaling_cluster(folder: Path, version: int) -> Iterator[None]:
    """Ray's own `AutoscalingCluster` would run `ray stop`. This ends only the process group that it started."""
    port, dashboard = free_port(), free_port()
    address = f"127.0.0.1:{port}"
    os.environ.update(ray_environment(folder, local=True), RAY_API_SERVER_ADDRESS=f"http://127.0.0.1:{dashboard}")
    node = {"resources": {"CPU": 1, "object_store_memory": 10**8}, "node_config": {}, "max_workers": MOST_NODES}
    head_type = {"resources": {}, "node_config": {}, "max_workers": 0}
    config = {
        "cluster_name": "drill",
        "max_workers": MOST_NODES,
        "idle_timeout_minutes": 60,
        "upscaling_speed": 10,
        "provider": PROVIDER | {"gcs_address": address, "launch_multiple": version == 2},
        "head_node_type": "ray.head.default",
        "available_node_types": {"ray.head.default": head_type, "worker": node},
        **{key: {} for key in ("auth", "file_mounts")},
        **{f"{side}_commands": [] for side in ("initialization", "setup", "head_setup", "worker_setup")},
        **{f"{side}_start_ray_commands": [] for side in ("head", "worker")},
        "cluster_synced_files": [],
    }
    (folder / "cluster.yaml").write_text(json.dumps(config))
    scaling = {"RAY_FAKE_CLUSTER": "1", "RAY_CLOUD_INSTANCE_ID": HEAD_ID, "RAY_OVERRIDE_NODE_ID_FOR_TESTING": HEAD_ID}
    scaling |= {"AUTOSCALER_UPDATE_INTERVAL_S": "1", "RAY_enable_autoscaler_v2": str(version - 1)}
    options = [f"--port={port}", f"--dashboard-port={dashboard}", f"--autoscaling-config={folder / 'cluster.yaml'}"]
    options += ["--num-cpus=0", "--object-store-memory=100000000", f"--ray-client-server-port={free_port()}"]
    options += ["--min-worker-port=0", "--max-worker-port=0", f"--dashboard-agent-listen-port={free_port()}"]
    command = [*RAY, "start", "--head", "--block", *options]
    log = folder / "head.log"
    with log.open("w") as file:
        head = subprocess.Popen(command, env=os.environ | scaling, stdout=file, stderr=file, start_new_session=True)
    try:
        wait_for(lambda: (folder / "ray/ray_current_cluster").exists() or head.poll() is not None, "the head")
        time.sleep(SETTLING_SECONDS)  # An autoscaler that fails takes the head with it.
        if head.poll() is not None:
            sys.exit(f"{log.read_text()}\nFAILED: the head did not start")
        os.environ["RAY_ADDRESS"] = address
        yield
    finally:
        with suppress(ProcessLookupError):
            os.killpg(head.pid, signal.SIGKILL)
        head.wait()


def ray_command(*words: object) -> str:
    done = subprocess.run([*RAY, *map(str, words)], capture_output=True, text=True)
    if done.returncode:
        raise Failure(f"ray {words[0]} {words[1]}: {done.stdout}{done.stderr}")
    return done.stdout


def workers() -> list[dict[str, Any]]:
    """The planner's actors, pending ones included, as `ray list actors` shows them."""
    from ray.util.state import list_actors

    listed = [actor.asdict() for actor in list_actors()]
    return [actor for actor in listed if actor["name"].startswith("bdcg_dist worker") and actor["state"] != "DEAD"]


def solve_and_stop(folder: Path, name: str, expected: int, *keys: str) -> None:
    import ray

    planner = [sys.executable, "-m", "bdcg_dist", "instance.path=tables", f"output={name}", "time_limit=900", "gap=0"]
    submit = ["job", "submit", "--no-wait", f"--submission-id={name}", f"--working-dir={folder / 'upload'}"]
    ray_command(*submit, "--", *planner, *keys)
    output = folder / "bdcg_dist_jobs" / name

    def summary() -> dict[str, Any]:
        return json.loads((output / "summary.json").read_text()) if (output / "summary.json").exists() else {}

    wait_for(lambda: summary().get("lower_bound"), "a bound, which only workers prove")
    wait_for(lambda: time.sleep(1) or sum(actor["state"] == "ALIVE" for actor in workers()) >= expected, "the workers")
    time.sleep(SETTLING_SECONDS)
    nodes = sum(node["Alive"] for node in ray.nodes()) - 2  # Beside the head and the other job's.
    if not len(workers()) == nodes == expected:
        raise Failure(f"{len(workers())} workers on {nodes} nodes, where the solve can use {expected}")
    shown = min(float(cost.replace(",", "")) for cost in _COST.findall(ray_command("job", "logs", name)))
    ray_command("job", "stop", name)
    cost = check(folder / "upload/tables", output).objective
    if cost > shown + 0.01:
        raise Failure(f"the job had shown a plan of {shown:,.2f}, and left one of {cost:,.2f}")
    wait_for(lambda: time.sleep(1) or not workers(), "the end of the job's actors")
    if left := [path for path in folder.glob("ray/session_2*/*/working_dir_files/*/*") if path.name != "tables"]:
        raise Failure(f"the job wrote into Ray's cache: {left}")
    print(f"{name}: {expected} workers on as many new nodes; stopped ({summary()['status']}) with {cost:,.0f}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--autoscaler", type=int, choices=(1, 2), default=2, help="its version")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory(dir="/tmp", prefix="drill-", ignore_cleanup_errors=True) as scratch,
        autoscaling_cluster(folder := Path(scratch), options.autoscaler),
    ):
        write_instance(generate(GeneratorSettings(periods=2, scale=0.1)), folder / "upload/tables")
        import ray

        ray.init(logging_level="ERROR", log_to_driver=False)
        other_job = ray.remote(num_cpus=1)(type("OtherJob", (), {"hold": lambda self: None})).remote()
        ray.get(other_job.hold.remote(), timeout=300)
        try:
            solve_and_stop(folder, "limited", 1, "cluster.workers=1")
            solve_and_stop(folder, "unlimited", 2, "tracking.enabled=false")
        except Failure as failure:
            logs = "".join(path.read_text() for path in folder.glob("ray/session_latest/logs/job-driver-*"))
            sys.exit(f"{logs}\nFAILED: {failure}")
        finally:
            ray.shutdown()
    print("Passed.")


if __name__ == "__main__":
    main()
