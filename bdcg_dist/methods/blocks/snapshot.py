"""The relaxation as a checkpoint: each block's columns and point, the terms for hours, and the legs that are done."""

import numpy as np

from bdcg_dist.methods.blocks.block_lp import BlockLp
from bdcg_dist.methods.blocks.relaxation import Relaxation
from bdcg_dist.methods.state import State
from bdcg_dist.model.plan import Bundles
from bdcg_dist.solvers.first_order import Point

_LAYOUT = 1
"""Raise it when blocks or outlets are numbered anew. Other layouts resume from their plan, bound and prices."""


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
        arrays = (
            lp.patterns._asdict()
            | lp.point._asdict()
            | {"markup": lp.markup, "earlier_flow": lp.earlier_flow, "haste": np.array([lp.haste])}
        )
        state |= {f"block{number}.{name}": array for name, array in arrays.items()}
    return state


def restore(relaxation: Relaxation, state: State) -> int:
    """Return the number of steps that need no repeating."""
    if "layout" not in state or state["layout"][0] != _LAYOUT:
        return 0
    relaxation.jumbo_price, relaxation.shares = state["jumbo_price"], state["shares"]
    relaxation.lps = [
        BlockLp(
            Bundles._make(state[f"block{number}.{name}"] for name in Bundles._fields),
            Point._make(state[f"block{number}.{name}"] for name in Point._fields),
            state[f"block{number}.markup"],
            state[f"block{number}.earlier_flow"],
            float(state[f"block{number}.haste"][0]),
        )
        for number in range(len(relaxation.blocks))
    ]
    return int(state["steps_done"][0])
