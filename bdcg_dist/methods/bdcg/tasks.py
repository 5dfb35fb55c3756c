"""The workers' side of the three subproblems: each task takes one batch of runs, lanes or chains."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.bdcg.master.columns import Rolls, rolls_from
from bdcg_dist.methods.bdcg.master.shipments import Shipments, best_of, build_shipments
from bdcg_dist.methods.stock.priced import chain_bounds
from bdcg_dist.methods.stock.value import evaluate_chains
from bdcg_dist.methods.workbench.heuristics import Heuristic, LoadingProblem, TrimmingProblem, ask
from bdcg_dist.model.arrays import Floats, Ints, spans, starts
from bdcg_dist.model.instance import WIDTH_SCALE, Instance
from bdcg_dist.model.network import build_network
from bdcg_dist.solvers.interface import Limits
from bdcg_dist.subproblems import loading, trimming
from bdcg_dist.subproblems.knapsacks import Columns
from bdcg_dist.subproblems.loading import Loading, price_loads
from bdcg_dist.subproblems.mip_pricing import price_loads_mip, price_patterns_mip
from bdcg_dist.subproblems.trimming import Trimming, price_patterns

KEY = "paper"


class Shared(NamedTuple):
    """What the workers are given once."""

    instance: Instance
    mip_solver: str | None
    """None to price by DP."""
    patterns: int
    """The most for a run; likewise the DP `tables` that they come from."""
    tables: int
    heuristics: dict[str, Heuristic]


class Priced(NamedTuple):
    best: Floats
    """The highest value of any pattern by run, or of any load by lane that was priced."""
    columns: Rolls
    """Some that are worth more than their threshold."""
    faults: list[str]
    """What is wrong with each column of a heuristic that was left out."""


class RunBatch(NamedTuple):
    runs: Ints
    """In rising order."""
    orders: Ints
    """Those that the runs can serve."""
    prices: Floats
    """For those orders."""
    adjusted: Ints
    """The shipments whose roll is not just worth its order's price less the fluid rate."""
    adjustment: Floats
    threshold: Floats
    limits: Limits
    """For MIP pricing."""


class LaneBatch(NamedTuple):
    lanes: Ints
    freight: Floats
    """For the lanes' shipments."""
    threshold: Floats
    seconds: float


class _Workspace:
    """What a worker derives from the instance, once."""

    def __init__(self, shared: Shared) -> None:
        self.shared, self.instance = shared, shared.instance
        instance = shared.instance
        self.functions = {key: heuristic.load() for key, heuristic in shared.heuristics.items()}
        self.shipments = build_shipments(instance, build_network(instance))
        self.is_served = np.bincount(self.shipments.order, minlength=instance.orders.size) > 0


def _workspace(worker: Worker) -> _Workspace:
    if KEY not in worker.cache:
        worker.cache[KEY] = _Workspace(worker.shared[KEY])
    space: _Workspace = worker.cache[KEY]
    return space


def price_runs(worker: Worker, batch: RunBatch) -> Priced:
    """The best pattern of each run, and further ones that serve other orders."""
    space = _workspace(worker)
    (problems, shipment), shared = _trimming(space, batch), space.shared
    if shared.mip_solver is None:
        columns = price_patterns(problems, shared.patterns, tables=shared.tables)
    else:
        columns = price_patterns_mip(problems, shared.mip_solver, batch.limits, shared.patterns)
    return _as_priced(columns, [], shipment, space.shipments)


def price_lanes(worker: Worker, batch: LaneBatch) -> Priced:
    """The best load of each lane."""
    space = _workspace(worker)
    (problems, shipment), solver = _loading(space, batch), space.shared.mip_solver
    columns = price_loads(problems) if solver is None else price_loads_mip(problems, solver, Limits(batch.seconds))
    return _as_priced(columns, [], shipment, space.shipments)


