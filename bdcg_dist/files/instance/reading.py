"""Read an instance from a folder of tables, a workbook or data frames."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.choices import read_choices
from bdcg_dist.files.instance.loading import load_tables
from bdcg_dist.files.instance.schema import BOOKS, INSTANCE, MAX_ROUTES
from bdcg_dist.files.instance.validation import Linked, link_tables
from bdcg_dist.files.instance.widths import Widths, read_widths
from bdcg_dist.files.orders.demand import Demand, gather, worth_listing
from bdcg_dist.files.orders.lines import Dated
from bdcg_dist.files.tables.faults import Faults, Warn, counted, quoted, some
from bdcg_dist.files.tables.sources import Origin
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.model import tables as arrays
from bdcg_dist.model.arrays import Flags, Floats, Ints, Texts, take
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.lanes import arrival_days
from bdcg_dist.model.tables import AS_MILL, BLANKS, NO_ROLL_LIMIT

EXAMPLE = Path(__file__).parent.parent.parent / "example"
DATED_EXAMPLE = EXAMPLE.with_name("example_dated")
_NO_STOCK = "an MTO customer holds no stock"


def read_instance(
    path: str | Origin,
    warn: Warn = warnings.warn,
    *,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    weight_unit: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read and validate a folder of CSV or Parquet tables, an .xlsx workbook, or data frames by table name.

    `warn` hears of everything that was guessed or left out. An `InputError` lists all faults at once. The
    keywords are the keys `instance.columns`, `instance.weight_unit` and `instance.encoding`.
    """
    origin, faults = path if isinstance(path, Mapping) else Path(path).expanduser(), Faults()
    subject = "The instance" if isinstance(origin, Mapping) else f"The instance {origin}"
    notices: list[str] = []

    def note(text: str) -> None:
        if text not in notices:
            notices.append(text)
            warn(text)

    choices = read_choices(origin, INSTANCE, columns, weight_unit, encoding)
    loaded = load_tables(origin, choices, faults, note)
    linked = link_tables(loaded, choices.weight_unit, faults, note)
    faults.raise_any(subject)
    widths, nearest = read_widths(linked.tables["products"], linked.tables["runs"], note)
    demand = _demand(linked, note)
    instance = _assemble(linked, widths, demand, note)
    _reject_late_commitments(instance, linked, faults)
    faults.raise_any(subject)
    understood = [f"{choices.file} names the columns to read."] if choices.file else []
    understood += [sentence for account in loaded.accounts.values() for sentence in account.sentences()]
    if demand.used_up:
        understood.append(f"Orders use up {counted(demand.used_up, 'roll')} of the forecast.")
    former = None if widths is nearest else _assemble(linked, nearest, demand, note).fingerprint
    instance = replace(instance, former_fingerprint=former, notices=tuple(notices), understood=tuple(understood))
    if (routes := _count_routes(instance)) > MAX_ROUTES:
        raise InputError(
            f"{subject} has {routes:,} combinations of a run with a product or a row of terms that it may "
            f"serve; the limit is {MAX_ROUTES:,}"
        )
    return instance


def _demand(linked: Linked, warn: Warn) -> Demand:
    books = []
    for name in BOOKS:
        table, link = linked.tables[name], linked.links[name]
        if table.cells:
            is_mts = linked.is_mts[link["customer"]]
            _warn_ignored(table, "safety_stock", ~is_mts, _NO_STOCK, warn)
            _warn_ignored(table, "lost_sale_cost", is_mts, "a warehouse's lost sales all cost what terms says", warn)
            books.append((Dated(table, link["period"], link["day"]), link["pair"]))
    return gather(books, (len(linked.tables["terms"].row), linked.horizon.periods))


def _reject_late_commitments(instance: Instance, linked: Linked, faults: Faults) -> None:
    table, link = linked.tables["commitments"], linked.links["commitments"]
    if instance.is_dated and len(table.row):
        days_late = (
            arrival_days(instance, link["run"], link["customer"], link["vehicle"]) - instance.period_start[-1] + 1
        )

        def expected(at: int) -> str:
            return (
                f"one whose rolls arrive within the horizon. These come {counted(int(days_late[at]), 'day')} after it"
            )

        table.reject((days_late > 0) & (table.numbers["quantity"] > 0), "vehicle", expected, faults)


def _assemble(linked: Linked, widths: Widths, demand: Demand, warn: Warn) -> Instance:
    number = {name: table.numbers for name, table in linked.tables.items()}
    link = linked.links
    capacity = np.zeros((len(linked.ids.machine), linked.horizon.periods))
    capacity[link["capacity"]["machine"], link["capacity"]["period"]] = number["capacity"]["hours"]
    weight, own = number["products"]["weight"], number["run_products"]["weight"]
    lines, owed = number["penalties"], link["commitments"]
    commitments = arrays.Commitments(
        owed["run"], owed["pair"], owed["vehicle"], _whole(number["commitments"]["quantity"])
    )
    pairs = _pairs(linked, demand, warn)
    return Instance(
        ids=linked.ids,
        capacity=capacity,
        runs=_runs(linked.tables["runs"], link["runs"], widths),
        products=arrays.Products(
            grade=link["products"]["grade"],
            width=widths.width,
            weight=weight,
            positions=number["products"]["positions"],
            diameter=np.nan_to_num(number["products"]["diameter"]),
            core=_cores(linked.tables["products"]),
        ),
        is_mts=linked.is_mts,
        vehicles=arrays.Vehicles(**number["vehicles"]),
        freight=arrays.Freight(
            **link["freight"], cost=number["freight"]["cost"], transit_days=_whole(number["freight"]["transit_days"])
        ),
        pairs=pairs,
        penalties=arrays.Penalties(
            link["penalties"]["pair"], link["penalties"]["period"], lines["slope"], lines["offset"]
        ),
        commitments=take(commitments, commitments.quantity > 0),
        run_products=arrays.RunProducts(
            **link["run_products"], weight=np.where(np.isnan(own), weight[link["run_products"]["product"]], own)
        ),
        run_freight=arrays.RunFreight(
            **link["run_freight"],
            cost=number["run_freight"]["cost"],
            transit_days=_whole(number["run_freight"]["transit_days"], AS_MILL),
        ),
        lines=worth_listing(demand.lines, linked.is_mts[pairs.customer], pairs.underrun > 0),
        weight_unit=linked.weight_unit.name if linked.weight_unit else None,
        receipts=_receipts(linked),
        calendar=linked.horizon.calendar,
    )


