"""The demand that each step of a roll expects."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bdcg_dist.files.instance.choices import read_choices
from bdcg_dist.files.instance.loading import Loaded, load_tables, periods_of
from bdcg_dist.files.instance.schema import DEMAND, INSTANCE
from bdcg_dist.files.orders.demand import gather, worth_listing
from bdcg_dist.files.orders.lines import Setting, order_lines
from bdcg_dist.files.periods.horizon import Horizon
from bdcg_dist.files.tables.faults import Faults, Warn, counted, quoted, some
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.files.tables.units import unit_named
from bdcg_dist.model.arrays import Flags, Ints, stack, take
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.tables import NO_LINES, Lines, is_given


class Forecast(NamedTuple):
    """What `Instance.pairs` and `Instance.lines` would hold, over the whole horizon."""

    demand: Ints
    safety_stock: Ints
    lines: Lines = NO_LINES

    def agrees(self, other: "Forecast", periods: slice) -> bool:
        return all(
            np.array_equal(a, b, equal_nan=True) for a, b in zip(self._of(periods), other._of(periods), strict=True)
        )

    def where(self, chosen: Flags, other: "Forecast") -> "Forecast":
        """With the other's demand in the chosen pairs and periods."""
        kept = take(self.lines, ~chosen[self.lines.pair, self.lines.period])
        taken = take(other.lines, chosen[other.lines.pair, other.lines.period])
        return self._replace(demand=np.where(chosen, other.demand, self.demand), lines=stack([kept, taken]))

    def _of(self, periods: slice) -> list[Any]:
        lines = take(self.lines, (self.lines.period >= periods.start) & (self.lines.period < periods.stop))
        figures = np.column_stack((lines.pair, lines.period, lines.due_day, lines.quantity, lines.lost_sale_cost))
        return [self.demand[:, periods], self.safety_stock[:, periods], figures[np.lexsort(figures.T)]]


def actual_demand(instance: Instance) -> Forecast:
    return Forecast(instance.pairs.demand, instance.pairs.safety_stock, instance.lines)


def read_forecasts(
    path: str | None,
    instance: Instance,
    warn: Warn,
    *,
    columns: Mapping[str, Any] | None = None,
    encoding: str | None = None,
) -> list[Forecast]:
    """One for each step. The table `step3` replaces, from step 3 on, the demand of every period that it mentions.

    What `columns`, or a `columns.yaml` among them, says of the table `forecast` holds for every step's.
    """
    known = actual_demand(instance)
    if path is None:
        return [known] * instance.periods
    origin, faults, steps = Path(path).expanduser(), Faults(), _steps(instance)
    choices = read_choices(origin, INSTANCE, columns, None, encoding)
    schema = choices.schemas.get("forecast", DEMAND)._replace(part_of="", optional=True)
    choices = choices._replace(
        schemas={name: schema._replace(name=name) for name in steps},
        named=frozenset(),
        leave_out={name: choices.leave_out["forecast"] for name in steps if "forecast" in choices.leave_out},
        date_order={name: choices.date_order["forecast"] for name in steps if "forecast" in choices.date_order},
    )
    loaded = load_tables(origin, choices, faults, warn, instance)
    if not loaded.tables:
        first = instance.calendar.first
        span = f"step{first} to step{first + instance.periods - 1}"
        faults.add(f"It has no table that is named after a step; expected some of {span}")
    forecasts = []
    for step in range(instance.periods):
        for name in steps:
            if steps[name] == step and name in loaded.tables:
                known = _updated(known, loaded, name, step, instance, faults, warn)
        forecasts.append(known)
    faults.raise_any(f"The forecast {path}")
    return forecasts


def _steps(instance: Instance) -> dict[str, int]:
    """The step from which each table applies, by its name. A step goes by the number or label of its first period."""
    first, labels = instance.calendar.first, instance.calendar.labels
    numbered = {f"step{number}": max(number - first, 0) for number in range(1, first + instance.periods)}
    return numbered | {label: step for step, label in enumerate(labels)}


def _updated(
    known: Forecast, loaded: Loaded, name: str, step: int, instance: Instance, faults: Faults, warn: Warn
) -> Forecast:
    """Without a row for an MTO customer, the MTO orders stay; without a column `safety_stock`, safety stocks do."""
    setting = Setting(
        Horizon(instance.calendar, instance.periods),
        bool(is_given(instance.runs, "ready_day").any()),
        instance.ids.product,
        instance.products.weight,
        unit_named(instance.weight_unit or ""),
        takes_overdue=False,
    )
    schema = loaded.schemas[name]
    dated = order_lines(periods_of(loaded.tables[name], schema), schema, setting, loaded.accounts[name], faults, warn)
    pair, is_mts = _pairs(dated.table, instance, faults), instance.is_mts[instance.pairs.customer]
    given = gather([(dated, pair)], instance.pairs.demand.shape)
    is_mentioned, has_row = np.isin(np.arange(instance.periods), dated.period), np.zeros(known.demand.shape, dtype=bool)
    is_placed = (pair >= 0) & (dated.period >= 0)
    has_row[pair[is_placed], dated.period[is_placed]] = True
    is_replaced = is_mentioned & (is_mts | has_row[~is_mts].any())[:, None]
    _tell_dropped(
        dated.table, known.demand * (is_replaced & ~has_row & (np.arange(instance.periods) >= step)), instance, warn
    )
    is_stocked = is_mentioned & is_mts[:, None] & ("safety_stock" in dated.table.cells)
    lines = worth_listing(given.lines, is_mts, instance.pairs.underrun > 0)
    known = known._replace(safety_stock=np.where(is_stocked, given.safety_stock, known.safety_stock))
    return known.where(is_replaced, Forecast(given.quantity, given.safety_stock, lines))


def _tell_dropped(table: Table, dropped: Ints, instance: Instance, warn: Warn) -> None:
    if dropped.any():
        customers = instance.ids.customer[np.unique(instance.pairs.customer[dropped.any(axis=1)])]
        warn(
            f"{table.source} drops {counted(int(dropped.sum()), 'roll')} in "
            f"{counted(int(np.count_nonzero(dropped)), 'order')} "
            f"of {some(list(map(quoted, customers)))}, because it mentions their periods and has no row for them"
        )


def _pairs(table: Table, instance: Instance, faults: Faults) -> Ints:
    product = table.look_up("product", instance.ids.product, "products", faults)
    customer = table.look_up("customer", instance.ids.customer, "customers", faults)
    named = (product >= 0) & (customer >= 0)
    pair = np.where(named, instance.pair_of(product, customer), -1)
    table.reject(named & (pair < 0), "customer", "one that has terms for this product", faults)
    return pair
