"""The rounds of a revision. Each tries some changes side by side, and keeps those that pay."""

import numpy as np

from bdcg_dist.methods.improve.passes.limits import with_idle_hours
from bdcg_dist.methods.improve.passes.windings import windings_of
from bdcg_dist.methods.improve.revision.draft import Draft
from bdcg_dist.methods.improve.revision.estimates import Estimates, Estimator
from bdcg_dist.methods.improve.revision.trades import Trade, best_options, choose_trades
from bdcg_dist.methods.improve.revision.trials import Trial, affordable_trials, search
from bdcg_dist.methods.packing.rationing import ration
from bdcg_dist.methods.shards.partition import members
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats, Ints, find
from bdcg_dist.model.instance import Instance


class Rounds:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._estimator = draft, Estimator(draft)
        self._run = draft.job.instance.rules.windings.run
        self._doubt = np.zeros(len(draft.wound))
        """By winding: how far its searches fell short of its estimates. It is not tried again for the same gain."""
        self._is_fresh = np.zeros(len(draft.jumbos), dtype=bool)
        """The runs whose last search was accepted after the last estimate."""
        self._can_cut = (np.diff(draft.job.network.route_start) > 0) & (draft.job.instance.rules.possible_jumbos > 0)
        costs = [version.cost for version in draft.versions.values() if version.hours]
        self._least_gain = draft.params.least_gain * max(
            float(np.mean(costs)) if costs else 0.0, 1e-6 * draft.job.objective
        )
        self._searches, self._first_cost = 0, draft.steered_cost
        self._last_estimates: dict[int, Estimates] = {}
        """By the draft's count of edits."""

    def trade(self, stage: Stage) -> None:
        """Search the single runs that the estimates favour, with the hours that they trade.

        It ends when no run is left, or with a round that saves little and was not expected to save much.
        """
        draft, instance, run = self._draft, self._draft.job.instance, self._run
        while (most := affordable_trials(stage)) and not draft.job.has_reached_gap():
            estimates = self._estimate()
            gain = estimates.gain - (self._doubt + draft.job.change_cost * ~draft.is_loose[run])[:, None]
            gain[~self._can_cut[run]] = -np.inf
            trades = choose_trades(instance, estimates.hours, gain - self._least_gain, draft.idle_hours)
            if not trades:
                return
            within = int(np.count_nonzero(np.cumsum([len(trade.windings) for trade in trades]) <= most))
            before = draft.steered_cost
            self._try(trades[: max(within, 1)], estimates, gain, stage)
            draft.offer()
            little = draft.params.flat_round * (self._first_cost - draft.steered_cost)
            much = max(little, draft.params.surprise * (draft.job.change_cost + self._least_gain))
            if before - draft.steered_cost <= little and all(gain[trade].sum() <= much for trade in trades):
                return

    def search_grades(self, stage: Stage) -> None:
        """Search the changed and free runs of each grade together, so that they can pass orders to one another."""
        draft, instance = self._draft, self._draft.job.instance
        groups = [own for own in self._by_grade() if len(own)][: affordable_trials(stage)]
        if not groups or draft.job.has_reached_gap():
            return
        estimates, most = self._estimate(), with_idle_hours(instance, draft.wound)
        sweeps = max(
            int(draft.params.grade_sweeps * min(draft.is_loose.mean() / draft.params.many_runs, 1.0)),
            draft.params.sweeps,
        )
        trials = [self._trial(own, most, estimates.width_price[:, estimates.middle]) for own in groups]
        for change in search(draft, trials, sweeps, stage, self._seed()):
            self._is_fresh[list(change)] = draft.accept(change)
        draft.offer()

    def hand_over(self, stage: Stage) -> None:
        """Give back runs that save little, if the other changed runs of their grade can make up for them."""
        draft, tried = self._draft, np.zeros(len(self._draft.jumbos), dtype=bool)
        while most := affordable_trials(stage):
            give_back(draft)
            groups = [own for own in self._by_grade() if len(own) > 1]
            pairs = [(own, run) for own in groups if (run := self._least_useful(own[~tried[own]])) is not None][:most]
            if not pairs:
                return
            estimates, trials = self._estimate(), []
            for own, run in pairs:
                others, tried[run] = own[own != run], True
                trials.append(self._trial(others, draft.wound, estimates.width_price[:, estimates.middle], run))
            changes = search(draft, trials, draft.params.sweeps, stage, self._seed())
            for (_, run), change in zip(pairs, changes, strict=True):
                draft.accept(change | {run: draft.original[run]})
            draft.offer()

    def _estimate(self) -> Estimates:
        if self._draft.edits not in self._last_estimates:
            self._last_estimates = {self._draft.edits: self._estimator.estimate()}
        estimates = self._last_estimates[self._draft.edits]
        # What a run could gain right after its search, with the same jumbos, is an error of the estimate.
        is_fresh = self._is_fresh[self._run]
        self._doubt[is_fresh] = np.maximum(estimates.gain[is_fresh, estimates.middle], 0.0)
        self._is_fresh[:] = False
        return estimates

    def _try(self, trades: list[Trade], estimates: Estimates, expected: Floats, stage: Stage) -> None:
        """Of each trade, keep the searches that save most in the machine's hours."""
        draft, instance = self._draft, self._draft.job.instance
        windings, options = (np.concatenate(side) for side in zip(*trades, strict=True))
        jumbos, prices = draft.wound.copy(), estimates.width_price[:, estimates.middle].copy()
        jumbos[windings], prices[windings] = (
            estimates.jumbos[windings, options],
            estimates.width_price[windings, options],
        )
        jumbos = _within_run_hours(instance, draft.wound, jumbos)
        runs = dict.fromkeys(self._run[windings].tolist())
        trials = [self._trial(np.array([run]), jumbos, prices) for run in runs]
        changes = search(draft, trials, draft.params.sweeps, stage, self._seed())
        found = {run: version for change in changes for run, version in change.items()}
        for chosen, option in trades:
            own = np.array(list(dict.fromkeys(self._run[chosen].tolist())))
            saving = np.array([draft.saving({run: found[run]}) for run in own.tolist()])
            hours = np.array([found[run].hours for run in own.tolist()]) - draft.hours[own]
            kept = own[
                best_options(hours[:, None], saving[:, None], draft.idle_hours[instance.machine_period[own[0]]]) >= 0
            ]
            missed = expected[chosen, option] - saving[find(own, self._run[chosen])]
            self._doubt[chosen] += np.maximum(missed, self._doubt[chosen] / 2 + self._least_gain)
            self._is_fresh[kept] = draft.accept({run: found[run] for run in kept.tolist()})

    def _trial(self, runs: Ints, most: Ints, width_price: Floats, given_back: int | None = None) -> Trial:
        """From arrays over all windings."""
        own = windings_of(self._draft.job.instance, runs)
        return Trial(runs, most[own], width_price[own], given_back)

    def _least_useful(self, runs: Ints) -> int | None:
        """Of the runs that pay a change cost and whose former hours are free, the one that saves least, if little."""
        draft, best, most = self._draft, None, -self._draft.params.near_miss * self._draft.job.change_cost
        for run in runs[draft.is_changed[runs] & ~draft.is_free[runs]].tolist():
            back = {run: draft.original[run]}
            if draft.fits(back) and (saving := draft.saving(back)) > most:
                best, most = run, saving
        return best

    def _by_grade(self) -> list[Ints]:
        """The runs that cost nothing to change, and can make something."""
        instance, chosen = self._draft.job.instance, np.flatnonzero(self._draft.is_loose & self._can_cut)
        return [chosen[own] for own in members(instance.runs.grade[chosen], len(instance.ids.grade))]

    def _seed(self) -> int:
        self._searches += 1
        return self._searches


def _within_run_hours(instance: Instance, now: Ints, wanted: Ints) -> Ints:
    """The wanted jumbos by winding, but that those of one run grow only as far as its hours hold them together."""
    rules, kept = instance.rules, np.minimum(now, wanted)
    run, pace = rules.windings.run, rules.windings.hours
    room = np.maximum(rules.max_hours - np.bincount(run, kept * pace), 0.0)
    return kept + ration(run, wanted - kept, pace, room, (wanted - kept) * pace)


def give_back(draft: Draft) -> None:
    """Return to the reference every run, and every machine's period, whose change does not pay."""
    instance = draft.job.instance
    while True:
        changed = np.flatnonzero(draft.is_changed)
        slots = [
            changed[own] for own in members(instance.machine_period[changed], instance.capacity.size) if len(own) > 1
        ]
        given = [
            draft.accept({run: draft.original[run] for run in runs[draft.is_changed[runs]].tolist()}, if_equal=True)
            for runs in (*changed[:, None], *slots)
        ]
        if not any(given):
            return
