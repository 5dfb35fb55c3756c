"""Make the saved prices fit for a bound on the changed data."""

import numpy as np

from bdcg_dist.methods.improve.revision.draft import Draft
from bdcg_dist.model.arrays import sums
from bdcg_dist.model.plan import Prices


def mended_prices(draft: Draft, prices: Prices) -> Prices:
    """An order that got no rolls gets a price no higher than what a roll for it costs to make and send.

    While an order needs nothing, the LP may give it any price. Once it needs rolls, a high one spoils the whole bound.
    """
    instance, network, rules = draft.job.instance, draft.job.network, draft.job.instance.rules
    windings, routes, saved = rules.windings, draft.routes, prices.rolls.ravel()
    sent, count = np.maximum(draft.original_rolls - routes.committed, 0), len(windings.run)
    sent = sent * np.isfinite(saved[routes.order])
    # A run that is at a limit of its own earns more for its width than the hours cost.
    earned = sums(network.route_winding, sent * np.nan_to_num(saved[routes.order] - routes.freight), count)
    earned /= np.maximum(sums(network.route_winding, sent * routes.width, count), 1.0)
    rent = prices.hours.ravel()[instance.machine_period[windings.run]] * windings.hours
    width_price = np.maximum(earned, (windings.cost + rent) / rules.usable_width[windings.run])
    width_price[(rules.possible_jumbos == 0)[windings.run] | (windings.max_jumbos == 0)] = np.nan

    cost = np.full(len(saved), np.nan)
    np.fmin.at(cost, routes.order, width_price[network.route_winding] * routes.width + routes.freight)
    is_tested = np.bincount(routes.order, sent, len(saved)) > 0
    is_suspect = ~is_tested & ~(saved <= draft.params.trim_premium * cost) & np.isfinite(cost)
    return prices._replace(rolls=np.where(is_suspect, cost, saved).reshape(prices.rolls.shape))
