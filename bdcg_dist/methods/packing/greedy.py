"""A plan that needs no compiled kernel and no solver, to have while the kernels are being compiled.

It is built in layers. Each gives the idle hours to the orders that are still short, the most valuable first, packs
those rolls greedily, and leaves out what then breaks a rule.
"""

from dataclasses import dataclass

import numpy as np

from bdcg_dist.methods.improve.mending import within_rules
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import pack_greedily
from bdcg_dist.methods.packing.cover.fillers import Shipments, delivered, with_fillers
from bdcg_dist.methods.packing.rationing import ration
from bdcg_dist.methods.packing.rolls import share_out, widths_of
from bdcg_dist.methods.packing.tasks import as_cuts, load_lanes, run_tasks
from bdcg_dist.model.arrays import Floats, Ints, owners
from bdcg_dist.model.chains import build_chains
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, build_network
from bdcg_dist.model.plan import Plan, combine, tidy
from bdcg_dist.model.subset import jumbos_of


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


GREEDY = GreedyParams()


def plan_greedily(job: Job, allowance: float) -> None:
    """Add layers to the job's plan while they pay. The first is made whatever the allowance."""
    instance, network, stage = job.instance, build_network(job.instance), job.stage(allowance)
    for _ in range(GREEDY.layers):
        assert job.plan is not None and job.costing is not None
        layer = _layer(instance, network, job.plan, job.costing)
        if not job.offer(combine([job.plan, layer])) or stage.is_over():
            return


def _layer(instance: Instance, network: Network, plan: Plan, costing: Costing) -> Plan:
    jumbos, pace, slot = jumbos_of(instance, plan), instance.runs.hours_per_jumbo, instance.machine_period
    spare = instance.rules.possible_jumbos - jumbos
    idle = np.maximum(instance.capacity.ravel() - np.bincount(slot, jumbos * pace, instance.capacity.size), 0.0)
    lots = _lots(instance, network, costing, spare, idle)
    tasks = run_tasks(instance, lots.run, instance.pairs.product[lots.pair], lots.rolls)
    cuts = as_cuts((task, pack_greedily(task.packing)) for task in tasks)
    room = np.maximum(instance.most_delivered - costing.shipped - delivered(instance, lots), 0.0)
    cuts, fillers = with_fillers(instance, network, cuts, room)
    loads = load_lanes(instance, network, *(np.concatenate(both) for both in zip(lots, fillers, strict=True)))

    fill = widths_of(instance, cuts) / instance.rules.usable_width[cuts.run]
    count = ration(cuts.run, cuts.count, np.ones(len(fill)), spare.astype(float), fill)
    count = ration(slot[cuts.run], count, pace[cuts.run], idle, fill)
    return within_rules(instance, Plan(tidy(cuts._replace(count=count)), loads), plan)


def _lots(instance: Instance, network: Network, costing: Costing, spare: Ints, idle: Floats) -> Shipments:
    """Rolls for the orders that are short, within the runs' spare jumbos and the machines' idle hours."""
    run, pair, slot = network.route_run, network.route_pair, instance.machine_period
    width = instance.products.width[instance.pairs.product]
    share = 1 / instance.rules.rolls_per_jumbo(run, width[pair], 1 - GREEDY.trim_loss)
    hours = share * instance.runs.hours_per_jumbo[run]
    cost = share * instance.rules.least_jumbo_cost[run] + _freight(instance, network)
    by_falling_cost = np.argsort(-cost, kind="stable")

    order, short, value = _shortages(instance, costing)
    worth = value / width[order // instance.periods]
    tiers = np.quantile(worth, np.linspace(1, 0, GREEDY.tiers + 1)[1:]) if len(worth) else np.zeros(0)

    rolls, jumbos = np.zeros(len(run), dtype=np.int64), spare.astype(float)
    for least_worth in (*tiers, *[0.0] * GREEDY.last_tries):
        is_open = (share <= jumbos[run]) & (hours <= idle[slot[run]]) & (spare[run] > 0)
        cheapest = _cheapest_routes(instance, network, by_falling_cost[is_open[by_falling_cost]])
        claim = np.flatnonzero((short > 0) & (worth >= least_worth) & (cheapest[order] >= 0))
        claim = claim[cost[cheapest[order[claim]]] < value[claim]]
        route = cheapest[order[claim]]
        given = ration(run[route], short[claim], share[route], jumbos, worth[claim])
        given = ration(slot[run[route]], given, hours[route], idle, worth[claim])
        jumbos = jumbos - np.bincount(run[route], given * share[route], len(jumbos))
        idle = idle - np.bincount(slot[run[route]], given * hours[route], len(idle))
        short[claim] -= given
        np.add.at(rolls, route, given)
    return Shipments(run[rolls > 0], pair[rolls > 0], rolls[rolls > 0])


def _shortages(instance: Instance, costing: Costing) -> tuple[Ints, Ints, Floats]:
    """The order, the rolls and the cost for each of them, of every lost sale and every segment of a shortfall."""
    chains = build_chains(instance)
    # A roll that makes up a shortfall of stock does so in the later periods too.
    fresh = np.diff(np.maximum.accumulate(costing.shortfall, axis=1), axis=1, prepend=0).ravel()
    owner = owners(chains.segment_start)
    in_segment = share_out(fresh, owner, chains.segment_length.astype(np.int64), chains.segment_slope)
    order, rolls = np.concatenate((np.arange(len(fresh)), owner)), np.concatenate((costing.lost.ravel(), in_segment))
    value = np.concatenate((np.repeat(chains.lost_sale_cost, instance.periods), chains.segment_slope))
    return order[rolls > 0], rolls[rolls > 0], value[rolls > 0]


def _cheapest_routes(instance: Instance, network: Network, by_falling_cost: Ints) -> Ints:
    """By order: the last of these routes to it, or -1. A warehouse with none is served in an earlier period."""
    place = np.full(instance.pairs.demand.shape, -1)
    order = network.route_pair[by_falling_cost], instance.runs.period[network.route_run[by_falling_cost]]
    np.maximum.at(place, order, np.arange(len(by_falling_cost)))
    for period in range(1, instance.periods):
        is_made_ahead = instance.is_mts[instance.pairs.customer] & (place[:, period] < 0)
        place[is_made_ahead, period] = place[is_made_ahead, period - 1]
    return np.append(by_falling_cost, -1)[place.ravel()]


def _freight(instance: Instance, network: Network) -> Floats:
    """By route: a roll's share of the cheapest full vehicle."""
    positions = instance.products.positions[instance.pairs.product[network.route_pair]]
    max_weight, max_positions = instance.vehicles
    share = np.maximum(network.route_weight[:, None] / max_weight, positions[:, None] / max_positions)
    return (network.link_cost[network.route_link] * share).min(axis=1, initial=np.inf)
