"""Real loads for a link's rolls: try the cheapest fleets that might hold them, and balance the rolls within each."""

import numpy as np

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.improve.annealer.records import Freight
from bdcg_dist.methods.stock.incremental.records import FORBIDDEN

_FLEETS = 6
"""Fleets tried before first fit takes over."""
_MIXES = 8
"""The counts of the main vehicle type that are tried, down from enough for everything."""
_SWAPS = 512
"""About the most places that are tried for one roll of an overloaded vehicle, spread over all weights."""
_WEIGHT, _POSITIONS, _HOLDS = range(3)
"""The columns of `Freight.limits`."""


@called_kernel
def pack(freight: Freight, link: int) -> float:
    """Return the cost, and leave each roll's vehicle in `freight.rolls` and its type in `freight.vehicles`."""
    count = _list_rolls(freight, link)
    if count == 0:
        return 0.0
    _count_room(freight, link, count)
    cost = -1.0
    for _ in range(_FLEETS):
        cost, size = _next_fleet(freight, link, count, cost)
        if size < 0:
            break
        if _spread(freight, link, count, size) and _balance(freight, link, count, size):
            return _cost_of(freight, link, size)
    return _cost_of(freight, link, _first_fit(freight, link, count))


@inner_kernel
def _list_rolls(freight: Freight, link: int) -> int:
    """Heaviest first."""
    count, route = 0, freight.links[link].first_route
    while route >= 0:
        source, tied, left = freight.routes[route], -1, 0
        for number in range(source.rolls):
            while number < source.committed and left == 0:
                tied += 1
                left = freight.committed[route, tied]
            roll = freight.rolls[count]
            roll.weight, roll.positions, roll.route = source.weight, source.positions, route
            roll.type = tied if number < source.committed else -1
            count, left = count + 1, left - 1
        route = source.sibling
    return count


@inner_kernel
def _count_room(freight: Freight, link: int, count: int) -> None:
    """The most of these rolls that one vehicle of each type could hold."""
    least = FORBIDDEN
    for at in range(count):
        least = min(least, freight.rolls[at].positions)
    for kind in range(len(freight.limits)):
        room, holds = freight.limits[kind, _WEIGHT], 0
        while holds < count and freight.rolls[count - 1 - holds].weight <= room:
            room -= freight.rolls[count - 1 - holds].weight
            holds += 1
        has_lane = freight.lanes[link, kind, 0] < FORBIDDEN
        freight.limits[kind, _HOLDS] = min(holds, np.floor(freight.limits[kind, _POSITIONS] / least)) * has_lane


@inner_kernel
def _needed(freight: Freight, kind: int, weight: float, positions: float, rolls: float) -> int:
    limits = freight.limits
    share = max(weight / limits[kind, _WEIGHT], positions / limits[kind, _POSITIONS], rolls / limits[kind, _HOLDS])
    return int(np.ceil(max(share, 0.0)))


@inner_kernel
def _next_fleet(freight: Freight, link: int, count: int, above: float) -> tuple[float, int]:
    """The cheapest that costs more than `above`, of the commitments' vehicles and two types; and its size, or -1."""
    limits, lanes = freight.limits, freight.lanes
    weight, positions, rolls, fixed = freight.links[link].weight, freight.links[link].positions, float(count), 0.0
    for kind in range(len(limits)):
        committed = lanes[link, kind, 1]
        weight, positions = weight - committed * limits[kind, _WEIGHT], positions - committed * limits[kind, _POSITIONS]
        rolls, fixed = rolls - committed * limits[kind, _HOLDS], fixed + committed * lanes[link, kind, 0]
    best, chosen = FORBIDDEN, (-1, 0, -1, 0)
    for main in range(len(limits)):
        top = _needed(freight, main, weight, positions, rolls) if limits[main, _HOLDS] > 0 else -1
        for mains in range(max(top - _MIXES, 0), top + 1):
            rest = weight - mains * limits[main, _WEIGHT], positions - mains * limits[main, _POSITIONS]
            for other in range(len(limits)):
                if limits[other, _HOLDS] == 0:
                    continue
                others = _needed(freight, other, rest[0], rest[1], rolls - mains * limits[main, _HOLDS])
                base, each = fixed + mains * lanes[link, main, 0], lanes[link, other, 0]
                if base + others * each <= above:
                    others = int((above - base) / each + 1e-9) + 1 if each > 0 else -1
                if 0 <= others <= count and above < base + others * each < best:
                    best, chosen = base + others * each, (main, mains, other, others)
    if chosen[0] < 0:
        return best, -1
    size = 0
    for kind in range(len(limits)):
        for _ in range(int(lanes[link, kind, 1]) + chosen[1] * (kind == chosen[0]) + chosen[3] * (kind == chosen[2])):
            size = _hire(freight, size, kind)
    return best * (1.0 + 1e-12), size


