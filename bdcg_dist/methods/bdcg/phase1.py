"""Phase 1: columns, cuts and coupling rows are generated together until the paper's LP is solved or time is up."""

import itertools
from contextlib import suppress

import numpy as np

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.bdcg.fan_out import Subproblems
from bdcg_dist.methods.bdcg.lagrangian import fluid_pattern_values, lagrangian_bounds
from bdcg_dist.methods.bdcg.master.columns import Rolls
from bdcg_dist.methods.bdcg.master.restricted import Duals, Master
from bdcg_dist.methods.bdcg.master.snapshot import snapshot
from bdcg_dist.methods.bdcg.solving import solve_relaxed
from bdcg_dist.methods.events import Checkpoint
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, take
from bdcg_dist.model.plan import Prices

_TOLERANCE = 1e-9
"""Relative, on reduced costs and cut violations."""
_CONVERGED = 1e-7
"""The relative distance between a solution of the paper's LP and a bound on it at which the LP counts as solved."""
_COUPLE_WITHIN = 1e-3
"""A large master couples lanes only once its value is this close to the bound: until then the lanes in use change."""
_SMOOTHING = 0.5
_IDLE_SOLVES = 2
_FIRST_THRESHOLD = 0.98
_LOADS_EVERY = 4
"""A small master with MIP pricing prices its many lanes only this often while patterns keep coming."""


