"""The moves that add jumbos or drop some. Under mill rules they open and close whole patterns and runs."""

import numpy as np

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.improve.annealer.book import copies_of
from bdcg_dist.methods.improve.annealer.records import Book, Scratch, Search, random_bits, random_share, threshold
from bdcg_dist.methods.improve.annealer.trial import begin_trial, change_roll, end_trial, is_spoilt
from bdcg_dist.methods.stock.incremental.records import FORBIDDEN


@inner_kernel
def add_jumbos(search: Search, scratch: Scratch, book: Book | None, at: int) -> None:
    """Fill as few jumbos of a winding as the rules allow, and keep them if they pay.

    A run that must earn its setup goes on while each further jumbo pays for itself.
    """
    winding = search.windings[at]
    run, had = search.runs[winding.run], winding.end_jumbo - winding.first_jumbo
    hours, room = _totals(search, winding.run)[0], winding.most_jumbos - had
    missing = int(min(np.ceil((run.min_hours - hours) / winding.hours), room + 1.0))
    added, wanted = 0, max(missing, winding.min_copies - had, 1)
    # While orders trade, rolls that nobody needs would seem to earn the setup.
    is_cold = search.freight.controls[0].trade_margin * winding.max_rolls >= winding.breach
    is_opening = hours == 0 and run.setup_cost > 0 and is_cold
    begin_trial(scratch, True)
    while added < wanted <= room and not is_spoilt(scratch):
        model, copies, before = -1, winding.min_copies, scratch.trial[0].delivery
        if book is not None:  # noqa: SIM102 (numba prunes only a test that stands alone)
            if had > 0 and random_bits(search.freight.controls) & 1:
                model, copies = _most_wanted(search, at), 1
        if wanted - added < 2 * copies:
            copies = max(copies, wanted - added)
        if added + copies > room:
            break
        if book is not None:
            for jumbo in range(winding.end_jumbo, winding.end_jumbo + copies):
                book.key[jumbo] = book.winding_key[at]
        winding.end_jumbo, added = winding.end_jumbo + copies, added + copies
        _fill(search, scratch, book, at, copies, model, missing > 0 and (hours > 0 or added > copies))
        trial = scratch.trial[0]
        is_paid = trial.delivery + trial.patterns + added * winding.jumbo_cost + run.setup_cost < 0
        if is_opening and not is_paid and before - trial.delivery > copies * winding.jumbo_cost:
            wanted = max(wanted, min(added + winding.min_copies, room))
    cost = added * winding.jumbo_cost + (run.setup_cost if hours == 0 else 0.0)
    if hours > 0 and missing > 0:
        cost -= added * winding.breach  # A run that stays too short is taken out whole.
    is_filled = added >= wanted
    for jumbo in range(winding.end_jumbo - added, winding.end_jumbo):
        is_filled &= search.jumbos[jumbo].size > 0
    end_trial(search, scratch, book, -cost if is_filled else -FORBIDDEN)
    _drop_empty(search, book, at)


@inner_kernel
def drop_jumbos(search: Search, scratch: Scratch, book: Book | None, at: int) -> None:
    """Drop a winding's least useful jumbo if it does not pay, with its pattern or the whole run if rules ask that."""
    winding, controls = search.windings[at], search.freight.controls
    run, had = search.runs[winding.run], winding.end_jumbo - winding.first_jumbo
    worst, least, worth = _worst_jumbo(search, at)
    # Marginal costs overstate a jumbo's worth where its rolls share an order or a vehicle, hence the margin of two.
    if (
        worst < 0
        or least > 2 * (winding.jumbo_cost + winding.pattern_cost + run.setup_cost / had) + controls[0].temperature
    ):
        return
    key, count = 0, 1
    if book is not None:
        key = book.key[worst]
        if 0 < copies_of(book, key) <= winding.min_copies:
            count = copies_of(book, key)
    if had - count < winding.min_copies:
        count = had
    for other in range(run.first_winding, run.end_winding):
        if other != at and run.setup_cost > 0:
            worth += _worst_jumbo(search, other)[2]
    hours, cost = _totals(search, winding.run)
    is_too_short = hours - count * winding.hours < max(run.min_hours, 1e-9 * hours)
    closes = is_too_short or (run.setup_cost > 0 and worth < cost + run.setup_cost)
    first, end = run.first_winding if closes else at, run.end_winding if closes else at + 1
    begin_trial(scratch, True)
    for other in range(first, end):
        for jumbo in range(search.windings[other].first_jumbo, search.windings[other].end_jumbo):
            is_dropped = closes or count == had or jumbo == worst
            if book is not None:
                is_dropped |= count > 1 and book.key[jumbo] == key
            for slot in range(search.jumbos[jumbo].size - 1 if is_dropped else -1, -1, -1):
                change_roll(search, scratch, book, other, jumbo, search.slots[jumbo, slot], -1)
    saved = cost + run.setup_cost if closes else count * winding.jumbo_cost
    end_trial(search, scratch, book, saved + threshold(controls))
    for other in range(first, end):
        _drop_empty(search, book, other)


