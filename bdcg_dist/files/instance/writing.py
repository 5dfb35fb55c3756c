"""Write an instance as the tables that `read_instance` reads."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdcg_dist._errors import InputError
from bdcg_dist.files.csv_text import Columns, Labels, arrow_table, write_csv
from bdcg_dist.files.tables.dates import iso_date
from bdcg_dist.model.arrays import Ints, stack, take
from bdcg_dist.model.calendar import Calendar
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.tables import (
    BLANKS,
    EVERY_PERIOD,
    LAST_DAY,
    NO_LINES,
    NO_ROLL_LIMIT,
    NO_RULE,
    WIDTH_SCALE,
    Lines,
    Pairs,
    Runs,
    is_given,
    with_blanks,
)

FORMATS = ("csv", "parquet", "xlsx")
WORKBOOK = "instance.xlsx"
_SHEET_ROWS = 1_048_575


def write_instance(instance: Instance, folder: str | Path, format: str = "csv") -> Path:
    """Write every table, the empty ones too, and return the path to read them from."""
    if format not in FORMATS:
        raise InputError(f"The format {format!r} is unknown; expected one of {', '.join(FORMATS)}")
    folder, tables = Path(folder), instance_tables(instance)
    folder.mkdir(parents=True, exist_ok=True)
    if format == "xlsx":
        _write_workbook(folder / WORKBOOK, tables)
        return folder / WORKBOOK
    for name, columns in tables.items():
        (write_csv if format == "csv" else _write_parquet)(folder / f"{name}.{format}", columns)
    return folder


def instance_tables(instance: Instance) -> dict[str, Columns]:
    """Rolls from runs that were fixed and taken out are written as receipts."""

    def ids(**positions: Ints) -> dict[str, Labels]:
        return {kind: Labels(getattr(instance.ids, kind), position) for kind, position in positions.items()}

    def every(kind: str) -> dict[str, Labels]:
        return ids(**{kind: np.arange(len(getattr(instance.ids, kind)))})

    def periods(period: Ints) -> Labels | NDArray[Any]:
        return _periods(instance.calendar, period)

    def pair_ids(pair: Ints) -> dict[str, Labels]:
        return ids(product=pairs.product[pair], customer=pairs.customer[pair])

    runs, products, pairs, lines = instance.runs, instance.products, instance.pairs, instance.penalties
    freight, owed, extra, lanes = instance.freight, instance.commitments, instance.run_products, instance.run_freight
    machine, week = np.divmod(np.arange(instance.capacity.size), instance.periods)
    demand, safety_stock = _demand_rows(instance)
    receipts = stack([instance.receipts, instance.fixed])
    if instance.calendar.days and not instance.calendar.weeks and is_given(runs, "ready_day").any():
        # Beside a ready column, the date that labels a period would be read as its first day.
        length = np.diff(instance.period_start)
        demand = demand._replace(due_day=np.where(demand.due_day == LAST_DAY, length[demand.period], demand.due_day))
        last = np.where(receipts.arrival_day == LAST_DAY, length[receipts.period], receipts.arrival_day)
        receipts = receipts._replace(arrival_day=last)
    return {
        "capacity": {**ids(machine=machine), "period": periods(week), "hours": instance.capacity.ravel()},
        "runs": {
            **every("run"),
            **ids(mill=runs.mill, machine=runs.machine),
            "period": periods(runs.period),
            **ids(grade=runs.grade),
            "deckle_width": runs.deckle_width / WIDTH_SCALE,
            "hours_per_jumbo": runs.hours_per_jumbo,
            "max_hours": runs.max_hours,
            "cost_per_hour": runs.cost_per_hour,
            "edge_trim": runs.edge_trim / WIDTH_SCALE,
            "max_rolls": np.where(runs.max_rolls == NO_ROLL_LIMIT, np.nan, runs.max_rolls),
            **_mill_rules(instance, runs),
            **_in_use(runs),
        },
        "products": {
            **every("product"),
            **ids(grade=products.grade),
            "width": products.width / WIDTH_SCALE,
            "weight": products.weight,
            "positions": products.positions,
            **_in_use(products),
        },
        "customers": {
            **every("customer"),
            "channel": Labels(np.array(["MTO", "MTS"], dtype=object), instance.is_mts.astype(np.int64)),
        },
        "vehicles": {**every("vehicle"), **instance.vehicles._asdict()},
        "freight": {
            **ids(mill=freight.mill, customer=freight.customer, vehicle=freight.vehicle),
            "cost": freight.cost,
            **_in_use(freight),
        },
        "terms": {
            **ids(product=pairs.product, customer=pairs.customer),
            "lost_sale_cost": pairs.lost_sale_cost,
            "initial_inventory": pairs.initial_inventory,
            **_mill_rules(instance, pairs),
            **_in_use(pairs),
        },
        "demand": {
            **pair_ids(demand.pair),
            "period": periods(demand.period),
            "quantity": demand.quantity,
            "safety_stock": safety_stock,
            **_in_use(demand),
        },
        "penalties": {
            **pair_ids(lines.pair),
            "period": periods(lines.period),
            "slope": lines.slope,
            "offset": lines.offset,
        },
        "commitments": {
            **ids(run=owed.run),
            **pair_ids(owed.pair),
            **ids(vehicle=owed.vehicle),
            "quantity": owed.quantity,
        },
        "run_products": {**ids(run=extra.run, product=extra.product), "weight": extra.weight},
        "run_freight": {
            **ids(run=lanes.run, customer=lanes.customer, vehicle=lanes.vehicle),
            "cost": lanes.cost,
            **_in_use(lanes),
        },
        "receipts": {
            **pair_ids(receipts.pair),
            "period": periods(receipts.period),
            "quantity": receipts.quantity,
            **_in_use(receipts._replace(allotted_to=np.full(len(receipts.pair), -1))),
        },
    }


def _demand_rows(instance: Instance) -> tuple[Lines, Ints]:
    """The rows of `demand` and their safety stocks: any order lines, then a row for each other pair and period."""
    pairs, is_listed = instance.pairs, np.zeros(len(instance.pairs.product), dtype=bool)
    lines = NO_LINES
    if len(instance.lines.pair):
        lines = _told_apart(take(instance.mto_lines, instance.mto_lines.quantity > 0))
        is_listed = ~instance.is_mts[pairs.customer]
    pair, period = np.nonzero((pairs.demand | pairs.safety_stock) * ~is_listed[:, None])
    rows = stack([lines, with_blanks(Lines(pair, period, pairs.demand[pair, period]))])
    return rows, pairs.safety_stock[rows.pair, rows.period]


def _told_apart(lines: Lines) -> Lines:
    """Lines that agree in all that names them get a number each, but for the last, or they would read as duplicates."""
    names, seen = lines.line.copy(), set()
    keys = list(zip(lines.pair, lines.period, lines.due_day, lines.order, lines.line, strict=True))
    for at in reversed(range(len(keys))):
        if keys[at] in seen:
            names[at] = f"{names[at]}#{at + 1}"
        seen.add(keys[at])
    return lines._replace(line=names)


def _in_use(table: Any) -> Columns:
    """The table's optional columns that some row uses, with an empty cell in the other rows."""
    columns: dict[str, Labels | NDArray[Any]] = {}
    for name in BLANKS[type(table)]:
        values, given = getattr(table, name), is_given(table, name)
        if given.any():
            is_text = values.dtype == object
            columns[name] = (
                Labels(*np.unique(values, return_inverse=True)) if is_text else np.where(given, values, np.nan)
            )
    return columns


