"""Re-plan after changes of the data, or roll the horizon. Every figure is of a whole command.

    python scripts/benchmarks/replanning.py changes t2 --output DIR [key=value ...]
    python scripts/benchmarks/replanning.py roll t4 --output DIR --time-limit 180 --window 4 [key=value ...]

The instance is a folder or workbook, or t1 to t8 for a generated one. The start plan and the cold solve take the time
limit each, unless DIR holds them from an earlier run on the same tables. Use a quiet machine.
"""

import argparse
import re
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bdcg_dist.files.instance.reading import read_instance
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.files.plan.folder import read_summary
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning.scenarios import Change, Scenario, apply_scenario

Summary = dict[str, Any]
RUSH_ROLLS = 20


def with_changed_orders(instance: Instance, seed: int) -> Instance:
    """1% of the orders are halved or doubled."""
    rng, demand = np.random.default_rng(seed), instance.pairs.demand.copy()
    orders = np.flatnonzero(demand)
    chosen = rng.choice(orders, max(len(orders) // 100, 1), replace=False)
    demand.flat[chosen] = demand.flat[chosen] * np.where(rng.random(len(chosen)) < 0.5, 1, 4) // 2
    return replace(instance, pairs=instance.pairs._replace(demand=demand))


def with_rush_order(instance: Instance, seed: int) -> Instance:
    """A random make-to-order customer wants more rolls of a product in the first period."""
    demand = instance.pairs.demand.copy()
    pairs = np.flatnonzero(~instance.is_mts[instance.pairs.customer] & (demand[:, 0] > 0))
    demand[np.random.default_rng(seed).choice(pairs), 0] += RUSH_ROLLS
    return replace(instance, pairs=instance.pairs._replace(demand=demand))


def with_lost_week(instance: Instance, seed: int) -> Instance:
    """A random machine that has runs is down for a period, and is released from its commitments in it."""
    slot = np.random.default_rng(seed).choice(np.unique(instance.machine_period))
    machine, period = divmod(int(slot), instance.periods)
    where = {"machine": [instance.ids.machine[machine]], "period": [instance.calendar.label(period)]}
    kinds = ["down", "release"] if slot in instance.machine_period[instance.commitments.run] else ["down"]
    return apply_scenario(instance, Scenario("down", [Change(kind, where, "set", 0.0, "") for kind in kinds]))


@dataclass
class Commands:
    """Each writes to a folder of its own name, beside its log."""

    folder: Path
    keys: list[str]

    def tables(self, name: str, instance: Instance) -> Path:
        return write_instance(instance, self.folder / "tables" / name)

    def run(self, name: str, tables: Path, limit: float, *keys: str) -> float:
        """Return the seconds that it took."""
        words = [f"instance.path={tables}", f"output={name}", f"time_limit={limit}", *keys, *self.keys]
        log, began = self.folder / f"{name}.log", time.monotonic()
        with log.open("w") as file:
            done = subprocess.run(
                [sys.executable, "-m", "bdcg_dist", *words], cwd=self.folder, stdout=file, stderr=file
            )
        if done.returncode:
            sys.exit(log.read_text())
        return time.monotonic() - began

    def solve(self, name: str, tables: Path, limit: float, *keys: str) -> Summary:
        seconds = self.run(name, tables, limit, *keys)
        return read_summary(self.folder / name) | {"command_seconds": seconds}

    def solve_once(self, name: str, tables: Path, limit: float) -> Summary:
        """A solve with no start, unless an earlier one of these tables has ended."""
        if (self.folder / name / "report.html").exists():
            earlier = read_summary(self.folder / name)
            if earlier["instance_fingerprint"] == read_instance(tables).fingerprint:
                return earlier | {"command_seconds": earlier["seconds"]["total"]}
        return self.solve(name, tables, limit)


def show(case: str, summary: Summary, against: Summary | None = None, name: str = "the start plan") -> None:
    cells = [case, f"{summary['command_seconds']:.1f}", f"{summary['objective']:,.0f}", f"{summary['gap']:.2%}", "", ""]
    if against is not None:
        cells[-2] = f"{summary['objective'] / against['objective'] - 1:+.3%} on {name}"
    if changes := summary.get("changes"):
        changed, runs = changes["changed_runs"], changes["runs"]
        cells[-1] = f"{changed} of {runs} ({1 - changed / max(runs, 1):.1%} stay)"
    print(f"| {' | '.join(cells)} |", flush=True)


def compile_kernels(commands: Commands) -> None:
    """Counted work has no clock, so these two small solves reach every step however long compiling takes."""
    small, keys = generate(GeneratorSettings(periods=2, scale=0.02)), ("work_limit=0.4", "cluster=inline")
    inline = replace(commands, keys=[])
    inline.run("small", inline.tables("small", small), 600, *keys)
    tables = inline.tables("small-down", with_lost_week(small, 0))
    inline.run("small-down", tables, 600, *keys, "start.plan=small", "start.change_cost=3000")


def measure_changes(commands: Commands, instance: Instance, options: argparse.Namespace) -> None:
    def replan(name: str, tables: Path, limit: float, amount: float = options.change_cost) -> Summary:
        return commands.solve(name, tables, limit, "start.plan=start", f"start.change_cost={amount}")

    same, limit = commands.tables("same", instance), options.replan_limit
    show("start plan", start := commands.solve_once("start", same, options.time_limit))
    orders = commands.tables("orders", with_changed_orders(instance, options.seed))
    show("1% of orders change, cold", cold := commands.solve_once("cold", orders, options.time_limit))
    show("1% of orders change", replan("orders", orders, limit), cold, "the cold solve")
    rush = commands.tables("rush", with_rush_order(instance, options.seed))
    show(f"a rush order of {RUSH_ROLLS} rolls", replan("rush", rush, limit), start)

    (commands.folder / "scenarios.yaml").write_text("nothing: []\n")
    keys = ["task=whatif", "whatif.scenarios=scenarios.yaml", "whatif.controls=0", "start.plan=start"]
    timed = {"command_seconds": commands.run("whatif", same, limit, *keys, f"start.change_cost={options.change_cost}")}
    base, empty = (read_summary(commands.folder / "whatif" / name) | timed for name in ("base", "scenarios/nothing"))
    show("unchanged data, as the base of a what-if", base, start)
    show("its empty scenario, in the same command", empty, base, "the base")

    down, points = commands.tables("down", with_lost_week(instance, options.seed)), {}
    for amount in options.down_costs:
        points[amount] = replan(f"down-{amount:g}", down, options.down_limit, amount)
        show(f"a machine is down for a week, change cost {amount:,.0f}", points[amount], start)
    draw(points, start, options.figure or commands.folder / "change_cost.png")


def draw(points: dict[float, Summary], start: Summary, path: Path) -> None:
    changed = [summary["changes"]["changed_runs"] for summary in points.values()]
    dearer = [100 * (summary["objective"] / start["objective"] - 1) for summary in points.values()]
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(changed, dearer, "o-")
    for amount, *point in zip(points, changed, dearer, strict=True):
        axes.annotate(f"{amount:,.0f}", point, xytext=(6, 6), textcoords="offset points")
    axes.set_title("A machine is down for a week. Each point is labelled with its start.change_cost", fontsize=10)
    axes.set(xlabel="runs changed", ylabel="cost above the plan before the breakdown, %")
    axes.margins(0.1)
    axes.set_xlim(left=0)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=120)
    print(f"\nFigure: {path}")


def measure_roll(commands: Commands, instance: Instance, options: argparse.Namespace) -> None:
    tables = commands.tables("same", instance)
    show("one solve", once := commands.solve_once("start", tables, options.time_limit))
    rolled = commands.solve("roll", tables, options.time_limit, "task=roll", f"roll.window={options.window}")
    show(f"a roll with a window of {options.window}", rolled, once, "one solve")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("changes", "roll"))
    parser.add_argument("instance")
    parser.add_argument("keys", nargs="*", metavar="KEY=VALUE", help="for every command")
    parser.add_argument("--output", type=Path, required=True, help="the folder for the tables, plans and logs")
    parser.add_argument("--time-limit", type=float, default=120.0, help="seconds for a cold solve, and for the roll")
    parser.add_argument("--replan-limit", type=float, default=30.0, help="seconds for a re-plan")
    parser.add_argument("--change-cost", type=float, default=3000.0)
    parser.add_argument("--down-costs", type=float, nargs="+", default=[0, 3e3, 3e4, 3e5], help="the figure's points")
    parser.add_argument("--down-limit", type=float, default=20.0, help="seconds for each of those")
    parser.add_argument("--figure", type=Path, help="by default, change_cost.png in the output folder")
    parser.add_argument("--window", type=int, default=4)
    parser.add_argument("--seed", type=int, default=0, help="for the changes of the data")
    options = parser.parse_intermixed_args()
    generated = re.fullmatch(r"t(\d+)", options.instance)
    instance = generate(GeneratorSettings(periods=int(generated[1]))) if generated else read_instance(options.instance)
    commands = Commands(options.output.resolve(), options.keys)
    compile_kernels(commands)
    print("| case | seconds | cost | gap | difference | runs changed |\n|---|---|---|---|---|---|", flush=True)
    (measure_changes if options.what == "changes" else measure_roll)(commands, instance, options)


if __name__ == "__main__":
    main()
