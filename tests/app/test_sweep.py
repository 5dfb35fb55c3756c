"""Hydra's real launcher and sweeper plugins, and a command under `ray job submit`."""

import json
import os
import pickle
import signal
import threading
from pathlib import Path

import pytest
import yaml
from omegaconf import OmegaConf

from bdcg_dist.app.config import Config
from bdcg_dist.app.sweep import Sweep
from bdcg_dist.cluster.limits import usable_cpus
from bdcg_dist.files.instance.writing import write_instance
from tests.app.commands import QUICK, command, launch, summary_of, wait_for
from tests.support import make_instance


@pytest.fixture
def tables(tmp_path):
    """Its best plan costs 250."""
    return f"instance.path={write_instance(make_instance(), tmp_path / 'tables')}"


def test_submitit_runs_jobs_in_one_folder_and_a_failure_gives_its_status(tables, capsys):
    assert command("-m", "hydra/launcher=submitit_local", "seed=4,-1", tables, *QUICK) == 2
    assert "Job 1 failed: seed=-1 is out of range" in capsys.readouterr().err
    (sweep,) = Path("outputs").iterdir()
    assert summary_of(sweep / "0_seed-4")["objective"] == 250


def test_joblib_runs_jobs_side_by_side_and_a_signal_ends_each_with_its_plan():
    """As at a terminal, every process gets it: joblib's third, which is idle, too."""
    endless = ("instance.scale=0.05", "gap=0", "time_limit=3000", "seed=0,1", "output=sweep")
    with launch(
        "-m", "hydra/launcher=joblib", "hydra.launcher.n_jobs=3", *endless, *QUICK, prelude="import os; os.setsid()"
    ) as process:
        try:
            wait_for(process, lambda: len(list(Path("sweep").glob("*/summary.json"))) == 2)
            os.killpg(process.pid, signal.SIGINT)
            said = process.communicate(timeout=300)[0]
        finally:
            process.kill()
    assert process.returncode == 0, said
    assert [summary_of(folder)["status"] for folder in Path("sweep").glob("*seed*")] == ["interrupted"] * 2
    assert [path.name for path in Path().iterdir()] == ["sweep"]


def test_a_signal_to_the_command_alone_reaches_a_launched_job():
    sweep, signalled, heard = Sweep([]), threading.Event(), threading.Event()
    with sweep.leading(signalled), pickle.loads(pickle.dumps(sweep)).following(heard):
        signalled.set()
        assert heard.wait(60)
    assert not list(Path().iterdir())


def test_optuna_gets_the_cost_of_each_plan(tables, capsys):
    sweeper = ("hydra/sweeper=optuna", "hydra.sweeper.n_trials=2", "gap=interval(0,0.01)")
    assert command("-m", *sweeper, "output=tuned", tables, *QUICK) == 0
    assert yaml.safe_load(Path("tuned/optimization_results.yaml").read_text())["best_value"] == 250
    assert "best_value: 250" in capsys.readouterr().out
    assert len(list(Path("tuned").glob("*_gap-*/summary.json"))) == 2


@pytest.mark.parametrize(("launcher", "at_once"), [("BasicLauncher", 1), ("LocalLauncher", 6), ("JoblibLauncher", 2)])
def test_jobs_side_by_side_share_the_cpus(launcher, at_once):
    hydra = {"launcher": {"_target_": launcher, "n_jobs": 2}, "sweeper": {"params": {"gap": "0,0.1"}}}
    job = {"job": {"num": 5}, "overrides": {"task": ["gap=0.1", "seed=2"]}}
    config = Config(output="sweep")
    Sweep(["seed=range(3)"]).place(config, OmegaConf.create(hydra | job))
    assert (config.cluster.workers or usable_cpus()) == max(usable_cpus() // at_once, 1)
    assert config.output == "sweep/5_gap-0.1_seed-2"


def test_a_ray_job_joins_its_cluster_and_writes_outside_rays_cache(tables, tmp_path, monkeypatch, capsys):
    """scripts/drills/ray_jobs.py does this under a real `ray job submit`."""
    cache = tmp_path / "runtime_resources/working_dir_files/_ray_pkg_1"
    cache.mkdir(parents=True)
    monkeypatch.chdir(cache)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("RAY_JOB_CONFIG_JSON_ENV_VAR", json.dumps({}))
    assert command("--cfg=job") == 0
    assert yaml.safe_load(capsys.readouterr().out)["cluster"]["name"] == "attach"
    assert command(tables, "output=plan", *QUICK) == 0
    assert command(tables, "start.plan=plan", *QUICK) == 0
    assert len(list((tmp_path / "bdcg_dist_jobs").glob("**/changes.csv"))) == 1
    assert summary_of(tmp_path / "bdcg_dist_jobs/plan")["objective"] == 250 and not list(cache.iterdir())
