"""Read an instance from a folder of tables or a workbook."""

import warnings
from pathlib import Path

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.schema import INSTANCE, MAX_ROUTES
from bdcg_dist.files.instance.validation import Linked, link_tables
from bdcg_dist.files.tables.faults import Faults, Warn, counted, quoted, some
from bdcg_dist.files.tables.typed import Table, read_tables
from bdcg_dist.model import instance as arrays
from bdcg_dist.model.arrays import Flags, Floats, Ints, take
from bdcg_dist.model.instance import NO_ROLL_LIMIT, WIDTH_SCALE, Instance

EXAMPLE = Path(__file__).parent.parent / "example"


def read_instance(path: str | Path, warn: Warn = warnings.warn) -> Instance:
    """Read and validate a folder of CSV or Parquet tables, or an .xlsx workbook.

    `warn` hears of everything that was guessed or left out. An `InputError` lists all faults at once.
    """
    path, faults = Path(path).expanduser(), Faults()
    linked = link_tables(read_tables(path, INSTANCE, faults, warn), faults)
    faults.raise_any(f"The instance {path}")
    instance = _assemble(linked, warn)
    if (routes := _count_routes(instance)) > MAX_ROUTES:
        raise InputError(
            f"The instance {path} has {routes:,} combinations of a run with a product or a row of terms that it may "
            f"serve; the limit is {MAX_ROUTES:,}"
        )
    return instance


def _assemble(linked: Linked, warn: Warn) -> Instance:
    number = {name: table.numbers for name, table in linked.tables.items()}
    link = linked.links
    capacity = np.zeros((len(linked.ids.machine), linked.periods))
    capacity[link["capacity"]["machine"], _whole(number["capacity"]["period"]) - 1] = number["capacity"]["hours"]
    weight, own = number["products"]["weight"], number["run_products"]["weight"]
    lines, owed = number["penalties"], link["commitments"]
    commitments = arrays.Commitments(
        owed["run"], owed["pair"], owed["vehicle"], _whole(number["commitments"]["quantity"])
    )
    return Instance(
        ids=linked.ids,
        capacity=capacity,
        runs=_runs(linked.tables["runs"], link["runs"], warn),
        products=arrays.Products(
            grade=link["products"]["grade"],
            width=_widths(linked.tables["products"], "width", warn),
            weight=weight,
            positions=number["products"]["positions"],
        ),
        is_mts=linked.is_mts,
        vehicles=arrays.Vehicles(**number["vehicles"]),
        freight=arrays.Freight(**link["freight"], cost=number["freight"]["cost"]),
        pairs=_pairs(linked, warn),
        penalties=arrays.Penalties(
            link["penalties"]["pair"], _whole(lines["period"]) - 1, lines["slope"], lines["offset"]
        ),
        commitments=take(commitments, commitments.quantity > 0),
        run_products=arrays.RunProducts(
            **link["run_products"], weight=np.where(np.isnan(own), weight[link["run_products"]["product"]], own)
        ),
        run_freight=arrays.RunFreight(**link["run_freight"], cost=number["run_freight"]["cost"]),
    )


def _runs(table: Table, link: dict[str, Ints], warn: Warn) -> arrays.Runs:
    return arrays.Runs(
        mill=link["mill"],
        machine=link["machine"],
        period=_whole(table.numbers["period"]) - 1,
        grade=link["grade"],
        deckle_width=_widths(table, "deckle_width", warn),
        edge_trim=_widths(table, "edge_trim", warn),
        max_rolls=_whole(np.fmin(table.numbers["max_rolls"], NO_ROLL_LIMIT)),
        hours_per_jumbo=table.numbers["hours_per_jumbo"],
        max_hours=table.numbers["max_hours"],
        cost_per_hour=table.numbers["cost_per_hour"],
        pattern_cost=np.nan_to_num(table.numbers["pattern_cost"]),
        min_pattern_jumbos=np.maximum(_whole(table.numbers["min_pattern_jumbos"]), 1),
        min_width=_widths(table, "min_width", warn),
        setup_cost=np.nan_to_num(table.numbers["setup_cost"]),
        min_hours=np.nan_to_num(table.numbers["min_hours"]),
    )


def _pairs(linked: Linked, warn: Warn) -> arrays.Pairs:
    terms, demand = linked.tables["terms"], linked.tables["demand"]
    is_mts = linked.is_mts[linked.links["terms"]["customer"]]
    pair = linked.links["demand"]["pair"]
    listed = pair >= 0
    order = pair[listed], _whole(demand.numbers["period"])[listed] - 1
    quantity, safety_stock, receipts = (np.zeros((len(is_mts), linked.periods), dtype=np.int64) for _ in range(3))
    quantity[order] = _whole(demand.numbers["quantity"])[listed]
    safety_stock[order] = _stock(demand, "safety_stock", linked.is_mts[linked.links["demand"]["customer"]], warn)[
        listed
    ]
    return arrays.Pairs(
        **linked.links["terms"],
        lost_sale_cost=terms.numbers["lost_sale_cost"],
        initial_inventory=_stock(terms, "initial_inventory", is_mts, warn),
        demand=quantity,
        safety_stock=safety_stock,
        receipts=receipts,
        overrun=np.where(is_mts | np.isnan(terms.numbers["overrun"]), np.inf, terms.numbers["overrun"]),
    )


def _stock(table: Table, column: str, is_mts: Flags, warn: Warn) -> Ints:
    rolls = _whole(table.numbers[column])
    if len(rows := table.row[(rolls > 0) & ~is_mts]):
        warn(
            f"{table.source}, column {column}: it is ignored in {counted(len(rows), 'row')} ({some(rows)}), "
            "because an MTO customer holds no stock"
        )
    return rolls * is_mts


def _widths(table: Table, column: str, warn: Warn) -> Ints:
    exact = np.nan_to_num(table.numbers[column]) * WIDTH_SCALE
    rounded = np.round(exact)
    if len(moved := np.flatnonzero(~np.isclose(exact, rounded, rtol=1e-12, atol=0.01))):
        warn(
            f"{table.source}, column {column}: it is rounded to 6 decimals in {counted(len(moved), 'row')}, "
            f"such as {quoted(table.cells[column].cell(moved[0]))} in row {table.row[moved[0]]}"
        )
    return rounded.astype(np.int64)


def _whole(numbers: Floats) -> Ints:
    """Blank is 0."""
    return np.nan_to_num(numbers).astype(np.int64)


def _count_routes(instance: Instance) -> int:
    """The size of the largest array that finding the instance's routes makes."""
    runs_of_grade = np.bincount(instance.runs.grade, minlength=len(instance.ids.grade))
    runs = runs_of_grade[instance.products.grade]
    runs += np.bincount(instance.run_products.product, minlength=len(runs))
    return int(max(runs.sum(), runs[instance.pairs.product].sum()))
