"""Numbers that miss a fit only because they were rounded, as 0.666667 hours or a width converted from millimetres."""

from collections.abc import Callable, Iterator
from decimal import Decimal

import numpy as np

from bdcg_dist.files.tables.faults import counted, quoted
from bdcg_dist.model.arrays import Floats, Ints, join
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.tables import SLACK, WIDTH_SCALE

_NEAR = 1e-5
"""A share of a limit that no machine can tell from nothing, but that numbers cut to 4 decimals can be off by."""
_WIDELY = 2e-3
"""The share by which a fraction that is cut to 3 decimals can be off; 1/6 as 0.167 is."""
_SHOWN = 3
"""Of each kind."""


def near_fits(instance: Instance) -> list[str]:
    return [*_widths(instance), *_hours(instance), *_loads(instance)]


def _widths(instance: Instance) -> list[str]:
    """Equal rolls that miss their deckle by a hair were most likely converted from another unit and cut short."""
    decks, first = np.unique(np.column_stack((instance.runs.grade, instance.rules.usable_width)), True, axis=0)
    deck, product = join(decks[:, 0], instance.products.grade)
    usable, width = decks[deck, 1], instance.products.width[product]
    rolls = usable // width + 1
    excess = rolls * width - usable
    near = np.flatnonzero((excess <= _NEAR * usable) & (width > 10 * _NEAR * usable))
    return [
        f"{counted(int(rolls[at]), 'roll')} of {quoted(instance.ids.product[product[at]])} would fit the run "
        f"{quoted(instance.ids.run[first[deck[at]]])} but for {excess[at] / WIDTH_SCALE:.6f}. If the widths were "
        "converted from another unit, export them with all their decimals"
        for at in near[:_SHOWN]
    ]


def _hours(instance: Instance) -> Iterator[str]:
    def name(run: int, jumbos: int) -> str:
        return f"{counted(jumbos, 'jumbo')} would fit the hours of the run {quoted(instance.ids.run[run])}"

    return _missed("hours_per_jumbo", instance.runs.hours_per_jumbo, instance.rules.max_hours, name)


def _loads(instance: Instance) -> Iterator[str]:
    ids, products = instance.ids, instance.products
    product, vehicle = np.divmod(np.arange(len(ids.product) * len(ids.vehicle)), max(len(ids.vehicle), 1))

    def name(at: int, rolls: int) -> str:
        roll = quoted(ids.product[product[at]])
        return f"{counted(rolls, 'roll')} of {roll} would fit the vehicle {quoted(ids.vehicle[vehicle[at]])}"

    sizes = {"weight": products.weight[product], "positions": products.positions[product]}
    limits = {"weight": instance.vehicles.max_weight[vehicle], "positions": instance.vehicles.max_positions[vehicle]}
    for column, other in (("weight", "positions"), ("positions", "weight")):
        is_tighter = _fitting(sizes[column], limits[column]) < _fitting(sizes[other], limits[other])
        yield from _missed(column, sizes[column], limits[column] * is_tighter, name)


def _fitting(size: Floats, limit: Floats) -> Floats:
    return np.floor((limit + SLACK) / size)


def _missed(column: str, size: Floats, limit: Floats, name: Callable[[int, int], str]) -> Iterator[str]:
    """`name` takes a position and the count that nearly fits."""
    count = _fitting(size, limit) + 1
    excess = count * size - limit
    near: Ints = np.flatnonzero(excess <= _WIDELY * limit)
    distinct = near[np.sort(np.unique(np.column_stack((size, limit))[near], True, axis=0)[1])]
    rounded = [at for at in distinct if _is_rounded(float(size[at]), float(limit[at] / count[at]))]
    for at in rounded[:_SHOWN]:
        yield (
            f"{name(at, int(count[at]))} but for {excess[at]:.6f}. If {column} was rounded to "
            f"{size[at]:.15g}, export it "
            "with all its decimals"
        )


def _is_rounded(size: float, exact: float) -> bool:
    """Whether a size that fits exactly rounds to this one, and that is no chance.

    Among many sizes some do by chance. So the exact one must be a simple fraction, or the size have many digits.
    """
    _, digits, exponent = Decimal(repr(size)).normalize().as_tuple()
    if int(exponent) > -2 or round(exact, -int(exponent)) != size:
        return False
    parts = 60 if len(digits) > 4 else 12  # Whole minutes; or, on the evidence of few digits, thirds and twelfths.
    return abs(exact * parts - round(exact * parts)) < 1e-9 or len(digits) >= 6
