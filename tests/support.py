"""Small instances for the tests. They are built in plain Python, so they also serve as the reader's oracle."""

import random

import numpy as np

from bdcg_dist.model import instance as arrays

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

    A row is a tuple in the order of `COLUMNS`, whose optional cells may be None or left off the end, or a dict.
    A table that is not given is that of `ONE_ORDER`.
    """
    assert set(tables) <= set(COLUMNS)
    rows = {
        name: [row if isinstance(row, dict) else dict(zip(columns.split(), row, strict=False)) for row in given]
        for name, columns in COLUMNS.items()
        for given in [{**ONE_ORDER, **tables}.get(name, [])]
    }

    def cells(table, column, blank=None):
        return [blank if row.get(column) is None else row[column] for row in rows[table]]

    def floats(table, column, blank=None):
        return np.array(cells(table, column, blank), dtype=float)

    def ints(table, column, blank=None):
        return np.array(cells(table, column, blank), dtype=np.int64)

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
    demand, stock, receipts = (np.zeros((len(rows["terms"]), periods), dtype=np.int64) for _ in range(3))
    demand[pairs("demand"), ints("demand", "period") - 1] = ints("demand", "quantity")
    stock[pairs("demand"), ints("demand", "period") - 1] = ints("demand", "safety_stock", 0)
    weight = floats("products", "weight")
    extra_run, extra_product = refs("run_products", "run", "product")
    extra_weight = floats("run_products", "weight", np.nan)
    return arrays.Instance(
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
        ),
        products=arrays.Products(
            *refs("products", "grade"), widths("products", "width"), weight, floats("products", "positions")
        ),
        is_mts=np.array([channel == "MTS" for channel in cells("customers", "channel")], dtype=bool),
        vehicles=arrays.Vehicles(floats("vehicles", "max_weight"), floats("vehicles", "max_positions")),
        freight=arrays.Freight(*refs("freight", "mill", "customer", "vehicle"), floats("freight", "cost")),
        pairs=arrays.Pairs(
            *refs("terms", "product", "customer"),
            floats("terms", "lost_sale_cost"),
            ints("terms", "initial_inventory", 0),
            demand,
            stock,
            receipts,
            floats("terms", "overrun", np.inf),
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
            *refs("run_freight", "run", "customer", "vehicle"), floats("run_freight", "cost")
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

    runs = [dict(zip(COLUMNS["runs"].split(), row, strict=False)) for row in tables["runs"]]
    for run in runs:
        run["pattern_cost"], run["setup_cost"] = maybe(rng.randint(5, 60)), maybe(rng.randint(10, 150))
        run["min_pattern_jumbos"], run["min_hours"] = maybe(2), maybe(run["hours_per_jumbo"] * rng.choice([1.5, 2]))
        run["min_width"] = maybe(round(run["deckle_width"] * rng.uniform(0.5, 0.85)))
    terms = [dict(zip(COLUMNS["terms"].split(), row, strict=False)) for row in tables["terms"]]
    for row in terms:
        row["overrun"] = maybe(rng.choice([0, 0.5])) if dict(tables["customers"])[row["customer"]] == "MTO" else None
    return tables | {"runs": runs, "terms": terms}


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
