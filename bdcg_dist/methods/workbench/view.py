"""What a method shows of its master to `on_round`. It holds arrays that the method will not change, and copies none."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from bdcg_dist.methods.bdcg.master.benders import Cuts
    from bdcg_dist.methods.bdcg.master.columns import Rolls
    from bdcg_dist.methods.bdcg.master.restricted import Duals
    from bdcg_dist.methods.bdcg.master.shipments import Shipments
    from bdcg_dist.model.arrays import Floats, Ints
    from bdcg_dist.model.plan import Prices


class Pools(NamedTuple):
    """Of the one master of the paper's methods."""

    shipments: Shipments
    duals: Duals | None
    """Of the last LP that was solved."""
    patterns: Rolls
    jumbos: Floats
    """The last solution, for the patterns at the head of the pool; likewise `vehicles`."""
    loads: Rolls
    vehicles: Floats
    pairs: Ints
    """By chain."""
    cuts: Cuts


class View(NamedTuple):
    prices: Prices | None = None
    """The latest, of a method with no `pools`. By default the job's."""
    pools: Pools | None = None
