"""Small instances for the tests. They are built in plain Python, so they also serve as the reader's oracle."""

import random

import numpy as np

from bdcg_dist.model import tables as arrays
from bdcg_dist.model.arrays import take
from bdcg_dist.model.instance import Instance

COLUMNS = {
    "capacity": "machine period hours",
    "runs": "run mill machine period grade deckle_width hours_per_jumbo max_hours cost_per_hour edge_trim max_rolls",
    "products": "product grade width weight positions",
    "customers": "customer channel",
    "vehicles": "vehicle max_weight max_positions",
    "freight": "mill customer vehicle cost",
    "terms": "product customer lost_sale_cost initial_inventory",
    "demand": "product customer period quantity safety_stock",
    "penalties": "product customer period slope offset",
    "commitments": "run product customer vehicle quantity",
    "run_products": "run product weight",
    "run_freight": "run customer vehicle cost",
}

_ALL_COLUMNS = COLUMNS | {
    "products": COLUMNS["products"] + " diameter core",
    "freight": COLUMNS["freight"] + " transit_days",
    "run_freight": COLUMNS["run_freight"] + " transit_days",
    "receipts": "product customer period quantity arrival_day",
}

ONE_ORDER = {
    "capacity": [("PM", 1, 10)],
    "runs": [("R", "mill", "PM", 1, "G", 100, 1, 10, 100)],
    "products": [("P", "G", 30, 10, 1)],
    "customers": [("C", "MTO")],
    "vehicles": [("truck", 60, 6)],
    "freight": [("mill", "C", "truck", 50)],
    "terms": [("P", "C", 200)],
    "demand": [("P", "C", 1, 6)],
}


