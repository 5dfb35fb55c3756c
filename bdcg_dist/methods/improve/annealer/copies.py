"""The moves under mill rules. A change is made in as many copies of a jumbo's pattern as costs least."""

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.improve.annealer.book import copies_of, find_copy, find_roll, shift_cost, width_cost
from bdcg_dist.methods.improve.annealer.moves import ROUTE, attempt, counterpart
from bdcg_dist.methods.improve.annealer.records import Book, Scratch, Search, random_below, random_share, threshold
from bdcg_dist.methods.improve.annealer.trial import begin_trial, change_roll, end_trial, is_spoilt
from bdcg_dist.methods.stock.incremental.records import FORBIDDEN

_MOST_COPIES = 64
"""No move changes more jumbos. So many rolls more or fewer on one order never pay, and trying takes long."""
_ALL_COPIES_RATE = 0.1
"""How often a recut that could be made in all copies of a pattern is tried that way."""
_MOST_ROLLS = 4
"""The most rolls that leave a jumbo in one move, and the most that join it: `Search.move` has room for no more."""


@inner_kernel
def imitate(search: Search, scratch: Scratch, book: Book, at: int, tries: int) -> None:
    """Try to cut random jumbos of a winding like others of its own, which saves a pattern if they were its last."""
    winding, controls, routes, move = search.windings[at], search.freight.controls, search.freight.routes, search.move
    for _ in range(tries):
        jumbo = winding.first_jumbo + random_below(controls, winding.end_jumbo - winding.first_jumbo)
        model = winding.first_jumbo + random_below(controls, winding.end_jumbo - winding.first_jumbo)
        outs = _unmatched(search, book, jumbo, model, 0)
        ins = _unmatched(search, book, model, jumbo, outs) if 0 < outs <= _MOST_ROLLS else 0
        if not 0 < ins <= _MOST_ROLLS:
            continue
        demand = freight = 0.0
        for step in range(outs + ins):
            roll = routes[move[step, ROUTE]]
            demand += search.orders[roll.order].down if step < outs else search.orders[roll.order].up
            freight += roll.drop - roll.cost if step < outs else roll.add + roll.cost
        rewrite(search, scratch, book, at, jumbo, (outs, ins), (demand, demand + freight), threshold(controls))


@called_kernel
def _unmatched(search: Search, book: Book, jumbo: int, other: int, first: int) -> int:
    """List in `search.move`, from row `first`, the jumbo's rolls whose products the other lacks. Return how many."""
    count = 0
    for slot in range(search.jumbos[jumbo].size):
        product, spare = book.product_key[search.slots[jumbo, slot]], 0
        for earlier in range(slot + 1):
            spare += book.product_key[search.slots[jumbo, earlier]] == product
        for theirs in range(search.jumbos[other].size):
            spare -= book.product_key[search.slots[other, theirs]] == product
        if spare > 0:
            if count < _MOST_ROLLS:
                search.move[first + count, ROUTE] = search.slots[jumbo, slot]
            count += 1
    return count


@called_kernel
def rewrite(
    search: Search,
    scratch: Scratch,
    book: Book,
    at: int,
    jumbo: int,
    rolls: tuple[int, int],
    estimates: tuple[float, float],
    limit: float,
) -> None:
    """Make the move in `search.move` in the jumbo, or in all its copies, if that raises the cost by less than `limit`.

    `rolls` are how many leave and join. `estimates` are one jumbo's rise in the cost of orders, and in all its costs.
    """
    (outs, ins), (demand, estimate), change = rolls, estimates, scratch.change
    old = new = book.key[jumbo]
    slack = search.jumbos[jumbo].slack
    for step in range(outs + ins):
        change[step], sign = search.move[step, ROUTE], -1 if step < outs else 1
        new += sign * book.product_key[change[step]]
        slack -= sign * search.freight.routes[change[step]].width
    jumbos, fixed = 1, 0.0
    if new != old:
        had, has = copies_of(book, old), copies_of(book, new)
        narrowing = width_cost(search, at, slack) - width_cost(search, at, search.jumbos[jumbo].slack)
        fixed, for_all = (
            narrowing + shift_cost(search, at, had, has, 1),
            had * narrowing + shift_cost(search, at, had, has, had),
        )
        # Changing all copies is slow and seldom pays, so it is rare unless the rules leave no choice.
        is_due = random_share(search.freight.controls) < _ALL_COPIES_RATE or search.windings[at].min_copies > 1
        if had <= _MOST_COPIES and for_all < fixed and for_all + had * estimate < limit and is_due:
            jumbos, fixed = had, for_all
    if fixed + jumbos * estimate >= limit:
        return
    if jumbos == 1 and attempt(search, outs, ins, demand, limit - fixed) >= FORBIDDEN:
        return
    begin_trial(scratch, jumbos > 1)
    for left in range(jumbos - 1, -1, -1):
        before = scratch.trial[0].delivery
        copy = jumbo if jumbos == 1 else find_copy(search, book, at, old, -1)
        for step in range(outs + ins):
            route = find_roll(search, book, copy, change[step]) if step < outs and jumbos > 1 else change[step]
            change_roll(search, scratch, book, at, copy, route, -1 if step < outs else 1)
        so_far = scratch.trial[0].delivery
        if jumbos > 1 and fixed + so_far + left * min(so_far - before, 0.0) >= limit:
            end_trial(search, scratch, book, -FORBIDDEN)
            return


