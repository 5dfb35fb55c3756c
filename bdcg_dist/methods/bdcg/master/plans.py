"""The way between a plan, whose patterns hold products, and the master's columns, whose patterns name shipments."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bdcg_dist.methods.bdcg.master.columns import Rolls, leading, no_rolls, stack
from bdcg_dist.methods.bdcg.master.shipments import Shipments, shipment_of
from bdcg_dist.methods.bdcg.master.transport import single_loads
from bdcg_dist.model.arrays import Floats, Ints, join, owners, spans, starts, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles, Plan, tidy


class Counted(NamedTuple):
    """Patterns with their jumbos, or loads with their vehicles."""

    rolls: Rolls
    count: Ints  # type: ignore[assignment]

    @property
    def shipped(self) -> Ints:
        return self.rolls.T @ self.count

    def used(self) -> "Counted":
        rows = np.flatnonzero((self.count > 0) & (np.diff(self.rolls.indptr) > 0))
        return Counted(self.rolls[rows], self.count[rows])


class Whole(NamedTuple):
    """An integer solution of the master. Unlike a plan's, its loads may have room to spare."""

    patterns: Counted
    loads: Counted


def columns_of(instance: Instance, shipments: Shipments, plan: Plan) -> Whole:
    """A feasible plan's patterns and loads. Rolls that are of no use to anybody are left out."""
    cuts, loads, products, size = plan.cuts, plan.loads, len(instance.ids.product), len(shipments.run)
    shipment = shipment_of(instance, shipments, loads.key[loads.owner], loads.product)
    real = shipment >= 0
    room = csr_array((loads.rolls[real], (loads.owner[real], shipment[real])), shape=(len(loads.count), size))
    cut = csr_array((cuts.rolls, np.arange(len(cuts.rolls)), cuts.start), shape=(len(cuts.count), len(cuts.rolls)))
    takers = _Takers(
        loads.run[loads.owner] * products + loads.product, loads.rolls * loads.count[loads.owner], shipment
    )
    patterns = _deal(Counted(cut, cuts.count), cuts.run[cuts.owner] * products + cuts.product, takers, size)
    return Whole(patterns, Counted(room, loads.count).used())


def with_room(shipments: Shipments, rolls: Floats | Ints, loads: Counted | None = None) -> Counted:
    """The loads, and single-product vehicles for those of these rolls, by shipment, that they have no room for."""
    size = len(shipments.run)
    if loads is None:
        loads = Counted(no_rolls(size), np.zeros(0, dtype=np.int64))
    missing = rolls - loads.shipped
    short = np.flatnonzero(missing > 0)
    vehicles = (-(-missing[short] // shipments.alone[short])).astype(np.int64)
    return Counted(stack([loads.rolls, single_loads(shipments, short)], size), np.append(loads.count, vehicles))


def plan_of(shipments: Shipments, patterns: Counted, loads: Counted) -> Plan:
    """The plan that cuts these patterns. Spare room stays empty; rolls with no room get single-product vehicles."""
    patterns, size = patterns.used(), len(shipments.run)
    cut = patterns.shipped
    loads = with_room(shipments, cut, loads.used())
    room = loads.shipped
    held = np.flatnonzero(room)
    takers = _Takers(
        np.tile(held, 2), np.append(cut[held], (room - cut)[held]), np.append(held, np.full_like(held, -1))
    )
    loads = _deal(loads, loads.rolls.indices.astype(np.int64), takers, size)
    return Plan(
        _bundles(shipments, shipments.run[leading(patterns.rolls), None], patterns),
        _bundles(shipments, shipments.lane_key[shipments.lane[leading(loads.rolls)]], loads),
    )


def _bundles(shipments: Shipments, key: Ints, counted: Counted) -> Bundles:
    rolls = counted.rolls
    return tidy(
        Bundles(key, counted.count, rolls.indptr.astype(np.int64), shipments.product[rolls.indices], rolls.data)
    )


class _Takers(NamedTuple):
    kind: Ints
    rolls: Ints
    shipment: Ints
    """Or -1, to throw the rolls away."""


def _deal(bundles: Counted, kind: Ints, takers: _Takers, shipments: int) -> Counted:
    """Hand the bundles' rolls, of a `kind` per entry, to takers who want exactly as many of each kind.

    Both sides are laid along one line of rolls. A bundle splits where a taker's stretch ends, so the work grows with
    the number of entries and not with the counts.
    """
    owner, each = owners(bundles.rolls.indptr.astype(np.int64)), bundles.rolls.data
    ranked = np.argsort(kind, kind="stable")
    line = starts((each * bundles.count[owner])[ranked])
    begins = np.empty_like(ranked)
    begins[ranked] = line[:-1]
    queue = np.argsort(takers.kind, kind="stable")
    queue = queue[takers.rolls[queue] > 0]
    edge = starts(takers.rolls[queue])

    entry = ranked[np.searchsorted(line, edge[:-1], side="right") - 1]
    whole, part = np.divmod(edge[:-1] - begins[entry], each[entry])
    everyone = np.arange(len(bundles.count))
    bundle = np.concatenate((everyone, everyone, owner[entry], owner[entry]))
    copy = np.concatenate((np.zeros_like(everyone), bundles.count, whole, whole + (part > 0)))
    order = np.lexsort((copy, bundle))
    bundle, copy = bundle[order], copy[order]
    first = np.flatnonzero((bundle[1:] == bundle[:-1]) & (copy[1:] > copy[:-1]))

    piece, entry = join(bundle[first], owner)
    low = begins[entry] + copy[first][piece] * each[entry]
    high = low + each[entry]
    nearest = np.searchsorted(edge, low, side="right") - 1
    sizes = np.searchsorted(edge, high, side="left") - nearest
    taker = spans(nearest, sizes)
    rolls = np.minimum(np.repeat(high, sizes), edge[taker + 1]) - np.maximum(np.repeat(low, sizes), edge[taker])
    shipment = takers.shipment[queue[taker]]
    real = shipment >= 0
    dealt = csr_array((rolls[real], (np.repeat(piece, sizes)[real], shipment[real])), shape=(len(first), shipments))
    return Counted(dealt, copy[first + 1] - copy[first]).used()


def jumbos_by_run(shipments: Shipments, patterns: Counted) -> Ints:
    return total(shipments.run[leading(patterns.rolls)], patterns.count, len(shipments.run_start) - 1)
