"""What moved between two plans that number their runs, products, customers and vehicles alike."""

import numpy as np

from bdcg_dist.model.arrays import Flags
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles, Plan, concatenate, tidy


def changed_runs(before: Plan, after: Plan, runs: int) -> Flags:
    """The runs whose patterns or loads differ in any way."""
    return differing_runs(before.cuts, after.cuts, runs) | differing_runs(before.loads, after.loads, runs)


def differing_runs(before: Bundles, after: Bundles, runs: int) -> Flags:
    net = tidy(concatenate([before, after._replace(count=-after.count)]))
    return np.bincount(net.run[net.count != 0], minlength=runs) > 0


def busy_runs(before: Plan, after: Plan, runs: int) -> Flags:
    """The runs that cut something in either plan."""
    return np.bincount(np.concatenate((before.cuts.run, after.cuts.run)), minlength=runs) > 0


def unchanged_share(before: Plan, after: Plan, runs: int) -> float:
    """The share of the busy runs that cut and load exactly what they did."""
    busy = busy_runs(before, after, runs).sum()
    return float(1 - changed_runs(before, after, runs).sum() / max(busy, 1))


def some_runs(instance: Instance, chosen: Flags, shown: int = 5) -> str:
    """A phrase that counts the runs and names the first few."""
    names = instance.ids.run[chosen]
    if len(names) == 1:
        return f"run {names[0]}"
    return f"{len(names):,} runs ({', '.join(names[:shown])}{', ...' if len(names) > shown else ''})"