@called_kernel
def price_swap(
    search: Search, scratch: Scratch, book: Book, windings: tuple[int, int], pieces: tuple[int, int]
) -> tuple[int, float]:
    """In how many pairs of jumbos to swap two pieces, and the rise in the cost of patterns."""
    (home, away), mine, theirs = windings, scratch.pieces[pieces[0]], scratch.pieces[pieces[1]]
    gained = _piece_key(book, theirs.route, theirs.other_route) - _piece_key(book, mine.route, mine.other_route)
    here, there = book.key[mine.jumbo], book.key[theirs.jumbo]
    if gained == 0 or here + gained == there:
        return 1, 0.0
    slack, other_slack = search.jumbos[mine.jumbo].slack, search.jumbos[theirs.jumbo].slack
    wider = theirs.width - mine.width
    narrowing = width_cost(search, home, slack - wider) - width_cost(search, home, slack)
    narrowing += width_cost(search, away, other_slack + wider) - width_cost(search, away, other_slack)

    had, other_had = copies_of(book, here), copies_of(book, there)
    has, other_has = copies_of(book, here + gained), copies_of(book, there - gained)
    is_one_source, is_one_result = here == there, here + gained == there - gained
    most = min(had // 2 if is_one_source else min(had, other_had), _MOST_COPIES)
    best_jumbos, best = 1, FORBIDDEN
    for jumbos in (1, min(max(search.windings[home].min_copies, search.windings[away].min_copies), most), most):
        rise = jumbos * narrowing + shift_cost(search, home, had, has, jumbos)
        rise += shift_cost(search, away, other_had - jumbos * is_one_source, other_has + jumbos * is_one_result, jumbos)
        if rise < best:
            best_jumbos, best = jumbos, rise
    return best_jumbos, best


@inner_kernel
def _piece_key(book: Book, route: int, other_route: int) -> int:
    return book.product_key[route] + (book.product_key[other_route] if other_route >= 0 else 0)


@called_kernel
def swap_copies(
    search: Search,
    scratch: Scratch,
    book: Book,
    windings: tuple[int, int],
    pieces: tuple[int, int],
    jumbos: int,
    limit: float,
) -> None:
    """Swap two pieces in this many pairs of jumbos, if that raises the cost of deliveries by less than `limit`."""
    (home, away), mine, theirs, change = windings, scratch.pieces[pieces[0]], scratch.pieces[pieces[1]], scratch.change
    here, there, routes = book.key[mine.jumbo], book.key[theirs.jumbo], search.freight.routes
    like = mine.route, mine.other_route, theirs.route, theirs.other_route
    # Freight falls only with a link's last rolls, so that much may still be won back.
    hope = (
        limit
        + search.freight.links[routes[mine.route].link].cost
        + search.freight.links[routes[theirs.route].link].cost
    )
    begin_trial(scratch, home != away)
    for _ in range(jumbos):
        one = find_copy(search, book, home, here, -1)
        other = find_copy(search, book, away, there, one)
        for roll in range(4):
            at, jumbo = (home, one) if roll < 2 else (away, other)
            if like[roll] >= 0 and not is_spoilt(scratch):
                change[roll] = find_roll(search, book, jumbo, like[roll])
                change_roll(search, scratch, book, at, jumbo, change[roll], -1)
        for roll in range(4):
            at, jumbo = (away, other) if roll < 2 else (home, one)
            if like[roll] >= 0 and not is_spoilt(scratch):
                route = change[roll] if home == away else counterpart(search, scratch, roll // 2, at, change[roll])
                if route < 0:
                    scratch.trial[0].delivery = FORBIDDEN
                change_roll(search, scratch, book, at, jumbo, route, 1)
        if scratch.trial[0].delivery >= hope:
            break
    scratch.trial[0].patterns = 0.0
    end_trial(search, scratch, book, limit)
