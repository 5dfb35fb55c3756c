"""The relaxation as a checkpoint: the partition, each shard's columns and point, the driver's terms, the steps done."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bdcg_dist.cluster.pool import Worker
from bdcg_dist.methods.blocks.lp.boost import no_boost
from bdcg_dist.methods.blocks.lp.columns import hashed
from bdcg_dist.methods.blocks.lp.master import Point
from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.blocks.lp.schedule import PATTERNS, STEPS, LpParams
from bdcg_dist.methods.blocks.lp.shard_lp import LpState, ShardLp, model_of
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import Block, blocks_of, gather
from bdcg_dist.methods.state import State, restored, stored
from bdcg_dist.model.arrays import Floats, Ints, sums
from bdcg_dist.model.plan import Bundles

_LAYOUT = 3
"""Raise it, and migrate the old one, when shards are cut or arcs are numbered anew."""


class _Driver(NamedTuple):
    run_block: Ints
    pair_block: Ints
    limit: Floats
    roll_prices: Floats
    transfer_price: Floats
    transfer_target: Floats


class _Extras(NamedTuple):
    markup: Floats
    earlier_flow: Floats


def snapshot(relaxation: Relaxation, steps_done: int) -> State:
    job, transfers = relaxation.job, relaxation.transfers
    driver = _Driver(
        *_labels(relaxation.blocks),
        np.array([relaxation.limit]),
        relaxation.roll_prices(),
        transfers.price,
        transfers.target,
    )
    state = stored("", driver) | {
        "layout": np.array([_LAYOUT]),
        "steps_done": np.array([steps_done]),
        "jumbo_price": relaxation.hours.price,
        "shares": relaxation.shares,
        "is_opened": relaxation.hours.is_opened * 1,
        "is_closed": relaxation.hours.is_closed * 1,
        "margin": relaxation.hours.margin,
        "lower_bound": np.array([job.lower_bound]),
    }
    for number, (*_, lp) in enumerate(relaxation.lps.fetch(job.budget.interrupt.is_set)):
        assert isinstance(lp, LpState)
        for arrays in (lp.patterns, lp.point, _Extras(lp.markup, lp.earlier_flow)):
            state |= stored(f"block{number}.", arrays)
    return state


def restore(job: Job, params: LpParams) -> tuple[Relaxation, int] | None:
    """The relaxation of the job's checkpoint, if it has one, and the number of steps that need no repeating."""
    state = job.saved
    if "layout" not in state or state["layout"][0] > _LAYOUT:
        return None
    count = sum(name.endswith(".markup") for name in state)
    lps = [_lp_state(f"block{number}.", state) for number in range(count)]
    driver = _from_layout_1(job, lps) if state["layout"][0] == 1 else restored("", _Driver, state)
    blocks = blocks_of(driver.run_block, driver.pair_block, int(driver.pair_block.max(initial=0)) + 1)
    relaxation = Relaxation(job, blocks, float(driver.limit[0]), lps, params)
    if state["layout"][0] <= 2:
        relaxation.lps.map(_from_layout_2, [None] * count, job.budget.interrupt.is_set)
    hours = relaxation.hours
    hours.price, hours.jumbos = state["jumbo_price"], state["shares"].astype(float)
    if "is_closed" in state and state["steps_done"][0] > STEPS.index(PATTERNS):
        hours.is_opened, hours.is_closed = state["is_opened"] > 0, state["is_closed"] > 0
        hours.margin = state.get("margin", hours.margin)
    relaxation.restore_prices(driver.roll_prices)
    relaxation.transfers.price, relaxation.transfers.target = driver.transfer_price, driver.transfer_target
    return relaxation, int(state["steps_done"][0])


def _lp_state(prefix: str, state: State) -> LpState:
    markup, earlier_flow = restored(prefix, _Extras, state)
    point = restored(prefix, Point, {prefix + "received": np.zeros(0)} | state)
    return LpState(restored(prefix, Bundles, state), point, markup, earlier_flow, no_boost(len(point.roll_price)))


def _labels(blocks: list[Block]) -> tuple[Ints, Ints]:
    """The block of each run, and of each pair."""
    labels = []
    for parts in zip(*blocks, strict=True):
        label = np.zeros(sum(map(len, parts)), dtype=np.int64)
        label[np.concatenate(parts)] = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        labels.append(label)
    return labels[0], labels[1]


def _from_layout_2(worker: Worker, lp: ShardLp, _: None) -> tuple[ShardLp, None]:
    """Up to there, the LP ignored `min_width`: it had no row for fillers and no arcs that only widen."""
    model, state = model_of(worker, lp), lp.state
    assert isinstance(state, LpState)
    arc, arcs, point = np.flatnonzero(~model.arcs.widens), model.arcs, state.point
    patterns = state.patterns._replace(product=arc[state.patterns.product])
    is_fluid = patterns.rolls[patterns.start[:-1]] == 0
    patterns = patterns._replace(
        count=np.where(is_fluid, patterns.product[patterns.start[:-1]], hashed(patterns).count)
    )
    width = np.bincount(patterns.owner, patterns.rolls * arcs.width[patterns.product], len(patterns.count))
    is_kept = is_fluid | (width >= model.rules.min_width[patterns.run])
    by_row = {name: np.append(getattr(point, name), 0.0) for name in ("lost", "stock", "roll_price")}
    markup, flow = (sums(arc, old, len(arcs.row)) if len(old) else old for old in (state.markup, state.earlier_flow))
    point = point._replace(jumbos=point.jumbos[is_kept], **by_row)
    state = LpState(patterns.select(is_kept), point, markup, flow, no_boost(len(point.roll_price)))
    return lp._replace(state=state), None


def _from_layout_1(job: Job, lps: list[LpState]) -> _Driver:
    """There, blocks were the connected parts of the network of routes, and none was cut into shards."""
    instance, network = job.instance, job.network
    runs, pairs = len(instance.ids.run), len(instance.pairs.product)
    edges = (np.ones(len(network.route_run), dtype=bool), (network.route_run, runs + network.route_pair))
    count, component = connected_components(coo_array(edges, shape=(runs + pairs,) * 2), directed=False)
    blocks, prices = gather(instance, component[:runs], component[runs:], count), np.zeros((pairs, instance.periods))
    for block, lp in zip(blocks, lps, strict=True):
        prices[block.pairs] = lp.point.roll_price[: prices[block.pairs].size].reshape(-1, instance.periods)
    return _Driver(*_labels(blocks), np.array([np.inf]), prices, np.zeros(0), np.zeros(0))
