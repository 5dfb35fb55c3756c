"""The orders that a plan leaves short, each with its likely reason."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bdcg_dist.data import usage
from bdcg_dist.data.arrays import Floats, Ints, join
from bdcg_dist.data.checker import TOLERANCE, Costing
from bdcg_dist.data.instance import Instance
from bdcg_dist.data.network import Network, build_network, lane_costs
from bdcg_dist.data.plan import Plan, Prices
from bdcg_dist.data.quality import run_jumbos


class Reason(IntEnum):
    """What stops a run from serving an order, the nearest miss first; then why there is no such run."""

    SMALL_LOT = 0
    MACHINE_FULL = 1
    RUN_FULL = 2
    NOT_WORTH_IT = 3
    NO_RUN_IN_TIME = 4
    NO_LANE = 5
    TOO_HEAVY = 6
    TOO_WIDE = 7
    NO_RUN = 8


WORDING = {
    Reason.SMALL_LOT: (
        "Too few for a jumbo or vehicle",
        "A run has hours left, but the rolls would not pay for one more jumbo or vehicle, or the search ended first.",
    ),
    Reason.MACHINE_FULL: ("Machines are full", "The runs that could make it are on machines with no hours left."),
    Reason.RUN_FULL: ("Runs are at max_hours", "The runs that could make it are as long as they may be."),
    Reason.NOT_WORTH_IT: ("Costs more than it saves", "Making and shipping a roll costs more than going without it."),
    Reason.NO_RUN_IN_TIME: ("No run in time", "Runs can make and ship it, but only in other periods."),
    Reason.NO_LANE: ("No lane", "No run that can make it has freight to this customer."),
    Reason.TOO_HEAVY: ("Fits no vehicle", "One roll is too heavy or too bulky for every vehicle on its lanes."),
    Reason.TOO_WIDE: ("Too wide", "The roll is wider than the usable deckle of every run that may make it."),
    Reason.NO_RUN: ("No run of its grade", "No run has this product's grade or lists it in run_products."),
}


class Shortages(NamedTuple):
    """The costliest first."""

    order: Ints
    """`pair * periods + period`."""
    reason: Ints
    run: Ints
    """The run that comes nearest to serving the order, or -1."""


def explain_shortages(instance: Instance, plan: Plan, costing: Costing, prices: Prices | None) -> Shortages:
    order = np.flatnonzero((costing.lost > 0) | (costing.cost > 0))
    order = order[np.argsort(-costing.cost.ravel()[order], kind="stable")]
    network, pair = build_network(instance), order // instance.periods
    cost = _roll_costs(instance, network, instance.jumbo_cost)
    obstacle = _run_obstacles(instance, plan)[network.route_run]
    obstacle[cost >= _roll_values(instance, costing)[network.route_pair]] = Reason.NOT_WORTH_IT
    if prices is not None:
        rent = np.nan_to_num(prices.hours).ravel()[instance.machine_period] * instance.runs.hours_per_jumbo
        cost = _roll_costs(instance, network, instance.jumbo_cost + rent)

    route = _first_in_time(instance, network, np.lexsort((cost, obstacle))).ravel()[order]
    served = route >= 0
    reason, run = np.full(len(order), Reason.NO_RUN_IN_TIME.value), np.full(len(order), -1)
    reason[served], run[served] = obstacle[route[served]], network.route_run[route[served]]
    stranded = np.bincount(network.route_pair, minlength=len(instance.pairs.product))[pair] == 0
    reason[stranded] = _missing_links(instance, pair[stranded])
    return Shortages(order, reason, run)


def _run_obstacles(instance: Instance, plan: Plan) -> Ints:
    """By run, what stands in the way of one more jumbo."""
    runs, capacity = instance.runs, instance.capacity.ravel()
    hours = run_jumbos(instance, plan.cuts) * runs.hours_per_jumbo
    idle = capacity - usage.sums(instance.machine_period, hours, len(capacity))
    run_full = hours + runs.hours_per_jumbo > runs.max_hours + TOLERANCE
    machine_full = runs.hours_per_jumbo > idle[instance.machine_period] + TOLERANCE
    return np.select([machine_full, run_full], [Reason.MACHINE_FULL, Reason.RUN_FULL], Reason.SMALL_LOT)


def _roll_costs(instance: Instance, network: Network, jumbo_cost: Floats) -> Floats:
    """By route, one roll's share of a jumbo with no waste and of a full vehicle."""
    product, run = instance.pairs.product[network.route_pair], network.route_run
    positions, freight = instance.products.positions[product], np.full(len(run), np.inf)
    for vehicle, (max_weight, max_positions) in enumerate(zip(*instance.vehicles, strict=True)):
        room = np.maximum(network.route_weight / max_weight, positions / max_positions)
        share = network.link_cost[network.route_link, vehicle] * room
        freight = np.minimum(freight, np.where(room <= 1 + TOLERANCE, share, np.inf))
    return jumbo_cost[run] * instance.products.width[product] / instance.usable_width[run] + freight


def _roll_values(instance: Instance, costing: Costing) -> Floats:
    """By pair, about what one more roll would save: a sale, or its share of the penalties in every period."""
    lost_sale_cost = instance.pairs.lost_sale_cost
    penalty = costing.cost - costing.lost * lost_sale_cost[:, None]
    return np.maximum(
        lost_sale_cost * costing.lost.any(axis=1), (penalty / np.maximum(costing.shortfall, 1)).sum(axis=1)
    )


def _first_in_time(instance: Instance, network: Network, ranked: Ints) -> Ints:
    """[pair, period]: the first of the ranked routes that delivers in time, or -1."""
    rank = np.full(instance.pairs.demand.shape, len(ranked))
    delivery = network.route_pair[ranked], instance.runs.period[network.route_run[ranked]]
    np.minimum.at(rank, delivery, np.arange(len(ranked)))
    mts = instance.is_mts[instance.pairs.customer]
    rank[mts] = np.minimum.accumulate(rank[mts], axis=1)
    return np.append(ranked, -1)[rank]


def _missing_links(instance: Instance, pair: Ints) -> Ints:
    """Why each of these pairs has no route in any period."""
    pairs, position = np.unique(pair, return_inverse=True)
    product, customer = instance.pairs.product[pairs], instance.pairs.customer[pairs]
    asked, run = _makers(instance, product)
    fits = instance.products.width[product[asked]] <= instance.usable_width[run]
    has_lane = np.isfinite(lane_costs(instance, run, customer[asked])).any(axis=1)
    reason = np.full(len(pairs), Reason.NO_RUN.value)
    reason[asked] = Reason.TOO_WIDE
    reason[asked[fits]] = Reason.NO_LANE
    reason[asked[fits & has_lane]] = Reason.TOO_HEAVY
    return reason[position]


def _makers(instance: Instance, product: Ints) -> tuple[Ints, Ints]:
    """Positions in `product`, each with a run that may make it."""
    own, run = join(instance.products.grade[product], instance.runs.grade)
    listed, row = join(product, instance.run_products.product)
    return np.concatenate((own, listed)), np.concatenate((run, instance.run_products.run[row]))
