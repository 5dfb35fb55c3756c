"""The tables of an instance, each a named tuple of columns. Ids are positions in `Ids`; periods count from 0."""

from typing import Any, NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, Table, Texts

WIDTH_SCALE = 1_000_000
"""Widths are held as whole millionths of the user's unit."""

NO_ROLL_LIMIT = 2**40
"""The `max_rolls` of a winder without a limit."""

EVERY_PERIOD = -1

SLACK = 1e-7
"""How far the solver may let a sum of hours, weights or positions pass its limit; the checker allows ten times that."""

LAST_DAY = 0
"""For a day of a period, which otherwise counts from 1: the period's last, whatever its length."""

AS_MILL = -1
"""For the `transit_days` of a run's own lane: those of the mill's lane, or 0 if the mill has none."""

FROM_PERIOD_START = -1
"""For `early_days`: the window opens on the first day of the due period."""

OMITTED: Any = None
"""A column that is not given. `Instance` fills it with its value in `BLANKS`."""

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
    setup_hours: Floats = OMITTED
    ready_day: Ints = OMITTED
    """The day of the period on which the rolls leave, or `LAST_DAY`."""
    diameter: Floats = OMITTED
    """The one for which `hours_per_jumbo` holds; 0 if that holds for all."""


class Products(NamedTuple):
    grade: Ints
    width: Ints
    """w, in millionths."""
    weight: Floats
    positions: Floats
    diameter: Floats = OMITTED
    """0 where there is none."""
    core: Texts = OMITTED


class Vehicles(NamedTuple):
    max_weight: Floats
    max_positions: Floats


class Freight(NamedTuple):
    mill: Ints
    customer: Ints
    vehicle: Ints
    cost: Floats
    transit_days: Ints = OMITTED


class Pairs(NamedTuple):
    """The rows of `terms`, each a (product, customer) with its demand. Two-dimensional arrays are [pair, period]."""

    product: Ints
    customer: Ints
    lost_sale_cost: Floats
    initial_inventory: Ints
    """0 for MTO."""
    demand: Ints
    """All of it: `Instance.lines` only says more about some of these rolls."""
    safety_stock: Ints
    """0 for MTO."""
    overrun: Floats
    """The share by which a delivery may pass its order; infinite for MTS and where there is no limit."""
    holding_cost: Floats = OMITTED
    """0 for MTO. The columns below are blank for MTS."""
    early_days: Ints = OMITTED
    """Or `FROM_PERIOD_START`."""
    early_cost: Floats = OMITTED
    late_days: Ints = OMITTED
    late_cost: Floats = OMITTED
    underrun: Floats = OMITTED
    underrun_cost: Floats = OMITTED


class Lines(NamedTuple):
    """Order lines of MTO pairs."""

    pair: Ints
    period: Ints
    quantity: Ints
    due_day: Ints = OMITTED
    """The day of the period, or `LAST_DAY`."""
    lost_sale_cost: Floats = OMITTED
    """NaN for the pair's."""
    order: Texts = OMITTED
    """The user's name for the order, or empty; likewise `line`."""
    line: Texts = OMITTED


class Receipts(NamedTuple):
    """Rolls that arrive whatever is planned."""

    pair: Ints
    period: Ints
    quantity: Ints
    arrival_day: Ints = OMITTED
    """The day of the period, or `LAST_DAY`."""
    allotted_to: Ints = OMITTED
    """Which of the pair's orders, from 0, a search should count them toward; -1 for any. No cost depends on it."""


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
    transit_days: Ints = OMITTED
    """Or `AS_MILL`."""


BLANKS: dict[type, dict[str, Any]] = {
    Runs: {"setup_hours": 0.0, "ready_day": LAST_DAY, "diameter": 0.0},
    Products: {"diameter": 0.0, "core": ""},
    Freight: {"transit_days": 0},
    RunFreight: {"transit_days": AS_MILL},
    Pairs: {
        "holding_cost": 0.0,
        "early_days": FROM_PERIOD_START,
        "early_cost": 0.0,
        "late_days": 0,
        "late_cost": 0.0,
        "underrun": 0.0,
        "underrun_cost": 0.0,
    },
    Lines: {"due_day": LAST_DAY, "lost_sale_cost": np.nan, "order": "", "line": ""},
    Receipts: {"arrival_day": LAST_DAY, "allotted_to": -1},
}
"""The columns that may be omitted, each with the value of an empty cell."""


def with_blanks(table: Table) -> Table:
    """The table with its omitted columns filled."""
    omitted = {name: blank for name, blank in BLANKS[type(table)].items() if getattr(table, name) is OMITTED}
    kinds = {name: object if isinstance(blank, str) else None for name, blank in omitted.items()}
    return table._replace(**{name: np.full(len(table[0]), blank, kinds[name]) for name, blank in omitted.items()})


def is_given(table: NamedTuple, name: str) -> Flags:
    """By row, whether a column of `BLANKS` holds another value than that of an empty cell."""
    column, blank = getattr(table, name), BLANKS[type(table)][name]
    return ~np.isnan(column) if blank is np.nan else column != blank


NO_LINES = with_blanks(Lines(*np.zeros((3, 0), dtype=np.int64)))
NO_RECEIPTS = with_blanks(Receipts(*np.zeros((3, 0), dtype=np.int64)))
