"""`cluster.yaml` through Ray's own launcher code, and `slurm.sh` with stand-ins for Slurm and Ray's nodes."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from bdcg_dist.files.instance.writing import write_instance
from tests.app.commands import QUICK, command
from tests.support import make_instance

# Each host's start command runs in the launcher's own shell, where `ray` is a function that only reports.
LAUNCHER = """
import json, os, subprocess, sys, yaml
from ray.autoscaler._private.command_runner import _with_interactive
from ray.autoscaler._private.commands import _set_up_config_for_head_node
from ray.autoscaler._private.util import prepare_config, validate_config, with_envs
from ray.autoscaler.node_provider import NodeProvider

config = prepare_config(yaml.safe_load(open(sys.argv[1])))
validate_config(config)
found = {"hosts": len(config["provider"]["worker_ips"])}
for side in ("head", "worker"):
    (start,) = with_envs(config[f"{side}_start_ray_commands"][-1:], {"RAY_enable_autoscaler_v2": "1"})
    shell = subprocess.run(" ".join(_with_interactive(start)), shell=True, capture_output=True, text=True)
    found[side] = shell.stdout.splitlines()[-1].split()

head_type = config["head_node_type"]
if "v2=1" in found["head"]:
    from ray.autoscaler.v2.instance_manager.config import AutoscalingConfig
    from ray.autoscaler.v2.scheduler import ResourceDemandScheduler, SchedulingRequest
    from ray.autoscaler.v2.schema import AutoscalerInstance
    from ray.core.generated.instance_manager_pb2 import Instance, NodeKind

    scaling = AutoscalingConfig(config, skip_content_hash=True)
    head = Instance(instance_id="head", instance_type=head_type, status=Instance.ALLOCATED, node_kind=NodeKind.HEAD)
    request = SchedulingRequest(True, scaling.get_node_type_configs(), scaling.get_max_num_nodes())
    request.current_instances = [AutoscalerInstance(im_instance=head)]
    found["launched"] = sum(launch.count for launch in ResourceDemandScheduler().schedule(request).to_launch)
else:
    from ray.autoscaler._private.resource_demand_scheduler import _add_min_workers_nodes

    types = config["available_node_types"]
    _, _, added = _add_min_workers_nodes([], {head_type: 1}, types, config["max_workers"], head_type, [], None)
    found["launched"] = sum(added.values())

config, remote = _set_up_config_for_head_node(config, NodeProvider({}, "drill"), False, True)
found["key_on_head"] = json.load(open(remote.name))["auth"].get("ssh_private_key")
found["copied_to_head"] = list(config["file_mounts"])
print(json.dumps(found))
"""
REPORTING_RAY = 'ray() { echo "$@" "auth=$RAY_AUTH_MODE" "v2=$RAY_enable_autoscaler_v2"; }\n'

STAND_INS = {
    "scontrol": "echo only-node",
    "srun": 'while [[ $1 == --* ]]; do shift; done; exec "$@"',
    "planner": """case $2 in
        bdcg_dist.cluster.node) echo 127.0.0.1:1 >"$3/ray_current_cluster"; exec sleep 60 ;;
        bdcg_dist) printf '%s\\n' "${@:3}" >arguments.txt ;;
    esac""",
}


@pytest.fixture(scope="module")
def launched(pytestconfig, tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    (home / ".bashrc").write_text(REPORTING_RAY)
    (home / ".ssh").mkdir()
    (home / ".ssh/bdcg_dist_cluster").write_text("not a real key")
    verdict = subprocess.run(
        [sys.executable, "-c", LAUNCHER, pytestconfig.rootpath / "cluster.yaml"],
        env=os.environ | {"HOME": str(home)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        start_new_session=True,
    )
    assert verdict.returncode == 0, verdict.stderr
    return json.loads(verdict.stdout.splitlines()[-1])


@pytest.mark.parametrize("side", ["head", "worker"])
def test_every_host_offers_all_its_cpus_and_asks_for_the_token(launched, side):
    assert {f"--num-cpus={len(os.sched_getaffinity(0))}", "auth=token"} <= set(launched[side])


def test_the_autoscaler_starts_every_listed_host(launched):
    assert launched["launched"] == launched["hosts"]


def test_the_head_gets_a_key_for_the_workers(launched):
    assert launched["key_on_head"] in launched["copied_to_head"]


def test_every_host_gets_one_version_of_ray_that_the_package_allows(pytestconfig):
    (version,) = re.findall(r"ray\[default\]==([\d.]+)'", (pytestconfig.rootpath / "cluster.yaml").read_text())
    project = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text())["project"]
    assert version in next(need for need in map(Requirement, project["dependencies"]) if need.name == "ray").specifier


def test_the_slurm_script_outside_a_job_says_how_to_submit_it(pytestconfig):
    script = pytestconfig.rootpath / "scripts" / "slurm.sh"
    assert subprocess.run(["bash", "-n", script]).returncode == 0
    verdict = subprocess.run(["bash", script], env={"PATH": os.environ["PATH"]}, capture_output=True, text=True)
    assert verdict.returncode == 1
    assert "sbatch" in verdict.stderr


@pytest.mark.parametrize("keys", [("task=roll", "output=out"), ("task=solve",)])
def test_the_planner_takes_what_the_slurm_script_gives_it_on_a_requeue(pytestconfig, keys):
    for name, body in STAND_INS.items():
        Path(name).write_text(f"#!/bin/bash\n{body}\n")
        Path(name).chmod(0o755)
    job = {"SLURM_JOB_NODELIST": "only-node", "SLURM_RESTART_COUNT": "1", "BDCG_PYTHON": "planner"}
    script = pytestconfig.rootpath / "scripts" / "slurm.sh"
    subprocess.run(["bash", script, *keys], env=job | {"PATH": f"{Path.cwd()}:{os.environ['PATH']}"}, check=True)
    given = [key for key in Path("arguments.txt").read_text().split() if not key.startswith("cluster")]
    assert ("resume=true" in given) == ("output=out" in keys)
    assert command(*given, f"instance.path={write_instance(make_instance(), 'tables')}", *QUICK) == 0
