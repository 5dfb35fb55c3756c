"""A plan that needs no compiled kernel and no solver, to have while the kernels are being compiled.

It is built in layers. Each gives the idle hours to the orders that are still short, the most valuable first, packs
those rolls greedily, and leaves out what then breaks a rule.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.improve.mending import within_rules
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import pack_greedily
from bdcg_dist.methods.packing.cover.fillers import Shipments, delivered, with_fillers
from bdcg_dist.methods.packing.rationing import ration
from bdcg_dist.methods.packing.rolls import share_out, widths_of
from bdcg_dist.methods.packing.tasks import as_cuts, run_tasks
from bdcg_dist.model.arrays import Floats, Ints, owners, total
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.deliveries import deliveries
from bdcg_dist.model.fixing import hours_left
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import Network, build_network
from bdcg_dist.model.plan import Bundles, Plan, combine, tidy
from bdcg_dist.model.route_costs import freight_shares


@dataclass(frozen=True)
class GreedyParams:
    layers: int = 4
    """Later ones find hardly any hours left."""
    tiers: int = 12
    """Orders are admitted in this many tiers of value, and one that is refused tries another run with the next."""
    last_tries: int = 4
    """More turns after the last tier, so that its orders can try other runs too."""
    trim_loss: float = 0.1
    """What greedy packing is expected to waste of the deckle."""


class _Room(NamedTuple):
    """What a plan leaves."""

    jumbos: Floats
    """By run, in jumbos of its fastest winding."""
    hours: Floats
    """By machine and period, flat."""
    setup_hours: Floats
    """By run: those that it has yet to take."""


def plan_greedily(job: Job, allowance: float, params: GreedyParams = GreedyParams()) -> None:
    """Add layers to the job's plan while they pay. The first is made whatever the allowance."""
    instance, network, stage = job.instance, build_network(job.instance), job.stage(allowance)
    for _ in range(params.layers):
        assert job.plan is not None and job.costing is not None
        layer = _layer(instance, network, job.plan, job.costing, params)
        if not job.offer(combine([job.plan, layer])) or stage.is_over():
            return


def _layer(instance: Instance, network: Network, plan: Plan, costing: Costing, params: GreedyParams) -> Plan:
    rules, orders, sent = instance.rules, instance.orders, deliveries(instance, plan)
    hours = rules.run_hours(plan.cuts)
    spare = np.maximum(rules.max_hours + SLACK - hours, 0.0) / rules.jumbo_hours * (rules.possible_jumbos > 0)
    spare = np.where(np.diff(rules.windings.start) > 1, spare, np.floor(spare))
    room = _Room(spare, hours_left(instance, plan).ravel(), rules.setup_hours * (hours == 0))
    shortages = _shortages(instance, costing, orders.quantity - sent.inflow - sent.supply)
    lots = _lots(instance, network, shortages, room, params)
    tasks = run_tasks(instance, lots.run, instance.pairs.product[network.route_pair[lots.route]], lots.rolls)
    cuts = as_cuts((task, pack_greedily(task.packing)) for task in tasks)
    taken = sent.inflow + sent.supply + delivered(instance, network, lots)
    cuts, loads = with_fillers(instance, network, cuts, np.maximum(orders.limit - taken, 0.0)).plan(
        instance, network, lots
    )
    return within_rules(instance, Plan(_fullest(instance, cuts, room), loads), plan)


def _fullest(instance: Instance, cuts: Bundles, room: _Room) -> Bundles:
    """As many of the jumbos as there are hours for, the fullest first."""
    rules, slot = instance.rules, instance.machine_period
    fill = widths_of(instance, cuts) / rules.usable_width[cuts.run]
    pace = rules.windings.hours[rules.pattern_windings(cuts)]
    count = ration(cuts.run, cuts.count, pace / rules.jumbo_hours[cuts.run], room.jumbos, fill)
    jumbos = total(cuts.run, count, len(slot))
    is_new = (jumbos > 0) & (room.setup_hours > 0)
    opens = ration(slot, is_new * 1, np.where(is_new, room.setup_hours, 1.0), room.hours, jumbos.astype(float)) > 0
    hours = np.maximum(room.hours - np.bincount(slot, opens * room.setup_hours, len(room.hours)), 0.0)
    return tidy(cuts._replace(count=ration(slot[cuts.run], count * (opens | ~is_new)[cuts.run], pace, hours, fill)))