def guess_runs(worker: Worker, batch: RunBatch) -> Priced:
    """The sound patterns of the user's heuristic."""
    space, key = _workspace(worker), "trimming_heuristic"
    (problems, shipment), shipments, ids = _trimming(space, batch), space.shipments, space.instance.ids
    _, customer, vehicle = shipments.lane_key[shipments.lane[shipment]].T
    names = ids.product[shipments.product[shipment]], ids.customer[customer], ids.vehicle[vehicle]
    items = _by_problem(problems.start, *names, problems.value, problems.width / WIDTH_SCALE)
    runs = zip(batch.runs, items, problems.room.tolist(), problems.threshold.tolist(), strict=True)
    asked = (
        TrimmingProblem._make((ids.run[run], *own, width / WIDTH_SCALE, rolls, threshold))
        for run, own, (width, rolls), threshold in runs
    )
    found = ask(space.shared.heuristics[key], space.functions[key], asked, trimming.as_knapsacks(problems))
    return _as_priced(*found, shipment, shipments)


def guess_lanes(worker: Worker, batch: LaneBatch) -> Priced:
    """The sound loads of the user's heuristic."""
    space, key = _workspace(worker), "loading_heuristic"
    (problems, shipment), shipments, ids = _loading(space, batch), space.shipments, space.instance.ids
    product = ids.product[shipments.product[shipment]]
    items = _by_problem(problems.start, product, problems.value, problems.weight, problems.positions)
    limits = np.column_stack((problems.max_weight, problems.max_positions, problems.threshold)).tolist()
    asked = (
        LoadingProblem._make((ids.run[run], ids.customer[customer], ids.vehicle[vehicle], *own, *limit))
        for (run, customer, vehicle), own, limit in zip(shipments.lane_key[batch.lanes], items, limits, strict=True)
    )
    found = ask(space.shared.heuristics[key], space.functions[key], asked, loading.as_knapsacks(problems))
    return _as_priced(*found, shipment, shipments)


def _by_problem(start: Ints, *arrays: NDArray[Any]) -> Iterator[list[NDArray[Any]]]:
    """Copies, so that nothing a heuristic does to them reaches the check of its columns."""
    for first, last in pairwise(start):
        yield [array[first:last].copy() for array in arrays]


def _trimming(space: _Workspace, batch: RunBatch) -> tuple[Trimming, Ints]:
    """The batch's problems, and the shipment of each item."""
    instance, shipments = space.instance, space.shipments
    members = members_of(shipments.run_start, batch.runs)
    prices = np.zeros(instance.orders.size)
    prices[batch.orders] = batch.prices
    value = prices[shipments.order[members]] - shipments.rate[members]  # The paper's delta.
    np.add.at(value, np.searchsorted(members, batch.adjusted), batch.adjustment)
    # Of the vehicles that can take a roll to an order, only the best one matters.
    offered = best_of(shipments.sibling[members] - members + np.arange(len(members)), value, len(members))
    offered = offered[value[offered] > 0]
    shipment = members[offered]
    problems = Trimming(
        start=np.append(np.searchsorted(shipments.run[shipment], batch.runs), len(shipment)),
        width=instance.products.width[shipments.product[shipment]],
        value=value[offered],
        room=instance.rules.room[batch.runs],
        threshold=batch.threshold,
    )
    return problems, shipment


def _loading(space: _Workspace, batch: LaneBatch) -> tuple[Loading, Ints]:
    instance, shipments = space.instance, space.shipments
    members, vehicle = members_of(shipments.lane_start, batch.lanes), shipments.lane_key[batch.lanes, 2]
    problems = Loading(
        start=starts(shipments.lane_start[batch.lanes + 1] - shipments.lane_start[batch.lanes]),
        weight=shipments.weight[members],
        positions=instance.products.positions[shipments.product[members]],
        value=batch.freight,
        max_weight=instance.vehicles.max_weight[vehicle],
        max_positions=instance.vehicles.max_positions[vehicle],
        threshold=batch.threshold,
    )
    return problems, members


def cost_chains(worker: Worker, batch: tuple[Ints, Floats]) -> tuple[Floats, Floats]:
    return evaluate_chains(_workspace(worker).instance.orders, *batch)


def bound_chains(worker: Worker, prices: Floats) -> float:
    space = _workspace(worker)
    return float(chain_bounds(space.instance.orders, np.where(space.is_served, prices.ravel(), np.inf)).sum())


def members_of(start: Ints, groups: Ints) -> Ints:
    """The shipments of these runs or lanes."""
    return spans(start[groups], start[groups + 1] - start[groups])


def _as_priced(columns: Columns, faults: list[str], shipment: Ints, shipments: Shipments) -> Priced:
    rolls = rolls_from(columns.start, shipment[columns.item], columns.rolls, len(shipments.run))
    return Priced(columns.best, rolls, faults)
