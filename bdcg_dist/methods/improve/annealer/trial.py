"""Moves that change several jumbos. They are made roll by roll, and taken back if they do not pay."""

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.improve.annealer.book import update_key, width_cost
from bdcg_dist.methods.improve.annealer.moves import ROUTE, attempt, insert, remove
from bdcg_dist.methods.improve.annealer.records import Book, Scratch, Search
from bdcg_dist.methods.stock.incremental.records import FORBIDDEN

_WINDING, _JUMBO, _ROUTE, _SIGN = range(4)
"""The columns of `Scratch.journal`."""


@inner_kernel
def begin_trial(scratch: Scratch, delivers: bool) -> None:
    """Unless the trial `delivers`, its rolls only change jumbos within their winding."""
    trial = scratch.trial[0]
    trial.steps, trial.delivers = 0, delivers
    trial.delivery = trial.patterns = 0.0


@called_kernel
def change_roll(
    search: Search, scratch: Scratch, book: Book | None, at: int, jumbo: int, route: int, sign: int
) -> None:
    """Put a roll into a jumbo of a winding (sign 1), or take it out (-1), and add the cost to the trial's.

    A step that would break a commitment or overfill the journal spoils the trial, and no further one is made.
    """
    trial = scratch.trial[0]
    if trial.steps == len(scratch.journal):
        trial.delivery = FORBIDDEN
    if trial.delivery < FORBIDDEN / 2 and _step(search, scratch, book, at, jumbo, route, sign):
        row = trial.steps
        scratch.journal[row, _WINDING], scratch.journal[row, _JUMBO] = at, jumbo
        scratch.journal[row, _ROUTE], scratch.journal[row, _SIGN] = route, sign
        trial.steps += 1


@inner_kernel
def is_spoilt(scratch: Scratch) -> bool:
    return scratch.trial[0].delivery >= FORBIDDEN / 2


@called_kernel
def end_trial(search: Search, scratch: Scratch, book: Book | None, limit: float) -> None:
    """Keep the trial's steps if together they raise the cost by less than `limit`."""
    trial, journal = scratch.trial[0], scratch.journal
    if trial.delivery + trial.patterns >= limit:
        for row in range(trial.steps - 1, -1, -1):
            _step(
                search,
                scratch,
                book,
                journal[row, _WINDING],
                journal[row, _JUMBO],
                journal[row, _ROUTE],
                -journal[row, _SIGN],
            )


@called_kernel
def _step(search: Search, scratch: Scratch, book: Book | None, at: int, jumbo: int, route: int, sign: int) -> bool:
    trial, slack = scratch.trial[0], search.jumbos[jumbo].slack
    if trial.delivers:
        search.move[0, ROUTE] = route
        rise = attempt(search, (1 - sign) // 2, (1 + sign) // 2, 0.0, FORBIDDEN / 2)
        trial.delivery += rise
        if rise >= FORBIDDEN:
            return False
    if sign > 0:
        insert(search, jumbo, route)
    else:
        slot = 0
        while search.slots[jumbo, slot] != route:
            slot += 1
        remove(search, jumbo, slot)
    if book is not None:
        trial.patterns += width_cost(search, at, search.jumbos[jumbo].slack) - width_cost(search, at, slack)
        trial.patterns += update_key(search, book, at, jumbo)
    return True
