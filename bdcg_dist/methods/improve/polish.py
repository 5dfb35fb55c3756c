"""Take out of a plan the rolls that do no good, wherever that breaks no mill rule and costs no pattern."""

from collections import Counter

import numpy as np

from bdcg_dist.methods.improve.mending import commitment_rows
from bdcg_dist.methods.improve.routing import orders_beside
from bdcg_dist.methods.packing.rolls import (
    contents,
    needs_whole_patterns,
    rolls_of,
    share_out,
    widths_of,
    without_rolls,
)
from bdcg_dist.methods.stock.value import evaluate_chains
from bdcg_dist.model.arrays import Flags, Ints, find, owners, total
from bdcg_dist.model.deliveries import load_arrivals
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import Network, find_links
from bdcg_dist.model.orders.allotment import allot
from bdcg_dist.model.orders.book import Orders
from bdcg_dist.model.plan import CUT_KEY, Bundles, Plan, bundles_from, concatenate, tidy

_TIE = 1e-12
"""The relative rise in a chain's cost that is only rounding."""
_ROUNDS = 3
"""An order's surplus that one run must keep is offered to its other runs in the next round. Few orders have more."""


def without_useless_rolls(instance: Instance, network: Network, plan: Plan, orders: Orders | None = None) -> Plan:
    """The tidy plan without the rolls that lower no cost of lost sales or stock, and that no commitment or rule needs.

    Of equal rolls, those in the dearest vehicles and the emptiest jumbos go first. What is left empty goes too.
    `orders` stand in for the instance's own.
    """
    orders = orders_beside(instance, plan) if orders is None else orders
    stuck = np.zeros(0, dtype=np.int64)
    is_open = np.ones(len(instance.pairs.product), dtype=bool)
    for _ in range(_ROUNDS):
        plan, kept, is_open = _drop(instance, network, orders, plan, stuck, is_open)
        if len(kept) == 0:
            break
        stuck = np.concatenate((stuck, kept))
    return plan


def _drop(
    instance: Instance, network: Network, orders: Orders, plan: Plan, stuck: Ints, is_open: Flags
) -> tuple[Plan, Ints, Flags]:
    """One round over the open pairs, which spares the stuck keys of run and product.

    Returns the plan, the keys whose useless rolls had to stay, and the pairs of those rolls.
    """
    (cuts, loads), products = plan, len(instance.ids.product)
    pair, day, rolls = load_arrivals(instance, loads)
    link = find_links(network, *loads.key.T)
    freight = network.link_cost[link, loads.key[:, 2]] if len(network.link_run) else np.zeros(len(link))
    dearest = -freight[loads.owner] / _rolls_each(loads)
    made, position = np.unique(loads.run[loads.owner] * products + loads.product, return_inverse=True)

    promised = share_out(
        np.append(0, instance.commitments.quantity), commitment_rows(instance, loads) + 1, rolls, -dearest
    )
    entry, order, counted, untimely = allot(orders, pair, day, rolls, orders.inflow)
    # An entry's committed rolls are taken to be those that its orders need most.
    is_needed = (total(order, counted, orders.size) + orders.inflow <= orders.quantity)[order]
    free = share_out(
        (rolls - promised) * (is_open[pair] & ~np.isin(made, stuck)[position]), entry, counted, is_needed * 1
    )
    surplus = _surplus(orders, total(order, counted, orders.size), total(order, free, orders.size))
    useless = total(entry, share_out(surplus, order, free, dearest[entry] - untimely), len(rolls))

    offered = total(position, useless, len(made))
    cuts, uncut = _uncut(instance, cuts, made, offered)
    unloaded = share_out(uncut, position, useless, dearest)
    is_open = np.bincount(pair[unloaded < useless], minlength=len(is_open)) > 0
    return Plan(cuts, without_rolls(loads, unloaded)), made[uncut < offered], is_open


