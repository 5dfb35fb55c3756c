"""An instance as arrays. Ids are positions in `Instance.ids`; periods count from 0."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, Texts, find, total
from bdcg_dist.model.calendar import Calendar
from bdcg_dist.model.rules import Rules

WIDTH_SCALE = 1_000_000
"""Widths are held as whole millionths of the user's unit."""

NO_ROLL_LIMIT = 2**40
"""The `max_rolls` of a winder without a limit."""

EVERY_PERIOD = -1

SLACK = 1e-7
"""How far the solver may let a sum of hours, weights or positions pass its limit; the checker allows ten times that."""


NO_RULE = {
    "pattern_cost": 0.0,
    "min_pattern_jumbos": 1,
    "min_width": 0,
    "setup_cost": 0.0,
    "min_hours": 0.0,
    "overrun": np.inf,
}
"""The mill rules, which are columns that the paper's model lacks, each with the value that means no such rule."""


def without_rules(table: type[NamedTuple], rows: int) -> dict[str, Any]:
    """The mill-rule columns of `Runs` or `Pairs`, with no rule in any row."""
    return {name: np.full(rows, blank) for name, blank in NO_RULE.items() if name in table._fields}


class Ids(NamedTuple):
    run: Texts
    mill: Texts
    machine: Texts
    grade: Texts
    product: Texts
    customer: Texts
    vehicle: Texts


class Runs(NamedTuple):
    mill: Ints
    machine: Ints
    period: Ints
    grade: Ints
    deckle_width: Ints
    """W, in millionths."""
    edge_trim: Ints
    """In millionths."""
    max_rolls: Ints
    hours_per_jumbo: Floats
    max_hours: Floats
    cost_per_hour: Floats
    pattern_cost: Floats
    min_pattern_jumbos: Ints
    min_width: Ints
    """In millionths."""
    setup_cost: Floats
    min_hours: Floats


class Products(NamedTuple):
    grade: Ints
    width: Ints
    """w, in millionths."""
    weight: Floats
    positions: Floats


class Vehicles(NamedTuple):
    max_weight: Floats
    max_positions: Floats


class Freight(NamedTuple):
    mill: Ints
    customer: Ints
    vehicle: Ints
    cost: Floats


class Pairs(NamedTuple):
    """The rows of `terms`, each a (product, customer) with its demand. Two-dimensional arrays are [pair, period]."""

    product: Ints
    customer: Ints
    lost_sale_cost: Floats
    initial_inventory: Ints
    """0 for MTO."""
    demand: Ints
    safety_stock: Ints
    """0 for MTO."""
    receipts: Ints
    """Rolls that arrive whatever is planned, from runs that were frozen and taken out. 0 in an instance as read."""
    overrun: Floats
    """The share by which a delivery may pass its order; infinite for MTS and where there is no limit."""


class Penalties(NamedTuple):
    pair: Ints
    period: Ints
    """Or `EVERY_PERIOD`."""
    slope: Floats
    offset: Floats


class Commitments(NamedTuple):
    run: Ints
    pair: Ints
    vehicle: Ints
    quantity: Ints


class RunProducts(NamedTuple):
    run: Ints
    product: Ints
    weight: Floats
    """The product's own weight where the table leaves it blank."""


class RunFreight(NamedTuple):
    run: Ints
    customer: Ints
    vehicle: Ints
    cost: Floats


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

    def __repr__(self) -> str:
        return f"<Instance: {self.periods} periods, {len(self.ids.run)} runs, {len(self.ids.product)} products>"

    @property
    def periods(self) -> int:
        return self.capacity.shape[1]

    @cached_property
    def machine_period(self) -> Ints:
        """Each run's position in `capacity.ravel()`."""
        return self.runs.machine * self.periods + self.runs.period

    @cached_property
    def rules(self) -> Rules:
        runs = self.runs
        hours = np.minimum(runs.max_hours, self.capacity.ravel()[self.machine_period])
        long_enough = np.ceil(np.minimum((runs.min_hours - SLACK) / runs.hours_per_jumbo, 2.0**53)).astype(np.int64)
        return Rules(
            usable_width=runs.deckle_width - runs.edge_trim,
            max_rolls=runs.max_rolls,
            max_jumbos=np.floor(np.minimum((hours + SLACK) / runs.hours_per_jumbo, 2.0**53)).astype(np.int64),
            jumbo_cost=runs.hours_per_jumbo * runs.cost_per_hour,
            min_width=runs.min_width,
            min_pattern_jumbos=runs.min_pattern_jumbos,
            min_jumbos=np.maximum(long_enough, runs.min_pattern_jumbos),
            pattern_cost=runs.pattern_cost,
            setup_cost=runs.setup_cost,
        )

    @cached_property
    def mill_rules(self) -> tuple[str, ...]:
        """The columns of `NO_RULE` in which some row has a rule."""
        columns = self.runs._asdict() | self.pairs._asdict()
        return tuple(name for name, blank in NO_RULE.items() if (columns[name] != blank).any())

    @cached_property
    def committed_rolls(self) -> Ints:
        """[pair, period]."""
        owed, demand = self.commitments, self.pairs.demand
        order = owed.pair * self.periods + self.runs.period[owed.run]
        return total(order, owed.quantity, demand.size).reshape(demand.shape)

    @cached_property
    def most_delivered(self) -> Floats:
        """[pair, period]: the most rolls that a plan may deliver on top of the receipts; infinite without `overrun`."""
        pairs = self.pairs
        is_limited = np.isfinite(pairs.overrun)[:, None]
        tolerated = np.floor(pairs.demand * (1 + np.where(is_limited, pairs.overrun[:, None], 0.0)) + 10 * SLACK)
        most = np.maximum(tolerated - pairs.receipts, self.committed_rolls)
        return np.where(is_limited, most, np.inf)

    def pair_of(self, product: Ints, customer: Ints) -> Ints:
        """The row of `terms` for each product and customer, or -1."""
        size = len(self.ids.customer)
        return find(self.pairs.product * size + self.pairs.customer, product * size + customer)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of every id and number, in order. Period labels change no plan's cost and are no part of it.

        So that stored digests still match, unused mill rules are left out, and periods count from the user's period 1
        even where the empty ones before `calendar.first` are not held.
        """
        digest = hashlib.sha256(" ".join(self.mill_rules).encode())
        for field in fields(self):
            table = getattr(self, field.name)
            if field.name in ("calendar", "former_fingerprint"):
                continue
            columns = {field.name: table} if isinstance(table, np.ndarray) else table._asdict()
            for name, column in columns.items():
                if name in NO_RULE and name not in self.mill_rules:
                    continue
                for chunk in _digested(name, column, self.calendar.first - 1):
                    digest.update(chunk)
        return digest.hexdigest()[:16]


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