def _lots(
    instance: Instance, network: Network, shortages: tuple[Ints, Ints, Floats], room: _Room, params: GreedyParams
) -> Shipments:
    """Rolls for the orders that are short, within the runs' spare jumbos and the machines' idle hours."""
    run, pair, slot, rules = network.route_run, network.route_pair, instance.machine_period, instance.rules
    width = instance.products.width[instance.pairs.product]
    share = 1 / rules.rolls_per_jumbo(run, width[pair], 1 - params.trim_loss)
    share *= rules.windings.hours[network.route_winding] / rules.jumbo_hours[run]
    hours = share * rules.jumbo_hours[run]
    cost = share * rules.least_jumbo_cost[run] + freight_shares(instance, network) + network.route_cost
    by_falling_cost = np.argsort(-cost, kind="stable")

    order, short, value = shortages
    worth = value / width[instance.orders.pair[order]]
    tiers = np.quantile(worth, np.linspace(1, 0, params.tiers + 1)[1:]) if len(worth) else np.zeros(0)

    rolls, (jumbos, idle, setup) = np.zeros(len(run), dtype=np.int64), room
    for least_worth in (*tiers, *[0.0] * params.last_tries):
        is_open = (share <= jumbos[run]) & (hours + setup[run] <= idle[slot[run]]) & (room.jumbos[run] >= 1)
        cheapest = _cheapest_routes(instance, network, by_falling_cost[is_open[by_falling_cost]])
        claim = np.flatnonzero((short > 0) & (worth >= least_worth) & (cheapest[order] >= 0))
        claim = claim[cost[cheapest[order[claim]]] < value[claim]]
        route = cheapest[order[claim]]
        given = ration(run[route], short[claim], share[route], jumbos, worth[claim])
        given = ration(slot[run[route]], given, hours[route], idle, worth[claim])
        jumbos = jumbos - np.bincount(run[route], given * share[route], len(jumbos))
        taken = setup * (jumbos < room.jumbos)
        idle = (
            idle - np.bincount(slot[run[route]], given * hours[route], len(idle)) - np.bincount(slot, taken, len(idle))
        )
        setup = setup - taken
        short[claim] -= given
        np.add.at(rolls, route, given)
    return Shipments(run[rolls > 0], np.flatnonzero(rolls), rolls[rolls > 0])


def _shortages(instance: Instance, costing: Costing, missing: Floats) -> tuple[Ints, Ints, Floats]:
    """The order, the rolls and the cost for each of them, of every tier of lost sales and every segment of a shortfall.

    `missing` is by order: its quantity less what it gets. A warehouse's own figures are the costing's.
    """
    orders = instance.orders
    stocked, (lost, fresh) = orders.is_mts[orders.pair], np.zeros((2, orders.size), dtype=np.int64)
    lost[:] = np.maximum(missing, 0.0)
    lost[stocked] = costing.lost[orders.is_mts].ravel()
    # A roll that makes up a shortfall of stock does so in the later periods too.
    fresh[stocked] = np.diff(np.maximum.accumulate(costing.shortfall[orders.is_mts], axis=1), axis=1, prepend=0).ravel()
    tier, segment = owners(orders.tier_start), owners(orders.segment_start)
    in_tier = share_out(lost, tier, orders.tier_rolls.astype(np.int64), orders.tier_cost)
    in_segment = share_out(fresh, segment, orders.segment_length.astype(np.int64), orders.segment_slope)
    order, rolls = np.concatenate((tier, segment)), np.concatenate((in_tier, in_segment))
    value = np.concatenate((orders.tier_cost, orders.segment_slope))
    return order[rolls > 0], rolls[rolls > 0], value[rolls > 0]


def _cheapest_routes(instance: Instance, network: Network, by_falling_cost: Ints) -> Ints:
    """By order: the last of these routes to it, or -1. A warehouse with none is served in an earlier period."""
    orders = instance.orders
    place = np.full(orders.size, -1)
    np.maximum.at(place, network.route_order[by_falling_cost], np.arange(len(by_falling_cost)))
    keeps_own = (place >= 0) | ~orders.is_mts[orders.pair] | (np.diff(orders.pair, prepend=-1) != 0)
    return np.append(by_falling_cost, -1)[place[np.maximum.accumulate(np.arange(orders.size) * keeps_own)]]
