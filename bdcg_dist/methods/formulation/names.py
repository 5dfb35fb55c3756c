"""Readable names for rows and columns, such as `lost(P1,C7,2)`. Only a model that is to be exported keeps them."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from bdcg_dist.model.arrays import Ints
from bdcg_dist.model.instance import Instance

_UNFIT = re.compile(r"[^A-Za-z0-9_.-]")
"""What some reader of MPS or LP files does not take in a name."""
_LONGEST_ID = 40
"""So that a name stays under the 255 characters that readers allow."""

_Block = tuple[Ints, str, dict[str, Ints]]


class Names:
    """What a model has been told about its rows and columns. A model keeps names if it has one of these as `names`."""

    def __init__(self) -> None:
        self.columns: list[_Block] = []
        self.rows: list[_Block] = []


def name_columns(model: Any, columns: Ints, kind: str, **keys: Ints) -> None:
    """Each key is an array beside `columns`. A `run`, `product`, `customer`, `vehicle`, `machine`, `period`, `pair` or
    `order` is written as the user's ids, and any other key as a number from 1. A column of -1 is passed over.
    """
    if (names := getattr(model, "names", None)) is not None:
        names.columns.append((columns, kind, keys))


def name_rows(model: Any, rows: Ints, kind: str, **keys: Ints) -> None:
    """As `name_columns`."""
    if (names := getattr(model, "names", None)) is not None:
        names.rows.append((rows, kind, keys))


def spelled(instance: Instance, blocks: list[_Block], size: int, unnamed: str) -> list[str]:
    """A distinct name for each of `size` rows or columns. Those that would share one are numbered."""
    names = [unnamed] * size
    for numbers, kind, keys in blocks:
        parts = [part for key, values in keys.items() for part in _ids(instance, key, np.ravel(values))]
        for number, *ids in zip(np.ravel(numbers).tolist(), *parts, strict=True):
            if number >= 0:
                names[number] = f"{kind}({','.join(ids)})"
    total, seen = Counter(names), Counter[str]()
    for number, name in enumerate(names):
        if total[name] > 1:
            seen[name] += 1
            names[number] = f"{name}#{seen[name]}"
    return names


def _ids(instance: Instance, key: str, values: Ints) -> Iterator[list[str]]:
    if key == "order":
        pair, period = np.divmod(values, instance.periods)
        yield from _ids(instance, "pair", pair)
        yield from _ids(instance, "period", period)
    elif key == "pair":
        yield from _ids(instance, "product", instance.pairs.product[values])
        yield from _ids(instance, "customer", instance.pairs.customer[values])
    elif key in instance.ids._fields:
        texts = [_UNFIT.sub("_", text)[:_LONGEST_ID] for text in getattr(instance.ids, key)]
        yield [texts[value] for value in values]
    else:
        yield [str(value + 1) for value in values.tolist()]