def _uncut(instance: Instance, cuts: Bundles, made: Ints, offered: Ints) -> tuple[Bundles, Ints]:
    """Stop cutting as many of the offered rolls as the rules allow. Returns the cuts, and how many, by `made`."""
    products, run = len(instance.ids.product), cuts.run[cuts.owner]
    source, rolls = np.searchsorted(made, run * products + cuts.product), rolls_of(cuts)
    removed = share_out(offered, source, rolls, _rolls_each(cuts))
    is_needed = np.bincount(run[removed < rolls], minlength=len(instance.ids.run)) > 0
    is_ruled = needs_whole_patterns(instance.rules) & is_needed
    removed[is_ruled[run]] = 0
    cuts, uncut = without_rolls(cuts, removed), total(source, removed, len(made))
    ruled = np.flatnonzero(is_ruled[made // products] & (offered > 0))
    if len(ruled):
        cuts, left = _thinned(instance, cuts, made[ruled], offered[ruled])
        uncut[ruled] = offered[ruled] - left
    return cuts, uncut


def _thinned(instance: Instance, cuts: Bundles, made: Ints, offered: Ints) -> tuple[Bundles, Ints]:
    """Take offered rolls out of patterns under mill rules: first whole jumbos, then single rolls. Returns what is left.

    Only the patterns that can lose something are looked at one by one.
    """
    rules, products, owner = instance.rules, len(instance.ids.product), cuts.owner
    on_offer = np.append(offered, 0)[find(made, cuts.run[owner] * products + cuts.product)]
    slack = widths_of(instance, cuts) - np.maximum(rules.min_width[cuts.run], 1)
    fewest = np.where(rules.pattern_cost[cuts.run] > 0, cuts.count, 1)
    is_candidate = np.bincount(owner[on_offer < cuts.rolls], minlength=len(cuts.count)) == 0
    is_candidate[owner[(on_offer >= fewest[owner]) & (instance.products.width[cuts.product] <= slack[owner])]] = True
    chosen = np.flatnonzero(is_candidate)
    chosen = chosen[np.lexsort((slack[chosen], cuts.count[chosen]))]

    thinner = _Thinner(instance, cuts, Counter(dict(zip(made.tolist(), offered.tolist(), strict=True))))
    own = cuts.select(chosen)
    hours = rules.windings.hours[rules.pattern_windings(own)]
    given = zip(own.run.tolist(), hours.tolist(), own.count.tolist(), contents(own), strict=True)
    patterns = [(run, thinner.shorten(run, each, jumbos, rolls), rolls) for run, each, jumbos, rolls in given]
    rows = [
        ((run,), *piece) for run, jumbos, rolls in patterns if jumbos for piece in thinner.narrow(run, jumbos, rolls)
    ]
    thinned = tidy(concatenate([cuts.select(~is_candidate), bundles_from(rows, CUT_KEY)]))
    return thinned, np.array([thinner.offered[key] for key in made.tolist()], dtype=np.int64)


class _Thinner:
    """Takes rolls out of one pattern at a time, and counts down those on offer, which are keyed by run and product."""

    def __init__(self, instance: Instance, cuts: Bundles, offered: Counter[int]) -> None:
        self.offered, self._rules = offered, instance.rules
        self._width, self._products = instance.products.width, len(instance.ids.product)
        self._spare_hours = instance.rules.run_hours(cuts) - instance.rules.min_hours + SLACK

    def shorten(self, run: int, hours: float, jumbos: int, rolls: dict[int, int]) -> int:
        """The jumbos that the pattern keeps once those with only useless rolls are gone. Each takes these hours."""
        useless = min(self.offered[run * self._products + product] // each for product, each in rolls.items())
        gone = min(useless, jumbos, max(int(self._spare_hours[run] / hours), 0))
        if gone < jumbos:
            gone = max(min(gone, jumbos - int(self._rules.min_pattern_jumbos[run])), 0)
        for product, each in rolls.items():
            self.offered[run * self._products + product] -= gone * each
        self._spare_hours[run] -= gone * hours
        return jumbos - gone

    def narrow(self, run: int, jumbos: int, rolls: dict[int, int]) -> list[tuple[int, dict[int, int]]]:
        """The pattern without useless rolls: in all its jumbos, or in some if a further pattern is free and allowed."""
        least = int(self._rules.min_pattern_jumbos[run])
        slack = sum(int(self._width[product]) * each for product, each in rolls.items())
        slack -= max(int(self._rules.min_width[run]), 1)
        for product, each in rolls.items():
            key, width = run * self._products + product, int(self._width[product])
            gone = max(min(each, slack // width, self.offered[key] // jumbos), 0)
            self.offered[key] -= gone * jumbos
            rolls[product], slack = each - gone, slack - gone * width
        for product, each in rolls.items() if self._rules.pattern_cost[run] == 0 else ():
            key = run * self._products + product
            some = min(self.offered[key], jumbos - least)
            if each > 0 and self._width[product] <= slack and some >= least:
                self.offered[key] -= some
                narrower = self.narrow(run, some, {**rolls, product: each - 1})
                return [*narrower, *self.narrow(run, jumbos - some, rolls)]
        return [(jumbos, rolls)]


def _surplus(orders: Orders, supply: Ints, spare: Ints) -> Ints:
    """By order: how many of the spare rolls can go, all together, at no cost."""
    needed = np.bincount(owners(orders.tier_start), orders.tier_rolls * (orders.tier_cost > 0), orders.size)
    surplus = np.clip(supply + orders.inflow - needed, 0, spare).astype(np.int64)
    stocked = np.flatnonzero(orders.is_mts & (np.bincount(orders.pair, spare, len(orders.is_mts)) > 0))
    if len(stocked) == 0:
        return surplus
    chain = orders.of(stocked).reshape(len(stocked), -1)
    kept, holds = supply[chain].astype(float), orders.holding_cost[stocked].any()
    cost = evaluate_chains(orders, stocked, kept)[0]
    for place in reversed(range(chain.shape[1])):
        low, high = np.zeros(len(stocked), dtype=np.int64), spare[chain[:, place]]
        probe = low + 1  # Most pairs can spare no roll, which this first probe settles.
        while len(rows := np.flatnonzero(low < high)):
            trial = kept[rows]
            trial[:, place] -= probe[rows]
            without = evaluate_chains(orders, stocked[rows], trial)[0]
            if holds:  # Each roll that goes saves some holding, which must not pay for the loss of the next.
                trial[:, place] += 1
                cost[rows] = evaluate_chains(orders, stocked[rows], trial)[0]
            harmless = without <= cost[rows] * (1 + _TIE) + _TIE
            low[rows], high[rows] = np.where(harmless, (probe[rows], high[rows]), (low[rows], probe[rows] - 1))
            probe = (low + high + 1) // 2
        kept[:, place] -= low
        surplus[chain[:, place]] = low
    return surplus


def _rolls_each(bundles: Bundles) -> Ints:
    """By entry, the rolls in one copy of its bundle."""
    return total(bundles.owner, bundles.rolls, len(bundles.count))[bundles.owner]
