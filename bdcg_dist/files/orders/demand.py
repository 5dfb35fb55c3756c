"""Add up order lines and forecasts to the demand of each pair and period."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bdcg_dist.files.orders.lines import Dated, is_forecast_row
from bdcg_dist.model.arrays import Flags, Ints, stack, take, total
from bdcg_dist.model.tables import LAST_DAY, NO_LINES, Lines


class Demand(NamedTuple):
    quantity: Ints
    """[pair, period], as is `safety_stock`."""
    safety_stock: Ints
    lines: Lines
    """Those with rolls, of all pairs. What is left of a forecast is one line."""
    used_up: int
    """The rolls of forecasts that orders have used up."""


def gather(books: Sequence[tuple[Dated, Ints]], shape: tuple[int, ...]) -> Demand:
    """Each book comes with its rows' pairs. Of several safety stocks the largest holds."""
    safety_stock, orders, forecasts = np.zeros(shape, dtype=np.int64), [NO_LINES], [NO_LINES]
    for (table, period, day), pair in books:
        quantity, stock = (np.nan_to_num(table.numbers[name]).astype(np.int64) for name in ("quantity", "safety_stock"))
        is_placed = (pair >= 0) & (period >= 0)
        np.maximum.at(safety_stock.ravel(), (pair * shape[1] + period)[is_placed], stock[is_placed])
        names = table.texts("order"), table.texts("line")
        lines = Lines(pair, period, quantity, day, table.numbers["lost_sale_cost"], *names)
        orders.append(take(lines, is_placed & (quantity > 0) & ~is_forecast_row(table)))
        forecasts.append(take(lines, is_placed & (quantity > 0) & is_forecast_row(table)))
    ordered, expected = (
        rolls_by_period(firm := stack(orders), shape),
        rolls_by_period(forecast := stack(forecasts), shape),
    )
    cell, first = np.unique(forecast.pair * shape[1] + forecast.period, return_index=True)
    rest = take(forecast, first)._replace(
        quantity=(expected - ordered).ravel()[cell], due_day=np.full(len(cell), LAST_DAY)
    )
    lines = stack([firm, take(rest, rest.quantity > 0)])
    return Demand(np.maximum(ordered, expected), safety_stock, lines, int(np.minimum(ordered, expected).sum()))


def worth_listing(lines: Lines, is_mts: Flags, has_underrun: Flags) -> Lines:
    """The MTO lines of which an instance must know more than their sum. The flags are by pair."""
    has_name = (lines.order != "") | (lines.line != "")
    has_terms = has_underrun[lines.pair] | (lines.due_day != LAST_DAY) | ~np.isnan(lines.lost_sale_cost)
    return take(lines, ~is_mts[lines.pair] & (has_name | has_terms))


def rolls_by_period(lines: Lines, shape: tuple[int, ...]) -> Ints:
    return total(lines.pair * shape[1] + lines.period, lines.quantity, shape[0] * shape[1]).reshape(shape)
