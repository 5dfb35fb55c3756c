"""Plans for blocks with too many rolls to search one by one. There, a vertex of the LP loses little to rounding."""

import numpy as np

from bdcg_dist.methods.blocks.integer.rounding import without_fluid
from bdcg_dist.methods.blocks.lp.columns import BlockLp
from bdcg_dist.methods.blocks.workspace import Workspace
from bdcg_dist.methods.packing.tasks import load_lanes
from bdcg_dist.model.arrays import Floats, Ints, owners
from bdcg_dist.model.plan import Bundles, Plan, combine, tidy
from bdcg_dist.model.subset import jumbos_of
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits
from bdcg_dist.solvers.matrices import matrix_of


def plan_in_bulk(space: Workspace, lp: BlockLp, cover: Plan, most_jumbos: Ints, seconds: float) -> Plan:
    """The cover and, in the jumbos that it leaves, the best mix of the LP's patterns, rounded down."""
    instance, network, arcs = space.instance, space.network, space.compact.arcs
    patterns = without_fluid(space, lp.patterns)
    patterns = patterns._replace(rolls=patterns.rolls * (arcs.row[patterns.product] < space.chains.demand.size))
    jumbos = _best_mix(space, patterns, most_jumbos - jumbos_of(instance, cover), seconds)
    patterns = tidy(patterns._replace(count=np.floor(jumbos + 1e-7).astype(np.int64)))
    route, rolls = arcs.route[patterns.product], patterns.rolls * patterns.count[patterns.owner]
    loads = load_lanes(instance, network, network.route_run[route], network.route_pair[route], rolls)
    return combine([cover, Plan(patterns._replace(product=instance.pairs.product[network.route_pair[route]]), loads)])


def _best_mix(space: Workspace, patterns: Bundles, most_jumbos: Ints, seconds: float) -> Floats:
    rows, arcs, model = space.compact.rows, space.compact.arcs, new_model("highs")
    orders, column = np.arange(space.chains.demand.size), np.arange(len(patterns.count))
    supply, target = model.add_rows(rows.need[orders], np.inf), model.add_rows(rows.safety_stock[orders], np.inf)
    made = model.add_rows(-most_jumbos.astype(float), np.inf)

    def add(cost: Floats, upper: Floats | float, *entries: tuple[Ints, Ints, Floats | Ints | float]) -> Ints:
        return model.add_columns(cost, 0.0, upper, matrix_of((model.rows, len(cost)), *entries))

    freight = np.bincount(patterns.owner, patterns.rolls * arcs.freight[patterns.product], len(column))
    cut = supply[np.minimum(arcs.row[patterns.product], len(orders) - 1)], patterns.owner, patterns.rolls
    jumbos = add(
        space.instance.rules.jumbo_cost[patterns.run] + freight, np.inf, cut, (made[patterns.run], column, -1.0)
    )
    add(rows.lost_cost[orders], rows.lost_limit[orders], (supply, orders, 1.0))
    passing = np.flatnonzero(rows.passes_stock)
    add(
        np.zeros(len(orders)),
        np.inf,
        (supply, orders, -1.0),
        (target, orders, 1.0),
        (supply[passing + 1], passing, 1.0),
    )
    short = target[owners(rows.segment_start)], np.arange(len(rows.segment_slope)), 1.0
    add(rows.segment_slope, rows.segment_length, short)
    solution = model.solve(Limits(seconds))
    return np.zeros(len(column)) if solution.values is None else np.maximum(solution.values[jumbos], 0.0)
