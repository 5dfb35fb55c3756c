"""What every move is made of: rolls leave routes and join others, and jumbos change to match."""

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.improve.annealer.freight import estimate, note_change, put
from bdcg_dist.methods.improve.annealer.records import Scratch, Search
from bdcg_dist.methods.stock.incremental.flow import shift_cost, supply_one
from bdcg_dist.methods.stock.incremental.records import FORBIDDEN

ROUTE, _SIGN, _OPENS_LINK, _SUPPLY = range(4)
"""The columns of `Search.move`."""


@called_kernel
def attempt(search: Search, outs: int, ins: int, demand_estimate: float, limit: float) -> float:
    """Make the move in `search.move` if its cost rises by less than `limit`. Return the rise, or `FORBIDDEN`."""
    freight, move = search.freight, search.move
    count = outs + ins
    for step in range(count):
        move[step, _SIGN] = -1 if step < outs else 1
        put(freight, move[step, ROUTE], move[step, _SIGN])
    rise = _freight_rise(search, count)
    rise = _supply(search, outs, count, rise, limit) if rise + demand_estimate < limit else FORBIDDEN
    for step in range(count):
        if rise >= FORBIDDEN:
            put(freight, move[step, ROUTE], -move[step, _SIGN])
        else:
            note_change(freight, move[step, ROUTE], move[step, _OPENS_LINK] == 1)
    return rise


@inner_kernel
def _freight_rise(search: Search, count: int) -> float:
    """With the cost of being early or late."""
    freight, move, rise = search.freight, search.move, 0.0
    for step in range(count):
        roll = freight.routes[move[step, ROUTE]]
        if roll.rolls < roll.committed:
            return 4.0 * FORBIDDEN
        rise += move[step, _SIGN] * roll.cost
        move[step, _OPENS_LINK] = 1
        for earlier in range(step):
            if freight.routes[move[earlier, ROUTE]].link == roll.link:
                move[step, _OPENS_LINK] = 0
        if move[step, _OPENS_LINK]:
            link = freight.links[roll.link]
            rise += estimate(freight, roll.link, link.rolls, link.weight, link.positions, link.squares) - link.cost
    return rise


@inner_kernel
def _supply(search: Search, outs: int, count: int, rise: float, limit: float) -> float:
    """Change the orders' supply, and change it back if the whole rise reaches the limit."""
    routes, move = search.freight.routes, search.move
    for step in range(count):
        move[step, _SUPPLY] = move[step, _SIGN]
        for earlier in range(outs if step >= outs else 0):
            same = routes[move[earlier, ROUTE]].order == routes[move[step, ROUTE]].order
            if same and move[earlier, _SUPPLY] and move[step, _SUPPLY]:
                move[earlier, _SUPPLY] = move[step, _SUPPLY] = 0
    for direction in range(1, -2, -2):
        for step in range(count):
            if move[step, _SUPPLY]:
                order, sign = routes[move[step, ROUTE]].order, direction * move[step, _SUPPLY]
                rise += supply_one(search.orders, search.segments, order, sign, search.freight.controls[0].trade_margin)
        if direction > 0 and rise < limit:
            return rise
    return FORBIDDEN


@inner_kernel
def counterpart(search: Search, scratch: Scratch, side: int, at: int, route: int) -> int:
    """The route on which a winding would best send this route's roll, or -1. `route_at[side]` must list the winding."""
    routes, winding = search.freight.routes, search.windings[at]
    first = scratch.route_at[side, routes[route].pair]
    if not winding.first_route <= first < winding.end_route:
        return -1
    if first + 1 < winding.end_route and routes[first + 1].pair == routes[route].pair:
        return _cheapest_route(search, first, winding.end_route, routes[route].order)
    return first


@called_kernel
def _cheapest_route(search: Search, first: int, end: int, order: int) -> int:
    """Among a pair's routes from `first` on, for a roll that this order gives up."""
    routes, best, least = search.freight.routes, first, FORBIDDEN
    for route in range(first, end):
        roll = routes[route]
        if roll.pair != routes[first].pair:
            break
        cost = shift_cost(search.orders, order, roll.order) + roll.cost + roll.add
        if cost < least:
            best, least = route, cost
    return best


@inner_kernel
def slack_gain(search: Search, at: int, jumbo: int, slack: float) -> float:
    """What a jumbo of a winding earns by having this slack in place of its own."""
    return search.windings[at].slack_reward * (slack * slack - search.jumbos[jumbo].slack ** 2)


@inner_kernel
def remove(search: Search, at: int, slot: int) -> None:
    jumbo = search.jumbos[at]
    jumbo.slack += search.freight.routes[search.slots[at, slot]].width
    jumbo.size -= 1
    search.slots[at, slot] = search.slots[at, jumbo.size]
    search.slots[at, jumbo.size] = -1


@inner_kernel
def insert(search: Search, at: int, route: int) -> None:
    jumbo = search.jumbos[at]
    jumbo.slack -= search.freight.routes[route].width
    search.slots[at, jumbo.size] = route
    jumbo.size += 1


@inner_kernel
def replace(search: Search, at: int, slot: int, other_slot: int, route: int, other_route: int) -> None:
    """Put up to two rolls in the place of up to two; -1 stands for none, and `other_slot` is below `slot`."""
    if slot >= 0:
        remove(search, at, slot)
    if other_slot >= 0:
        remove(search, at, other_slot)
    if route >= 0:
        insert(search, at, route)
    if other_route >= 0:
        insert(search, at, other_route)
