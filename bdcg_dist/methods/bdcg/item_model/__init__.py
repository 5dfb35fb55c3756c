"""The paper's item-based model, with a variable for every possible jumbo and vehicle: an oracle and a baseline.

It reads the instance's tables, and none of the orders, routes and rules that the methods derive from them.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InfeasibleError, SolverError
from bdcg_dist.methods.bdcg.item_model.combinations import list_combinations
from bdcg_dist.methods.bdcg.item_model.demand import add_orders, add_warehouses, list_orders
from bdcg_dist.methods.bdcg.item_model.supply import Rolls, add_jumbos, add_vehicles
from bdcg_dist.methods.bdcg.item_model.writing import add_rows
from bdcg_dist.model.arrays import find
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits, Model, Status

MAX_VARIABLES = 1_000_000
"""A larger model takes gigabytes, and no solver gets anywhere with it."""


class ItemModelTooLarge(SolverError):
    """The item-based model of this instance would not fit in memory, let alone solve."""


class ItemResult(NamedTuple):
    objective: float
    """Infinite if no plan was found within the limits."""
    bound: float
    plan: Plan | None


def solve_item_model(instance: Instance, solver: str = "highs", limits: Limits | None = None) -> ItemResult:
    """Solve to optimality or to the limits. Raises `InfeasibleError` or `ItemModelTooLarge`."""
    model = new_model(solver)
    cut, loaded = build_item_model(instance, model)
    solution = model.solve(limits or Limits())
    if solution.status is Status.INFEASIBLE:
        raise InfeasibleError("The commitments cannot be met: the item-based model has no solution.")
    plan = None if solution.values is None else Plan(cut.read(solution.values), loaded.read(solution.values))
    return ItemResult(solution.objective, max(solution.bound, 0.0), plan)


def build_item_model(instance: Instance, model: Model) -> tuple[Rolls, Rolls]:
    """Fill an empty model, whose objective needs no constant. Return the columns of the rolls cut and loaded."""
    orders = list_orders(instance)
    ways = list_combinations(instance, orders)
    size = ways.winding_jumbos[ways.made_winding].sum(dtype=float) + ways.lane_vehicles[ways.lane].sum(dtype=float)
    if size > MAX_VARIABLES:
        raise ItemModelTooLarge(
            f"The item-based model would have {size:,.0f} roll variables; at most {MAX_VARIABLES:,} are built."
        )
    cut, loaded = add_jumbos(model, instance, ways), add_vehicles(model, instance, ways)
    balance = (cut.source, cut.columns, 1.0), (ways.made[loaded.source], loaded.columns, -1.0)
    run, product = ways.made_key.T
    add_rows(model, ("balance", {"run": run, "product": product}), 0.0, 0.0, *balance)
    owed = np.flatnonzero(ways.minimum)
    run, _, vehicle = ways.lane_key[ways.lane[owed]].T
    name = "commitment", {"run": run, "pair": ways.pair[owed], "vehicle": vehicle}
    add_rows(model, name, ways.minimum[owed], np.inf, (find(owed, loaded.source), loaded.columns, 1.0))
    pair, day = ways.pair[loaded.source], ways.day[loaded.source]
    add_warehouses(model, instance, pair, day, loaded.columns)
    add_orders(model, instance, orders, pair, day, loaded.columns)
    return cut, loaded
