"""The tables and columns of an instance, the other headers that they go by, and the limits on their size."""

import math

from bdcg_dist.files.orders.columns import (
    ARRIVAL,
    DATES,
    DUE,
    LINE_COLUMNS,
    MAX_ROLLS,
    PERIOD_COLUMN,
    ROLL_COUNT,
    ROLLS,
    UNIT,
    WEEKS,
    YEAR,
    id_column,
)
from bdcg_dist.files.periods.column import PERIOD, is_period
from bdcg_dist.files.tables.columns import NOISE
from bdcg_dist.files.tables.numerals import CURRENCY_SIGNS, INCH_MARKS
from bdcg_dist.files.tables.schema import REMARK, Across, Column, Kind, Schema

MAX_GRID = 20_000_000
"""Rows of `terms`, or machines, times periods."""
MAX_ROUTES = 100_000_000
"""Pairs of a run and a product that it may make, or of a run and a row of `terms` for such a product."""
MAX_WIDTH = 10**9
MAX_DAYS = 100_000

WHOLE = Kind("a whole number, 0 or more", most=MAX_ROLLS, whole=True, plain_dash=True)
ROLL_LIMIT = Kind("a whole number above 0, or an empty cell for no limit", least=1, most=math.inf, whole=True)
HOURS = Kind("a number, 0 or more", plain_dash=True)
HOUR_LIMIT = Kind("a number, 0 or more")
POSITIVE = Kind("a number above 0", least=NOISE)
COST = Kind("a number, 0 or more", signs=CURRENCY_SIGNS)
CHARGE = COST._replace(plain_dash=True)
"""A cost for which having none is the same as 0. In `freight` it is not: there, none means no lane."""
WIDTH = Kind("a width above 0, with up to 6 decimals", least=1e-6, most=MAX_WIDTH, signs=INCH_MARKS)
MARGIN = Kind("a width, 0 or more", most=MAX_WIDTH, signs=INCH_MARKS, plain_dash=True)
DAYS = Kind("a whole number of days, 0 or more", most=MAX_DAYS, whole=True, plain_dash=True)
DAY = Kind("a day of the period, from 1", least=1, most=MAX_DAYS, whole=True)
DIAMETER = Kind("a diameter above 0", least=1e-6, most=MAX_WIDTH, signs=INCH_MARKS)
SHARE = Kind("a share, 0 or more, such as 0.1 or 10%", percent=True)


def _ids(*names: str) -> tuple[Column, ...]:
    return tuple(map(id_column, names))


_TRANSIT = Column("transit_days", DAYS, optional=True, weak_aliases=("transit", "transit time"))
_FREIGHT = Column("cost", COST, aliases=("rate", "price", "freight", "freight cost", "freight rate"))

DEMAND = Schema(
    "demand",
    (
        *_ids("product", "customer"),
        DUE,
        ROLLS._replace(unless="open_quantity"),
        Column("safety_stock", ROLL_COUNT, optional=True, weak_aliases=("ss", "safety", "min stock", "target stock")),
        *LINE_COLUMNS,
        Column("due_day", DAY, optional=True),
        Column("lost_sale_cost", COST, optional=True),
        YEAR,
    ),
    across=Across("period", is_period, ("quantity", "safety_stock")),
    keeps_unread=True,
)
BOOKS = ("demand", "orders", "forecast")
"""The tables that hold demand: the first, or else the other two."""

INSTANCE = (
    Schema(
        "capacity",
        (*_ids("machine"), PERIOD_COLUMN, Column("hours", HOURS, aliases=("hrs", "capacity", "available hours")), YEAR),
        across=Across("period", is_period, ("hours",)),
    ),
    Schema(
        "runs",
        (
            *_ids("run", "mill", "machine"),
            PERIOD_COLUMN,
            *_ids("grade"),
            Column("deckle_width", WIDTH, aliases=("deckle", "jumbo width")),
            Column("hours_per_jumbo", POSITIVE),
            Column("max_hours", HOUR_LIMIT, aliases=("maximum hours",)),
            Column("cost_per_hour", COST, aliases=("hourly cost",)),
            Column("edge_trim", MARGIN, optional=True, weak_aliases=("trim",)),
            Column("max_rolls", ROLL_LIMIT, optional=True),
            Column("pattern_cost", CHARGE, optional=True),
            Column("min_pattern_jumbos", WHOLE, optional=True),
            Column("min_width", MARGIN, optional=True),
            Column("setup_cost", CHARGE, optional=True),
            Column("min_hours", HOURS, optional=True),
            Column("setup_hours", HOURS, optional=True),
            Column("ready_day", DAY, optional=True),
            Column("ready_date", PERIOD, optional=True),
            Column("diameter", DIAMETER, optional=True),
            YEAR,
        ),
    ),
    Schema(
        "products",
        (
            *_ids("product", "grade"),
            Column("width", WIDTH, aliases=("roll width",)),
            Column("weight", POSITIVE, aliases=("roll weight",)),
            Column("positions", POSITIVE),
            Column("diameter", DIAMETER, optional=True, aliases=("roll diameter", "outer diameter")),
            Column("core", REMARK, optional=True, aliases=("core size", "core diameter")),
        ),
    ),
    Schema("customers", _ids("customer", "channel")),
    Schema(
        "vehicles",
        (*_ids("vehicle"), Column("max_weight", POSITIVE, aliases=("payload",)), Column("max_positions", POSITIVE)),
    ),
    Schema("freight", (*_ids("mill", "customer", "vehicle"), _FREIGHT, _TRANSIT)),
    Schema(
        "terms",
        (
            *_ids("product", "customer"),
            Column("lost_sale_cost", COST, aliases=("lost sales cost", "shortage cost")),
            Column(
                "initial_inventory",
                ROLL_COUNT,
                optional=True,
                weak_aliases=("on hand", "stock", "inventory", "opening stock", "initial stock", "opening inventory"),
            ),
            Column("overrun", SHARE, optional=True, weak_aliases=("tolerance",)),
            Column("holding_cost", CHARGE, optional=True),
            Column("early_days", DAYS, optional=True),
            Column("early_cost", CHARGE, optional=True),
            Column("late_days", DAYS, optional=True),
            Column("late_cost", CHARGE, optional=True),
            Column(
                "underrun", SHARE._replace(most=1, expected="a share from 0 to 1, such as 0.1 or 10%"), optional=True
            ),
            Column("underrun_cost", CHARGE, optional=True),
        ),
    ),
    DEMAND,
    *(DEMAND._replace(name=name, optional=True, part_of="demand") for name in BOOKS[1:]),
    Schema(
        "penalties",
        (
            *_ids("product", "customer"),
            Column("period", PERIOD, optional=True, aliases=WEEKS, weak_aliases=DATES),
            Column("slope", CHARGE),
            Column("offset", CHARGE),
            YEAR,
        ),
        optional=True,
    ),
    Schema("commitments", (*_ids("run", "product", "customer", "vehicle"), ROLLS, UNIT), optional=True),
    Schema("run_products", (*_ids("run", "product"), Column("weight", POSITIVE, optional=True)), optional=True),
    Schema("run_freight", (*_ids("run", "customer", "vehicle"), _FREIGHT, _TRANSIT), optional=True),
    Schema(
        "receipts",
        (*_ids("product", "customer"), ARRIVAL, ROLLS, UNIT, Column("arrival_day", DAY, optional=True), YEAR),
        optional=True,
    ),
)
