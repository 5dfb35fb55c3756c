"""Describe a valid instance: how large it is, and what in it a planner would want to know before solving."""

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bdcg_dist.files.instance.conflicts import rule_conflicts, ruled_out
from bdcg_dist.files.instance.near_fits import near_fits
from bdcg_dist.files.tables.faults import counted, quoted, some
from bdcg_dist.files.tables.names import Suggester
from bdcg_dist.model.arrays import Ints, Texts, join
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import Network, lane_costs, network_slices
from bdcg_dist.model.tables import OMITTED

_FAR_TOO_MUCH = 10
"""Times its capacity, which no mill has on its books."""


class _Stage(IntEnum):
    """How far the best run gets toward serving an order."""

    NO_RUN = 0
    TOO_WIDE = 1
    NO_LANE = 2
    TOO_HEAVY = 3
    TOO_BULKY = 4
    WRONG_TIME = 5
    NO_HOURS = 6
    RULED_OUT = 7
    SERVED = 8


_REASONS = (
    "no run makes its grade",
    "the roll is too wide for every run of its grade",
    "there is no lane to the customer from a run that can cut it",
    "the roll is too heavy for every vehicle on its lanes",
    "the roll takes too many positions for every vehicle that can bear it",
    "no run that can serve it gets its rolls there in time",
    "the runs that could serve it have too few hours for one jumbo",
    "the runs that could serve it cannot keep their mill rules",
)


class Unservable(NamedTuple):
    """Orders that are lost, in whole or in part, under every plan."""

    pair: Ints
    period: Ints
    reason: Texts
    order: Ints
    """In `Instance.orders`."""


def dimensions(instance: Instance) -> dict[str, int]:
    """An order is a product and customer with demand in a period or on a day, and a combination is a run and a vehicle
    that can deliver to it."""
    pairs = instance.pairs
    return {
        "periods": instance.periods,
        "mills": len(instance.ids.mill),
        "machines": len(instance.ids.machine),
        "runs": len(instance.ids.run),
        "grades": len(instance.ids.grade),
        "products": len(instance.ids.product),
        "customers": len(instance.ids.customer),
        "warehouses": int(instance.is_mts.sum()),
        "vehicles": len(instance.ids.vehicle),
        "orders": int(np.count_nonzero(instance.orders.quantity)),
        "rolls": int(pairs.demand.sum()),
        "commitments": len(instance.commitments.run),
        "combinations": _reach(instance).combinations,
    }


def unservable(instance: Instance) -> Unservable:
    """Demand that no run can reach in time and that stock does not cover."""
    orders, (order, stage, _) = instance.orders, _unservable(instance)
    return Unservable(orders.pair[order], orders.period[order], np.array(_REASONS, dtype=object)[stage], order)


def warnings_of(instance: Instance) -> list[str]:
    return [
        *_lost_demand(instance),
        *_loose_ends(instance),
        *_far_too_much(instance),
        *rule_conflicts(instance),
        *near_fits(instance),
    ]


class _Reach(NamedTuple):
    combinations: int
    stage: NDArray[np.int8]
    """By order: how far the best run gets; `WRONG_TIME` if it has no route."""


_REACHES: WeakKeyDictionary[Instance, _Reach] = WeakKeyDictionary()
"""The dimensions, the warnings and the report each need one, and it takes a pass over every route."""


def _reach(instance: Instance) -> _Reach:
    if instance not in _REACHES:
        hindrances = [instance.rules.max_jumbos == 0, ruled_out(instance)]
        run_stage = np.select(hindrances, [_Stage.NO_HOURS, _Stage.RULED_OUT], _Stage.SERVED).astype(np.int8)
        combinations, stage = 0, np.full(instance.orders.size, _Stage.WRONG_TIME, dtype=np.int8)
        for network in network_slices(instance):
            np.maximum.at(stage, network.route_order, run_stage[network.route_run])
            combinations += _combinations(instance, network)
        _REACHES[instance] = _Reach(combinations, stage)
    return _REACHES[instance]


def _combinations(instance: Instance, network: Network) -> int:
    ordered = instance.orders.quantity[network.route_order] > 0
    positions = instance.products.positions[instance.pairs.product[network.route_pair]]
    count = 0
    for vehicle, (max_weight, max_positions) in enumerate(zip(*instance.vehicles, strict=True)):
        fits = (network.route_weight <= max_weight + SLACK) & (positions <= max_positions + SLACK)
        count += int((ordered & fits & np.isfinite(network.link_cost[network.route_link, vehicle])).sum())
    return count


def _unservable(instance: Instance) -> tuple[Ints, Ints, Ints]:
    """Order, stage and the rolls that are lost."""
    orders, stage = instance.orders, _reach(instance).stage.copy()
    has_route = np.bincount(orders.pair, stage != _Stage.WRONG_TIME, len(orders.is_mts)) > 0
    stuck = np.flatnonzero(~has_route & instance.pairs.demand.any(axis=1))
    stage[orders.of(stuck)] = np.repeat(_obstacles(instance, stuck), np.diff(orders.start)[stuck])
    at_most = orders.firm_inflow + np.bincount(
        orders.loose.order, orders.loose_rolls[orders.loose.arrival], orders.size
    )
    lost = orders.quantity - at_most

    chain = orders.of(np.flatnonzero(orders.is_mts)).reshape(-1, instance.periods)
    stage[chain] = np.maximum.accumulate(stage[chain], axis=1)
    lost_so_far = np.maximum.accumulate(np.maximum(np.cumsum(lost[chain], axis=1), 0), axis=1)
    lost[chain] = np.diff(lost_so_far, axis=1, prepend=0)
    order = np.flatnonzero((lost > 0) & (stage != _Stage.SERVED))
    return order, stage[order].astype(np.int64), lost[order].astype(np.int64)


