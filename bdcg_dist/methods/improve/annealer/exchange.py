"""The move that swaps rolls between two jumbos: of one winding, or of two that serve the same pairs."""

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.improve.annealer.book import copies_of, update_key
from bdcg_dist.methods.improve.annealer.copies import price_swap, swap_copies
from bdcg_dist.methods.improve.annealer.moves import ROUTE, attempt, counterpart, replace, slack_gain
from bdcg_dist.methods.improve.annealer.records import Book, Scratch, Search, random_below, random_share, threshold
from bdcg_dist.methods.stock.incremental.flow import shift_cost
from bdcg_dist.methods.stock.incremental.records import FORBIDDEN, Records


@called_kernel
def _offer(
    search: Search, scratch: Scratch, book: Book | None, source: int, target: int, count: int, limit: float
) -> int:
    """Append the rolls, and pairs of rolls, of a winding that could go to the target winding at little cost."""
    routes, orders, winding = search.freight.routes, search.orders, search.windings[source]
    pieces, side, goal = scratch.pieces, int(count > 0), search.windings[target]
    if target != source:
        for route in range(goal.end_route - 1, goal.first_route - 1, -1):
            scratch.route_at[side, routes[route].pair] = route
    end = count + len(pieces) // 2
    size = winding.end_jumbo - winding.first_jumbo
    chosen = winding.first_jumbo + random_below(search.freight.controls, size)
    for _ in range(size):
        chosen = chosen + 1 if chosen + 1 < winding.end_jumbo else winding.first_jumbo
        first = count
        for slot in range(search.jumbos[chosen].size):
            route, cost = search.slots[chosen, slot], 0.0
            roll = routes[route]
            if target != source:
                there = counterpart(search, scratch, side, target, route)
                if there < 0:
                    continue
                worth = routes[there].cost - roll.cost
                if routes[there].order != roll.order:
                    cost = shift_cost(orders, roll.order, routes[there].order)
                    worth += cost + orders[routes[there].order].price - orders[roll.order].price
                opening = routes[there].add if search.freight.links[routes[there].link].rolls == 0 else 0.0
                saved = roll.drop
                if book is not None:
                    link = search.freight.links[roll.link]
                    saved = -link.cost if link.rolls <= copies_of(book, book.key[chosen]) else saved
                if worth + saved + opening > limit:
                    continue
            if count == end:
                return count
            piece = pieces[count]
            piece.width, piece.cost, piece.jumbo = roll.width, cost, chosen
            piece.slot, piece.route, piece.other_slot, piece.other_route = slot, route, -1, -1
            count += 1
        singles = count
        if target == source and singles - first <= 3:
            continue
        for one in range(first + 1, singles):
            for other in range(first, one):
                if count == end:
                    return count
                piece = pieces[count]
                piece.width, piece.cost = pieces[one].width + pieces[other].width, pieces[one].cost + pieces[other].cost
                piece.jumbo, piece.slot, piece.route = chosen, pieces[one].slot, pieces[one].route
                piece.other_slot, piece.other_route = pieces[other].slot, pieces[other].route
                count += 1
    return count


@inner_kernel
def _is_there(search: Search, pieces: Records, at: int) -> bool:
    piece = pieces[at]
    if search.slots[piece.jumbo, piece.slot] != piece.route:
        return False
    return piece.other_slot < 0 or search.slots[piece.jumbo, piece.other_slot] == piece.other_route


@inner_kernel
def exchange(search: Search, scratch: Scratch, book: Book | None, home: int, away: int) -> None:
    """Swap pieces of one winding's jumbos for slightly wider pieces of another's, or of its own."""
    controls, pieces = search.freight.controls, scratch.pieces
    limit = 2.0 * threshold(controls) + controls[0].temperature
    homes = _offer(search, scratch, book, home, away, 0, limit)
    if homes == 0:
        return
    first, end = 0, homes
    if away != home:
        first, end = homes, _offer(search, scratch, book, away, home, homes, limit)
    top, scale = _sort_by_width(scratch, first, end, search.windings[away].width)
    for _ in range(homes):
        mine = random_below(controls, homes)
        if not _is_there(search, pieces, mine):
            continue
        width = pieces[mine].width + random_share(controls) * search.jumbos[pieces[mine].jumbo].slack
        theirs = scratch.buckets[min(int(width * scale), top)]
        while theirs >= 0 and not _fits(search, scratch, (home, away), (mine, theirs)):
            theirs = pieces[theirs].next
        if theirs >= 0:
            _swap(search, scratch, book, (home, away), (mine, theirs))


