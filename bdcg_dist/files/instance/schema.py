"""The tables and columns of an instance, and the limits on their size."""

from enum import Enum, auto
from typing import NamedTuple

MAX_PERIOD = 1_000
MAX_ROWS = 10_000_000
"""In one table."""
MAX_BYTES = 1_000_000_000
"""Of one file, once unpacked."""
MAX_GRID = 20_000_000
"""Rows of `terms`, or machines, times periods."""
MAX_ROUTES = 100_000_000
"""Pairs of a run and a product that it may make, or of a run and a row of `terms` for such a product."""
MAX_ROLLS = 10**10
MAX_WIDTH = 10**9
MAX_NUMBER = 10**15


class Kind(Enum):
    ID = auto()
    PERIOD = auto()
    WHOLE = auto()
    """A count, from 0."""
    ROLL_LIMIT = auto()
    """A count, from 1, that may be infinite."""
    NUMBER = auto()
    """From 0."""
    POSITIVE = auto()
    COST = auto()
    """From 0; it may carry a currency sign."""
    WIDTH = auto()
    """Above 0; it may carry an inch mark."""
    MARGIN = auto()
    """A width that may be 0."""


class Column(NamedTuple):
    name: str
    kind: Kind
    optional: bool = False


class Schema(NamedTuple):
    name: str
    columns: tuple[Column, ...]
    optional: bool = False


def _ids(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, Kind.ID) for name in names)


_PERIOD = Column("period", Kind.PERIOD)

INSTANCE = (
    Schema("capacity", (*_ids("machine"), _PERIOD, Column("hours", Kind.NUMBER))),
    Schema(
        "runs",
        (
            *_ids("run", "mill", "machine"),
            _PERIOD,
            *_ids("grade"),
            Column("deckle_width", Kind.WIDTH),
            Column("hours_per_jumbo", Kind.POSITIVE),
            Column("max_hours", Kind.NUMBER),
            Column("cost_per_hour", Kind.COST),
            Column("edge_trim", Kind.MARGIN, optional=True),
            Column("max_rolls", Kind.ROLL_LIMIT, optional=True),
            Column("pattern_cost", Kind.COST, optional=True),
            Column("min_pattern_jumbos", Kind.WHOLE, optional=True),
            Column("min_width", Kind.MARGIN, optional=True),
            Column("setup_cost", Kind.COST, optional=True),
            Column("min_hours", Kind.NUMBER, optional=True),
        ),
    ),
    Schema(
        "products",
        (
            *_ids("product", "grade"),
            Column("width", Kind.WIDTH),
            Column("weight", Kind.POSITIVE),
            Column("positions", Kind.POSITIVE),
        ),
    ),
    Schema("customers", _ids("customer", "channel")),
    Schema("vehicles", (*_ids("vehicle"), Column("max_weight", Kind.POSITIVE), Column("max_positions", Kind.POSITIVE))),
    Schema("freight", (*_ids("mill", "customer", "vehicle"), Column("cost", Kind.COST))),
    Schema(
        "terms",
        (
            *_ids("product", "customer"),
            Column("lost_sale_cost", Kind.COST),
            Column("initial_inventory", Kind.WHOLE, optional=True),
            Column("overrun", Kind.NUMBER, optional=True),
        ),
    ),
    Schema(
        "demand",
        (
            *_ids("product", "customer"),
            _PERIOD,
            Column("quantity", Kind.WHOLE),
            Column("safety_stock", Kind.WHOLE, optional=True),
        ),
    ),
    Schema(
        "penalties",
        (
            *_ids("product", "customer"),
            _PERIOD._replace(optional=True),
            Column("slope", Kind.COST),
            Column("offset", Kind.COST),
        ),
        optional=True,
    ),
    Schema(
        "commitments", (*_ids("run", "product", "customer", "vehicle"), Column("quantity", Kind.WHOLE)), optional=True
    ),
    Schema("run_products", (*_ids("run", "product"), Column("weight", Kind.POSITIVE, optional=True)), optional=True),
    Schema("run_freight", (*_ids("run", "customer", "vehicle"), Column("cost", Kind.COST)), optional=True),
)
