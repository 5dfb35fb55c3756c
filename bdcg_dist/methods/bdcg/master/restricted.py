"""The restricted master: production, transport and fulfilment over pools of patterns, loads and cuts.

This is its formulation. `first_order.py` solves it roughly at any size, and `exact.py` exactly.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bdcg.master.benders import CutPool
from bdcg_dist.methods.bdcg.master.columns import ColumnPool, Rolls, leading
from bdcg_dist.methods.bdcg.master.shipments import Shipments
from bdcg_dist.methods.bdcg.master.transport import Transport
from bdcg_dist.methods.bdcg.tuning import PaperParams
from bdcg_dist.methods.formulation.production import add_production
from bdcg_dist.methods.formulation.program import Program, prices_of
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stock.rows import add_orders
from bdcg_dist.methods.workbench.view import Pools, View
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.solvers.matrices import matrix_of


class Duals(NamedTuple):
    rolls: Floats
    """[pair, period]: kappa for MTS, zeta for MTO."""
    coupled: Ints
    """The shipments of the coupled lanes, in rising order."""
    freight: Floats
    """Lambda for those. For any other shipment it is the fluid rate."""
    owed: Floats
    """Eta, by commitment."""
    jumbos: Floats
    """h times mu, by run: what a pattern must be worth to enter."""
    hours: Floats
    """[machine, period]."""


class Solved(NamedTuple):
    """What a solve of the master's LP hands to the subproblems."""

    value: float
    supply: Floats
    """S, as [chain, period], for the chains behind cuts."""
    estimates: Floats
    """Theta, by chain."""
    duals: Duals


class Fractional(NamedTuple):
    """What it hands to Phase 2: patterns, and their fractional jumbos."""

    patterns: Rolls
    jumbos: Floats


class Master:
    def __init__(self, job: Job, shipments: Shipments, params: PaperParams, model: Program, benders: CutPool) -> None:
        """The model has the rows of `benders` so far. The other MTS chains are written out in it, last."""
        instance, orders = job.instance, job.instance.orders
        self.job, self.instance, self.shipments, self.model, self.benders = job, instance, shipments, model, benders
        self.params = params
        self.run_rows = model.add_rows(np.zeros(len(instance.ids.run)), np.inf)
        self.production = add_production(model, instance, self.run_rows)
        self.owed_rows = model.add_rows(shipments.owed_rolls.astype(float), np.inf)
        to_order = add_orders(model, orders, np.flatnonzero(~orders.is_mts))
        to_stock = add_orders(model, orders, np.setdiff1d(np.flatnonzero(orders.is_mts), benders.pairs))
        self.demand = to_order, to_stock
        self.order_rows = np.maximum(to_order.rows, to_stock.rows).reshape(instance.pairs.demand.shape)
        """[pair, period], as the paper's model has one order for each."""
        self.order_rows[benders.pairs] = benders.order_rows
        self.fixed_rows, self.fixed_columns = model.rows, model.columns
        self.transport = Transport(model, shipments)
        self.patterns = ColumnPool(len(shipments.run))
        self._owed_row = np.full(len(shipments.run), -1)
        self._owed_row[shipments.owed] = self.owed_rows
        self.last_duals: Duals | None = None

    @property
    def loads(self) -> ColumnPool:
        return self.transport.loads

    @property
    def is_large(self) -> bool:
        return self.fixed_rows >= self.params.phase1.large_rows

    def add_patterns(self, patterns: Rolls) -> int:
        """Add those that are new, and return how many."""
        patterns = self.patterns.fresh(patterns)
        columns = self._add_jumbo_columns(patterns)
        self.patterns.append(patterns, columns)
        return len(columns)

    def add_loads(self, loads: Rolls) -> int:
        """Add those that are new, coupling their lanes, and return how many."""
        self.couple(leading(loads))
        return self.transport.add_loads(loads)

    def couple(self, used: Ints) -> None:
        """Give the lanes of these shipments their coupling rows and single-product loads."""
        self.transport.couple(used, self.patterns)

    def duals(self, by_row: Floats) -> Duals:
        coupled = self.transport.coupled
        return Duals(
            rolls=prices_of(self.order_rows, by_row),
            coupled=coupled,
            freight=prices_of(self.transport.rows[coupled], by_row),
            owed=prices_of(self.owed_rows, by_row),
            jumbos=prices_of(self.run_rows, by_row),
            hours=prices_of(self.production.machine_rows, by_row),
        )

    def shipped(self, jumbos: Floats) -> Floats:
        """Rolls by shipment, from jumbos by pattern."""
        return self.patterns.rolls.T @ np.maximum(jumbos, 0.0)

    def supply(self, jumbos: Floats) -> Floats:
        """S as [pair, period], from jumbos by pattern."""
        supply = np.bincount(self.shipments.order, self.shipped(jumbos), self.order_rows.size)
        return supply.astype(float).reshape(self.order_rows.shape)

    def usage(self) -> tuple[Floats, Floats]:
        """The last solution's jumbos and vehicles, for the patterns and loads at the head of their pools."""
        raise NotImplementedError

    def view(self) -> View:
        """For `on_round`. Pools grow and shrink by replacing their arrays, so these stay as they are."""
        (jumbos, vehicles), chains = self.usage(), (self.benders.pairs, self.benders.cuts)
        pools = (self.patterns.rolls, jumbos, self.loads.rolls, vehicles)
        return View(pools=Pools(self.shipments, self.last_duals, *pools, *chains))

    def sizes(self) -> dict[str, float]:
        """For the reports of a run's progress."""
        return {"columns": len(self.patterns) + len(self.loads), "loads": len(self.loads), "cuts": len(self.benders)}

    def _add_jumbo_columns(self, rolls: Rolls) -> Ints:
        """Columns that each turn a jumbo into these rolls."""
        cut, count = rolls.tocoo(), rolls.shape[0]
        matrix = matrix_of(
            (self.model.rows, count),
            (self.run_rows[self.shipments.run[leading(rolls)]], np.arange(count), -1.0),
            (self.order_rows.ravel()[self.shipments.order[cut.col]], cut.row, cut.data),
            (self._owed_row[cut.col], cut.row, cut.data),
            (self.transport.rows[cut.col], cut.row, -cut.data),
        )
        return self.model.add_columns(self.transport.fluid_freight(rolls), 0.0, np.inf, matrix)


def chains_behind_cuts(job: Job) -> Ints:
    """The MTS pairs under a BDCG method, and none under plain column generation."""
    return np.flatnonzero(job.instance.orders.is_mts & (job.settings.method.fulfilment == "cuts"))
