"""The moves that add a jumbo to a run or drop one."""

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.search.moves import ROUTE, attempt, insert, remove
from bdcg_dist.methods.search.records import FORBIDDEN, Search, random_share, threshold


@inner_kernel
def add_jumbo(search: Search, at: int) -> None:
    """Fill a jumbo greedily, and keep it if it pays. The run must be below its `most_jumbos`."""
    run = search.runs[at]
    new, gain = run.end_jumbo, 0.0
    for _ in range(run.max_rolls):
        route = _best_roll(search, at, search.jumbos[new].slack)
        if route < 0:
            break
        gain -= _force(search, route, 1)
        insert(search, new, route)
    if gain > run.jumbo_cost:
        run.end_jumbo += 1
        return
    for slot in range(search.jumbos[new].size - 1, -1, -1):
        _force(search, search.slots[new, slot], -1)
        remove(search, new, slot)


@inner_kernel
def drop_jumbo(search: Search, at: int) -> None:
    """Drop the run's least useful jumbo if it does not pay."""
    run = search.runs[at]
    worst, estimated = _worst_jumbo(search, at)
    if worst < 0 or estimated > 2 * run.jumbo_cost + search.freight.controls[0].temperature:
        return
    size, taken, loss = search.jumbos[worst].size, 0, 0.0
    while taken < size:
        rise = _force(search, search.slots[worst, taken], -1)
        if rise >= FORBIDDEN:
            break
        loss, taken = loss + rise, taken + 1
    if taken < size or loss - run.jumbo_cost >= threshold(search.freight.controls):
        for slot in range(taken):
            _force(search, search.slots[worst, slot], 1)
        return
    run.end_jumbo -= 1
    last = search.jumbos[run.end_jumbo]
    for slot in range(search.slots.shape[1]):
        search.slots[worst, slot] = search.slots[run.end_jumbo, slot]
        search.slots[run.end_jumbo, slot] = -1
    search.jumbos[worst].slack, search.jumbos[worst].size = last.slack, last.size
    last.slack, last.size = run.width, 0


@inner_kernel
def _best_roll(search: Search, at: int, room: float) -> int:
    """By gain for the width that it takes, which is all of the room if no other roll would fit beside it."""
    run, routes, controls = search.runs[at], search.freight.routes, search.freight.controls
    best, best_route = 0.0, -1
    for route in range(run.first_route, run.end_route):
        roll = routes[route]
        if roll.width > room:
            break
        gain = -search.orders[roll.order].up - roll.add
        taken = roll.width if room - roll.width >= routes[run.first_route].width else room
        if gain > best * taken:
            rate = gain / taken * (0.9 + 0.1 * random_share(controls))
            if rate > best:
                best, best_route = rate, route
    return best_route


@inner_kernel
def _worst_jumbo(search: Search, at: int) -> tuple[int, float]:
    run = search.runs[at]
    worst, least = -1, FORBIDDEN / 2
    for jumbo in range(run.first_jumbo, run.end_jumbo):
        worth = 0.0
        for slot in range(search.jumbos[jumbo].size):
            roll = search.freight.routes[search.slots[jumbo, slot]]
            worth += search.orders[roll.order].down + roll.drop
        if worth < least:
            worst, least = jumbo, worth
    return worst, least


@called_kernel
def _force(search: Search, route: int, sign: int) -> float:
    """One roll more or less on a route, at any cost short of a broken commitment."""
    search.move[0, ROUTE] = route
    return attempt(search, (1 - sign) // 2, (1 + sign) // 2, 0.0, FORBIDDEN / 2)
