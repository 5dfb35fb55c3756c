"""Re-planning side by side: a warm solve against a cold one after a change, and a roll against one solve.

    python scripts/benchmarks/replanning.py warm INSTANCE --time-limit 120
    python scripts/benchmarks/replanning.py roll INSTANCE --time-limit 120 --window 4

INSTANCE is a folder or workbook, or t1, t2, t4 or t8 for a generated one. `warm` takes about 4 times the limit and
`roll` twice, each one limit less with --plan. Run it on a quiet machine, after one run has compiled the kernels.
"""

import argparse
import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from bdcg_dist._settings import ClusterSettings, Settings
from bdcg_dist.app import roll
from bdcg_dist.app.runner import Request, Result, Session
from bdcg_dist.files.instance.reading import read_instance
from bdcg_dist.files.plan.folder import read_plan, read_prices, read_summary
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning.changes import unchanged_share
from bdcg_dist.planning.options import FreezeSettings, RollSettings, StartSettings
from bdcg_dist.planning.scenarios import Change, Scenario, apply_scenario
from bdcg_dist.planning.start import Start, start_from
from bdcg_dist.report.comparison_page import Cell, Number, Table, markdown


def changed_orders(instance: Instance, seed: int) -> Instance:
    """5% of the orders rise or fall by up to half, and by at least one roll."""
    rng, demand = np.random.default_rng(seed), instance.pairs.demand.copy()
    orders = np.flatnonzero(demand)
    chosen = rng.choice(orders, math.ceil(0.05 * len(orders)), replace=False)
    step = np.ceil(demand.flat[chosen] * rng.uniform(0.01, 0.5, len(chosen))).astype(np.int64)
    demand.flat[chosen] += step * rng.choice([-1, 1], len(chosen))
    return replace(instance, pairs=instance.pairs._replace(demand=demand))


def lost_week(instance: Instance, seed: int) -> Instance:
    """A random machine that has runs is down for a period, and is released from its commitments in it."""
    slot = np.random.default_rng(seed).choice(np.unique(instance.machine_period))
    machine, period = divmod(int(slot), instance.periods)
    where = {"machine": [instance.ids.machine[machine]], "period": [str(period + 1)]}
    kinds = ["down", "release"] if slot in instance.machine_period[instance.commitments.run] else ["down"]
    return apply_scenario(instance, Scenario("down", [Change(kind, where, "set", 0.0, "") for kind in kinds]))


def seconds_to(result: Result, cost: float) -> float:
    return next((seconds for seconds, objective, _ in result.history if objective <= cost * (1 + 1e-12)), math.nan)


def base_plan(session: Session, instance: Instance, settings: Settings, folder: Path | None) -> Start:
    if folder is not None:
        return Start(read_plan(folder, instance), read_prices(folder, instance))
    result = session.solve(Request(instance, settings, None))
    return Start(result.plan, result.prices)


def warm_rows(
    session: Session, instance: Instance, settings: Settings, arguments: argparse.Namespace
) -> Iterator[dict[str, Cell]]:
    base, runs = base_plan(session, instance, settings, arguments.plan), len(instance.ids.run)
    brief = replace(settings, time_limit=arguments.warm_limit or settings.time_limit / 2)
    for name, change in (("5% of orders change", changed_orders), ("a machine loses a week", lost_week)):
        changed = change(instance, settings.seed)
        cold = session.solve(Request(changed, settings, None))
        began = time.monotonic()
        repaired, prices, *_ = start_from(changed, base, None, brief, session.notify)
        warm = session.solve(Request(changed, brief, None, repaired, prices, began=began))
        target = cold.costing.objective
        yield {
            "change": name,
            "cold cost": Number(target),
            "cold gap": Number(cold.summary["gap"], ".2%"),
            "cold reaches it, s": Number(seconds_to(cold, target), ".1f"),
            "warm reaches it, s": Number(seconds_to(warm, target), ".1f"),
            "times sooner": Number(seconds_to(cold, target) / seconds_to(warm, target), ".1f"),
            **{
                f"within {margin:.1%}: {side}, s": Number(seconds_to(result, target * (1 + margin)), ".1f")
                for margin in (0.005, 0.001)
                for side, result in (("cold", cold), ("warm", warm))
            },
            "repaired against cold": Number(check_plan(changed, repaired).objective / target - 1, "+.2%"),
            "warm against cold": Number(warm.costing.objective / target - 1, "+.2%"),
            "runs unchanged, repaired": Number(unchanged_share(base.plan, repaired, runs), ".1%"),
            "warm": Number(unchanged_share(base.plan, warm.plan, runs), ".1%"),
            "cold": Number(unchanged_share(base.plan, cold.plan, runs), ".1%"),
        }


def roll_rows(
    session: Session, instance: Instance, settings: Settings, arguments: argparse.Namespace
) -> Iterator[dict[str, Cell]]:
    once = check_plan(instance, base_plan(session, instance, settings, arguments.plan).plan).objective
    with tempfile.TemporaryDirectory() as scratch:
        output, session.began = arguments.output or Path(scratch), time.monotonic()
        roll.run(session, instance, settings, output, RollSettings(arguments.window), StartSettings(), FreezeSettings())
        rolled = read_summary(output)
    yield {
        "periods": Number(instance.periods),
        "window": Number(arguments.window),
        "one solve": Number(once),
        "roll": Number(rolled["objective"]),
        "difference": Number(rolled["objective"] / once - 1, "+.2%"),
        "gap of the roll": Number(rolled["gap"], ".2%"),
        "seconds": Number(rolled["seconds"]["total"], ".1f"),
        "limit": Number(settings.time_limit),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("warm", "roll"))
    parser.add_argument("instance")
    parser.add_argument("--time-limit", type=float, default=120.0, help="seconds for each cold solve, and for the roll")
    parser.add_argument("--warm-limit", type=float, help="seconds for each warm solve; by default half of that")
    parser.add_argument("--plan", type=Path, help="a plan of the instance, to save solving it first")
    parser.add_argument("--window", type=int, default=4)
    parser.add_argument("--output", type=Path, help="where to keep the roll's plans")
    parser.add_argument("--cluster", default="local", choices=("local", "attach", "inline"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="show the progress of each solve")
    arguments = parser.parse_args()
    if arguments.instance in ("t1", "t2", "t4", "t8"):
        instance = generate(GeneratorSettings(periods=int(arguments.instance[1])))
    else:
        instance = read_instance(arguments.instance)
    settings = Settings(
        cluster=ClusterSettings(arguments.cluster), solver="highs", time_limit=arguments.time_limit, seed=arguments.seed
    )
    with Session(settings.cluster, quiet=not arguments.verbose) as session:
        rows = list((warm_rows if arguments.what == "warm" else roll_rows)(session, instance, settings, arguments))
    print(markdown(Table("", "", rows)))


if __name__ == "__main__":
    main()