def _periods(calendar: Calendar, period: Ints) -> Labels | NDArray[Any]:
    """With an empty cell for every period. Dates like 04/01/2027 are written year first, so that they read one way."""
    always = period == EVERY_PERIOD
    if not calendar.labels:
        return np.where(always, np.nan, period + calendar.first) if always.any() else period + calendar.first
    could_be_swapped = calendar.day_first is not None and not calendar.weeks
    labels = [*map(iso_date, calendar.days[:-1])] if could_be_swapped else calendar.labels
    return Labels(np.array([*labels, ""], dtype=object), np.where(always, len(labels), period))


def _mill_rules(instance: Instance, table: Runs | Pairs) -> Columns:
    """The table's mill rules that are in use, with an empty cell where a row has none."""
    given = {name: getattr(table, name) for name in instance.mill_rules if name in table._fields}
    return {
        name: np.where(column == NO_RULE[name], np.nan, column / (WIDTH_SCALE if name == "min_width" else 1))
        for name, column in given.items()
    }


def _write_parquet(path: Path, columns: Columns) -> None:
    from pyarrow import parquet

    with open(path, "wb") as file:
        parquet.write_table(arrow_table(columns), file)


def _write_workbook(path: Path, tables: dict[str, Columns]) -> None:
    import xlsxwriter

    arrow = {name: arrow_table(columns) for name, columns in tables.items()}
    for name, table in arrow.items():
        if table.num_rows > _SHEET_ROWS:
            raise InputError(f"The table {name} has {table.num_rows:,} rows, too many for a sheet. Use csv or parquet")
    with open(path, "wb") as file, xlsxwriter.Workbook(file) as book:
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for name, table in arrow.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for place, (title, column) in enumerate(tables[name].items()):
                is_text = isinstance(column, Labels)
                sheet.set_column(place, place, 18, text if is_text else None)
                sheet.write_string(0, place, title, bold)
                write = sheet.write_string if is_text else sheet.write_number
                for row, value in enumerate(table[title].to_pylist(), start=1):
                    if value not in (None, ""):
                        write(row, place, value)
