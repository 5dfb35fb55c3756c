"""Programs written against version 0.1.0, which between them use every public name and key that it had."""

import shlex
from pathlib import Path

import pytest

import bdcg_dist
from bdcg_dist.app.config import defaults
from tests.app.commands import QUICK, command, summary_of

RELEASED_KEYS = """
    task output resume solver time_limit work_limit gap seed check.plan generate.format
    instance.path instance.periods instance.seed instance.scale instance.family
    method.name method.master method.pricing method.fulfilment
    method.phase1_share method.initial_patterns method.mip_gap method.refill
    cluster.name cluster.workers cluster.address cluster.patience tracking.enabled tracking.experiment tracking.name
    start.plan start.shift freeze.runs freeze.periods roll.window roll.forecasts whatif.scenarios whatif.controls
    compare.name compare.methods compare.horizons compare.scale compare.seeds
"""
RELEASED_SUMMARY_KEYS = """
    format_version method seed status objective costs lower_bound gap root_lp seconds quality
    instance instance_fingerprint run_key version
"""
COMMANDS = {
    "book/instance.xlsx": "task=generate +experiment=t2 instance.periods=1 instance.seed=3 instance.scale=0.01 "
    "instance.family=fine generate.format=xlsx output=book",
    "instance/runs.csv": "task=check instance.path=instance check.plan=cg_dp "
    "cluster.name=attach cluster.address=127.0.0.1:6379",
    "own/summary.json": "instance.path=instance output=own resume=false time_limit=60 work_limit=0.1 gap=0.01 seed=4 "
    "method.name=mine method.master=one method.pricing=dp method.fulfilment=cuts method.phase1_share=0.4 "
    "method.initial_patterns=100 method.mip_gap=0.05 method.refill=false cluster.workers=1 cluster.patience=5 "
    "start.plan=bdcg_blocks start.shift=0 freeze.runs=[R00026] freeze.periods=1 "
    "tracking.experiment=trials tracking.name=first",
    "roll/steps/2/cuts.csv": "task=roll instance.path=instance roll.window=1 roll.forecasts=forecasts "
    "start.plan=bdcg_dp work_limit=0.1 output=roll",
    "whatif/scenarios/dear/cuts.csv": "task=whatif instance.path=instance whatif.scenarios=scenarios.yaml "
    "whatif.controls=0 start.plan=bdcg_mip work_limit=0.1 output=whatif",
    "compare/runs.csv": "task=compare compare=ablation compare.name=small compare.methods=[bdcg_blocks] "
    "compare.horizons=[{periods:1,instances:1,time_limit:5}] compare.scale=0.01 compare.seeds=1 "
    "work_limit=0.01 output=compare",
    "sweep/1_seed-1/cuts.csv": "-m instance.path=instance seed=0,1 work_limit=0.01 output=sweep",
}


def test_the_commands_use_every_released_key():
    used = {argument.split("=")[0] for line in (*COMMANDS.values(), *QUICK) for argument in line.split()}
    assert set(RELEASED_KEYS.split()) <= used & set(defaults())


@pytest.mark.parametrize("product", COMMANDS)
def test_a_command_of_the_first_release_runs(product):
    Path("scenarios.yaml").write_text("dear: [freight: {scale: 1.1}]")
    Path("forecasts").mkdir()
    Path("forecasts/step2.csv").write_bytes(Path("instance/demand.csv").read_bytes())
    assert command(*QUICK, *shlex.split(COMMANDS[product])) == 0
    assert Path(product).is_file()


@pytest.mark.parametrize("preset", ["+experiment=t1", "+experiment=t4", "+experiment=t8", "compare=paper"])
def test_the_presets_are_still_there(preset):
    assert command("task=check", "instance.path=instance", "cluster=local", "solver=auto", preset) == 0


def test_a_program_of_the_first_release_runs():
    instance = bdcg_dist.read_instance(path="instance")
    result = bdcg_dist.solve(
        instance=instance,
        method={"name": "cg_dp", "refill": False},
        time_limit=60,
        output="plan",
        verbose=True,
        solver="highs",
        cluster="inline",
        seed=1,
        gap=0.01,
        work_limit=0.1,
        resume=False,
        start="bdcg_blocks",
        freeze={"periods": 1},
        tracking=False,
    )
    assert isinstance(instance, bdcg_dist.Instance) and isinstance(result, bdcg_dist.Result)
    assert result.lower_bound <= result.objective <= summary_of("bdcg_blocks")["objective"] * (1 + 1e-12)
    assert result.gap >= 0 and result.status == summary_of("plan")["status"]
    assert sum(result.costs.values()) == pytest.approx(result.objective)
    assert {*RELEASED_SUMMARY_KEYS.split(), "frozen"} <= set(result.summary)
    for group in ("costs", "seconds", "quality"):
        assert set(summary_of("cg_dp")[group]) <= set(result.summary[group])
    for name in ("cuts", "loads", "production", "fulfillment"):
        released_columns = Path("cg_dp", f"{name}.csv").read_text(encoding="utf-8-sig").splitlines()[0].split(",")
        assert set(released_columns) <= set(result.table(name).column_names)
    for plan in (result, "plan"):
        assert bdcg_dist.check(instance="instance", plan=plan).objective == pytest.approx(result.objective)

    with pytest.raises(bdcg_dist.InputError):
        bdcg_dist.read_instance("nowhere")
    for error in (bdcg_dist.InputError, bdcg_dist.InfeasibleError, bdcg_dist.PlanError, bdcg_dist.SolverError):
        assert issubclass(error, bdcg_dist.PlannerError)
    assert bdcg_dist.__version__
