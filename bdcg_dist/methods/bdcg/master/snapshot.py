"""A master's pools as named arrays, for checkpoints. They are only read back for the same instance and method."""

import numpy as np

from bdcg_dist.methods.bdcg.master.benders import Cuts
from bdcg_dist.methods.bdcg.master.columns import rolls_from
from bdcg_dist.methods.bdcg.master.restricted import Master
from bdcg_dist.methods.state import State, restored, stored
from bdcg_dist.model.plan import Prices

_PARTS = ("start", "shipment", "rolls")


def snapshot(master: Master, prices: Prices | None, lower_bound: float) -> State:
    state: State = {"lower_bound": np.array([lower_bound])}
    for name, rolls in (("pattern", master.patterns.rolls), ("load", master.loads.rolls)):
        arrays = (rolls.indptr, rolls.indices, rolls.data)
        state |= {f"{name}_{part}": array.astype(np.int64) for part, array in zip(_PARTS, arrays, strict=True)}
    state |= stored("cut_", master.benders.cuts)
    if prices is not None:
        state |= {"hour_prices": prices.hours, "roll_prices": prices.rolls}
    return state


def restore(master: Master, state: State) -> Prices | None:
    """Add the saved columns and cuts to a master, and return the saved prices."""
    size = len(master.shipments.run)
    patterns, loads = (
        rolls_from(state[f"{name}_start"], state[f"{name}_shipment"], state[f"{name}_rolls"], size)
        for name in ("pattern", "load")
    )
    master.add_patterns(patterns)
    master.add_loads(loads)
    master.benders.add(restored("cut_", Cuts, state))
    return Prices(np.array(state["hour_prices"]), np.array(state["roll_prices"])) if "hour_prices" in state else None
