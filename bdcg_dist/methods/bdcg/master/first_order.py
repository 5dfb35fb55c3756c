"""The restricted master under the first-order method: each solve goes on from the last for a few iterations.

It is never solved exactly, and need not be, since any duals prove a bound. What goes unused leaves its pools.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.cluster.limits import usable_cpus
from bdcg_dist.methods.bdcg.master.benders import CutEnvelopes
from bdcg_dist.methods.bdcg.master.columns import among, stack
from bdcg_dist.methods.bdcg.master.fluid import Fluid
from bdcg_dist.methods.bdcg.master.restricted import Duals, Fractional, Master, Solved
from bdcg_dist.methods.bdcg.master.shipments import Shipments, best_of
from bdcg_dist.methods.bdcg.tuning import PaperParams
from bdcg_dist.methods.job import Job
from bdcg_dist.model.arrays import Flags, Floats, Ints, owners, sums
from bdcg_dist.solvers.pdhg.model import FirstOrderModel, Scales


class Iterate(NamedTuple):
    """The point that a master has reached, in a form that another with the same patterns can go on from."""

    fixed_values: Floats
    """Of the runs, the MTO orders and, where the master holds them, the MTS chains."""
    pattern_jumbos: Floats
    fluid_shipments: Ints
    fluid_jumbos: Floats
    roll_prices: Floats
    owed_prices: Floats
    jumbo_prices: Floats
    hour_prices: Floats


class FirstOrderMaster(Master):
    model: FirstOrderModel
    benders: CutEnvelopes

    def __init__(self, job: Job, shipments: Shipments, params: PaperParams, fluid: Fluid, behind_cuts: Ints) -> None:
        model = FirstOrderModel(threads=min(job.pool.size, usable_cpus()))
        super().__init__(job, shipments, params, model, CutEnvelopes(model, behind_cuts, job.instance.periods))
        self._tuning = params.first_order
        # Its duals are for the bound on plans, in which a run's limit is a whole number, and not for the root LP.
        model.upper[self.production.jumbo_columns] = job.instance.rules.max_jumbos
        self.permanent = np.zeros(0, dtype=np.int64)
        """The fingerprints of patterns that are never deleted."""
        self._fluid = fluid
        self._fluid_shipments, self._fluid_columns, self._fluid_idle = np.zeros((3, 0), dtype=np.int64)
        self._fluid_rolls = np.zeros(0)
        self._served = np.unique(shipments.order)
        wanted = np.maximum(job.instance.orders.quantity, job.instance.orders.safety_stock)
        self._orders = np.count_nonzero(wanted)
        self._bulk = max(wanted.sum() / max(self._orders, 1) / self._tuning.usual_order, 1.0)
        self._gain, self._last_move = np.ones(self.fixed_rows), np.zeros(self.fixed_rows)
        self._least_price = _least_price(job, shipments)

    def solve(self, weight: float, waste: float) -> Solved:
        """Take a round's iterations at this primal weight, with fluid columns of this waste."""
        with self.job.timed("master"):
            self._renew_columns(waste)
            self._advance(weight)
            return self._solved()

    def couple_busy_lanes(self) -> None:
        """Couple the lanes that the solution fills enough of a vehicle on."""
        shipments = self.shipments
        with self.job.timed("master"):
            shipped = self.flows()
            used = np.flatnonzero(shipped)
            vehicles = np.bincount(shipments.lane[used], shipped[used] / shipments.alone[used])
            self.couple(used[vehicles[shipments.lane[used]] >= self._tuning.coupling_vehicles])

    def couple(self, used: Ints) -> None:
        """The new rows begin at the fluid rates, and the new loads with room for what is shipped.

        Fluid columns get their entries in the new rows when the next solve writes them anew.
        """
        model, known = self.model, len(self.loads)
        members = self.transport.couple(used, self.patterns)
        if len(members):
            model.duals[self.transport.rows[members]] = self.shipments.rate[members]
            shipped = self.flows()[members]
            model.values[self.loads.columns[known:]] = shipped / self.shipments.alone[members]

    def usage(self) -> tuple[Floats, Floats]:
        return self._pattern_jumbos(), self.model.values[self.loads.columns]

    def flows(self) -> Floats:
        """Rolls by shipment at the present point, those of fluid columns included."""
        flows = self.shipped(self._pattern_jumbos())
        flows[self._fluid_shipments] += self._fluid_rolls * self.model.values[self._fluid_columns]
        return flows

    def fractional(self) -> Fractional:
        """The patterns in use. Each fluid column becomes as many of its roll as fit."""
        patterns = stack([self.patterns.rolls, self._fluid.patterns(self._fluid_shipments)], len(self.shipments.run))
        jumbos = np.append(self._pattern_jumbos(), self.model.values[self._fluid_columns])
        used = np.flatnonzero(jumbos > 0)
        return Fractional(patterns[used], jumbos[used])

    def iterate(self) -> Iterate:
        values, duals = self.model.values, self.duals(self.model.duals)
        fluid = self._fluid_shipments, values[self._fluid_columns]
        prices = duals.rolls, duals.owed, duals.jumbos, duals.hours
        return Iterate(values[: self.fixed_columns].copy(), self._pattern_jumbos(), *fluid, *prices)

    def move_to(self, iterate: Iterate, waste: float) -> None:
        """For a master that has not been solved. The iterate's patterns are at the head of its pool."""
        self._add_fluid(iterate.fluid_shipments, iterate.fluid_jumbos, waste)
        self._fluid_idle = np.zeros_like(self._fluid_shipments)
        self.model.values[: self.fixed_columns] = iterate.fixed_values[: self.fixed_columns]
        self.model.values[self.patterns.columns[: len(iterate.pattern_jumbos)]] = iterate.pattern_jumbos
        self._set_prices(iterate.roll_prices, iterate.owed_prices, iterate.jumbo_prices, iterate.hour_prices)

    def begin_at(self, duals: Duals) -> None:
        self._set_prices(duals.rolls, duals.owed, duals.jumbos, duals.hours)

    def _set_prices(self, rolls: Floats, owed: Floats, jumbos: Floats, hours: Floats) -> None:
        duals, has_row = self.model.duals, self.order_rows >= 0
        duals[self.order_rows[has_row]] = rolls[has_row]
        duals[self.owed_rows], duals[self.run_rows], duals[self.production.machine_rows] = owed, jumbos, hours

    def _pattern_jumbos(self) -> Floats:
        return self.model.values[self.patterns.columns]

    def _renew_columns(self, waste: float) -> None:
        """Delete idle patterns and loads, and write the fluid columns anew, with each order's cheapest among them."""
        is_kept = self._fluid_idle < self._tuning.idle_solves
        earlier, idle = self._fluid_shipments[is_kept], self._fluid_idle[is_kept]
        jumbos = self.model.values[self._fluid_columns[is_kept]]
        is_single = np.diff(self.loads.rolls.indptr) == 1  # These keep every pattern usable.
        self._keep(self._patterns_to_keep(), is_single | (self.loads.idle < self._tuning.idle_solves))

        chosen = np.union1d(earlier, self._fluid.cheapest(self.duals(self.model.duals), waste))
        position = np.searchsorted(chosen, earlier)
        self._add_fluid(chosen, sums(position, jumbos, len(chosen)), waste)
        self._fluid_idle = np.zeros_like(chosen)
        self._fluid_idle[position] = idle

    def _add_fluid(self, chosen: Ints, jumbos: Floats, waste: float) -> None:
        rolls = self._fluid.columns(chosen, waste)
        self._fluid_shipments, self._fluid_rolls = chosen, rolls.data
        self._fluid_columns = self._add_jumbo_columns(rolls)
        self.model.values[self._fluid_columns] = jumbos

    def _patterns_to_keep(self) -> Flags:
        """Those that are new or in use, and the best of the others."""
        kept = (self.patterns.idle == 0) | among(self.patterns.prints, self.permanent)
        idle = np.flatnonzero(~kept)
        room = int(self._tuning.idle_patterns * self._orders) + len(self.run_rows)
        if len(idle) <= room:
            return np.ones_like(kept)
        rolls, reduced = self.patterns.rolls, self.model.reduced_costs()[self.patterns.columns]
        kept[idle[reduced[idle] < np.partition(reduced[idle], room)[room]]] = True
        # An order that loses its last pattern has a price that runs away, so each keeps its best.
        owner = owners(rolls.indptr.astype(np.int64))
        kept[owner[best_of(self.shipments.order[rolls.indices], -reduced[owner], self.order_rows.size)]] = True
        return kept

    def _keep(self, patterns: Flags, loads: Flags) -> None:
        """Delete the other patterns and loads, and every fluid column."""
        kept = np.arange(self.model.columns) < self.fixed_columns
        kept[self.patterns.columns], kept[self.loads.columns] = patterns, loads
        self.model.keep_columns(kept)
        renumbered = np.cumsum(kept) - 1
        for pool, chosen in ((self.patterns, patterns), (self.loads, loads)):
            pool.keep(chosen)
            pool.columns = renumbered[pool.columns]

    def _advance(self, weight: float) -> None:
        model, benders = self.model, self.benders
        benders.keep(benders.idle < self._tuning.idle_solves)
        envelopes, position = benders.envelopes()
        scales = Scales(self._reaches(), weight * self._price_levels(), self._tuning.idle_row * self._bulk)
        before = model.duals[: self.fixed_rows].copy()
        model.advance(scales, envelopes, self._tuning.iterations)
        self._adapt_gains(model.duals[: self.fixed_rows] - before)
        entries = self._tuning.iterations * (model.entries + envelopes.prices.size)
        self.job.budget.charge(self.params.work.first_order_solve + self.params.work.first_order_entry * entries)

        benders.share = envelopes.share[position]
        benders.idle = np.where(benders.share > 0, 0, benders.idle + 1)
        self._fluid_idle = np.where(model.values[self._fluid_columns] > 0, 0, self._fluid_idle + 1)
        for pool in (self.patterns, self.loads):
            pool.idle = np.where(model.values[pool.columns] > 0, 0, pool.idle + 1)

    def _adapt_gains(self, move: Floats) -> None:
        """Lengthen the steps of prices that keep moving one way, and shorten them again once they turn."""
        factor = np.where(move * self._last_move > 0, *self._tuning.gain_steps)
        self._gain, self._last_move = np.clip(self._gain * factor, 1.0, self._tuning.most_gain), move

    def _reaches(self) -> Floats:
        """By column, how far its value is expected to move."""
        model = self.model
        unit = np.ones(model.columns)
        unit[: self.fixed_columns] = self._tuning.fulfilment_unit
        unit[self.production.jumbo_columns] = self._tuning.run_unit
        unit[self.loads.columns] = self._tuning.load_unit
        unit *= self._bulk
        inside = np.maximum(np.minimum(model.values, model.upper - model.values), 0.0)
        return unit * self._tuning.idle_reach + np.sqrt(unit * inside)

    def _price_levels(self) -> Floats:
        """By row, the size of its dual. Moving each in proportion lets prices differ by orders of magnitude."""
        duals, pace = self.model.duals, self.instance.rules.jumbo_hours
        served = self.order_rows.ravel()[self._served]
        median = float(np.median(duals[served[served >= 0]])) if (served >= 0).any() else 0.0
        least = max(self._tuning.least_price * median, self._least_price)
        levels = np.maximum(duals, least)
        # An hour's price must be able to move as far as that of the jumbos which it makes.
        machine_rows = self.production.machine_rows.ravel()[self.instance.machine_period]
        np.maximum.at(levels, machine_rows, self._tuning.least_price * levels[self.run_rows] / pace)
        levels[: self.fixed_rows] *= self._gain
        coupled = self.transport.coupled
        rate = np.maximum(self.shipments.rate[coupled], 1e-3 * least)
        levels[self.transport.rows[coupled]] = self._tuning.freight_boost * rate
        return levels

    def _solved(self) -> Solved:
        """The value is the Lagrangian's, which charges what the point lacks of feasibility at the duals."""
        model, enveloped = self.model, self.benders.order_rows.size
        activities = model.activities()
        supply = activities[self.benders.order_rows]
        estimates = self.benders.estimates(supply)
        lacking = (model.duals * (model.floor - activities))[enveloped:].sum()
        value = (model.cost * model.values).sum() + lacking + estimates.sum()
        self.last_duals = self.duals(model.duals)
        return Solved(float(value), supply, estimates, self.last_duals)


def _least_price(job: Job, shipments: Shipments) -> float:
    """What a usual roll costs to make and deliver; if that is nothing, a small share of what its sale is worth."""
    if len(shipments.run) == 0:
        return 1.0
    instance = job.instance
    rolls = instance.rules.rolls_per_jumbo(shipments.run, instance.products.width[shipments.product])
    cost = float(np.mean(instance.rules.jumbo_cost[shipments.run] / rolls + shipments.rate))
    worth = np.append(job.instance.orders.lost_sale_cost, job.instance.orders.segment_slope)
    return cost or (0.01 * float(np.median(worth[worth > 0])) if worth.any() else 1.0)
