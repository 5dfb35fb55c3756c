"""The demand that each step of a roll expects."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from bdcg_dist.files.instance.schema import Column, Kind, Schema
from bdcg_dist.files.tables.faults import Faults
from bdcg_dist.files.tables.typed import Table, read_tables
from bdcg_dist.model.arrays import Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning.rolling import Forecast, actual_demand

_COLUMNS = (
    Column("product", Kind.ID),
    Column("customer", Kind.ID),
    Column("period", Kind.PERIOD),
    Column("quantity", Kind.WHOLE),
    Column("safety_stock", Kind.WHOLE, optional=True),
)


def read_forecasts(path: str | None, instance: Instance, warn: Callable[[str], None]) -> list[Forecast]:
    """One for each step. The table `step3` replaces, from step 3 on, the demand of every period that it mentions."""
    known = actual_demand(instance)
    if path is None:
        return [known] * instance.periods
    faults, ids = Faults(), instance.ids
    schemas = [Schema(f"step{step + 1}", _COLUMNS, optional=True) for step in range(instance.periods)]
    tables = read_tables(Path(path).expanduser(), schemas, faults, warn, np.concatenate((ids.product, ids.customer)))
    if not tables:
        faults.add(f"It has no table that is named after a step; expected some of step1 to step{instance.periods}")
    forecasts = []
    for schema in schemas:
        if schema.name in tables:
            known = _updated(known, tables[schema.name], instance, faults)
        forecasts.append(known)
    faults.raise_any(f"The forecast {path}")
    return forecasts


def _updated(known: Forecast, table: Table, instance: Instance, faults: Faults) -> Forecast:
    """Without a `safety_stock` column, safety stocks stay as they were."""
    row, pair, period = _orders(table, instance, faults)
    updated = {}
    for name, column in (("demand", "quantity"), ("safety_stock", "safety_stock")):
        if column in table.cells:
            updated[name] = getattr(known, name).copy()
            updated[name][:, np.unique(period)] = 0
            updated[name][pair, period] = np.nan_to_num(table.numbers[column][row])
    demand, safety_stock = known._replace(**updated)
    return Forecast(demand, safety_stock * instance.is_mts[instance.pairs.customer, None])


def _orders(table: Table, instance: Instance, faults: Faults) -> tuple[Ints, Ints, Ints]:
    """The sound rows, with their pairs and periods. The others are faults."""
    product = table.look_up("product", instance.ids.product, "products", faults)
    customer = table.look_up("customer", instance.ids.customer, "customers", faults)
    named = (product >= 0) & (customer >= 0)
    pair = np.where(named, instance.pair_of(product, customer), -1)
    table.reject(named & (pair < 0), "customer", "one that has terms for this product", faults)
    period = np.nan_to_num(table.numbers["period"]).astype(np.int64) - 1
    table.reject(period >= instance.periods, "period", f"a period from 1 to {instance.periods}", faults)
    repeated = (pair >= 0) & (period >= 0) & (period < instance.periods)
    row = np.flatnonzero(repeated)
    row = row[np.unique(pair[row] * instance.periods + period[row], return_index=True)[1]]
    repeated[row] = False
    table.reject(repeated, "period", "one row for each product, customer and period", faults)
    return row, pair[row], period[row]
