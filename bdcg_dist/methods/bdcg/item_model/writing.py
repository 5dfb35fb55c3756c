"""Add named blocks of rows and columns."""

import numpy as np

from bdcg_dist.methods.formulation.names import name_columns, name_rows
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.solvers.interface import Model
from bdcg_dist.solvers.matrices import Entries, matrix_of

Name = tuple[str, dict[str, Ints]]
"""A block's kind, and its keys as `name_rows` takes them. The keys also give its size."""


def add_columns(
    model: Model, name: Name, cost: Floats | float, upper: Floats | Ints | float = np.inf, *, whole: bool = False
) -> Ints:
    columns = model.add_columns(_spread(name, cost), 0.0, _spread(name, upper))
    if whole:
        model.set_integer(columns)
    name_columns(model, columns, name[0], **name[1])
    return columns


def add_rows(
    model: Model, name: Name, lower: Floats | Ints | float, upper: Floats | Ints | float, *entries: Entries
) -> None:
    """The entries' rows count from 0 within the block."""
    lower = _spread(name, lower)
    rows = model.add_rows(lower, _spread(name, upper), matrix_of((len(lower), model.columns), *entries))
    name_rows(model, rows, name[0], **name[1])


def some(keys: dict[str, Ints], chosen: Ints) -> dict[str, Ints]:
    return {key: values[chosen] for key, values in keys.items()}


def _spread(name: Name, values: Floats | Ints | float) -> Floats:
    return np.zeros(len(next(iter(name[1].values())))) + values
