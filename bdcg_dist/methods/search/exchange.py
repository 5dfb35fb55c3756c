"""The move that swaps rolls between two jumbos: of one run, of two in a period, or of two in adjacent periods."""

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.search.moves import attempt, replace
from bdcg_dist.methods.search.records import FORBIDDEN, Records, Scratch, Search, random_below, random_share, threshold
from bdcg_dist.methods.search.stock import shift_cost


@called_kernel
def _offer(search: Search, scratch: Scratch, source: int, target: int, count: int, limit: float) -> int:
    """Append the rolls, and pairs of rolls, of a run that could go to the target run at little cost."""
    routes, orders, run = search.freight.routes, search.orders, search.runs[source]
    pieces, side, goal = scratch.pieces, int(count > 0), search.runs[target]
    if target != source:
        for route in range(goal.first_route, goal.end_route):
            scratch.route_at[side, routes[route].pair] = route
    end = count + len(pieces) // 2
    size = run.end_jumbo - run.first_jumbo
    chosen = run.first_jumbo + random_below(search.freight.controls, size)
    for _ in range(size):
        chosen = chosen + 1 if chosen + 1 < run.end_jumbo else run.first_jumbo
        first = count
        for slot in range(search.jumbos[chosen].size):
            route, cost = search.slots[chosen, slot], 0.0
            roll = routes[route]
            if target != source:
                there = scratch.route_at[side, roll.pair]
                if not goal.first_route <= there < goal.end_route:
                    continue
                if routes[there].order != roll.order:
                    cost = shift_cost(orders, roll.order, routes[there].order)
                    worth = cost + orders[routes[there].order].price - orders[roll.order].price
                else:
                    worth = 0.0
                opening = routes[there].add if search.freight.links[routes[there].link].rolls == 0 else 0.0
                if worth + roll.drop + opening > limit:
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
def exchange(search: Search, home: int, away: int, scratch: Scratch) -> None:
    """Swap pieces of one run's jumbos for slightly wider pieces of another's, or of its own."""
    controls, routes, move, jumbos = search.freight.controls, search.freight.routes, search.move, search.jumbos
    pieces, buckets, route_at = scratch.pieces, scratch.buckets, scratch.route_at
    limit = 2.0 * threshold(controls) + controls[0].temperature
    homes = _offer(search, scratch, home, away, 0, limit)
    if homes == 0:
        return
    first, end = 0, homes
    if away != home:
        first, end = homes, _offer(search, scratch, away, home, homes, limit)
    top = len(buckets) - 1
    scale = min(top, 4 * (end - first)) / search.runs[away].width
    top = min(top, 4 * (end - first))
    for bucket in range(top + 1):
        buckets[bucket] = -1
    for at in range(first, end):
        bucket = min(int(pieces[at].width * scale), top)
        pieces[at].next, buckets[bucket] = buckets[bucket], at
    for _ in range(homes):
        at = random_below(controls, homes)
        if not _is_there(search, pieces, at):
            continue
        mine = pieces[at]
        here = jumbos[mine.jumbo]
        offered = buckets[min(int((mine.width + random_share(controls) * here.slack) * scale), top)]
        while offered >= 0:
            at, theirs = offered, pieces[offered]
            offered = theirs.next
            change = theirs.width - mine.width
            if change > here.slack or theirs.jumbo == mine.jumbo:
                continue
            there = jumbos[theirs.jumbo]
            if -change > there.slack or not _is_there(search, pieces, at):
                continue
            grown = (theirs.other_slot >= 0) - (mine.other_slot >= 0)
            if here.size + grown > search.runs[home].max_rolls or there.size - grown > search.runs[away].max_rolls:
                continue
            gone, other_gone, come, other_come = mine.route, mine.other_route, theirs.route, theirs.other_route
            if home == away:
                if (gone == come and other_gone == other_come) or (gone == other_come and other_gone == come):
                    continue
            else:
                gone, come = route_at[0, routes[gone].pair], route_at[1, routes[come].pair]
                if other_gone < 0 and other_come < 0 and come == mine.route:
                    continue
                outs = 2 + (other_gone >= 0) + (other_come >= 0)
                move[0, 0], move[1, 0], move[outs, 0], move[outs + 1, 0] = mine.route, theirs.route, gone, come
                if other_gone >= 0:
                    other_gone = route_at[0, routes[other_gone].pair]
                    move[2, 0], move[outs + 2, 0] = mine.other_route, other_gone
                if other_come >= 0:
                    other_come = route_at[1, routes[other_come].pair]
                    move[outs - 1, 0], move[2 * outs - 1, 0] = theirs.other_route, other_come
                if attempt(search, outs, outs, mine.cost + theirs.cost, threshold(controls)) >= FORBIDDEN:
                    break
            replace(search, mine.jumbo, mine.slot, mine.other_slot, come, other_come)
            replace(search, theirs.jumbo, theirs.slot, theirs.other_slot, gone, other_gone)
            break
