"""The move that takes up to two rolls out of a jumbo, and puts the best one or two back."""

from bdcg_dist._jit import inner_kernel
from bdcg_dist.methods.improve.annealer.copies import rewrite
from bdcg_dist.methods.improve.annealer.moves import ROUTE, attempt, replace, slack_gain
from bdcg_dist.methods.improve.annealer.records import (
    Book,
    Scratch,
    Search,
    random_below,
    random_bits,
    random_share,
    threshold,
)
from bdcg_dist.methods.stock.incremental.records import FORBIDDEN, Records

_MOST_CANDIDATES = 256
"""Each try scans them, so a winding with more draws a sample, and a new one after as many tries."""
_MOST_PARTNERS = 32
"""For one roll of a fill that must reach `min_width`. It keeps the scan linear where a winding has many routes."""


@inner_kernel
def recut(search: Search, scratch: Scratch, book: Book | None, at: int, tries: int) -> None:
    """Try the move on random jumbos of a winding."""
    controls, routes, orders, move = search.freight.controls, search.freight.routes, search.orders, search.move
    winding, candidates = search.windings[at], scratch.candidates
    count, rate, is_sample = 0, 0.0, True
    for tried in range(tries):
        if is_sample and tried % _MOST_CANDIDATES == 0:
            count, rate = _list_candidates(search, at, candidates)
            count, is_sample = _thin(controls, candidates, count), count > _MOST_CANDIDATES
        chosen = winding.first_jumbo + random_below(controls, winding.end_jumbo - winding.first_jumbo)
        jumbo = search.jumbos[chosen]
        slot = other_slot = -1
        if jumbo.size > 0 and (count == 0 or jumbo.slack < candidates[0].width or random_bits(controls) & 1):
            slot = random_below(controls, jumbo.size)
            if jumbo.size > 1 and random_bits(controls) & 1:
                other_slot = random_below(controls, jumbo.size - 1)
                slot, other_slot = (slot, other_slot) if other_slot < slot else (other_slot + 1, slot)
        outs = (slot >= 0) + (other_slot >= 0)
        room, demand, saved, untimely = jumbo.slack, 0.0, 0.0, 0.0
        for step in range(outs):
            move[step, ROUTE] = search.slots[chosen, other_slot if step else slot]
            roll = routes[move[step, ROUTE]]
            room, demand, saved = room + roll.width, demand + orders[roll.order].down, saved + roll.drop
            untimely += roll.cost
        limit, spare = threshold(controls), winding.max_rolls - jumbo.size + outs
        loss, breach = demand + saved - untimely, winding.breach if jumbo.slack > winding.most_slack else 0.0
        if_empty = slack_gain(search, at, chosen, room)
        if spare == 0 or loss - max(rate * room, if_empty) > limit + breach:
            continue
        fitting = _cost_candidates(search, candidates, count, room, outs, saved)
        best, first, second = _best_fill(candidates, fitting, room, spare)
        slack = room - _width(routes, first) - _width(routes, second)
        if book is not None:  # noqa: SIM102 (numba prunes only a test that stands alone)
            if slack > winding.most_slack:
                best, first, second = _best_wide_fill(candidates, fitting, room, spare, room - winding.most_slack)
                slack = room - _width(routes, first) - _width(routes, second)
        gain = slack_gain(search, at, chosen, slack)
        if if_empty > gain - best and room <= winding.most_slack:
            best, first, second, gain = 0.0, -1, -1, if_empty
        limit += gain
        if loss + best >= limit + breach:
            continue
        ins = (first >= 0) + (second >= 0)
        for step in range(ins):
            move[outs + step, ROUTE] = second if step else first
            demand += orders[routes[move[outs + step, ROUTE]].order].up
        if outs + ins == 0:
            continue
        if book is not None:
            rewrite(search, scratch, book, at, chosen, (outs, ins), (demand, loss + best), limit)
        elif attempt(search, outs, ins, demand, limit) < FORBIDDEN:
            replace(search, chosen, slot, other_slot, first, second)


