"""Parts of an instance, and the way between a part's plans and the whole's."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from bdcg_dist.model.arrays import Ints, find, take, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles, Plan
from bdcg_dist.model.tables import Lines, Penalties, Receipts

_ByPair = TypeVar("_ByPair", Penalties, Lines, Receipts)


class Part(NamedTuple):
    """An instance of some runs and pairs. Machines, mills, grades, customers and vehicles keep their numbers."""

    instance: Instance
    runs: Ints
    """Each run's number in the whole; likewise `pairs` and `products`."""
    pairs: Ints
    products: Ints

    def lift(self, plan: Plan) -> Plan:
        """The part's plan in the numbers of the whole."""
        return Plan(*(_renumber(side, self.runs[side.run], self.products[side.product]) for side in plan))

    def lower(self, plan: Plan) -> Plan:
        """What a plan of the whole does in the part's runs, which must make only the part's products."""
        sides = [side.select(np.isin(side.run, self.runs)) for side in plan]
        return Plan(*(_renumber(side, find(self.runs, side.run), find(self.products, side.product)) for side in sides))


def restrict(instance: Instance, runs: Ints, pairs: Ints) -> Part:
    """The part with these runs and pairs, both in rising order."""
    products = np.unique(instance.pairs.product[pairs])
    new_run = _positions(runs, len(instance.ids.run))
    new_pair = _positions(pairs, len(instance.pairs.product))
    new_product = _positions(products, len(instance.ids.product))
    kept = take(instance.pairs, pairs)
    served = np.zeros(len(instance.ids.customer), dtype=bool)
    served[kept.customer] = True

    owed, extra, lanes = instance.commitments, instance.run_products, instance.run_freight
    owed = owed._replace(run=new_run[owed.run], pair=new_pair[owed.pair])
    extra = extra._replace(run=new_run[extra.run], product=new_product[extra.product])
    lanes = lanes._replace(run=new_run[lanes.run])
    part = replace(
        instance,
        ids=instance.ids._replace(run=instance.ids.run[runs], product=instance.ids.product[products]),
        runs=take(instance.runs, runs),
        products=take(instance.products, products),
        freight=take(instance.freight, served[instance.freight.customer]),
        pairs=kept._replace(product=new_product[kept.product]),
        penalties=_of_pairs(instance.penalties, new_pair),
        lines=_of_pairs(instance.lines, new_pair),
        receipts=_of_pairs(instance.receipts, new_pair),
        fixed=_of_pairs(instance.fixed, new_pair),
        part_of_dated=instance.is_dated,
        commitments=take(owed, (owed.run >= 0) & (owed.pair >= 0)),
        run_products=take(extra, (extra.run >= 0) & (extra.product >= 0)),
        run_freight=take(lanes, lanes.run >= 0),
    )
    return Part(part, runs, pairs, products)


def jumbos_of(instance: Instance, plan: Plan) -> Ints:
    """By run."""
    return total(plan.cuts.run, plan.cuts.count, len(instance.ids.run))


def _of_pairs(table: _ByPair, new_pair: Ints) -> _ByPair:
    return take(table._replace(pair=new_pair[table.pair]), new_pair[table.pair] >= 0)


def _positions(chosen: Ints, size: int) -> Ints:
    position = np.full(size, -1, dtype=np.int64)
    position[chosen] = np.arange(len(chosen))
    return position


def _renumber(bundles: Bundles, run: Ints, product: Ints) -> Bundles:
    return bundles._replace(key=np.column_stack((run, bundles.key[:, 1:])), product=product)
