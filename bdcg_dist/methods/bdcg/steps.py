"""The steps of a round of Phase 1. Each hands the master's solution to one subproblem, and adds what it finds."""

import numpy as np

from bdcg_dist.methods.bdcg import study
from bdcg_dist.methods.bdcg.fan_out import Subproblems
from bdcg_dist.methods.bdcg.lagrangian import lagrangian_bounds
from bdcg_dist.methods.bdcg.master.restricted import Duals, Master, Solved
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, take
from bdcg_dist.model.plan import Prices


class Steps:
    """Each raises `Abandoned` if the stage ends first."""

    def __init__(self, job: Job, subproblems: Subproblems, stage: Stage) -> None:
        self.job, self.subproblems, self.stage = job, subproblems, stage
        self.params, self.is_published = subproblems.params, job.settings.method.protocol == "paper"
        self.bound = -np.inf
        """The best that was proven for the paper's LP. The job's own is a little higher, as it counts whole jumbos."""
        self._best = -np.inf
        self._proven_freight = subproblems.shipments.rate.copy()
        """By shipment: a lambda at which no load of its lane is worth more than the vehicle."""
        self._random = np.random.default_rng(job.settings.seed)

    def separate_cuts(self, master: Master, solved: Solved) -> tuple[int, float]:
        """Add the violated cuts. Return their number, and the solution's value with the chains at their true cost."""
        cost, cuts = self.subproblems.chains(master.benders.pairs, solved.supply[None], self.stage.is_over)
        violation = cost - solved.estimates
        with study.generating_cuts(self.job):
            added = master.benders.add(take(cuts, violation > self.params.phase1.tolerance * np.maximum(cost, 1.0)))
        return added, solved.value + float(violation.sum())

    def separate_cuts_around(self, master: Master, solved: Solved) -> float:
        """Add the cuts at the solution and at random supplies near it. Return its value as `separate_cuts` does."""
        probes = self.probes(solved.supply, self.params.first_order.probes)
        cost = self.cut_at(master, np.concatenate((solved.supply[None], probes)))
        return solved.value + float((cost[: len(solved.supply)] - solved.estimates).sum())

    def probes(self, supply: Floats, distances: tuple[float, ...]) -> Floats:
        """[probe, chain, period]: supplies that move each period's stock at random by about each of these rolls."""
        moved = self._random.normal(size=(len(distances), *supply.shape)) * np.reshape(distances, (-1, 1, 1))
        return np.maximum(supply + np.diff(moved, axis=2, prepend=0.0), 0.0)

    def cut_at(self, master: Master, supplies: Floats) -> Floats:
        """Add every chain's cut at each supply, given as [trial, chain, period]. Return the costs, trial by trial."""
        cost, cuts = self.subproblems.chains(master.benders.pairs, supplies, self.stage.is_over)
        with study.generating_cuts(self.job):
            master.benders.add(cuts)
        return cost

    def price_loads(self, master: Master, duals: Duals, slack: float = 0.0) -> tuple[int, Duals]:
        """Add the improving loads. Return their number, and the duals with lambda scaled down until none improves.

        No load beats the fluid rates. A lane whose lambda is above them by at most the share `slack` just takes those.
        Under the paper's protocol, a lane is not priced again until its lambda rises above what it was last proven for.
        """
        shipments, rate = master.shipments, master.shipments.rate[duals.coupled]
        lanes, position = np.unique(shipments.lane[duals.coupled], return_inverse=True)
        is_priced = np.bincount(position, duals.freight > (1 + slack) * rate, len(lanes)) > 0
        if self.is_published:
            proven = self._proven_freight[duals.coupled]
            is_settled = is_priced & (np.bincount(position, duals.freight > self.just_above(proven), len(lanes)) == 0)
            rate, is_priced = np.where(is_settled[position], proven, rate), is_priced & ~is_settled
        cost, is_member = shipments.lane_cost[lanes[is_priced]], is_priced[position]
        priced = self.subproblems.loads(lanes[is_priced], duals.freight[is_member], self.just_above(cost), self.stage)
        scale = np.ones(len(lanes))
        scale[is_priced] = np.divide(cost, priced.best, out=np.ones(len(cost)), where=priced.best > cost)
        freight = np.where(is_member, duals.freight * scale[position], np.minimum(duals.freight, rate))
        self._proven_freight[duals.coupled[is_member]] = freight[is_member]
        return master.transport.add_loads(priced.columns), duals._replace(freight=freight)

    def price_patterns(
        self, master: Master, duals: Duals, threshold: Floats, mip_gap: float = 0.0
    ) -> tuple[int, Floats]:
        """Add patterns that are worth more than their run's threshold. Return how many, and each run's best value."""
        priced = self.subproblems.patterns(duals, threshold, self.stage, mip_gap)
        return master.add_patterns(priced.columns), priced.best

    def guess_patterns(self, master: Master, duals: Duals, threshold: Floats) -> int:
        """Add those of the user's trimming heuristic, if there is one. Return how many are new."""
        if "trimming_heuristic" not in self.subproblems.heuristics:
            return 0
        priced = self.subproblems.patterns(duals, threshold, self.stage, by_heuristic=True)
        return self._guessed("trimming_heuristic", master.add_patterns(priced.columns), priced.faults)

    def guess_loads(self, master: Master, duals: Duals) -> int:
        """The same for loading, on every coupled lane."""
        if "loading_heuristic" not in self.subproblems.heuristics:
            return 0
        lanes = np.unique(master.shipments.lane[duals.coupled])
        threshold = self.just_above(master.shipments.lane_cost[lanes])
        priced = self.subproblems.loads(lanes, duals.freight, threshold, self.stage, by_heuristic=True)
        return self._guessed("loading_heuristic", master.transport.add_loads(priced.columns), priced.faults)

    def _guessed(self, step: str, added: int, faults: list[str]) -> int:
        self.job.ran(step)
        counts = self.job.study.setdefault(step, {"added": 0, "refused": 0})
        if faults and not counts["refused"]:
            self.job.warn(f"method.{step}: {faults[0]}. Such columns are left out, and summary.json counts them.")
        counts["added"] += added
        counts["refused"] += len(faults)
        return added

    def prove_bound(self, duals: Duals, best: Floats) -> None:
        """Take the Lagrangian bound of duals at which no load improves. The best bound's prices are the job's."""
        job = self.job
        owed = float((duals.owed * self.subproblems.shipments.owed_rolls).sum())
        revenue = self.subproblems.purchases(duals.rolls, job.budget.is_over) + owed
        bounds = lagrangian_bounds(job.instance, revenue, best)
        job.prove(bounds.integer)
        self.bound = max(self.bound, bounds.relaxation)
        if bounds.integer > self._best:
            self._best, job.prices = bounds.integer, Prices(duals.hours, duals.rolls)

    def just_above(self, cost: Floats) -> Floats:
        """The threshold that a column must pass to improve on this cost by more than rounding error."""
        return cost * (1 + self.params.phase1.tolerance) + self.params.phase1.tolerance
