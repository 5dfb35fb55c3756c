"""One change of a scenario, and the rows that its filters select."""

import difflib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.periods.horizon import Horizon
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.instance import Instance


class Change(NamedTuple):
    kind: str
    filters: dict[str, list[str]]
    """A row is changed if it has one of the listed values under every key."""
    operation: str
    """`scale`, `set` or `add`."""
    amount: float
    place: str
    """File and line, for messages."""
    is_share: bool = False
    """Whether the amount was written as a percentage."""
    text: str = ""
    """The change in one line, in the file's words."""
    details: Mapping[str, str] = {}
    """Of a change to orders: its keys that are no filters."""

    def applied(self, values: Floats, chosen: Flags) -> Floats:
        """An infinite value is no limit, and stays so unless it is set."""
        if self.operation == "set":
            return np.where(chosen, self.amount, values)
        factor, term = (self.amount, 0.0) if self.operation == "scale" else (1.0, self.amount)
        changed = np.maximum(factor * np.nan_to_num(values, posinf=0.0) + term, 0.0)
        return np.where(chosen & np.isfinite(values), changed, values)


def pair_columns(instance: Instance) -> dict[str, Ints]:
    product, customer = instance.pairs.product, instance.pairs.customer
    return {
        "grade": instance.products.grade[product],
        "product": product,
        "customer": customer,
        "channel": instance.is_mts[customer].astype(np.int64),
    }


def matches(instance: Instance, change: Change, **columns: Ints) -> Flags:
    chosen = np.ones(np.broadcast_shapes(*(column.shape for column in columns.values())), dtype=bool)
    for key, wanted in change.filters.items():
        chosen &= np.isin(columns[key], numbers(instance, key, wanted))
    return chosen


def numbers(instance: Instance, key: str, wanted: list[str]) -> list[int]:
    if key == "period":
        return [Horizon(instance.calendar, instance.periods).period_of(name) for name in wanted]
    number = {name: i for i, name in enumerate(("MTO", "MTS") if key == "channel" else getattr(instance.ids, key))}
    for name in wanted:
        if name in number:
            continue
        if key == "channel":
            raise InputError(f"there is no {key} {name!r}; expected one of: {', '.join(number)}")
        raise InputError(f"there is no {key} {name!r}{hint(name, number)}")
    return [number[name] for name in wanted]


def hint(name: str, known: Iterable[str]) -> str:
    return "".join(f" (did you mean {near!r}?)" for near in difflib.get_close_matches(name, known, 1))


def require_rows(chosen: Flags, table: str) -> None:
    if not chosen.any():
        raise InputError(f"no row of {table} matches")
