"""The tables and columns of an instance, the other headers that they go by, and the limits on their size."""

import math

from bdcg_dist.files.periods.column import PERIOD, is_period
from bdcg_dist.files.tables.columns import NOISE
from bdcg_dist.files.tables.numerals import CURRENCY_SIGNS, INCH_MARKS
from bdcg_dist.files.tables.schema import ID, REMARK, Across, Column, Kind, Schema

MAX_GRID = 20_000_000
"""Rows of `terms`, or machines, times periods."""
MAX_ROUTES = 100_000_000
"""Pairs of a run and a product that it may make, or of a run and a row of `terms` for such a product."""
MAX_ROLLS = 10**10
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

_OTHER_NAMES = {
    "product": ("sku", "item", "material", "article", "part"),
    "customer": ("client", "cust", "ship to", "account"),
    "machine": ("pm", "paper machine", "resource"),
    "mill": ("plant", "site"),
    "grade": ("quality", "paper grade"),
    "vehicle": ("vehicle type", "mode", "transport mode", "equipment"),
    "channel": ("type", "customer type", "mts/mto", "mto/mts"),
    "order": ("sales order", "so", "po", "order line"),
}
_WEEKS = ("week", "wk", "kw", "cw", "week no", "week number", "calendar week", "iso week")
_DATES = ("date", "due", "due date", "delivery date", "delivery week", "ship date", "week start", "week starting")


def _names(name: str) -> tuple[str, ...]:
    """`SKU`, `Product ID`, `Item no.` and so on."""
    stems = (name, *_OTHER_NAMES.get(name, ()))
    return tuple(stem + ending for stem in stems for ending in ("", "id", "code", "no", "nr", "number", "name"))[1:]


def _ids(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, ID, aliases=_names(name)) for name in names)


_PERIOD = Column("period", PERIOD, aliases=(*_WEEKS, *_DATES, "bucket"))
_QUANTITY = Column("quantity", WHOLE, aliases=("qty", "rolls", "demand", "forecast", "order qty", "order quantity"))
_TRANSIT = Column("transit_days", DAYS, optional=True)
_FREIGHT = Column("cost", COST, aliases=("rate", "price", "freight", "freight cost", "freight rate"))

DEMAND = Schema(
    "demand",
    (
        *_ids("product", "customer"),
        _PERIOD,
        _QUANTITY,
        Column("safety_stock", WHOLE, optional=True, weak_aliases=("ss", "safety", "min stock", "target stock")),
        Column("order", REMARK, optional=True, aliases=_names("order")),
        Column("line", REMARK, optional=True),
        Column("due_day", DAY, optional=True),
        Column("lost_sale_cost", COST, optional=True),
    ),
    across=Across("period", is_period, ("quantity", "safety_stock")),
)

INSTANCE = (
    Schema(
        "capacity",
        (*_ids("machine"), _PERIOD, Column("hours", HOURS, aliases=("hrs", "capacity", "available hours"))),
        across=Across("period", is_period, ("hours",)),
    ),
    Schema(
        "runs",
        (
            *_ids("run", "mill", "machine"),
            _PERIOD,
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
        ),
    ),
    Schema(
        "products",
        (
            *_ids("product", "grade"),
            Column("width", WIDTH, aliases=("roll width",)),
            Column("weight", POSITIVE, aliases=("roll weight",)),
            Column("positions", POSITIVE),
            Column("diameter", DIAMETER, optional=True),
            Column("core", REMARK, optional=True),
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
                WHOLE,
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
    Schema(
        "penalties",
        (
            *_ids("product", "customer"),
            Column("period", PERIOD, optional=True, aliases=_WEEKS, weak_aliases=_DATES),
            Column("slope", CHARGE),
            Column("offset", CHARGE),
        ),
        optional=True,
    ),
    Schema("commitments", (*_ids("run", "product", "customer", "vehicle"), _QUANTITY), optional=True),
    Schema("run_products", (*_ids("run", "product"), Column("weight", POSITIVE, optional=True)), optional=True),
    Schema("run_freight", (*_ids("run", "customer", "vehicle"), _FREIGHT, _TRANSIT), optional=True),
    Schema(
        "receipts",
        (*_ids("product", "customer"), _PERIOD, _QUANTITY, Column("arrival_day", DAY, optional=True)),
        optional=True,
    ),
)
