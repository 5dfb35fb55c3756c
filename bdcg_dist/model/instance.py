"""An instance as arrays. Ids are positions in `Instance.ids`; periods count from 0."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, find, stack, take, total
from bdcg_dist.model.calendar import Calendar
from bdcg_dist.model.orders.book import Orders
from bdcg_dist.model.orders.building import build_orders
from bdcg_dist.model.rules import Rules, build_rules
from bdcg_dist.model.tables import (
    BLANKS,
    EVERY_PERIOD,
    LAST_DAY,
    NO_LINES,
    NO_RECEIPTS,
    NO_ROLL_LIMIT,
    NO_RULE,
    SLACK,
    WIDTH_SCALE,
    Commitments,
    Freight,
    Ids,
    Lines,
    Pairs,
    Penalties,
    Products,
    Receipts,
    RunFreight,
    RunProducts,
    Runs,
    Vehicles,
    is_given,
    with_blanks,
    without_rules,
)

__all__ = [
    "EVERY_PERIOD",
    "NO_ROLL_LIMIT",
    "NO_RULE",
    "SLACK",
    "WIDTH_SCALE",
    "Commitments",
    "Freight",
    "Ids",
    "Instance",
    "Pairs",
    "Penalties",
    "Products",
    "RunFreight",
    "RunProducts",
    "Runs",
    "Vehicles",
    "without_rules",
]

_TABLE_NAMES = {"pairs": "terms", "lines": "demand"}
"""The user's names, where they differ from the attributes'."""

_NOT_RULES = ("order", "line", "allotted_to")
"""Columns on which no plan's cost depends."""