@inner_kernel
def _totals(search: Search, run: int) -> tuple[float, float]:
    """The hours of a run's jumbos, and their cost."""
    hours = cost = 0.0
    for at in range(search.runs[run].first_winding, search.runs[run].end_winding):
        winding = search.windings[at]
        jumbos = winding.end_jumbo - winding.first_jumbo
        hours, cost = hours + jumbos * winding.hours, cost + jumbos * winding.jumbo_cost
    return hours, cost


@inner_kernel
def _fill(
    search: Search, scratch: Scratch, book: Book | None, at: int, copies: int, model: int, is_needed: bool
) -> None:
    """Cut the winding's last jumbos, which are empty, alike: as the model jumbo is, or greedily if that is -1."""
    winding = search.windings[at]
    for slot in range(winding.max_rolls):
        route = (
            search.slots[model, slot]
            if model >= 0
            else _best_roll(search, at, search.jumbos[winding.end_jumbo - 1].slack, is_needed)
        )
        if route < 0 or is_spoilt(scratch):
            return
        for jumbo in range(winding.end_jumbo - copies, winding.end_jumbo):
            change_roll(search, scratch, book, at, jumbo, route, 1)


@inner_kernel
def _best_roll(search: Search, at: int, room: float, is_needed: bool) -> int:
    """By gain for the width that it takes, which is all of the room if no other roll would fit beside it.

    If none gains, the roll that loses least goes into a jumbo that is still narrower than `min_width`, and into an
    empty one that `is_needed` for `min_hours`.
    """
    winding, routes, controls = search.windings[at], search.freight.routes, search.freight.controls
    may_lose = winding.most_slack < room if room < winding.width else is_needed
    best, best_route = -FORBIDDEN if may_lose else 0.0, -1
    for route in range(winding.first_route, winding.end_route):
        roll = routes[route]
        if roll.width > room:
            break
        gain = -search.orders[roll.order].up - roll.cost - roll.add
        is_last = room - roll.width < routes[winding.first_route].width
        if is_last and room - roll.width > winding.most_slack:
            continue
        taken = room if is_last else roll.width
        if gain > best * taken:
            rate = gain / taken * (0.9 + 0.1 * random_share(controls))  # The noise varies the jumbos that are tried.
            if rate > best:
                best, best_route = rate, route
    return best_route


@called_kernel
def _worst_jumbo(search: Search, at: int) -> tuple[int, float, float]:
    """The jumbo whose rolls are worth least at the margin, or -1; their worth; and that of all the winding's rolls."""
    winding = search.windings[at]
    worst, least, total = -1, FORBIDDEN / 2, 0.0
    for jumbo in range(winding.first_jumbo, winding.end_jumbo):
        worth = 0.0
        for slot in range(search.jumbos[jumbo].size):
            roll = search.freight.routes[search.slots[jumbo, slot]]
            worth += search.orders[roll.order].down - roll.cost + roll.drop
        total += max(worth, 0.0)
        if worth < least:
            worst, least = jumbo, worth
    return worst, least, total


@inner_kernel
def _most_wanted(search: Search, at: int) -> int:
    """The jumbo of which one more would gain most."""
    winding = search.windings[at]
    best, least = winding.first_jumbo, FORBIDDEN
    for jumbo in range(winding.first_jumbo, winding.end_jumbo):
        cost = 0.0
        for slot in range(search.jumbos[jumbo].size):
            roll = search.freight.routes[search.slots[jumbo, slot]]
            cost += search.orders[roll.order].up + roll.cost + roll.add
        if cost < least:
            best, least = jumbo, cost
    return best


@called_kernel
def _drop_empty(search: Search, book: Book | None, at: int) -> None:
    winding = search.windings[at]
    for jumbo in range(winding.end_jumbo - 1, winding.first_jumbo - 1, -1):
        if search.jumbos[jumbo].size == 0:
            winding.end_jumbo -= 1
            hole, last = search.jumbos[jumbo], search.jumbos[winding.end_jumbo]
            for slot in range(last.size):
                search.slots[jumbo, slot], search.slots[winding.end_jumbo, slot] = (
                    search.slots[winding.end_jumbo, slot],
                    -1,
                )
            hole.slack, hole.size = last.slack, last.size
            last.slack, last.size = winding.width, 0
            if book is not None:
                book.key[jumbo] = book.key[winding.end_jumbo]
