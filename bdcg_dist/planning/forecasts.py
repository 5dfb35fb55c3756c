"""The demand that each step of a roll expects."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from bdcg_dist.files.instance.orders import gather_orders, reject_repeated_lines
from bdcg_dist.files.instance.schema import DEMAND
from bdcg_dist.files.periods.column import PeriodColumn
from bdcg_dist.files.periods.horizon import NOWHERE, Horizon
from bdcg_dist.files.tables.faults import Faults
from bdcg_dist.files.tables.typed import Table, read_tables
from bdcg_dist.model.arrays import Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning.rolling import Forecast, actual_demand


def read_forecasts(path: str | None, instance: Instance, warn: Callable[[str], None]) -> list[Forecast]:
    """One for each step. The table `step3` replaces, from step 3 on, the demand of every period that it mentions."""
    known = actual_demand(instance)
    if path is None:
        return [known] * instance.periods
    faults, ids, steps = Faults(), instance.ids, _steps(instance)
    schemas = [DEMAND._replace(name=name, optional=True) for name in steps]
    tables = read_tables(Path(path).expanduser(), schemas, faults, warn, np.concatenate((ids.product, ids.customer)))
    if not tables:
        first = instance.calendar.first
        span = f"step{first} to step{first + instance.periods - 1}"
        faults.add(f"It has no table that is named after a step; expected some of {span}")
    forecasts = []
    for step in range(instance.periods):
        for name in steps:
            if steps[name] == step and name in tables:
                known = _updated(known, tables[name], instance, faults, warn)
        forecasts.append(known)
    faults.raise_any(f"The forecast {path}")
    return forecasts


def _steps(instance: Instance) -> dict[str, int]:
    """The step from which each table applies, by its name. A step goes by the number or label of its first period."""
    first, labels = instance.calendar.first, instance.calendar.labels
    numbered = {f"step{number}": max(number - first, 0) for number in range(1, first + instance.periods)}
    return numbered | {label: step for step, label in enumerate(labels)}


def _updated(
    known: Forecast, table: Table, instance: Instance, faults: Faults, warn: Callable[[str], None]
) -> Forecast:
    """Without a `safety_stock` column, safety stocks stay as they were."""
    pair, column = _pairs(table, instance, faults), PeriodColumn(table)
    period = column.place(Horizon(instance.calendar, instance.periods), faults, warn)
    table.numbers["period"] = np.where(period == NOWHERE, np.nan, period + 1)
    reject_repeated_lines(table, column, faults)
    demand, safety_stock = gather_orders(table, pair, period, known.demand.shape)
    is_mentioned = np.isin(np.arange(instance.periods), period)
    is_stocked = instance.is_mts[instance.pairs.customer, None] & ("safety_stock" in table.cells)
    return Forecast(
        np.where(is_mentioned, demand, known.demand),
        np.where(is_mentioned & is_stocked, safety_stock, known.safety_stock),
    )


def _pairs(table: Table, instance: Instance, faults: Faults) -> Ints:
    product = table.look_up("product", instance.ids.product, "products", faults)
    customer = table.look_up("customer", instance.ids.customer, "customers", faults)
    named = (product >= 0) & (customer >= 0)
    pair = np.where(named, instance.pair_of(product, customer), -1)
    table.reject(named & (pair < 0), "customer", "one that has terms for this product", faults)
    return pair
