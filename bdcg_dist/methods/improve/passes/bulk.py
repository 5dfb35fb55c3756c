"""Plans for shards with too many rolls to search one by one. There, a vertex of the LP loses little to rounding."""

import numpy as np

from bdcg_dist.methods.blocks.lp.columns import without_fluid
from bdcg_dist.methods.blocks.lp.shard_lp import LpModel, LpState
from bdcg_dist.methods.improve.annealer.layout import most_rolls
from bdcg_dist.methods.packing.tasks import load_lanes
from bdcg_dist.methods.shards.workspace import Workspace
from bdcg_dist.model.arrays import Floats, Ints, owners
from bdcg_dist.model.plan import Bundles, Plan, combine, tidy
from bdcg_dist.model.subset import jumbos_of
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits
from bdcg_dist.solvers.matrices import matrix_of

_MOST_SLOTS = 20_000_000
"""The search has a slot for every roll that could be cut, and more would take gigabytes."""
MOST_JUMBOS_PER_RUN = 2000
"""Past this mean, a sweep is slow, and rounding a run's few dozen patterns down loses under a per cent."""
_MISSED_TRANSFER = 2.0
"""Times its price: the cost of a roll that another shard counts on and does not get."""


def is_bulk(space: Workspace, jumbos: Ints, most_jumbos: Ints) -> bool:
    slots = float(most_jumbos.sum()) * float(most_rolls(space.instance, space.network).max(initial=0))
    return slots > _MOST_SLOTS or jumbos.sum() > MOST_JUMBOS_PER_RUN * np.count_nonzero(jumbos)


def plan_in_bulk(
    model: LpModel, state: LpState, cover: Plan, most_jumbos: Ints, transfers: Floats, seconds: float
) -> Plan:
    """The cover and, in the jumbos that it leaves, the best mix of the LP's patterns, rounded down."""
    instance, network, arcs = model.space.instance, model.space.network, model.arcs
    patterns = without_fluid(model, state.patterns)
    patterns = patterns._replace(rolls=patterns.rolls * (arcs.row[patterns.product] < len(model.order)))
    width = np.bincount(patterns.owner, patterns.rolls * arcs.width[patterns.product], len(patterns.count))
    patterns = patterns.select(width >= model.rules.min_width[patterns.run])
    limits = most_jumbos - jumbos_of(instance, cover), transfers
    jumbos = _best_mix(model, patterns, limits, state.point.roll_price, max(seconds, 1.0))
    patterns = tidy(patterns._replace(count=np.floor(jumbos + 1e-7).astype(np.int64)))
    route, rolls = arcs.route[patterns.product], patterns.rolls * patterns.count[patterns.owner]
    loads = load_lanes(instance, network, network.route_run[route], network.route_pair[route], rolls)
    return combine([cover, Plan(patterns._replace(product=instance.pairs.product[network.route_pair[route]]), loads)])


def _best_mix(model: LpModel, patterns: Bundles, limits: tuple[Ints, Floats], prices: Floats, seconds: float) -> Floats:
    """By pattern, from the simplex method. `limits` are each run's most jumbos, and the transfers to keep to."""
    rows, arcs, lp, (most_jumbos, transfers) = model.rows, model.arcs, new_model("highs"), limits
    orders, column, need = np.arange(len(model.order)), np.arange(len(patterns.count)), rows.need.copy()
    need[model.transfer_rows] -= transfers
    supply, target = lp.add_rows(need[orders], np.inf), lp.add_rows(rows.safety_stock[orders], np.inf)
    made = lp.add_rows(-most_jumbos.astype(float), np.inf)

    def add(cost: Floats, upper: Floats | float, *entries: tuple[Ints, Ints, Floats | Ints | float]) -> Ints:
        return lp.add_columns(cost, 0.0, upper, matrix_of((lp.rows, len(cost)), *entries))

    sending = np.bincount(patterns.owner, patterns.rolls * arcs.cost[patterns.product], len(column))
    cut = supply[np.minimum(arcs.row[patterns.product], len(orders) - 1)], patterns.owner, patterns.rolls
    jumbos = add(model.rules.least_jumbo_cost[patterns.run] + sending, np.inf, cut, (made[patterns.run], column, -1.0))
    add(rows.lost_cost[orders], rows.lost_limit[orders], (supply, orders, 1.0))
    missed = supply[model.transfer_rows], np.arange(len(transfers)), 1.0
    add(_MISSED_TRANSFER * prices[model.transfer_rows], np.inf, missed)
    passing = np.flatnonzero(rows.passes_stock)
    stock = (supply, orders, -1.0), (target, orders, 1.0), (supply[passing + 1], passing, 1.0)
    add(np.zeros(len(orders)), np.inf, *stock)
    short = target[owners(rows.segment_start)], np.arange(len(rows.segment_slope)), 1.0
    add(rows.segment_slope, rows.segment_length, short)
    solution = lp.solve(Limits(seconds))
    return np.zeros(len(column)) if solution.values is None else np.maximum(solution.values[jumbos], 0.0)
