import os
import subprocess
import sys

VALIDATOR = """
import sys, yaml
from ray.autoscaler._private.util import prepare_config, validate_config

config = prepare_config(yaml.safe_load(open(sys.argv[1])))
validate_config(config)
assert config["max_workers"] == len(config["provider"]["worker_ips"])
for side in ("head", "worker"):
    assert "RAY_AUTH_MODE=token" in config[f"{side}_start_ray_commands"][-1]
"""


def test_cluster_yaml_fits_rays_schema(pytestconfig):
    verdict = subprocess.run(
        [sys.executable, "-c", VALIDATOR, pytestconfig.rootpath / "cluster.yaml"], capture_output=True
    )
    assert verdict.returncode == 0, verdict.stderr.decode()


def test_the_slurm_script_outside_a_job_says_how_to_submit_it(pytestconfig):
    script = pytestconfig.rootpath / "scripts" / "slurm.sh"
    assert subprocess.run(["bash", "-n", script]).returncode == 0
    verdict = subprocess.run(["bash", script], env={"PATH": os.environ["PATH"]}, capture_output=True, text=True)
    assert verdict.returncode == 1
    assert "sbatch" in verdict.stderr