def make_instance(**tables):
    """An instance from tables given as lists of rows, in the user's ids, widths and periods (from 1).

    A row is a tuple in the order of `_ALL_COLUMNS`, whose optional cells may be None or left off the end, or a dict.
    A table that is not given is that of `ONE_ORDER`.
    """
    assert set(tables) <= set(_ALL_COLUMNS)
    rows = {
        name: [row if isinstance(row, dict) else dict(zip(columns.split(), row, strict=False)) for row in given]
        for name, columns in _ALL_COLUMNS.items()
        for given in [{**ONE_ORDER, **tables}.get(name, [])]
    }

    def cells(table, column, blank=None):
        return [blank if row.get(column) is None else row[column] for row in rows[table]]

    def floats(table, column, blank=None):
        return np.array(cells(table, column, blank), dtype=float)

    def ints(table, column, blank=None):
        return np.array(cells(table, column, blank), dtype=np.int64)

    def texts(table, column):
        return np.array(cells(table, column, ""), dtype=object)

    def optional(table, kind):
        read = {float: floats, int: ints}
        return {
            column: texts(table, column) if blank == "" else read[type(blank)](table, column, blank)
            for column, blank in arrays.BLANKS[kind].items()
        }

    def widths(table, column):
        return np.round(floats(table, column, 0) * arrays.WIDTH_SCALE).astype(np.int64)

    listed_in = {
        "run": ["runs"],
        "mill": ["runs", "freight"],
        "machine": ["capacity"],
        "grade": ["runs", "products"],
        "product": ["products"],
        "customer": ["customers"],
        "vehicle": ["vehicles"],
    }
    ids = {
        kind: list(dict.fromkeys(x for table in homes for x in cells(table, kind))) for kind, homes in listed_in.items()
    }

    def refs(table, *kinds):
        return [np.array([ids[kind].index(x) for x in cells(table, kind)], dtype=np.int64) for kind in kinds]

    def pairs(table):
        known = [(row["product"], row["customer"]) for row in rows["terms"]]
        return np.array([known.index((row["product"], row["customer"])) for row in rows[table]], dtype=np.int64)

    periods = max(cells("capacity", "period"))
    capacity = np.zeros((len(ids["machine"]), periods))
    capacity[*refs("capacity", "machine"), ints("capacity", "period") - 1] = floats("capacity", "hours")
    demand, stock = (np.zeros((len(rows["terms"]), periods), dtype=np.int64) for _ in range(2))
    cell = pairs("demand"), ints("demand", "period") - 1
    np.add.at(demand, cell, ints("demand", "quantity"))
    np.maximum.at(stock, cell, ints("demand", "safety_stock", 0))
    lines = arrays.Lines(*cell, ints("demand", "quantity"), **optional("demand", arrays.Lines))
    channel = {row["customer"]: row["channel"] for row in rows["customers"]}
    is_line = np.array([channel[customer] == "MTO" for customer in cells("demand", "customer")], dtype=bool)
    is_line &= np.any([arrays.is_given(lines, column) for column in arrays.BLANKS[arrays.Lines]], axis=0)
    weight = floats("products", "weight")
    extra_run, extra_product = refs("run_products", "run", "product")
    extra_weight = floats("run_products", "weight", np.nan)
    return Instance(
        ids=arrays.Ids(**{kind: np.array(names, dtype=object) for kind, names in ids.items()}),
        capacity=capacity,
        runs=arrays.Runs(
            *refs("runs", "mill", "machine"),
            ints("runs", "period") - 1,
            *refs("runs", "grade"),
            widths("runs", "deckle_width"),
            widths("runs", "edge_trim"),
            ints("runs", "max_rolls", arrays.NO_ROLL_LIMIT),
            *(floats("runs", column) for column in ("hours_per_jumbo", "max_hours", "cost_per_hour")),
            pattern_cost=floats("runs", "pattern_cost", 0),
            min_pattern_jumbos=ints("runs", "min_pattern_jumbos", 1),
            min_width=widths("runs", "min_width"),
            setup_cost=floats("runs", "setup_cost", 0),
            min_hours=floats("runs", "min_hours", 0),
            **optional("runs", arrays.Runs),
        ),
        products=arrays.Products(
            *refs("products", "grade"),
            widths("products", "width"),
            weight,
            floats("products", "positions"),
            **optional("products", arrays.Products),
        ),
        is_mts=np.array([channel == "MTS" for channel in cells("customers", "channel")], dtype=bool),
        vehicles=arrays.Vehicles(floats("vehicles", "max_weight"), floats("vehicles", "max_positions")),
        freight=arrays.Freight(
            *refs("freight", "mill", "customer", "vehicle"),
            floats("freight", "cost"),
            **optional("freight", arrays.Freight),
        ),
        pairs=arrays.Pairs(
            *refs("terms", "product", "customer"),
            floats("terms", "lost_sale_cost"),
            ints("terms", "initial_inventory", 0),
            demand,
            stock,
            floats("terms", "overrun", np.inf),
            **optional("terms", arrays.Pairs),
        ),
        penalties=arrays.Penalties(
            pairs("penalties"),
            ints("penalties", "period", 0) - 1,
            floats("penalties", "slope"),
            floats("penalties", "offset"),
        ),
        commitments=arrays.Commitments(
            *refs("commitments", "run"),
            pairs("commitments"),
            *refs("commitments", "vehicle"),
            ints("commitments", "quantity"),
        ),
        run_products=arrays.RunProducts(
            extra_run, extra_product, np.where(np.isnan(extra_weight), weight[extra_product], extra_weight)
        ),
        run_freight=arrays.RunFreight(
            *refs("run_freight", "run", "customer", "vehicle"),
            floats("run_freight", "cost"),
            **optional("run_freight", arrays.RunFreight),
        ),
        lines=take(lines, is_line),
        receipts=arrays.Receipts(
            pairs("receipts"),
            ints("receipts", "period") - 1,
            ints("receipts", "quantity"),
            **optional("receipts", arrays.Receipts),
        ),
    )


def random_instance(seed, **sizes):
    """A tiny feasible instance that uses every table and column. See `random_tables` for the sizes."""
    return make_instance(**random_tables(seed, **sizes))


def with_random_rules(tables, seed):
    """The rows of `random_tables` with mill rules on about half of the runs and orders. They may leave no plan."""
    rng = random.Random(seed)

    def maybe(value):
        return value if rng.random() < 0.5 else None

    runs = as_dicts(tables, "runs")
    for run in runs:
        run["pattern_cost"], run["setup_cost"] = maybe(rng.randint(5, 60)), maybe(rng.randint(10, 150))
        run["min_pattern_jumbos"], run["min_hours"] = maybe(2), maybe(run["hours_per_jumbo"] * rng.choice([1.5, 2]))
        run["min_width"] = maybe(round(run["deckle_width"] * rng.uniform(0.5, 0.85)))
    terms = as_dicts(tables, "terms")
    for row in terms:
        row["overrun"] = maybe(rng.choice([0, 0.5])) if dict(tables["customers"])[row["customer"]] == "MTO" else None
    return tables | {"runs": runs, "terms": terms}


