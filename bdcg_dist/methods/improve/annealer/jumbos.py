"""The moves that add jumbos to a run or drop some. Under mill rules they open and close whole patterns and runs."""

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.improve.annealer.book import copies_of
from bdcg_dist.methods.improve.annealer.records import (
    FORBIDDEN,
    Book,
    Scratch,
    Search,
    random_bits,
    random_share,
    threshold,
)
from bdcg_dist.methods.improve.annealer.trial import begin_trial, change_roll, end_trial, is_spoilt


@inner_kernel
def add_jumbos(search: Search, scratch: Scratch, book: Book | None, at: int) -> None:
    """Fill as few jumbos as the rules allow, and keep them if they pay."""
    run = search.runs[at]
    had, room = run.end_jumbo - run.first_jumbo, run.most_jumbos - (run.end_jumbo - run.first_jumbo)
    added, wanted = 0, max(run.min_jumbos - had, 1)
    begin_trial(scratch, True)
    while added < wanted <= room and not is_spoilt(scratch):
        model, copies = -1, run.min_copies
        if book is not None:  # noqa: SIM102 (numba prunes only a test that stands alone)
            if had > 0 and random_bits(search.freight.controls) & 1:
                model, copies = _most_wanted(search, at), 1
        if wanted - added < 2 * copies:
            copies = max(copies, wanted - added)
        if added + copies > room:
            break
        if book is not None:
            for jumbo in range(run.end_jumbo, run.end_jumbo + copies):
                book.key[jumbo] = book.run_key[at]
        run.end_jumbo, added = run.end_jumbo + copies, added + copies
        _fill(search, scratch, book, at, copies, model)
    cost = added * run.jumbo_cost + (run.setup_cost if had == 0 else 0.0)
    is_filled = added >= wanted
    for jumbo in range(run.end_jumbo - added, run.end_jumbo):
        is_filled &= search.jumbos[jumbo].size > 0
    end_trial(search, scratch, book, -cost if is_filled else -FORBIDDEN)
    _drop_empty(search, book, at)


@inner_kernel
def drop_jumbos(search: Search, scratch: Scratch, book: Book | None, at: int) -> None:
    """Drop the run's least useful jumbo if it does not pay, with its pattern or the whole run if the rules ask that."""
    run, controls = search.runs[at], search.freight.controls
    had = run.end_jumbo - run.first_jumbo
    worst, least, total = _worst_jumbo(search, at)
    # Marginal costs overstate a jumbo's worth where its rolls share an order or a vehicle, hence the margin of two.
    if worst < 0 or least > 2 * (run.jumbo_cost + run.pattern_cost + run.setup_cost / had) + controls[0].temperature:
        return
    key, count = 0, 1
    if book is not None:
        key = book.key[worst]
        if 0 < copies_of(book, key) <= run.min_copies:
            count = copies_of(book, key)
    closes = had - count < run.min_jumbos or (run.setup_cost > 0 and total < had * run.jumbo_cost + run.setup_cost)
    begin_trial(scratch, True)
    for jumbo in range(run.first_jumbo, run.end_jumbo):
        is_dropped = closes or jumbo == worst
        if book is not None:
            is_dropped |= count > 1 and book.key[jumbo] == key
        for slot in range(search.jumbos[jumbo].size - 1 if is_dropped else -1, -1, -1):
            change_roll(search, scratch, book, at, jumbo, search.slots[jumbo, slot], -1)
    saved = had * run.jumbo_cost + run.setup_cost if closes else count * run.jumbo_cost
    end_trial(search, scratch, book, saved + threshold(controls))
    _drop_empty(search, book, at)


@inner_kernel
def _fill(search: Search, scratch: Scratch, book: Book | None, at: int, copies: int, model: int) -> None:
    """Cut the run's last jumbos, which are empty, alike: as the model jumbo is, or greedily if that is -1."""
    run = search.runs[at]
    for slot in range(run.max_rolls):
        route = (
            search.slots[model, slot] if model >= 0 else _best_roll(search, at, search.jumbos[run.end_jumbo - 1].slack)
        )
        if route < 0 or is_spoilt(scratch):
            return
        for jumbo in range(run.end_jumbo - copies, run.end_jumbo):
            change_roll(search, scratch, book, at, jumbo, route, 1)


@inner_kernel
def _best_roll(search: Search, at: int, room: float) -> int:
    """By gain for the width that it takes, which is all of the room if no other roll would fit beside it.

    A jumbo that is still narrower than `min_width` takes the roll that loses least, if none gains.
    """
    run, routes, controls = search.runs[at], search.freight.routes, search.freight.controls
    best, best_route = -FORBIDDEN if run.most_slack < room < run.width else 0.0, -1
    for route in range(run.first_route, run.end_route):
        roll = routes[route]
        if roll.width > room:
            break
        gain = -search.orders[roll.order].up - roll.add
        is_last = room - roll.width < routes[run.first_route].width
        if is_last and room - roll.width > run.most_slack:
            continue
        taken = room if is_last else roll.width
        if gain > best * taken:
            rate = gain / taken * (0.9 + 0.1 * random_share(controls))  # The noise varies the jumbos that are tried.
            if rate > best:
                best, best_route = rate, route
    return best_route


@inner_kernel
def _worst_jumbo(search: Search, at: int) -> tuple[int, float, float]:
    """The jumbo whose rolls are worth least at the margin, or -1; their worth; and that of all the run's rolls."""
    run = search.runs[at]
    worst, least, total = -1, FORBIDDEN / 2, 0.0
    for jumbo in range(run.first_jumbo, run.end_jumbo):
        worth = 0.0
        for slot in range(search.jumbos[jumbo].size):
            roll = search.freight.routes[search.slots[jumbo, slot]]
            worth += search.orders[roll.order].down + roll.drop
        total += max(worth, 0.0)
        if worth < least:
            worst, least = jumbo, worth
    return worst, least, total


@inner_kernel
def _most_wanted(search: Search, at: int) -> int:
    """The jumbo of which one more would gain most."""
    run = search.runs[at]
    best, least = run.first_jumbo, FORBIDDEN
    for jumbo in range(run.first_jumbo, run.end_jumbo):
        cost = 0.0
        for slot in range(search.jumbos[jumbo].size):
            roll = search.freight.routes[search.slots[jumbo, slot]]
            cost += search.orders[roll.order].up + roll.add
        if cost < least:
            best, least = jumbo, cost
    return best


@called_kernel
def _drop_empty(search: Search, book: Book | None, at: int) -> None:
    run = search.runs[at]
    for jumbo in range(run.end_jumbo - 1, run.first_jumbo - 1, -1):
        if search.jumbos[jumbo].size == 0:
            run.end_jumbo -= 1
            hole, last = search.jumbos[jumbo], search.jumbos[run.end_jumbo]
            for slot in range(last.size):
                search.slots[jumbo, slot], search.slots[run.end_jumbo, slot] = search.slots[run.end_jumbo, slot], -1
            hole.slack, hole.size = last.slack, last.size
            last.slack, last.size = run.width, 0
            if book is not None:
                book.key[jumbo] = book.key[run.end_jumbo]
