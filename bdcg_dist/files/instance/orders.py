"""The rows of a table of demand, which may be order lines, gathered into one order for each pair and period."""

import numpy as np

from bdcg_dist.files.periods.column import PeriodColumn
from bdcg_dist.files.tables.faults import Faults
from bdcg_dist.files.tables.keys import reject_duplicates
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.model.arrays import Ints


def reject_repeated_lines(table: Table, periods: PeriodColumn, faults: Faults) -> None:
    """Rows of one product, customer and period are order lines if they differ in `order` or in their date."""
    if "order" in table.cells:
        advice = ". Order lines must differ in the column order"
    else:
        advice = ". If these are order lines, add a column order that tells them apart"
    due_day = np.nan_to_num(table.numbers["due_day"]).astype(np.int64)
    also = [table.labels["order"].position, table.labels["line"].position, periods.day, due_day]
    reject_duplicates(table, ("product", "customer", "period"), faults, also, advice)


def gather_orders(table: Table, pair: Ints, period: Ints, shape: tuple[int, ...]) -> tuple[Ints, Ints]:
    """[pair, period]: the sum of the quantities, and the largest safety stock, of the rows that have a place."""
    listed = (pair >= 0) & (period >= 0)
    order = pair[listed] * shape[1] + period[listed]
    quantity, safety_stock = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.int64)
    np.add.at(quantity.ravel(), order, np.nan_to_num(table.numbers["quantity"][listed]).astype(np.int64))
    np.maximum.at(safety_stock.ravel(), order, np.nan_to_num(table.numbers["safety_stock"][listed]).astype(np.int64))
    return quantity, safety_stock