@inner_kernel
def _hire(freight: Freight, size: int, kind: int) -> int:
    vehicle = freight.vehicles[size]
    vehicle.weight, vehicle.positions = freight.limits[kind, _WEIGHT], freight.limits[kind, _POSITIONS]
    vehicle.type, vehicle.rolls = kind, 0
    return size + 1


@inner_kernel
def _load(freight: Freight, at: int, where: int, sign: int) -> None:
    roll, vehicle = freight.rolls[at], freight.vehicles[where]
    vehicle.weight, vehicle.positions = vehicle.weight - sign * roll.weight, vehicle.positions - sign * roll.positions
    vehicle.rolls += sign
    roll.vehicle = where


@inner_kernel
def _may_ride(freight: Freight, at: int, where: int) -> bool:
    return freight.rolls[at].type < 0 or freight.rolls[at].type == freight.vehicles[where].type


@inner_kernel
def _spread(freight: Freight, link: int, count: int, size: int) -> bool:
    """Each roll goes to the vehicle with the most room, whether or not it fits."""
    ratio = freight.links[link].weight / freight.links[link].positions
    for at in range(count):
        most, where = -FORBIDDEN, -1
        for other in range(size):
            vehicle, roll = freight.vehicles[other], freight.rolls[at]
            room = min(vehicle.weight - roll.weight, (vehicle.positions - roll.positions) * ratio)
            if room > most and _may_ride(freight, at, other):
                most, where = room, other
        if where < 0:
            return False
        _load(freight, at, where, 1)
    return True


@inner_kernel
def _excess(freight: Freight, where: int, weight: float, positions: float, ratio: float) -> float:
    """By how much a vehicle would be overloaded with this much more."""
    vehicle = freight.vehicles[where]
    return max(weight - vehicle.weight, 0.0) + max(positions - vehicle.positions, 0.0) * ratio


@inner_kernel
def _balance(freight: Freight, link: int, count: int, size: int) -> bool:
    """Move and swap rolls of overloaded vehicles while that lessens the overload. Say whether none is left."""
    ratio = freight.links[link].weight / freight.links[link].positions
    is_over = has_changed = True
    while is_over and has_changed:
        is_over = has_changed = False
        for at in range(count):
            if _excess(freight, freight.rolls[at].vehicle, 0.0, 0.0, ratio) > 0:
                is_over = True
                has_changed |= _relieve(freight, at, count, size, ratio)
    return not is_over


@inner_kernel
def _relieve(freight: Freight, at: int, count: int, size: int, ratio: float) -> bool:
    """Numbers below `count` are rolls to swap with, and the rest are vehicles to move to."""
    roll, best, chosen = freight.rolls[at], -1e-9 * freight.rolls[at].weight, -1
    home = roll.vehicle
    before = _excess(freight, home, 0.0, 0.0, ratio)
    stride = 1 + (count + size) // _SWAPS
    for other in range(at % stride, count + size, stride):
        away, weight, positions = other - count, roll.weight, roll.positions
        if other < count:
            theirs = freight.rolls[other]
            away, weight, positions = theirs.vehicle, weight - theirs.weight, positions - theirs.positions
        if away == home or (weight <= 0 and positions <= 0):
            continue
        change = _excess(freight, home, -weight, -positions, ratio) - before
        change += _excess(freight, away, weight, positions, ratio) - _excess(freight, away, 0.0, 0.0, ratio)
        if change < best and _may_ride(freight, at, away) and (other >= count or _may_ride(freight, other, home)):
            best, chosen = change, other
    if chosen < 0:
        return False
    away = chosen - count
    if chosen < count:
        away = freight.rolls[chosen].vehicle
        _load(freight, chosen, away, -1)
        _load(freight, chosen, home, 1)
    _load(freight, at, home, -1)
    _load(freight, at, away, 1)
    return True


@inner_kernel
def _first_fit(freight: Freight, link: int, count: int) -> int:
    """It never fails: a roll with no room hires the type that is cheapest for the rolls still to come."""
    size, limits = 0, freight.limits
    for at in range(count):
        roll, where = freight.rolls[at], 0
        while where < size and not (
            _may_ride(freight, at, where) and _excess(freight, where, roll.weight, roll.positions, 1.0) == 0
        ):
            where += 1
        if where == size:
            best = 2.0 * FORBIDDEN
            chosen = roll.type
            for kind in range(len(limits) if roll.type < 0 else 0):
                holds = np.floor(min(limits[kind, _WEIGHT] / roll.weight, limits[kind, _POSITIONS] / roll.positions))
                rate = freight.lanes[link, kind, 0] / min(holds, count - at)
                if holds > 0 and rate < best:
                    best, chosen = rate, kind
            size = _hire(freight, size, chosen)
        _load(freight, at, where, 1)
    return size


@inner_kernel
def _cost_of(freight: Freight, link: int, size: int) -> float:
    cost = 0.0
    for where in range(size):
        if freight.vehicles[where].rolls > 0:
            cost += freight.lanes[link, freight.vehicles[where].type, 0]
    return cost
