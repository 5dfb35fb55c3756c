"""Fluid columns: each stands for a jumbo that is cut into one shipment's roll, in any fraction, less some waste.

They alone make up the aggregate guide. In the first-order master they cap each roll's price while patterns are few.
Their waste rises until each is a real pattern, and no bound rests on them.
"""

import numpy as np
from scipy.sparse import csr_array

from bdcg_dist.methods.bdcg.master.columns import Rolls, rolls_from
from bdcg_dist.methods.bdcg.master.restricted import Duals
from bdcg_dist.methods.bdcg.master.shipments import Shipments, best_of
from bdcg_dist.model.arrays import Ints
from bdcg_dist.model.instance import Instance


class Fluid:
    def __init__(self, instance: Instance, shipments: Shipments) -> None:
        self._instance, self._shipments = instance, shipments
        self._candidates = best_of(shipments.sibling, -shipments.rate, len(shipments.run))
        run, product = shipments.run[self._candidates], shipments.product[self._candidates]
        self._run, self._order, self._rate = run, shipments.order[self._candidates], shipments.rate[self._candidates]
        self._whole = instance.rules.whole_rolls_per_jumbo(run, instance.products.width[product]).astype(float)
        self._wasteless = instance.rules.rolls_per_jumbo(run, instance.products.width[product])

    def cheapest(self, duals: Duals, waste: float) -> Ints:
        """For each order, the shipment that delivers a roll for the least; and every committed shipment."""
        cost = duals.jumbos[self._run] / np.maximum((1 - waste) * self._wasteless, self._whole) + self._rate
        return np.union1d(self._candidates[best_of(self._order, -cost, duals.rolls.size)], self._shipments.owed)

    def columns(self, chosen: Ints, waste: float) -> csr_array:
        """[column, shipment]: the rolls that a jumbo gives, which are never fewer than fit."""
        run, width = self._shipments.run[chosen], self._instance.products.width[self._shipments.product[chosen]]
        rules = self._instance.rules
        rolls = np.maximum(rules.rolls_per_jumbo(run, width, 1 - waste), rules.whole_rolls_per_jumbo(run, width))
        return csr_array((rolls, chosen, np.arange(len(chosen) + 1)), shape=(len(chosen), len(self._shipments.run)))

    def patterns(self, chosen: Ints) -> Rolls:
        """The real patterns with as many of each shipment's roll as fit."""
        run, width = self._shipments.run[chosen], self._instance.products.width[self._shipments.product[chosen]]
        rolls = self._instance.rules.whole_rolls_per_jumbo(run, width)
        return rolls_from(np.arange(len(chosen) + 1), chosen, rolls, len(self._shipments.run))
