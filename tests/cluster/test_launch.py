import ipaddress
import os
import re
import shutil
import subprocess
import sys

import pytest

ADDRESS = re.compile(r'inet_addr\("([^"]+)"\)|inet_pton\(AF_INET6, "([^"]+)"')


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
    command = [
        sys.executable,
        "-m",
        "bdcg_dist",
        "method=bdcg_dp",
        "instance.scale=0.005",
        "method.refill=false",
        "work_limit=1",
    ]
    run = subprocess.run([*offline, *strace, *command], env={**environment, "HOME": str(home)}, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    calls = [(line, "".join(found)) for line in trace.read_text().splitlines() for found in ADDRESS.findall(line)]
    assert any("bind(" in line for line, _ in calls) and any("connect(" in line for line, _ in calls)
    assert [line for line, address in calls if not is_loopback(address)] == []
    assert not (home / ".ray").exists()