def as_dicts(tables, name):
    """A copy of the table's rows."""
    titles = _ALL_COLUMNS[name].split()
    return [dict(row if isinstance(row, dict) else zip(titles, row, strict=False)) for row in tables.get(name, [])]


EXTENSIONS = (
    "days",
    "windows",
    "priorities",
    "underruns",
    "overruns",
    "receipts",
    "holding",
    "diameters",
    "setup_hours",
)


def extended_instance(seed, kinds=None, mill_rules=False, **sizes):
    """`random_instance` with `with_extensions`. With `mill_rules` it may have no plan; without, it has one."""
    tables = random_tables(seed, **sizes)
    return make_instance(**with_extensions(with_random_rules(tables, seed) if mill_rules else tables, seed, kinds))


def with_extensions(tables, seed, kinds=None):
    """The rows of `random_tables` with these kinds of `EXTENSIONS`: by default, each with a chance of 0.6."""
    rng = random.Random(f"extensions {seed}")
    kinds = [kind for kind in EXTENSIONS if rng.random() < 0.6] if kinds is None else kinds
    assert set(kinds) <= set(EXTENSIONS)
    rows = {name: as_dicts(tables, name) for name in _ALL_COLUMNS}
    is_mto = {row["customer"]: row["channel"] == "MTO" for row in rows["customers"]}
    periods = max(row["period"] for row in rows["capacity"])

    def fill(kind, chosen, column, *values):
        for row in chosen if kind in kinds else []:
            row[column] = rng.choice([None, *values, *values])

    if {"days", "priorities", "underruns"} & set(kinds):
        for row in [row for row in rows["demand"] if is_mto[row["customer"]] and row["quantity"] > 1]:
            if rng.random() < 0.6:
                rows["demand"].append(row | {"quantity": rng.randint(1, row["quantity"] - 1)})
                row["quantity"] -= rows["demand"][-1]["quantity"]
    lines = [row for row in rows["demand"] if is_mto[row["customer"]]]
    for number, row in enumerate(lines):
        row["order"] = f"SO{number}"
    for row in rows["terms"] if "receipts" in kinds else []:
        for _ in range(rng.choice([0, 0, 1, 2])):
            arrival = {"period": rng.randint(1, periods), "quantity": rng.randint(1, 3)}
            rows["receipts"].append({"product": row["product"], "customer": row["customer"], **arrival})
    orders, stocks = ([row for row in rows["terms"] if is_mto[row["customer"]] == mto] for mto in (True, False))
    fill("days", rows["runs"], "ready_day", 1, 2, 4, 6)
    fill("days", rows["freight"] + rows["run_freight"], "transit_days", 0, 1, 2, 5, 8)
    fill("days", lines, "due_day", 2, 4, 5, 6)
    fill("days", rows["receipts"], "arrival_day", 1, 3, 5)
    fill("windows", orders, "early_days", 0, 3, 9, 14)
    fill("windows", orders, "late_days", 2, 7, 10)
    fill("windows", orders, "early_cost", 1.5, 6)
    fill("windows", orders, "late_cost", 4, 25)
    fill("priorities", lines, "lost_sale_cost", 30, 150, 400)
    fill("underruns", orders, "underrun", 0.34, 0.5)
    fill("underruns", orders, "underrun_cost", 10, 90)
    fill("overruns", orders, "overrun", 0, 0.5)
    fill("holding", stocks, "holding_cost", 3, 12.5, 45)
    fill("diameters", rows["products"], "diameter", 40, 50)
    fill("diameters", rows["products"], "core", "3in")
    fill("diameters", rows["runs"], "diameter", 50, 55)
    fill("setup_hours", rows["runs"], "setup_hours", 0.25, 0.6)
    _keep_commitments_possible(rows, periods)
    return rows


