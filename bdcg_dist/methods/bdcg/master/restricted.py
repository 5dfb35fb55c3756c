"""The restricted master: production, transport and fulfilment over pools of patterns, loads and cuts."""

from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.bdcg.master.benders import Benders
from bdcg_dist.methods.bdcg.master.columns import ColumnPool, Rolls, leading
from bdcg_dist.methods.bdcg.master.shipments import Shipments
from bdcg_dist.methods.bdcg.master.transport import Transport
from bdcg_dist.methods.formulation.fulfilment import add_fulfilment, prices_of
from bdcg_dist.methods.formulation.production import add_production
from bdcg_dist.model.arrays import Flags, Floats, Ints
from bdcg_dist.model.chains import Chains
from bdcg_dist.model.instance import Instance
from bdcg_dist.solvers.interface import Model
from bdcg_dist.solvers.matrices import after_deleting, matrix_of

LARGE_ROWS = 4000
"""From this many order rows on, a fresh barrier solve beats a warm simplex solve."""


class Duals(NamedTuple):
    rolls: Floats
    """[pair, period]: kappa for MTS, zeta for MTO."""
    freight: Floats
    """Lambda, by shipment."""
    owed: Floats
    """Eta, by commitment."""
    jumbos: Floats
    """h times mu, by run: what a pattern must be worth to enter."""
    hours: Floats
    """[machine, period]."""


class Master:
    def __init__(self, model: Model, instance: Instance, chains: Chains, shipments: Shipments, *, cuts: bool) -> None:
        """With `cuts`, the MTS chains stand behind Benders cuts; without, `benders` has no chain."""
        self.model, self.instance, self.shipments = model, instance, shipments
        behind_cuts = chains.is_mts & cuts
        self.run_rows = model.add_rows(np.zeros(len(instance.ids.run)), np.inf)
        self.production = add_production(model, instance, self.run_rows)
        self.order_rows = add_fulfilment(model, chains, np.flatnonzero(~behind_cuts))
        self.benders = Benders(model, np.flatnonzero(behind_cuts), instance.periods)
        self.order_rows[behind_cuts] = self.benders.order_rows
        self.owed_rows = model.add_rows(shipments.owed_rolls.astype(float), np.inf)
        self.transport = Transport(model, shipments)
        self.patterns = ColumnPool(len(shipments.run))
        self.is_large = model.rows >= LARGE_ROWS
        self.noise = 1e-5 if self.is_large else 1e-9
        """A count up to this is not in use. The barrier leaves none at exactly 0."""

    @property
    def loads(self) -> ColumnPool:
        return self.transport.loads

    def add_patterns(self, patterns: Rolls) -> int:
        """Add those that are new, and return how many."""
        patterns = self.patterns.fresh(patterns)
        cut, owed = patterns.tocoo(), patterns[:, self.shipments.owed].tocoo()
        matrix = matrix_of(
            (self.model.rows, patterns.shape[0]),
            (self.run_rows[self.shipments.run[leading(patterns)]], np.arange(patterns.shape[0]), -1.0),
            (self.order_rows.ravel()[self.shipments.order[cut.col]], cut.row, cut.data),
            (self.transport.rows[cut.col], cut.row, -cut.data),
            (self.owed_rows[owed.col], owed.row, owed.data),
        )
        columns = self.model.add_columns(self.transport.fluid_freight(patterns), 0.0, np.inf, matrix)
        self.patterns.append(patterns, columns)
        return len(columns)

    def add_loads(self, loads: Rolls) -> int:
        """Add those that are new, coupling their lanes, and return how many."""
        self.couple(leading(loads))
        return self.transport.add_loads(loads)

    def couple(self, used: Ints) -> int:
        """Give the lanes of these shipments their coupling rows, and return how many lacked them."""
        return self.transport.couple(used, self.patterns)

    def duals(self, by_row: Floats) -> Duals:
        rolls, owed, jumbos = (prices_of(rows, by_row) for rows in (self.order_rows, self.owed_rows, self.run_rows))
        hours = prices_of(self.production.machine_rows, by_row)
        return Duals(rolls, self.transport.freight(by_row), owed, jumbos, hours)

    def shipped(self, jumbos: Floats) -> Floats:
        """Rolls by shipment, from jumbos by pattern."""
        return self.patterns.rolls.T @ np.maximum(jumbos, 0.0)

    def supply(self, jumbos: Floats) -> Floats:
        """S as [pair, period], from jumbos by pattern."""
        supply = np.bincount(self.shipments.order, self.shipped(jumbos), self.order_rows.size)
        return supply.astype(float).reshape(self.order_rows.shape)

    def delete(self, patterns: Flags, loads: Flags, cuts: Flags) -> None:
        """Take these out of their pools. They all came after the fixed rows and columns, which keep their numbers."""
        columns = np.sort(np.concatenate((self.patterns.columns[patterns], self.loads.columns[loads])))
        self.model.delete_columns(columns)
        for pool, gone in ((self.patterns, patterns), (self.loads, loads)):
            pool.keep(~gone)
            pool.columns = after_deleting(pool.columns, columns)
        rows = self.benders.rows[cuts]
        self.model.delete_rows(rows)
        self.benders.keep(~cuts)
        self.benders.rows = after_deleting(self.benders.rows, rows)
        self.transport.rows = after_deleting(self.transport.rows, rows)


def roll_values(shipments: Shipments, duals: Duals) -> Floats:
    """Delta by shipment: what a roll earns a pattern."""
    values = duals.rolls.ravel()[shipments.order] - duals.freight
    values[shipments.owed] += duals.owed
    return values
