"""What moved between two plans that number their runs, products, customers and vehicles alike."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.files.plan.left_out import as_stored
from bdcg_dist.model.arrays import Flags, Ints, total
from bdcg_dist.model.instance import Ids, Instance
from bdcg_dist.model.plan import Bundles, Plan, concatenate, tidy

STATUSES = ("changed", "started", "stopped", "gone")
"""Of a run that differs: it is busy in both plans, only in the new one, only in the old one, or not in the data."""


class Difference(NamedTuple):
    """The patterns or loads whose count differs, sorted by run."""

    bundles: Bundles
    """With their new counts."""
    before: Ints


class Deliveries(NamedTuple):
    """The rolls of a product that a run sends to a customer, where they differ, sorted by run."""

    run: Ints
    product: Ints
    customer: Ints
    before: Ints
    after: Ints
    net: Ints
    """What the product and customer gain from all runs of the period together.

    In a dated instance an order can be served from other periods, so there it is what they gain from all runs.
    """


class Changes(NamedTuple):
    """How a plan differs from its start plan. Arrays by run include the runs that are gone from the data."""

    ids: Ids
    """The instance's, and then those that only the start plan has."""
    is_gone: Flags
    jumbos_before: Ints
    jumbos_after: Ints
    cuts: Difference
    loads: Difference
    deliveries: Deliveries
    orders: Ints
    """For each order that gains or loses, one of its rows in `deliveries`."""

    @property
    def runs(self) -> Ints:
        """Those that differ."""
        return np.union1d(self.cuts.bundles.run, self.loads.bundles.run)

    @property
    def status(self) -> Ints:
        """By run, a position in `STATUSES`."""
        return np.select([self.is_gone, self.jumbos_after == 0, self.jumbos_before == 0], [3, 2, 1], 0)

    def counts(self) -> dict[str, int]:
        """Runs that are gone are only counted, since most are past weeks' and nothing is left to change in them."""
        is_here, runs, net = ~self.is_gone, self.runs, self.deliveries.net[self.orders]
        (cuts, jumbos), (loads, vehicles) = self.cuts, self.loads
        moves = {
            "jumbos": (cuts.count - jumbos)[is_here[cuts.run]],
            "patterns": (np.sign(cuts.count) - np.sign(jumbos))[is_here[cuts.run]],
            "loads": (loads.count - vehicles)[is_here[loads.run]],
        }
        busy = np.union1d(np.flatnonzero(self.jumbos_before + self.jumbos_after), runs)
        return {
            "runs": int(is_here[busy].sum()),
            "changed_runs": int(is_here[runs].sum()),
            "gone_runs": int(self.is_gone[runs].sum()),
            **{
                f"{name}_{way}": int(np.maximum(sign * move, 0).sum())
                for name, move in moves.items()
                for way, sign in (("added", 1), ("removed", -1))
            },
            "orders_gaining": int((net > 0).sum()),
            "orders_losing": int((net < 0).sum()),
        }


def changes_from(instance: Instance, start: Plan, plan: Plan) -> Changes:
    """A start plan that was read from files counts with the rows that reading left out."""
    start, ids = as_stored(start, instance)
    runs, loads = len(ids.run), _difference(start.loads, plan.loads)
    jumbos_before, jumbos_after = (total(cuts.run, cuts.count, runs) for cuts in (start.cuts, plan.cuts))
    is_gone = np.arange(runs) >= len(instance.ids.run)
    period = np.append(instance.runs.period * (not instance.is_dated), np.full(is_gone.sum(), instance.periods))
    deliveries, first = _deliveries(start.loads, plan.loads, ids, period)
    orders = first[(deliveries.net[first] != 0) & ~is_gone[deliveries.run[first]]]
    return Changes(
        ids, is_gone, jumbos_before, jumbos_after, _difference(start.cuts, plan.cuts), loads, deliveries, orders
    )


def changed_runs(before: Plan, after: Plan, runs: int) -> Flags:
    """The runs whose patterns or loads differ in any way."""
    return differing_runs(before.cuts, after.cuts, runs) | differing_runs(before.loads, after.loads, runs)


def differing_runs(before: Bundles, after: Bundles, runs: int) -> Flags:
    net = _net(before, after)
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


def _difference(before: Bundles, after: Bundles) -> Difference:
    both, net = tidy(concatenate([before, after])), _net(before, after)
    earlier = (both.count + net.count) // 2  # Both hold the same bundles in the same order.
    return Difference(both._replace(count=both.count - earlier).select(net.count != 0), earlier[net.count != 0])


def _deliveries(start: Bundles, loads: Bundles, ids: Ids, period: Ints) -> tuple[Deliveries, Ints]:
    """With the first row of each order. `period` is by run."""
    both, products, customers = concatenate([start, loads]), max(len(ids.product), 1), max(len(ids.customer), 1)
    owner, pairs = both.owner, products * customers
    key, row = np.unique(both.run[owner] * pairs + both.key[owner, 1] * products + both.product, return_inverse=True)
    rolls, is_new = both.rolls * both.count[owner], owner >= len(start.count)
    before, after = (total(row, rolls * side, len(key)) for side in (~is_new, is_new))
    key, before, after = (column[before != after] for column in (key, before, after))
    run, pair = np.divmod(key, pairs)
    _, first, order = np.unique(period[run] * pairs + pair, return_index=True, return_inverse=True)
    net = total(order, after - before, len(first))[order]
    return Deliveries(run, pair % products, pair // products, before, after, net), first


def _net(before: Bundles, after: Bundles) -> Bundles:
    """Every bundle of either side, with its earlier count less its later one."""
    return tidy(concatenate([before, after._replace(count=-after.count)]))