@inner_kernel
def _sort_by_width(scratch: Scratch, first: int, end: int, widest: float) -> tuple[int, float]:
    """Chain these pieces into buckets, four for each. Return the last bucket, and the buckets per unit of width."""
    pieces, buckets = scratch.pieces, scratch.buckets
    top = min(len(buckets) - 1, 4 * (end - first))
    scale = top / widest
    for bucket in range(top + 1):
        buckets[bucket] = -1
    for at in range(first, end):
        bucket = min(int(pieces[at].width * scale), top)
        pieces[at].next, buckets[bucket] = buckets[bucket], at
    return top, scale


@inner_kernel
def _fits(search: Search, scratch: Scratch, windings: tuple[int, int], pieces: tuple[int, int]) -> bool:
    """Whether each of two pieces fits the other's place, and swapping them would change anything."""
    (home, away), mine, theirs = windings, scratch.pieces[pieces[0]], scratch.pieces[pieces[1]]
    here, there, change = search.jumbos[mine.jumbo], search.jumbos[theirs.jumbo], theirs.width - mine.width
    if change > here.slack or -change > there.slack or theirs.jumbo == mine.jumbo:
        return False
    grown = (theirs.other_slot >= 0) - (mine.other_slot >= 0)
    if here.size + grown > search.windings[home].max_rolls or there.size - grown > search.windings[away].max_rolls:
        return False
    if not _is_there(search, scratch.pieces, pieces[1]):
        return False
    if home == away:
        is_same = mine.route == theirs.route and mine.other_route == theirs.other_route
        return not (is_same or (mine.route == theirs.other_route and mine.other_route == theirs.route))
    routes = search.freight.routes
    return mine.other_route >= 0 or theirs.other_route >= 0 or routes[mine.route].pair != routes[theirs.route].pair


@inner_kernel
def _swap(
    search: Search, scratch: Scratch, book: Book | None, windings: tuple[int, int], pieces: tuple[int, int]
) -> None:
    """Swap two pieces that fit, if the annealing accepts the cost."""
    (home, away), mine, theirs = windings, scratch.pieces[pieces[0]], scratch.pieces[pieces[1]]
    move = search.move
    change, limit = theirs.width - mine.width, threshold(search.freight.controls)
    limit += slack_gain(search, home, mine.jumbo, search.jumbos[mine.jumbo].slack - change)
    limit += slack_gain(search, away, theirs.jumbo, search.jumbos[theirs.jumbo].slack + change)
    if book is not None:
        jumbos, rise = price_swap(search, scratch, book, windings, pieces)
        limit -= rise
        if home == away and limit <= 0:
            return
        if jumbos > 1:
            if home == away or limit > -rise / 2:
                swap_copies(search, scratch, book, windings, pieces, jumbos, limit)
            return
    if home == away and limit <= 0:
        return
    gone, other_gone, come, other_come = mine.route, mine.other_route, theirs.route, theirs.other_route
    if home != away:
        gone, come = counterpart(search, scratch, 0, away, gone), counterpart(search, scratch, 1, home, come)
        outs = 2 + (other_gone >= 0) + (other_come >= 0)
        move[0, ROUTE], move[1, ROUTE], move[outs, ROUTE], move[outs + 1, ROUTE] = mine.route, theirs.route, gone, come
        if other_gone >= 0:
            other_gone = counterpart(search, scratch, 0, away, other_gone)
            move[2, ROUTE], move[outs + 2, ROUTE] = mine.other_route, other_gone
        if other_come >= 0:
            other_come = counterpart(search, scratch, 1, home, other_come)
            move[outs - 1, ROUTE], move[2 * outs - 1, ROUTE] = theirs.other_route, other_come
        if attempt(search, outs, outs, mine.cost + theirs.cost, limit) >= FORBIDDEN:
            return
    replace(search, mine.jumbo, mine.slot, mine.other_slot, come, other_come)
    replace(search, theirs.jumbo, theirs.slot, theirs.other_slot, gone, other_gone)
    if book is not None:
        update_key(search, book, home, mine.jumbo)
        update_key(search, book, away, theirs.jumbo)