def _keep_commitments_possible(rows, periods):
    for owed in rows["commitments"]:
        (run,) = (row for row in rows["runs"] if row["run"] == owed["run"])
        run["setup_hours"] = None
        for lane in rows["freight"] + rows["run_freight"]:
            if (lane["customer"], lane["vehicle"]) == (owed["customer"], owed["vehicle"]) and lane.get("transit_days"):
                days_left = 7 * (periods - run["period"] + 1) - (run.get("ready_day") or 7)
                lane["transit_days"] = min(lane["transit_days"], days_left)


def random_tables(seed, periods=2, machines=2, grades=2, products=4, warehouses=1, customers=1, jumbos=2, quantity=3):
    """The rows of `random_instance`.

    `products` is the number over all grades, `customers` that of MTO customers, `jumbos` the most that a run makes
    and `quantity` the largest order. Each grade has one run a period. The first run has the one commitment.
    """
    rng = random.Random(seed)
    horizon = range(1, periods + 1)
    channel = {f"W{n}": "MTS" for n in range(warehouses)} | {f"C{n}": "MTO" for n in range(customers)}
    tables = {name: [] for name in COLUMNS}
    tables["customers"] = list(channel.items())
    tables["vehicles"] = [("truck", 120, 4), ("railcar", 210.5, 6)]
    for number in range(products):
        width = rng.randint(200, 460) / 8
        row = (
            f"P{number}",
            f"G{number % grades}",
            width,
            round(width * rng.uniform(0.8, 1.2), 1),
            rng.choice([1, 1.5]),
        )
        tables["products"].append(row)
    _add_runs(tables, rng, horizon, machines, grades, jumbos)
    for mill in dict.fromkeys(run[1] for run in tables["runs"]):
        for customer in channel:
            tables["freight"].append((mill, customer, "truck", rng.randint(20, 60)))
            if rng.random() < 0.4:
                tables["freight"].append((mill, customer, "railcar", rng.randint(40, 90)))
    for number, (product, *_) in enumerate(tables["products"]):
        for customer in channel:
            if number == 0 or rng.random() < 0.6:
                _add_pair(tables, rng, (product, customer), channel[customer] == "MTS", horizon, quantity)
    first, last = tables["runs"][0][0], tables["runs"][-1][0]
    tables["commitments"] = [(first, "P0", rng.choice(list(channel)), "truck", 1)]
    tables["run_products"] = [(last, "P0", rng.randint(30, 60))]
    if products > 1:
        tables["run_products"].append((first, "P1", None))
    tables["run_freight"] = [(last, rng.choice(list(channel)), rng.choice(["truck", "railcar"]), rng.randint(15, 70))]
    return tables


def _add_runs(tables, rng, horizon, machines, grades, jumbos):
    for period in horizon:
        wanted = [0.0] * machines
        for grade in range(grades):
            machine = rng.randrange(machines)
            pace = rng.choice([0.75, 1.0, 1.25])
            hours = pace * (jumbos + rng.choice([0, 0.5]))
            wanted[machine] += hours
            where = (f"R{grade}-{period}", f"M{machine % 2}", f"PM{machine}", period, f"G{grade}")
            winder = (rng.choice([None, 1.5, 2.125]), rng.choice([None, 2, 3]))
            tables["runs"].append((*where, rng.randint(90, 125), pace, hours, rng.randint(40, 90), *winder))
        for machine, hours in enumerate(wanted):
            tables["capacity"].append((f"PM{machine}", period, max(1.25, round(hours * rng.uniform(0.6, 1.05), 2))))


def _add_pair(tables, rng, pair, is_mts, horizon, quantity):
    tables["terms"].append((*pair, rng.randint(50, 220), rng.randint(0, 2) if is_mts else None))
    for period in horizon:
        tables["demand"].append((*pair, period, rng.randint(0, quantity), rng.randint(0, 3) if is_mts else None))
    if is_mts:
        gentle, steep = rng.randint(5, 30), rng.randint(40, 150)
        tables["penalties"].append((*pair, None, gentle, 0))
        tables["penalties"].append((*pair, rng.choice(horizon), steep, (steep - gentle) * rng.randint(1, 2)))