def _obstacles(instance: Instance, pairs: Ints) -> Ints:
    """Why each of these pairs has no route."""
    products, extra = instance.products, instance.run_products
    product = instance.pairs.product[pairs]
    own, own_run = join(products.grade[product], instance.runs.grade)
    listed, row = join(product, extra.product)
    size = len(instance.ids.run)
    key, first = np.unique(np.concatenate((listed * size + extra.run[row], own * size + own_run)), return_index=True)
    at, run = np.divmod(key, max(size, 1))
    weight = np.concatenate((extra.weight[row], products.weight[product[own]]))[first]
    at_once = {name: getattr(instance, name)._replace(transit_days=OMITTED) for name in ("freight", "run_freight")}
    lanes = np.isfinite(lane_costs(replace(instance, **at_once), run, instance.pairs.customer[pairs[at]]))
    bearing = lanes & (weight[:, None] <= instance.vehicles.max_weight + SLACK)
    failures = {
        _Stage.TOO_WIDE: products.width[product[at]] > instance.rules.usable_width[run],
        _Stage.NO_LANE: ~lanes.any(axis=1),
        _Stage.TOO_HEAVY: ~bearing.any(axis=1),
        _Stage.TOO_BULKY: ~(
            bearing & (products.positions[product[at], None] <= instance.vehicles.max_positions + SLACK)
        ).any(axis=1),
    }
    stage = np.full(len(pairs), _Stage.NO_RUN, dtype=np.int64)
    np.maximum.at(stage, at, np.select(list(failures.values()), list(failures), _Stage.WRONG_TIME))
    return stage


def _lost_demand(instance: Instance) -> list[str]:
    order, stage, lost = _unservable(instance)
    messages = []
    for reached in np.unique(stage):
        chosen = np.flatnonzero(stage == reached)
        largest = chosen[np.argsort(-lost[chosen], kind="stable")[:4]]
        examples = [_order_name(instance, order[at]) for at in largest]
        amount = f"{counted(int(lost[chosen].sum()), 'roll')} in {counted(len(chosen), 'order')}"
        messages.append(f"Demand for {amount} will be lost, because {_REASONS[reached]}: {some(examples, 3)}")
    return messages


def _order_name(instance: Instance, order: int) -> str:
    pair, period = instance.orders.pair[order], instance.orders.period[order]
    ids, product = instance.ids, instance.pairs.product[pair]
    grade, customer = ids.grade[instance.products.grade[product]], ids.customer[instance.pairs.customer[pair]]
    when = instance.calendar.name(period)
    return f"{quoted(ids.product[product])} (grade {quoted(grade)}) for {quoted(customer)} in {when}"


def _far_too_much(instance: Instance) -> list[str]:
    """Kilograms without a unit read as rolls."""
    runs, width, rolls = (
        instance.runs,
        instance.products.width[instance.pairs.product],
        instance.pairs.demand.sum(axis=1),
    )
    times = (rolls * width.astype(float)).sum() / (
        (instance.rules.max_jumbos * runs.deckle_width.astype(float)).sum() or np.inf
    )
    if times < _FAR_TOO_MUCH:
        return []
    return [
        f"The demand for {counted(int(rolls.sum()), 'roll')} is {times:,.0f} times what all runs can make. If the "
        "quantities are weights, give their unit in the header, as in Quantity (kg)"
    ]


def _loose_ends(instance: Instance) -> list[str]:
    """Mills and grades have no table of their own, so a slip in one makes a new id and no fault."""
    ids, runs, pairs = instance.ids, instance.runs, instance.pairs
    shipping = np.concatenate((instance.freight.mill, runs.mill[instance.run_freight.run]))
    made = np.concatenate((instance.products.grade, runs.grade[instance.run_products.run]))
    messages = [
        *_unmatched(ids.mill, runs.mill, shipping, "The mill {} has runs but no lane in freight", always=True),
        *_unmatched(ids.mill, instance.freight.mill, runs.mill, "The mill {} has lanes in freight but no run"),
        *_unmatched(ids.grade, runs.grade, made, "The grade {} has runs but no product", always=True),
        *_unmatched(ids.grade, instance.products.grade, runs.grade, "The grade {} has products but no run"),
    ]
    if len(idle := np.flatnonzero(instance.rules.max_jumbos == 0)):
        messages.append(
            f"{counted(len(idle), 'run')} cannot make one jumbo within max_hours and the machine's hours in capacity: "
            + some([quoted(run) for run in ids.run[idle[:6]]])
        )
    penalised = np.bincount(instance.penalties.pair, minlength=len(pairs.product)) > 0
    if len(free := np.flatnonzero(pairs.safety_stock.any(axis=1) & ~penalised)):
        examples = [
            f"{quoted(ids.product[pairs.product[at]])} at {quoted(ids.customer[pairs.customer[at]])}" for at in free[:4]
        ]
        messages.append(
            f"The safety stock of {counted(len(free), 'pair')} has no line in penalties, so a shortfall costs nothing: "
            + some(examples, 3)
        )
    return messages


def _unmatched(names: Texts, used: Ints, matched: Ints, message: str, always: bool = False) -> list[str]:
    """A message for the first few ids that are used but not matched; unless `always`, only if they look mistyped."""
    others = Suggester(names[np.unique(matched)])
    alone = [name for name in names[np.setdiff1d(used, matched)] if always or others.twin(name)]
    return [message.format(quoted(name)) + others.hint(name) for name in alone[:10]]