@inner_kernel
def _list_candidates(search: Search, at: int, candidates: Records) -> tuple[int, float]:
    """The routes whose next roll is worth something: their number, and the best worth per unit of width.

    Under a `min_width`, a roll that is worth nothing may be needed as a filler.
    """
    freight, winding = search.freight, search.windings[at]
    count, rate = 0, 0.0
    least = -winding.breach / winding.max_rolls if winding.most_slack < winding.width else 0.0
    for route in range(winding.first_route, winding.end_route):
        roll = freight.routes[route]
        worth, is_used = -search.orders[roll.order].up - roll.cost, freight.links[roll.link].rolls > 0
        if worth > least and (is_used or random_share(freight.controls) < freight.controls[0].new_link_rate):
            rate = max(rate, (worth - (0.0 if is_used else roll.add)) / roll.width)
            entry = candidates[count]
            entry.width, entry.route, entry.order, entry.link = roll.width, route, roll.order, roll.link
            count += 1
    return count, rate


@inner_kernel
def _thin(controls: Records, candidates: Records, count: int) -> int:
    """Keep a random `_MOST_CANDIDATES` of them, in their order. Return how many are left."""
    if count <= _MOST_CANDIDATES:
        return count
    kept = 0
    for at in range(count):
        if random_below(controls, count - at) < _MOST_CANDIDATES - kept:
            entry, source = candidates[kept], candidates[at]
            entry.width, entry.route, entry.order, entry.link = source.width, source.route, source.order, source.link
            kept += 1
    return kept


@inner_kernel
def _cost_candidates(search: Search, candidates: Records, count: int, room: float, outs: int, saved: float) -> int:
    """Cost those that fit, less a random eighth, and note the best up to each. Return how many fit."""
    controls, routes = search.freight.controls, search.freight.routes
    out = other_out = link = other_link = -1
    if outs > 0:
        out, other_out = search.move[0, ROUTE], search.move[outs - 1, ROUTE]
        link, other_link = routes[out].link, routes[other_out].link
    skip = random_bits(controls) & random_bits(controls) & random_bits(controls)
    best, best_at, fitting = 0.0, -1, 0
    while fitting < count and candidates[fitting].width <= room:
        entry = candidates[fitting]
        delivery = search.orders[entry.order].up + routes[entry.route].cost
        cost = delivery + routes[entry.route].add
        if entry.link == link or entry.link == other_link:
            cost = delivery - min(saved, 0.0)
            if entry.route == out or entry.route == other_out:
                cost = FORBIDDEN
        if (skip >> (fitting & 31)) & 1:
            cost = FORBIDDEN
        if cost < best:
            best, best_at = cost, entry.route
        entry.cost, entry.best, entry.best_at = cost, best, best_at
        fitting += 1
    return fitting


@inner_kernel
def _best_fill(candidates: Records, fitting: int, room: float, spare: int) -> tuple[float, int, int]:
    """The cheapest roll or two within the room: their cost and their routes, or -1."""
    if fitting == 0:
        return 0.0, -1, -1
    best, first, second = candidates[fitting - 1].best, candidates[fitting - 1].best_at, -1
    partner = -1
    for wide in range(fitting - 1 if spare > 1 else -1, -1, -1):
        entry = candidates[wide]
        while partner < wide and candidates[partner + 1].width + entry.width <= room:
            partner += 1
        if partner >= 0 and entry.cost + candidates[partner].best < best:
            best, first, second = entry.cost + candidates[partner].best, entry.route, candidates[partner].best_at
        if partner >= wide:
            break
    return best, first, second


@inner_kernel
def _best_wide_fill(candidates: Records, fitting: int, room: float, spare: int, least: float) -> tuple[float, int, int]:
    """The same among the fills that are at least this wide, even if all of them lose. No roll at all if none is."""
    best, first, second, partner = FORBIDDEN / 2, -1, -1, 0
    for wide in range(fitting - 1, -1, -1):
        entry = candidates[wide]
        if 2 * entry.width < least:
            break
        if entry.width >= least and entry.cost < best:
            best, first, second = entry.cost, entry.route, -1
        while partner < wide and candidates[partner].width + entry.width < least:
            partner += 1
        for narrow in range(partner, min(wide + 1, partner + _MOST_PARTNERS) if spare > 1 else 0):
            other = candidates[narrow]
            if other.width + entry.width > room:
                break
            if entry.cost + other.cost < best:
                best, first, second = entry.cost + other.cost, entry.route, other.route
    return (best if first >= 0 else 0.0), first, second


@inner_kernel
def _width(routes: Records, route: int) -> float:
    return routes[route].width if route >= 0 else 0.0
