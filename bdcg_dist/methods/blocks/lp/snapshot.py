"""The relaxation as a checkpoint: each block's columns and point, the terms for hours, and the steps that are done."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.blocks.lp.columns import BlockLp
from bdcg_dist.methods.blocks.lp.relaxation import Relaxation
from bdcg_dist.methods.state import State, restored, stored
from bdcg_dist.model.arrays import Floats
from bdcg_dist.model.plan import Bundles
from bdcg_dist.solvers.first_order import Point

_LAYOUT = 1
"""Raise it when blocks or arcs are numbered anew. Other layouts resume from their plan, bound and prices."""


class _Extras(NamedTuple):
    markup: Floats
    earlier_flow: Floats
    haste: Floats
    """The stored name of `BlockLp.weight_boost`."""


def snapshot(relaxation: Relaxation, steps_done: int) -> State:
    state: State = {
        "layout": np.array([_LAYOUT]),
        "steps_done": np.array([steps_done]),
        "jumbo_price": relaxation.jumbo_price,
        "shares": relaxation.shares,
        "lower_bound": np.array([relaxation.job.lower_bound]),
    }
    for number, lp in enumerate(relaxation.lps):
        assert isinstance(lp, BlockLp)
        extras = _Extras(lp.markup, lp.earlier_flow, np.array([lp.weight_boost]))
        for arrays in (lp.patterns, lp.point, extras):
            state |= stored(f"block{number}.", arrays)
    return state


def restore(relaxation: Relaxation, state: State) -> int:
    """Return the number of steps that need no repeating."""
    if "layout" not in state or state["layout"][0] != _LAYOUT:
        return 0
    relaxation.jumbo_price, relaxation.shares = state["jumbo_price"], state["shares"]
    relaxation.lps = [_block_lp(f"block{number}.", state) for number in range(len(relaxation.blocks))]
    return int(state["steps_done"][0])


def _block_lp(prefix: str, state: State) -> BlockLp:
    markup, earlier_flow, boost = restored(prefix, _Extras, state)
    return BlockLp(restored(prefix, Bundles, state), restored(prefix, Point, state), markup, earlier_flow, boost[0])
