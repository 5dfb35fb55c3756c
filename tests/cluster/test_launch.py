import ipaddress
import os
import re
import shutil
import subprocess
import sys

import pytest

from bdcg_dist.cluster.launch import ray_environment
from bdcg_dist.cluster.node import replace_hook
from bdcg_dist.files.instance.writing import write_instance
from tests.support import make_instance

ADDRESS = re.compile(r'inet_addr\("([^"]+)"\)|inet_pton\(AF_INET6, "([^"]+)"')
# A tiny solve ends before Ray is up, so a pool that waits for its actor comes first.
WHOLE_RUN = """
import runpy, sys
from bdcg_dist._settings import ClusterSettings
from bdcg_dist.cluster.connect import open_pool

pool = open_pool(ClusterSettings(workers=1), print)
pool.workers()
sys.argv.append("cluster=inline")
runpy.run_module("bdcg_dist", run_name="__main__")
"""


def can_trace_offline():
    tools = all(map(shutil.which, ("unshare", "ip", "strace")))
    return tools and subprocess.run(["unshare", "--net", "strace", "true"], capture_output=True).returncode == 0


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


@pytest.mark.skipif(not can_trace_offline(), reason="needs root, iproute2 and strace")
def test_a_local_run_keeps_to_loopback_and_out_of_the_home_folder(tmp_path):
    """By the product's own settings. The namespace only makes sure that a failure sends nothing anywhere."""
    home, trace = tmp_path / "home", tmp_path / "trace"
    home.mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("RAY_", "MLFLOW_"))}
    offline = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    strace = ["strace", "-f", "--seccomp-bpf", "-o", trace, "-e", "trace=connect,bind,sendto", "-e", "signal=none"]
    command = [sys.executable, "-c", WHOLE_RUN, f"instance.path={write_instance(make_instance(), 'tables')}"]
    run = subprocess.run([*offline, *strace, *command], env={**environment, "HOME": str(home)}, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    calls = [(line, "".join(found)) for line in trace.read_text().splitlines() for found in ADDRESS.findall(line)]
    assert any("bind(" in line for line, _ in calls) and any("connect(" in line for line, _ in calls)
    assert [line for line, address in calls if not is_loopback(address)] == []
    assert not (home / ".ray").exists()


def test_a_launchers_variables_do_not_reach_a_private_ray(monkeypatch, tmp_path):
    left = {"RAY_OVERRIDE_RESOURCES": '{"CPU": 0}', "RAY_ADDRESS": "auto", "RAY_JOB_CONFIG_JSON_ENV_VAR": "{}"}
    for name, value in left.items():
        monkeypatch.setenv(name, value)
    assert left.keys().isdisjoint(ray_environment(tmp_path, local=True))
    assert left.items() <= ray_environment(tmp_path, local=False).items()


def test_a_ray_without_the_hook_that_keeps_a_node_offline_is_refused():
    with pytest.raises(SystemExit, match=r"lacks os\.gone.*calling the outside"):
        replace_hook(os, "gone", None)