_DAY_COLUMNS = ("ready_day", "transit_days", "due_day", "arrival_day", "early_days", "late_days")


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A planning problem. Pass it to `solve` or `check`; its attributes are private."""

    ids: Ids
    capacity: Floats
    """A, as hours[machine, period]; 0 where the table has no row."""
    runs: Runs
    products: Products
    is_mts: Flags
    """By customer."""
    vehicles: Vehicles
    freight: Freight
    pairs: Pairs
    penalties: Penalties
    commitments: Commitments
    run_products: RunProducts
    run_freight: RunFreight
    calendar: Calendar = Calendar()  # noqa: RUF009
    former_fingerprint: str | None = None
    """The fingerprint that version 0.1 gave these tables, if it rounded their widths otherwise. A plan that was stored
    under it is still feasible, but its bound may not hold."""
    lines: Lines = NO_LINES
    """The MTO lines that have a name, a day or a cost of their own. `mto_lines` has all."""
    receipts: Receipts = NO_RECEIPTS
    """The user's."""
    fixed: Receipts = NO_RECEIPTS
    """The deliveries of runs that were fixed and taken out. Empty in an instance as read."""
    part_of_dated: bool = False
    """A part of a dated instance lists its orders as the whole does, even if no day is given in its own rows."""
    notices: tuple[str, ...] = ()
    """What the reader guessed, converted or left out."""
    understood: tuple[str, ...] = ()
    """The reader's account of the order book: the column taken for each field, and the totals."""
    weight_unit: str | None = None
    """Of `products.weight`, where the tables or a key gave it."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if type(table := getattr(self, field.name)) in BLANKS:
                object.__setattr__(self, field.name, with_blanks(table))

    def __getstate__(self) -> dict[str, Any]:
        """A copy lists its orders again, which is quicker than sending them."""
        return {name: value for name, value in vars(self).items() if name not in ("orders", "mto_lines")}

    def __repr__(self) -> str:
        return f"<Instance: {self.periods} periods, {len(self.ids.run)} runs, {len(self.ids.product)} products>"

    @property
    def periods(self) -> int:
        return self.capacity.shape[1]

    @cached_property
    def period_start(self) -> Ints:
        """The first day of each period, and then the day after the horizon. Days count from 0."""
        return np.array(self.calendar.period_starts(self.periods), dtype=np.int64)

    def day(self, period: Ints, day_of_period: Ints) -> Ints:
        """The day of the horizon, for a day of a period as the tables give it."""
        start = self.period_start
        return np.where(day_of_period == LAST_DAY, start[period + 1], start[period] + day_of_period) - 1

    def period_of(self, day: Ints) -> Ints:
        """`periods` for a day after the horizon."""
        return np.searchsorted(self.period_start, day, side="right") - 1

    @cached_property
    def machine_period(self) -> Ints:
        """Each run's position in `capacity.ravel()`."""
        return self.runs.machine * self.periods + self.runs.period

    @cached_property
    def rules(self) -> Rules:
        hours = self.capacity.ravel()[self.machine_period]
        return build_rules(self.runs, self.products, self.run_products, hours)

    @cached_property
    def orders(self) -> Orders:
        return build_orders(self)

    @cached_property
    def arrivals(self) -> Receipts:
        """All rolls that arrive whatever is planned: `receipts`, and then `fixed`."""
        return stack([self.receipts, self.fixed])

    @cached_property
    def received(self) -> Ints:
        """[pair, period]: the `arrivals`."""
        given, demand = self.arrivals, self.pairs.demand
        return total(given.pair * self.periods + given.period, given.quantity, demand.size).reshape(demand.shape)

    @cached_property
    def mill_rules(self) -> tuple[str, ...]:
        """The columns of `NO_RULE` in which some row has a rule."""
        columns = self.runs._asdict() | self.pairs._asdict()
        return tuple(name for name, blank in NO_RULE.items() if (columns[name] != blank).any())

    @cached_property
    def extensions(self) -> tuple[str, ...]:
        """What is in use beyond the paper's model and `mill_rules`: columns, as `runs.ready_day`, and `receipts`."""
        used = [
            f"{_TABLE_NAMES.get(name, name)}.{column}"
            for name in ("runs", "products", "freight", "run_freight", "pairs", "lines", "receipts")
            for column in _rules_given(getattr(self, name))
        ]
        return (*used, "receipts") if len(self.receipts.pair) else tuple(used)

    @cached_property
    def is_dated(self) -> bool:
        """If not, a run's rolls arrive on the last day of its period, and serve only that period's order."""
        return self.part_of_dated or any(name.endswith(_DAY_COLUMNS) for name in self.extensions)

    @cached_property
    def mto_lines(self) -> Lines:
        """Every MTO line, in quantities that add up to `pairs.demand`.

        `lines` come first, row for row. Where they ask for more than the demand of their period, the last are cut back.
        Where they ask for less, the rest is one more line, without a name and due on the period's last day.
        """
        lines, demand = self.lines, (self.pairs.demand * ~self.is_mts[self.pairs.customer, None]).ravel()
        cell = lines.pair * self.periods + lines.period
        ranked = np.argsort(cell, kind="stable")
        before = np.cumsum(lines.quantity[ranked]) - lines.quantity[ranked]
        left = np.empty_like(before)
        left[ranked] = demand[cell[ranked]] - before + before[np.searchsorted(cell[ranked], cell[ranked])]
        lines = lines._replace(quantity=np.clip(left, 0, lines.quantity))
        rest = demand - total(cell, lines.quantity, len(demand))
        unnamed = np.flatnonzero(rest)
        return stack([lines, with_blanks(Lines(unnamed // self.periods, unnamed % self.periods, rest[unnamed]))])

    def pair_of(self, product: Ints, customer: Ints) -> Ints:
        """The row of `terms` for each product and customer, or -1."""
        size = len(self.ids.customer)
        return find(self.pairs.product * size + self.pairs.customer, product * size + customer)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of every id and number, in order. Period labels change no plan's cost and are no part of it.

        So that stored digests still match, unused rules are left out, and periods count from the user's period 1 even
        where the empty ones before `calendar.first` are not held. The names of order lines are left out too.
        """
        digest = hashlib.sha256(" ".join(self.mill_rules + self.extensions).encode())
        for name, column in self._columns_that_count():
            for chunk in _digested(name, column, self.calendar.first - 1):
                digest.update(chunk)
        return digest.hexdigest()[:16]

    def _columns_that_count(self) -> Iterator[tuple[str, Any]]:
        names = [field.name for field in fields(self)]
        tables = {name: getattr(self, name) for name in names[: names.index("calendar")]}
        if _rules_given(self.lines) or self.pairs.underrun.any():
            tables["lines"] = take(self.mto_lines, self.mto_lines.quantity > 0)
        if len(self.receipts.pair):
            tables["receipts"] = self.receipts
        if self.is_dated:
            tables |= {"fixed": self.fixed, "period_start": self.period_start}
        for title, table in tables.items():
            if isinstance(table, np.ndarray):
                yield title, table
                continue
            unused = {*NO_RULE, *BLANKS.get(type(table), ())} - {*self.mill_rules, *_rules_given(table)}
            for name, column in table._asdict().items():
                if name not in unused:
                    yield name, column
                if name == "safety_stock":  # Where stored digests have the rolls of fixed runs.
                    yield "received", self.received


def _rules_given(table: Any) -> list[str]:
    return [name for name in BLANKS.get(type(table), ()) if name not in _NOT_RULES and is_given(table, name).any()]


def _digested(name: str, column: Any, skipped: int) -> Iterator[bytes]:
    """A column's shape and content, with `skipped` empty periods put back in front."""
    if skipped and column.ndim == 2:
        yield repr((len(column), skipped + column.shape[1])).encode()
        empty = bytes(skipped * column.itemsize)
        yield from (empty + row.tobytes() for row in column)
        return
    if name == "period":
        column = np.where(column == EVERY_PERIOD, column, column + skipped)
    yield repr(column.shape).encode()
    yield "\0".join(column).encode() if column.dtype == object else column.tobytes()
