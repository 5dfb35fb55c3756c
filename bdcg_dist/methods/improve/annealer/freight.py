"""A quick estimate of a link's freight in whole vehicles, from the totals of its rolls."""

import numpy as np

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.improve.annealer.records import Freight
from bdcg_dist.methods.stock.incremental.records import FORBIDDEN


@inner_kernel
def estimate_with(freight: Freight, route: int, sign: int) -> float:
    """The freight of the route's link with `sign` more rolls on that route."""
    roll = freight.routes[route]
    link = freight.links[roll.link]
    weight, positions = link.weight + sign * roll.weight, link.positions + sign * roll.positions
    squares = link.squares + sign * roll.weight * roll.weight
    return estimate(freight, roll.link, link.rolls + sign, weight, positions, squares)


@called_kernel
def estimate(freight: Freight, link: int, rolls: int, weight: float, positions: float, squares: float) -> float:
    """The cheapest of: one vehicle; or full vehicles of one type and the rest in one other, all at the average roll."""
    if rolls == 0:
        return 0.0
    lanes, limits, part_load_discount = freight.lanes, freight.limits, freight.controls[0].part_load_discount
    per_weight, per_position = rolls / weight, rolls / positions
    margin = freight.controls[0].weight_reserve * np.sqrt(max(squares * rolls - weight * weight, 0.0)) / rolls
    best, fixed, left = FORBIDDEN, 0.0, float(rolls)
    is_committed = freight.links[link].has_commitment
    for vehicle in range(len(limits)):
        by_positions = limits[vehicle, 1] * per_position
        alone = min(limits[vehicle, 0] * per_weight, by_positions)
        holds = max(np.floor(min((limits[vehicle, 0] - margin) * per_weight, by_positions)), min(np.floor(alone), 1.0))
        limits[vehicle, 2] = holds
        if is_committed:
            fixed += lanes[link, vehicle, 0] * lanes[link, vehicle, 1]
            left -= holds * lanes[link, vehicle, 1]
        elif alone >= rolls:
            best = min(best, lanes[link, vehicle, 0] * _shaped(rolls / np.floor(alone), part_load_discount))
    if left <= 0:
        return fixed
    for main in range(len(limits)):
        if lanes[link, main, 0] >= best or limits[main, 2] == 0:
            continue
        full = np.floor((left - 0.5) / limits[main, 2])
        base, rest = full * lanes[link, main, 0], left - full * limits[main, 2]
        if base >= best or (full == 0 and not is_committed):
            continue
        for other in range(len(limits)):
            if base + lanes[link, other, 0] * (1.0 - part_load_discount) < best and limits[other, 2] > 0:
                share = rest / limits[other, 2]
                whole = np.ceil(share) - 1.0
                best = min(best, base + lanes[link, other, 0] * (whole + _shaped(share - whole, part_load_discount)))
    return fixed + min(best, left * freight.links[link].dearest)


@inner_kernel
def _shaped(fill: float, part_load_discount: float) -> float:
    """A discount that gives the step of a vehicle's cost a slope, toward emptying it."""
    empty = 1.0 - fill
    return 1.0 - part_load_discount * empty * empty * empty


@inner_kernel
def put(freight: Freight, route: int, sign: int) -> None:
    roll = freight.routes[route]
    link = freight.links[roll.link]
    roll.rolls += sign
    link.rolls += sign
    link.weight += sign * roll.weight
    link.positions += sign * roll.positions
    link.squares += sign * roll.weight * roll.weight


@called_kernel
def refresh(freight: Freight, at: int) -> None:
    """Recompute a link's totals, its freight and the marginal freight of its routes."""
    link, routes = freight.links[at], freight.routes
    link.rolls = link.changes = 0
    link.weight = link.positions = link.squares = 0.0
    route = link.first_route
    while route >= 0:
        roll = routes[route]
        link.rolls += roll.rolls
        link.weight += roll.rolls * roll.weight
        link.positions += roll.rolls * roll.positions
        link.squares += roll.rolls * roll.weight * roll.weight
        route = roll.sibling
    link.cost = estimate(freight, at, link.rolls, link.weight, link.positions, link.squares)
    route, weight, positions, add = link.first_route, 0.0, 0.0, 0.0
    while route >= 0:
        roll = routes[route]
        if roll.weight != weight or roll.positions != positions:
            weight, positions, add = roll.weight, roll.positions, estimate_with(freight, route, 1) - link.cost
        roll.add, roll.drop = add, _drop(freight, route)
        route = roll.sibling


@inner_kernel
def note_change(freight: Freight, route: int, is_first: bool) -> None:
    """After a move has changed the route's rolls. `is_first` among the move's routes on that link.

    Marginal freight only guides moves, so a link with hundreds of routes does not work out all of it after each move.
    """
    roll = freight.routes[route]
    link = freight.links[roll.link]
    link.changes += is_first
    if link.changes > link.patience or (is_first and link.rolls <= link.patience):
        refresh(freight, roll.link)
    elif link.changes:
        link.cost = estimate_with(freight, route, 0)
        roll.drop = _drop(freight, route)


@inner_kernel
def _drop(freight: Freight, route: int) -> float:
    roll = freight.routes[route]
    if roll.rolls <= roll.committed:
        return FORBIDDEN
    return estimate_with(freight, route, -1) - freight.links[roll.link].cost
