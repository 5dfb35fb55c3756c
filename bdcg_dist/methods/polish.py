"""Take out of a plan the rolls that do no good."""

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, find, join, starts, total
from bdcg_dist.model.chains import Chains
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, route_of
from bdcg_dist.model.plan import Bundles, Plan, tidy
from bdcg_dist.subproblems.chains import evaluate_chains

_TIE = 1e-12
"""The relative rise in a chain's cost that is only rounding."""


def drop_useless(instance: Instance, network: Network, chains: Chains, plan: Plan) -> Plan:
    """The tidy plan without the rolls that lower no cost of lost sales or stock and meet no commitment.

    Of equal rolls, those in the dearest vehicles and the emptiest jumbos go first. What is left empty goes too.
    """
    cuts, loads = plan
    run, customer, vehicle = loads.key[loads.owner].T
    pair = instance.pair_of(loads.product, customer)
    order = pair * instance.periods + instance.runs.period[run]
    freight = network.link_cost[network.route_link[route_of(network, run, pair)], vehicle] if len(run) else np.zeros(0)
    dearest = -freight / _rolls_each(loads)

    rolls, owed = _all_rolls(loads), instance.commitments
    lane, owed_lane = (
        (origin * len(instance.pairs.product) + what) * len(instance.ids.vehicle) + how
        for origin, what, how in ((run, pair, vehicle), owed[:3])
    )
    free = rolls - _share_out(np.append(owed.quantity, 0)[find(owed_lane, lane)], lane, rolls, -dearest)
    shape = chains.demand.shape
    supply, spare = (total(order, amount, chains.demand.size).reshape(shape) for amount in (rolls, free))
    unloaded = _share_out(_surplus(chains, supply, spare).ravel()[order], order, free, dearest)

    made, position = np.unique(run * len(instance.ids.product) + loads.product, return_inverse=True)
    source = np.searchsorted(made, cuts.run[cuts.owner] * len(instance.ids.product) + cuts.product)
    uncut = _share_out(total(position, unloaded, len(made))[source], source, _all_rolls(cuts), _rolls_each(cuts))
    return Plan(_without(cuts, uncut), _without(loads, unloaded))


def _surplus(chains: Chains, supply: Ints, spare: Ints) -> Ints:
    """[pair, period]: how many of the spare rolls can go, all together, at no cost."""
    unsold = np.clip(supply + chains.inflow - chains.demand, 0, spare).astype(np.int64)
    surplus = np.where(chains.is_mts[:, None] | (chains.lost_sale_cost[:, None] == 0), spare, unsold)
    stocked = np.flatnonzero(chains.is_mts & spare.any(axis=1))
    if len(stocked) == 0:
        return surplus
    kept = supply[stocked].astype(float)
    ceiling = evaluate_chains(chains, stocked, kept)[0] * (1 + _TIE) + _TIE
    for period in reversed(range(supply.shape[1])):
        low, high = np.zeros(len(stocked), dtype=np.int64), spare[stocked, period]
        probe = low + 1  # Most pairs can spare no roll, which this first probe settles.
        while len(rows := np.flatnonzero(low < high)):
            trial = kept[rows]
            trial[:, period] -= probe[rows]
            harmless = evaluate_chains(chains, stocked[rows], trial)[0] <= ceiling[rows]
            low[rows], high[rows] = np.where(harmless, (probe[rows], high[rows]), (low[rows], probe[rows] - 1))
            probe = (low + high + 1) // 2
        kept[:, period] -= low
        surplus[stocked, period] = low
    return surplus


def _share_out(amount: Ints, group: Ints, most: Ints, rank: Floats | Ints) -> Ints:
    """Spread each group's amount, which all its entries repeat, over the entries by rising rank."""
    order = np.lexsort((rank, group))
    before = starts(most[order])[:-1]
    before -= before[np.searchsorted(group[order], group[order])]
    share = np.empty_like(most)
    share[order] = np.clip(amount[order] - before, 0, most[order])
    return share


def _without(bundles: Bundles, removed: Ints) -> Bundles:
    """Take each entry's removed rolls from its bundle's first copies, and split the bundle where copies then differ."""
    owner, numbers = bundles.owner, np.arange(len(bundles.count))
    touched = removed > 0
    emptied = (removed // bundles.rolls)[touched]
    bundle = np.concatenate((numbers, numbers, owner[touched], owner[touched]))
    copy = np.minimum(np.concatenate((0 * numbers, bundles.count, emptied, emptied + 1)), bundles.count[bundle])
    order = np.lexsort((copy, bundle))
    bundle, copy = bundle[order], copy[order]
    begins = np.flatnonzero(np.diff(copy) > 0)
    piece, entry = join(bundle[begins], owner)
    gone = np.clip(removed[entry] - copy[begins][piece] * bundles.rolls[entry], 0, bundles.rolls[entry])
    pieces = bundles.select(bundle[begins])
    return tidy(pieces._replace(count=np.diff(copy)[begins], rolls=pieces.rolls - gone))


def _all_rolls(bundles: Bundles) -> Ints:
    return bundles.rolls * bundles.count[bundles.owner]


def _rolls_each(bundles: Bundles) -> Ints:
    """By entry, the rolls in one copy of its bundle."""
    return total(bundles.owner, bundles.rolls, len(bundles.count))[bundles.owner]