class Phase1:
    def __init__(self, job: Job, master: Master, subproblems: Subproblems, stage: Stage) -> None:
        self._job, self._master, self._subproblems, self._stage = job, master, subproblems, stage
        self._bound, self._rounds = -np.inf, itertools.count()
        self._centre: Duals | None = None
        """The duals that proved `_bound`."""
        self._permanent = len(master.patterns)
        """The first patterns cover the commitments, and are never deleted."""
        self.jumbos = np.zeros(0)
        """The last solution, for the patterns at the head of the pool."""

    def prove_at(self, prices: Prices) -> None:
        """Take the bound that these prices give without any pricing."""
        duals = self._duals_at(prices)
        with suppress(Abandoned):
            self._prove(duals, fluid_pattern_values(self._job.instance, self._master.shipments, duals))

    def seed_at(self, prices: Prices) -> None:
        """Take the bound that these prices give, and the patterns that about pay at them."""
        duals = self._duals_at(prices)
        with suppress(Abandoned):
            self._master.add_patterns(self._price_patterns(duals._replace(jumbos=_FIRST_THRESHOLD * duals.jumbos)))

    def cut_at(self, supply: Floats) -> None:
        """Add every chain's cut at a supply given as [pair, period]."""
        benders = self._master.benders
        with suppress(Abandoned):
            benders.add(self._subproblems.chains(benders.pairs, supply[benders.pairs], self._stage.is_over)[1])

    def run(self, duration: float) -> None:
        """Set the job's bound and prices, and its `root_lp` if the LP gets solved. A round may take `duration`."""
        job = self._job
        self._save()
        with suppress(Abandoned):
            # A round that cannot end in time is better left to Phase 2. A small LP is worth solving for `root_lp`.
            while self._stage.left > duration and not (self._master.is_large and job.is_done()):
                began = job.budget.spent
                if not self._round():
                    return
                duration = job.budget.spent - began if self._master.is_large else 0.0

    def _round(self) -> bool:
        """Solve the master and add what it lacks. Return whether to go on."""
        job, master = self._job, self._master
        solution = solve_relaxed(job, self._stage, master.model, "barrier" if master.is_large else "auto")
        if solution.values is None or solution.duals is None:
            return False
        values, duals, previous = solution.values, master.duals(solution.duals), self._bound
        self.jumbos = values[master.patterns.columns]
        self._age(values)
        used = np.flatnonzero(master.shipped(self.jumbos * (self.jumbos > master.noise)))
        is_relaxed = bool((master.transport.rows[used] < 0).any())

        cuts, unpaid = self._separate(values)
        columns = self._generate(duals)
        value = solution.objective + unpaid
        distance = (value - self._bound) / max(1.0, abs(value))
        is_settled = cuts + columns == 0 or distance <= _CONVERGED
        if is_settled and not is_relaxed and distance <= 10 * _CONVERGED:
            job.root_lp, job.prices = value, Prices(duals.hours, duals.rolls)
        elif master.is_large and self._bound > previous:
            self._delete_idle()
        if is_settled or distance <= _COUPLE_WITHIN or not master.is_large:
            master.couple(used)

        job.report(
            "phase1",
            master_value=solution.objective,
            columns=len(master.patterns) + len(master.loads),
            cuts=len(master.benders.rows),
            rows=master.model.rows,
        )
        self._save()
        return is_relaxed or not is_settled

    def _save(self) -> None:
        job = self._job
        job.emit(Checkpoint(lambda: snapshot(self._master, job.prices, job.lower_bound)))

    def _separate(self, values: Floats) -> tuple[int, float]:
        """Add the violated cuts. Return their number, and the chains' cost that the master's value leaves out."""
        benders = self._master.benders
        supply = self._master.supply(self.jumbos)[benders.pairs]
        cost, cuts = self._subproblems.chains(benders.pairs, supply, self._stage.is_over)
        violation = cost - values[benders.cost_columns]
        return benders.add(take(cuts, violation > _TOLERANCE * np.maximum(cost, 1.0))), float(violation.sum())

    def _generate(self, duals: Duals) -> int:
        """Add loads and patterns, and return how many improve the master."""
        master, centre = self._master, self._centre
        duals = duals._replace(jumbos=duals.jumbos * (1 + _TOLERANCE) + _TOLERANCE)
        skips_loads = self._subproblems.by_mip and not master.is_large and next(self._rounds) % _LOADS_EVERY
        if skips_loads and (added := master.add_patterns(self._subproblems.patterns(duals, self._stage).columns)):
            return added
        loads, freight = self._price_loads(duals.freight)
        added = master.transport.add_loads(loads)
        duals = duals._replace(freight=freight)
        added += master.add_patterns(self._price_patterns(duals))
        if master.is_large and centre is not None:
            smoothed = (_SMOOTHING * old + (1 - _SMOOTHING) * new for old, new in zip(centre, duals, strict=True))
            master.add_patterns(self._price_patterns(Duals._make(smoothed)))
        return added

    def _price_loads(self, freight: Floats) -> tuple[Rolls, Floats]:
        """Improving loads, and the freight prices scaled down on their lanes until no load improves."""
        shipments, lanes = self._master.shipments, self._master.transport.coupled_lanes
        # A lane needs no pricing while its prices are at most the fluid rates, which no load beats.
        lanes = lanes[np.bincount(shipments.lane, freight > shipments.rate, len(shipments.lane_cost))[lanes] > 0]
        cost = shipments.lane_cost[lanes]
        priced = self._subproblems.loads(lanes, freight, cost * (1 + _TOLERANCE) + _TOLERANCE, self._stage)
        scale = np.ones(len(shipments.lane_cost))
        beaten = priced.best > cost
        scale[lanes[beaten]] = cost[beaten] / priced.best[beaten]
        return priced.columns, freight * scale[shipments.lane]

    def _price_patterns(self, duals: Duals) -> Rolls:
        priced = self._subproblems.patterns(duals, self._stage)
        self._prove(duals, priced.best)
        return priced.columns

    def _prove(self, duals: Duals, best: Floats) -> None:
        job = self._job
        revenue = self._subproblems.purchases(duals.rolls, job.budget.is_over)
        bounds = lagrangian_bounds(job.instance, revenue + float(duals.owed @ self._master.shipments.owed_rolls), best)
        job.prove(min(bounds.integer, job.objective))
        if bounds.relaxation > self._bound:
            self._bound, self._centre = bounds.relaxation, duals._replace(jumbos=np.maximum(best, duals.jumbos))
            job.prices = Prices(duals.hours, duals.rolls)

    def _duals_at(self, prices: Prices) -> Duals:
        instance, shipments = self._job.instance, self._master.shipments
        jumbos = (
            instance.rules.jumbo_cost + instance.runs.hours_per_jumbo * prices.hours.ravel()[instance.machine_period]
        )
        return Duals(prices.rolls, shipments.rate, np.zeros(len(shipments.owed)), jumbos, prices.hours)

    def _age(self, values: Floats) -> None:
        master = self._master
        for pool in (master.patterns, master.loads):
            pool.idle = np.where(values[pool.columns] > master.noise, 0, pool.idle + 1)
        master.benders.idle = np.where(master.benders.slack(values), master.benders.idle + 1, 0)

    def _delete_idle(self) -> None:
        """Single-product loads stay: they keep every pattern usable."""
        master = self._master
        patterns = master.patterns.idle >= _IDLE_SOLVES
        patterns[: self._permanent] = False
        loads = (master.loads.idle >= _IDLE_SOLVES) & (np.diff(master.loads.rolls.indptr) > 1)
        master.delete(patterns, loads, master.benders.idle >= _IDLE_SOLVES)
        self.jumbos = self.jumbos[~patterns[: len(self.jumbos)]]
