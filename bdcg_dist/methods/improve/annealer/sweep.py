"""The search's two entries: sweeps of the moves over every winding, and the loads that the links end with."""

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.methods.improve.annealer.book import enter_patterns
from bdcg_dist.methods.improve.annealer.copies import imitate
from bdcg_dist.methods.improve.annealer.exchange import exchange
from bdcg_dist.methods.improve.annealer.freight import refresh
from bdcg_dist.methods.improve.annealer.jumbos import add_jumbos, drop_jumbos
from bdcg_dist.methods.improve.annealer.loading import pack
from bdcg_dist.methods.improve.annealer.records import Book, Freight, Scratch, Search, random_below, random_share
from bdcg_dist.methods.improve.annealer.recut import recut
from bdcg_dist.methods.stock.incremental.flow import settle
from bdcg_dist.model.arrays import Ints

_SAME_WINDING, _SAME_ORDER, _NEXT_ORDER = range(3)
"""The kinds of partner in an exchange."""


@leaf_kernel
def sweep(search: Search, scratch: Scratch, book: Book | None, sweeps: int) -> None:
    """At the controls' present values. A sweep tries each jumbo about twice in each kind of move."""
    controls = search.freight.controls
    settle(search.orders, search.segments, controls[0].trade_margin)
    for link in range(len(search.freight.links)):
        refresh(search.freight, link)
    if book is not None:
        enter_patterns(search, book)
    for left in range(sweeps - 1, -1, -1):
        for home in range(len(search.windings)):
            winding = search.windings[home]
            if winding.end_jumbo > winding.first_jumbo:
                recut(search, scratch, book, home, 2 * (winding.end_jumbo - winding.first_jumbo))
                rates = controls[0].regroup_rate, controls[0].exchange_rate, controls[0].shift_rate
                for kind in range(3):
                    for _ in range(int(rates[kind] + random_share(controls))):
                        away = _partner(search, scratch, home, kind)
                        if away >= 0:
                            exchange(search, scratch, book, home, away)
                if book is not None:
                    tries = int(controls[0].imitation_rate * (winding.end_jumbo - winding.first_jumbo))
                    imitate(search, scratch, book, home, tries)
            if left % controls[0].resize_every == 0:
                if winding.end_jumbo - winding.first_jumbo < winding.most_jumbos:
                    add_jumbos(search, scratch, book, home)
                drop_jumbos(search, scratch, book, home)


@inner_kernel
def _partner(search: Search, scratch: Scratch, home: int, kind: int) -> int:
    """A winding with jumbos that could serve the order of one of this one's rolls, or the order beside it; or -1.

    Its link is in use if any is.
    """
    if kind == _SAME_WINDING:
        return home
    controls, winding, routes = search.freight.controls, search.windings[home], search.freight.routes
    jumbo = winding.first_jumbo + random_below(controls, winding.end_jumbo - winding.first_jumbo)
    if search.jumbos[jumbo].size == 0:
        return -1
    shift = 0 if kind == _SAME_ORDER else 2 * random_below(controls, 2) - 1
    own = routes[search.slots[jumbo, random_below(controls, search.jumbos[jumbo].size)]]
    order = own.order + shift
    if not 0 <= order < len(search.orders) or search.orders[order].pair != own.pair:
        return -1
    first, end = scratch.source_start[order], scratch.source_start[order + 1]
    away, start = -1, random_below(controls, end - first)
    for turn in range(end - first):
        roll = routes[scratch.sources[first + (start + turn) % (end - first)]]
        other = search.windings[roll.winding]
        if roll.winding != home and other.end_jumbo > other.first_jumbo:
            away = roll.winding
            if search.freight.links[roll.link].rolls > 0:
                break
    return away


@leaf_kernel
def list_loads(freight: Freight, riders: Ints) -> None:
    """Give each roll a row: its route, its vehicle's number on the link, and that vehicle's type."""
    row = 0
    for link in range(len(freight.links)):
        pack(freight, link)
        for at in range(freight.links[link].rolls):
            roll = freight.rolls[at]
            riders[row, 0], riders[row, 1] = roll.route, roll.vehicle
            riders[row, 2] = freight.vehicles[roll.vehicle].type
            row += 1
