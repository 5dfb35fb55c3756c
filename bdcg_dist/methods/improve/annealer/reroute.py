"""The move that lets a run's rolls reach a customer on another day, which means in vehicles of another type.

One roll never pays for the first vehicle of a link, so rolls change links one after another, and the cheapest of the
states that they pass through is kept. No pattern changes. Only data with transit times needs this kernel.
"""

from bdcg_dist._jit import called_kernel, inner_kernel, leaf_kernel
from bdcg_dist.methods.improve.annealer.freight import estimate_with, put, refresh
from bdcg_dist.methods.improve.annealer.records import Scratch, Search, random_below, random_share, threshold
from bdcg_dist.methods.stock.incremental.flow import shift_cost, supply_one
from bdcg_dist.methods.stock.incremental.records import FORBIDDEN

_MOST_VEHICLES = 4.0
"""A move ends once it has taken this many vehicles' cost off its link. More is left to the next move."""
_SOURCE, _TARGET = range(2)
"""The columns of `Scratch.journal` in this move."""


@leaf_kernel
def reroute(search: Search, scratch: Scratch, share: float) -> None:
    """Try the move from this share of the links that are in use, each toward another day of its run and customer."""
    links, controls = search.freight.links, search.freight.controls
    for source in range(len(links)):
        if links[source].rolls == 0 or links[source].next_day == source or random_share(controls) > share:
            continue
        target, other, seen = source, links[source].next_day, 0
        while other != source:
            seen += 1
            target, other = other if random_below(controls, seen) == 0 else target, links[other].next_day
        made, kept = _shift_rolls(search, scratch, source, target)
        for step in range(made - 1, kept - 1, -1):
            _shift(search, scratch.journal[step, _TARGET], scratch.journal[step, _SOURCE])
        for step in range(kept):
            _relabel(search, scratch.journal[step, _SOURCE], scratch.journal[step, _TARGET])
        if kept:
            refresh(search.freight, source)
            refresh(search.freight, target)


@inner_kernel
def _shift_rolls(search: Search, scratch: Scratch, source: int, target: int) -> tuple[int, int]:
    """Return the steps made, and how many of them to keep."""
    freight, link = search.freight, search.freight.links[source]
    before, best, delivery = link.cost + freight.links[target].cost, threshold(freight.controls), 0.0
    # A roll that would lose twice its share of the link's freight by the change stays where it is.
    dearest, least_left = 2.0 * link.cost / link.rolls, link.cost - _MOST_VEHICLES * link.dearest
    made, kept, route = 0, 0, link.first_route
    while route >= 0:
        roll = freight.routes[route]
        while roll.rolls > roll.committed and made < len(scratch.journal):
            there, cost = _route_on(search, route, target)
            if cost > dearest + roll.cost:
                break
            delivery += _shift(search, route, there)
            scratch.journal[made, _SOURCE], scratch.journal[made, _TARGET] = route, there
            made += 1
            left = estimate_with(freight, route, 0)
            rise = delivery + left + estimate_with(freight, there, 0) - before
            if rise < best:
                best, kept = rise, made
            if left < least_left:
                return made, kept
        route = roll.sibling
    return made, kept


@inner_kernel
def _route_on(search: Search, route: int, link: int) -> tuple[int, float]:
    """The link's best route for this route's roll, and its cost with that of changing orders."""
    routes, best, least = search.freight.routes, -1, FORBIDDEN
    roll, winding = routes[route], search.windings[routes[route].winding]
    there = route
    while there > winding.first_route and routes[there - 1].pair == roll.pair:
        there -= 1
    while there < winding.end_route and routes[there].pair == roll.pair:
        if routes[there].link == link:
            cost = shift_cost(search.orders, roll.order, routes[there].order) + routes[there].cost
            if cost < least:
                best, least = there, cost
        there += 1
    return best, least


@called_kernel
def _shift(search: Search, source: int, target: int) -> float:
    """Move one roll between routes, and return the rise in all costs but freight."""
    freight, margin = search.freight, search.freight.controls[0].trade_margin
    put(freight, source, -1)
    put(freight, target, 1)
    gone, come = freight.routes[source], freight.routes[target]
    rise = come.cost - gone.cost
    if gone.order != come.order:
        rise += supply_one(search.orders, search.segments, gone.order, -1, margin)
        rise += supply_one(search.orders, search.segments, come.order, 1, margin)
    return rise


@inner_kernel
def _relabel(search: Search, source: int, target: int) -> None:
    """Give one roll in the jumbos its new route."""
    winding = search.windings[search.freight.routes[source].winding]
    for jumbo in range(winding.first_jumbo, winding.end_jumbo):
        for slot in range(search.jumbos[jumbo].size):
            if search.slots[jumbo, slot] == source:
                search.slots[jumbo, slot] = target
                return
