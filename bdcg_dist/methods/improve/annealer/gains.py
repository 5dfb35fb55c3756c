"""What more hours would be worth to each winding, at the end of a search."""

import numpy as np

from bdcg_dist.methods.improve.annealer.layout import Layout
from bdcg_dist.methods.packing.rolls import share_out
from bdcg_dist.model.arrays import Floats


def jumbo_gains(layout: Layout) -> Floats:
    """By winding: what one more jumbo would gain beyond its cost, if it held the best rolls and had no trim."""
    search, routes = layout.search, layout.search.freight.routes
    orders, winding = search.orders[routes["order"]], routes["winding"].astype(np.int64)
    # An order's marginal cost holds for as many rolls as it loses, and otherwise perhaps for one.
    rolls = np.maximum(np.maximum(orders["lost"], orders["safety_stock"] - orders["stock"]), 1.0)
    rate = np.maximum(-orders["up"] - routes["cost"] - routes["add"] / rolls, 0.0) / routes["width"]
    offered = np.minimum(rolls * routes["width"], search.windings["width"][winding]).astype(np.int64)
    taken = share_out(search.windings["width"].astype(np.int64), winding, offered, -rate)
    gains: Floats = np.bincount(winding, taken * rate, len(search.windings)) - search.windings["jumbo_cost"]
    return gains
