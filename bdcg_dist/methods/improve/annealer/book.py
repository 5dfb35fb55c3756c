"""The pattern book: how many jumbos of a winding share each pattern, and what that costs under the mill rules.

A pattern's key is the sum of a random number for its winding and one for each roll's product. Kernels take the book as
an argument that is None without mill rules, so that numba then compiles none of this.
"""

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.improve.annealer.records import Book, Search

_KEY, _COPIES = range(2)
"""The columns of `Book.table`."""


@inner_kernel
def enter_patterns(search: Search, book: Book) -> None:
    """Write the book afresh from the jumbos."""
    for at in range(len(book.table)):
        book.table[at, _COPIES] = 0
    for at in range(len(search.windings)):
        for jumbo in range(search.windings[at].first_jumbo, search.windings[at].end_jumbo):
            book.key[jumbo] = book.winding_key[at]
            update_key(search, book, at, jumbo)


@called_kernel
def update_key(search: Search, book: Book, at: int, jumbo: int) -> float:
    """Book a jumbo of a winding anew after its rolls have changed, and return the rise in the cost of patterns."""
    old, new = book.key[jumbo], book.winding_key[at]
    for slot in range(search.jumbos[jumbo].size):
        new += book.product_key[search.slots[jumbo, slot]]
    book.key[jumbo] = new
    return _recount(search, book, at, old, -1) + _recount(search, book, at, new, 1)


@inner_kernel
def copies_of(book: Book, key: int) -> int:
    return book.table[_place(book, key), _COPIES]


@inner_kernel
def shift_cost(search: Search, at: int, had: int, has: int, jumbos: int) -> float:
    """The rise in the cost of patterns if some jumbos go from one with `had` copies to one with `has`."""
    leaving = _pattern_cost(search, at, had - jumbos) - _pattern_cost(search, at, had)
    return leaving + _pattern_cost(search, at, has + jumbos) - _pattern_cost(search, at, has)


@inner_kernel
def width_cost(search: Search, at: int, slack: float) -> float:
    """The penalty on a jumbo that is narrower than `min_width`. An empty one will not be made at all."""
    winding = search.windings[at]
    return winding.breach if winding.most_slack < slack < winding.width else 0.0


@inner_kernel
def find_copy(search: Search, book: Book, at: int, key: int, other_than: int) -> int:
    """A jumbo of the winding with this pattern, which must exist."""
    jumbo = search.windings[at].first_jumbo
    while book.key[jumbo] != key or jumbo == other_than:
        jumbo += 1
    return jumbo


@inner_kernel
def find_roll(search: Search, book: Book, jumbo: int, like: int) -> int:
    """The route of a roll in the jumbo that is of the same product as the route `like`. There must be one."""
    slot = 0
    while book.product_key[search.slots[jumbo, slot]] != book.product_key[like]:
        slot += 1
    return search.slots[jumbo, slot]


@inner_kernel
def _pattern_cost(search: Search, at: int, copies: int) -> float:
    winding = search.windings[at]
    if copies == 0:
        return 0.0
    return winding.pattern_cost + winding.breach if copies < winding.min_copies else winding.pattern_cost


@inner_kernel
def _place(book: Book, key: int) -> int:
    """The key's row in the table, or the free row where it belongs."""
    mask = len(book.table) - 1
    row = key & mask
    while book.table[row, _COPIES] != 0 and book.table[row, _KEY] != key:
        row = (row + 1) & mask
    return row


@called_kernel
def _recount(search: Search, book: Book, at: int, key: int, change: int) -> float:
    if key == book.winding_key[at]:
        return 0.0
    table, mask, hole = book.table, len(book.table) - 1, _place(book, key)
    before = table[hole, _COPIES]
    table[hole, _KEY], table[hole, _COPIES] = key, before + change
    # Linear probing needs no gaps, so later keys move back into a row that falls free.
    row = (hole + 1) & mask
    while before + change == 0 and table[row, _COPIES] != 0:
        if (row - table[row, _KEY]) & mask >= (row - hole) & mask:
            table[hole, _KEY], table[hole, _COPIES] = table[row, _KEY], table[row, _COPIES]
            table[row, _COPIES], hole = 0, row
        row = (row + 1) & mask
    return _pattern_cost(search, at, before + change) - _pattern_cost(search, at, before)
