"""Count arriving rolls toward orders in the cheapest way, for the methods. The checker has a way of its own."""

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, owners, stack, take, total
from bdcg_dist.model.orders.book import Allotment, Choices, Orders


def allot(orders: Orders, pair: Ints, day: Ints, rolls: Ints, taken: Floats | None = None) -> Allotment:
    """The cheapest allotment within the orders' limits, of which `taken` is used already. Inflow plays no part.

    Rolls that no order has room for go to their pair's surplus order, beyond its limit.
    """
    choices = orders.choices(pair, day)
    last = orders.start[pair + 1] - 1
    is_open = orders.is_surplus[last[choices.arrival]]
    sent = np.where(is_open, 0, rolls[choices.arrival])
    if is_open.any():
        apart = np.abs(day[choices.arrival] - orders.due_day[choices.order])[is_open]
        sent[is_open] = cheapest_flow(orders, take(choices, is_open), rolls, taken, apart)
    counted = take(Allotment(choices.arrival, choices.order, sent, choices.cost), sent > 0)
    left = rolls - total(choices.arrival, sent, len(rolls))
    if not left.any():
        return counted
    both = stack([counted, take(Allotment(np.arange(len(rolls)), last, left, np.zeros(len(rolls))), left > 0)])
    return take(both, np.lexsort((both.order, both.arrival)))


def cheapest_flow(orders: Orders, choices: Choices, rolls: Ints, taken: Floats | None, apart: Ints) -> Ints:
    """By choice, its rolls. At equal cost an order that is short is served, and then the one fewest days `apart`."""
    # Imported here, because numba takes a second to load and undated instances never need it to be checked.
    from bdcg_dist.model.transport import Arcs, Tiers, transport

    taken = np.zeros(orders.size) if taken is None else taken
    order = owners(orders.tier_start)
    # An order's rolls serve its dearest tier first, which is its last.
    running = np.concatenate(([0.0], np.cumsum(orders.tier_rolls)))
    room = np.clip(running[orders.tier_start[order + 1]] - running[:-1] - taken[order], 0.0, orders.tier_rolls)
    serving = np.full(len(order), -1.0 - apart.sum())
    beyond, free = np.maximum(orders.limit - np.maximum(orders.quantity, taken), 0.0), np.zeros(orders.size)
    needed = Tiers(order[::-1], room[::-1], -orders.tier_cost[::-1], serving)
    tiers = stack([needed, Tiers(np.arange(orders.size), beyond, free, free)])
    arcs = Arcs(choices.arrival, choices.order, choices.cost, apart.astype(float))
    return transport(rolls, arcs, take(tiers, np.argsort(tiers.sink, kind="stable")), orders.pair)