def _runs(table: Table, link: dict[str, Ints], widths: Widths) -> arrays.Runs:
    return arrays.Runs(
        mill=link["mill"],
        machine=link["machine"],
        period=link["period"],
        grade=link["grade"],
        deckle_width=widths.deckle_width,
        edge_trim=widths.edge_trim,
        max_rolls=_whole(np.fmin(table.numbers["max_rolls"], NO_ROLL_LIMIT)),
        hours_per_jumbo=table.numbers["hours_per_jumbo"],
        max_hours=table.numbers["max_hours"],
        cost_per_hour=table.numbers["cost_per_hour"],
        pattern_cost=np.nan_to_num(table.numbers["pattern_cost"]),
        min_pattern_jumbos=np.maximum(_whole(table.numbers["min_pattern_jumbos"]), 1),
        min_width=widths.min_width,
        setup_cost=np.nan_to_num(table.numbers["setup_cost"]),
        min_hours=np.nan_to_num(table.numbers["min_hours"]),
        setup_hours=np.nan_to_num(table.numbers["setup_hours"]),
        ready_day=link["day"],
        diameter=np.nan_to_num(table.numbers["diameter"]),
    )


def _cores(products: Table) -> Texts:
    """A core is text, but 76 and 76.0 are one core."""
    texts, position = products.labels["core"]
    return np.array([re.sub(r"^(\d+)[.,]0+$", r"\1", text) for text in texts], dtype=object)[position]


def _receipts(linked: Linked) -> arrays.Receipts:
    link, quantity = linked.links["receipts"], _whole(linked.tables["receipts"].numbers["quantity"])
    return take(arrays.with_blanks(arrays.Receipts(link["pair"], link["period"], quantity, link["day"])), quantity > 0)


def _pairs(linked: Linked, demand: Demand, warn: Warn) -> arrays.Pairs:
    terms, is_mts = linked.tables["terms"], linked.is_mts[linked.links["terms"]["customer"]]
    _warn_ignored(terms, "initial_inventory", ~is_mts, _NO_STOCK, warn)
    optional = {}
    for name, blank in BLANKS[arrays.Pairs].items():
        is_ignored = ~is_mts if name == "holding_cost" else is_mts
        _warn_ignored(terms, name, is_ignored, _NO_STOCK if name == "holding_cost" else "it is for MTO orders", warn)
        given = terms.numbers[name]
        optional[name] = np.where(is_ignored | np.isnan(given), blank, given).astype(type(blank))
    return arrays.Pairs(
        **optional,
        product=linked.links["terms"]["product"],
        customer=linked.links["terms"]["customer"],
        lost_sale_cost=terms.numbers["lost_sale_cost"],
        initial_inventory=_whole(terms.numbers["initial_inventory"]) * is_mts,
        demand=demand.quantity,
        safety_stock=demand.safety_stock * is_mts[:, None],
        overrun=_overrun(terms, is_mts, warn),
    )


def _overrun(terms: Table, is_mts: Flags, warn: Warn) -> Floats:
    overrun = terms.numbers["overrun"]
    if len(rows := terms.row[is_mts & ~np.isnan(overrun)]):
        warn(
            f"{terms.source}, column overrun: it is ignored in {counted(len(rows), 'row')} ({some(rows)}), "
            "because an MTS warehouse takes any number of rolls into stock"
        )
    large = np.flatnonzero(~is_mts & (overrun > 1))
    if len(large) and "%" not in str(cell := terms.cells["overrun"].cell(large[0])):
        warn(
            f"{terms.source}, column overrun: {quoted(cell)} in row {terms.row[large[0]]} lets a delivery pass its "
            f"order by {overrun[large[0]]:,.0%}. For a tenth, write 0.1 or 10%"
        )
    return np.where(is_mts | np.isnan(overrun), np.inf, overrun)


def _warn_ignored(table: Table, column: str, ignored: Flags, reason: str, warn: Warn) -> None:
    if len(rows := np.unique(table.row[(table.numbers[column] > 0) & ignored])):
        rows_named = f"{counted(len(rows), 'row')} ({some(rows)})"
        warn(f"{table.source}, column {column}: it is ignored in {rows_named}, because {reason}")


def _whole(numbers: Floats, blank: int = 0) -> Ints:
    return np.nan_to_num(numbers, nan=blank).astype(np.int64)


def _count_routes(instance: Instance) -> int:
    """The size of the largest array that finding the instance's routes makes."""
    runs_of_grade = np.bincount(instance.runs.grade, minlength=len(instance.ids.grade))
    runs = runs_of_grade[instance.products.grade]
    runs += np.bincount(instance.run_products.product, minlength=len(runs))
    return int(max(runs.sum(), runs[instance.pairs.product].sum()))
