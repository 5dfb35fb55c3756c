"""A master's pools and point as named arrays, for checkpoints. They are read back for the same instance and method."""

import numpy as np

from bdcg_dist.methods.bdcg.master.benders import Cuts
from bdcg_dist.methods.bdcg.master.columns import Rolls, rolls_from
from bdcg_dist.methods.bdcg.master.first_order import FirstOrderMaster, Iterate
from bdcg_dist.methods.bdcg.master.restricted import Master
from bdcg_dist.methods.state import State, restored, stored
from bdcg_dist.model.plan import Prices

_PARTS = ("start", "shipment", "rolls")


def snapshot(master: Master, rounds: int) -> State:
    """`rounds` is the number of first-order rounds that are done."""
    job = master.job
    state: State = {"lower_bound": np.array([job.lower_bound])}
    for name, rolls in (("pattern", master.patterns.rolls), ("load", master.loads.rolls)):
        arrays = (rolls.indptr, rolls.indices, rolls.data)
        state |= {f"{name}_{part}": array.astype(np.int64) for part, array in zip(_PARTS, arrays, strict=True)}
    state |= stored("cut_", master.benders.cuts)
    if job.prices is not None:
        state |= {"hour_prices": job.prices.hours, "roll_prices": job.prices.rolls}
    if isinstance(master, FirstOrderMaster):
        state |= stored("iterate_", master.iterate()) | {"rounds": np.array([rounds])}
    return state


def saved_rolls(state: State, name: str, shipments: int) -> Rolls:
    """The pool named `pattern` or `load`."""
    return rolls_from(state[f"{name}_start"], state[f"{name}_shipment"], state[f"{name}_rolls"], shipments)


def saved_cuts(state: State) -> Cuts:
    return restored("cut_", Cuts, state)


def saved_prices(state: State) -> Prices | None:
    return Prices(np.array(state["hour_prices"]), np.array(state["roll_prices"])) if "hour_prices" in state else None


def saved_iterate(state: State) -> Iterate | None:
    """None unless a first-order master was saved."""
    return restored("iterate_", Iterate, state) if "rounds" in state else None


def saved_rounds(state: State) -> int:
    return int(state["rounds"][0]) if "rounds" in state else 0
