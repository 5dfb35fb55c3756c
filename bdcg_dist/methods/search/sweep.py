"""The search's two entries: sweeps of the moves over every run, and the loads that the links end with."""

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.methods.search.book import enter_patterns
from bdcg_dist.methods.search.copies import imitate
from bdcg_dist.methods.search.exchange import exchange
from bdcg_dist.methods.search.freight import refresh
from bdcg_dist.methods.search.jumbos import add_jumbos, drop_jumbos
from bdcg_dist.methods.search.loading import pack
from bdcg_dist.methods.search.records import Book, Freight, Scratch, Search, random_below, random_share
from bdcg_dist.methods.search.recut import recut
from bdcg_dist.methods.search.stock import settle
from bdcg_dist.model.arrays import Ints

_SAME_RUN, _SAME_PERIOD, _NEXT_PERIOD = range(3)
_EXCHANGES = (_SAME_RUN, _SAME_PERIOD, _SAME_PERIOD, _NEXT_PERIOD)
"""The partners of a visit. The same period comes twice, as most gains lie in moving rolls between its runs."""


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
        for home in range(len(search.runs)):
            run = search.runs[home]
            if run.end_jumbo > run.first_jumbo:
                recut(search, scratch, book, home, 2 * (run.end_jumbo - run.first_jumbo))
                for kind in _EXCHANGES:
                    away, rate = _partner(search, scratch, home, kind), controls[0].exchange_rate
                    if book is not None:
                        rate = controls[0].regroup_rate if kind == _SAME_RUN else rate
                    for _ in range(int(rate + random_share(controls)) if away >= 0 else 0):
                        exchange(search, scratch, book, home, away)
                if book is not None:
                    tries = int(controls[0].imitation_rate * (run.end_jumbo - run.first_jumbo))
                    imitate(search, scratch, book, home, tries)
            if left % controls[0].resize_every == 0:
                if run.end_jumbo - run.first_jumbo < run.most_jumbos:
                    add_jumbos(search, scratch, book, home)
                drop_jumbos(search, scratch, book, home)


@inner_kernel
def _partner(search: Search, scratch: Scratch, home: int, kind: int) -> int:
    """A run with jumbos that could serve the pair of one of this run's routes, or -1."""
    if kind == _SAME_RUN:
        return home
    controls, run = search.freight.controls, search.runs[home]
    if run.end_route == run.first_route:
        return -1
    periods = len(search.orders) // scratch.route_at.shape[1]
    shift = 0 if kind == _SAME_PERIOD else 2 * random_below(controls, 2) - 1
    if not 0 <= run.period + shift < periods:
        return -1
    route = run.first_route + random_below(controls, run.end_route - run.first_route)
    order = search.freight.routes[route].order + shift
    first, end = scratch.source_start[order], scratch.source_start[order + 1]
    if first == end:
        return -1
    away = int(scratch.sources[first + random_below(controls, end - first)])
    return away if search.runs[away].end_jumbo > search.runs[away].first_jumbo else -1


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
