"""Cut the same rolls from no more jumbos with fewer distinct patterns, each of which costs a change of knives.

Swaps of rolls between two patterns come first, as they cost the least. With more effort there follows a large
neighbourhood search. In each round, every run pools the rolls of some related patterns, and a beam search cuts them
anew; the result is taken unless it has more patterns. A run's pool grows while that succeeds and shrinks when it
fails. The work of a round grows too, and now and then the pool is the whole run.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import numpy as np

from bdcg_dist.methods.packing.patterns.beam import recut_pools
from bdcg_dist.methods.packing.patterns.cutting import Cutting, cutting_of
from bdcg_dist.methods.packing.patterns.exchange import exchange_rolls
from bdcg_dist.methods.packing.patterns.params import DEFAULT_REDUCTION, ReductionParams
from bdcg_dist.methods.packing.patterns.pools import build_pools, choose_patterns
from bdcg_dist.methods.packing.patterns.records import TOO_LARGE, Pools, Records, new_space
from bdcg_dist.methods.packing.patterns.sampling import recut_by_sampling
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Floats, Ints, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles, concatenate, tidy

_ROUND_SECONDS, _PATTERN_SECONDS = 6e-4, 1e-6
"""The work that is counted for a round outside the kernels, and for each pattern in it."""
_POLL_SECONDS = 0.05
"""How often `stop` is read while a kernel runs."""


def with_fewer_patterns(
    instance: Instance,
    cuts: Bundles,
    effort: float,
    seed: int,
    stop: Callable[[], bool] | None = None,
    params: ReductionParams = DEFAULT_REDUCTION,
) -> Bundles:
    """Tidy cuts of exactly the same rolls, winding by winding. A winding that does not gain stays as it is.

    `effort` is counted work, in about seconds for all runs together; no clock is read, unless by `stop`. Patterns
    that break `min_width` or `min_pattern_jumbos` are mended where a way is found, even if that takes more patterns.
    """
    cuts, rules = tidy(cuts), instance.rules
    cutting = cutting_of(instance, cuts, params)
    if not rules.has_windings:
        return _reduced(cutting, cuts, effort, seed, stop)
    fewer = _reduced(cutting, tidy(cuts._replace(key=rules.pattern_windings(cuts)[:, None])), effort, seed, stop)
    return tidy(fewer._replace(key=rules.windings.run[fewer.key]))


def reduce_patterns(instance: Instance, cuts: Bundles, stage: Stage, seed: int) -> Bundles:
    """`with_fewer_patterns` with all that is left of a stage."""
    effort = stage.left
    fewer = with_fewer_patterns(instance, cuts, effort, seed, stage.is_over)
    stage.budget.charge(effort)
    return fewer


def _reduced(cutting: Cutting, cuts: Bundles, effort: float, seed: int, stop: Callable[[], bool] | None) -> Bundles:
    search = _Search(cutting, cuts, effort, seed)
    search.exchange(np.minimum(search.effort, cutting.params.first_exchange))
    while search.is_active.any() and not (stop is not None and stop()):
        search.step(stop)
    gain = _standing(cutting, cuts) - _standing(cutting, search.cuts)
    has_gained = gain[np.argmax(gain != 0, axis=0), np.arange(gain.shape[1])] > 0
    return tidy(concatenate([cuts.select(~has_gained[cuts.run]), search.cuts.select(has_gained[search.cuts.run])]))


def _standing(cutting: Cutting, cuts: Bundles) -> Ints:
    """[3, run]: faulty patterns, jumbos and patterns, which matter in that order."""
    amounts = (cutting.is_faulty(cuts).astype(np.int64), cuts.count, np.ones_like(cuts.count))
    return np.array([total(cuts.run, amount, len(cutting.min_width)) for amount in amounts])


class _Search:
    """Arrays are by run, and work is in seconds."""

    def __init__(self, cutting: Cutting, cuts: Bundles, effort: float, seed: int) -> None:
        self.cutting, self.cuts, self.rng = cutting, cuts, np.random.default_rng(seed)
        self.params = cutting.params
        self.faults, self.jumbos, self.patterns = _standing(cutting, cuts)
        weight = self.patterns * ((self.patterns > 1) | (self.faults > 0))
        self.effort = effort * weight / max(weight.sum(), 1)
        self.spent, self.idle = np.zeros(len(weight)), np.zeros(len(weight), dtype=np.int64)
        self.first_allowance = np.clip(
            self.params.first_share * self.effort, self.params.least_allowance, self.params.first_allowance
        )
        self.size = np.maximum(self.params.first_size * self.first_allowance**0.25, 2.0)
        self.rounds = 0

    @property
    def is_active(self) -> Flags:
        has_work = self.effort - self.spent > self.params.least_allowance
        may_gain = ((self.patterns > 1) & (self.effort > self.params.first_exchange)) | (self.faults > 0)
        return has_work & may_gain & (self.idle < self.params.idle_rounds)

    def exchange(self, allowance: Floats) -> None:
        self.cuts, work = exchange_rolls(self.cutting, self.cuts, allowance, self.rng)
        self.faults, self.jumbos, self.patterns = _standing(self.cutting, self.cuts)
        self.spent += work

    def step(self, stop: Callable[[], bool] | None) -> None:
        cutting, cuts, is_active = self.cutting, self.cuts, self.is_active
        self.rounds += 1
        takes_all = self.rounds % self.params.whole_every == 0
        size = self.patterns if takes_all else np.round(self.size).astype(np.int64)
        growth = self.params.whole_growth if takes_all else self.params.growth
        allowance = np.minimum(np.maximum(self.first_allowance, growth * self.spent), self.effort - self.spent)
        self.spent += is_active * (_ROUND_SECONDS / is_active.sum() + _PATTERN_SECONDS * self.patterns)
        is_chosen = choose_patterns(cutting, cuts, size * is_active, self.rng)
        self.idle += is_active & (np.bincount(cuts.run[is_chosen], minlength=len(is_active)) == 0)
        if not is_chosen.any():
            return
        pools, run, product = build_pools(cutting, cuts.select(is_chosen), self.jumbos, allowance, self.rng)
        records, rows = pools.records, [_recut(pools, stop)]
        can_sample = (records["found"] == TOO_LARGE) & (allowance[run] >= self.params.sampling_allowance)
        for number in np.flatnonzero(can_sample & takes_all).tolist():
            rows.append(recut_by_sampling(pools, number, self.rng, partial(_recut, stop=stop), stop, self.params))
        pool, pattern, copies, item, rolls = np.concatenate(rows).T
        first = np.flatnonzero((np.diff(pool, prepend=-1) != 0) | (np.diff(pattern, prepend=-1) != 0))
        fresh = Bundles(run[pool[first], None], copies[first], np.append(first, len(pool)), product[item], rolls)
        self.cuts = tidy(concatenate([cuts.select(~(is_chosen & np.isin(cuts.run, fresh.run))), fresh]))
        self._take_stock(run, records, np.bincount(cuts.run[~is_chosen], minlength=len(is_active))[run] == 0)
        if takes_all:
            self.exchange(
                np.minimum(self.params.exchange_growth * self.spent, self.effort - self.spent) * self.is_active
            )
        else:
            self._resize(run, records["found"])

    def _take_stock(self, run: Ints, records: Records, is_whole: Flags) -> None:
        before = self.faults + self.patterns
        self.faults, self.jumbos, self.patterns = _standing(self.cutting, self.cuts)
        has_changed = (self.faults + self.patterns != before)[run]
        self.spent[run] += records["work"] / 1e9
        is_exhausted = is_whole & (records["found"] != TOO_LARGE) & (records["work"] < records["allowance"] / 10)
        self.idle[run] = np.where(has_changed, 0, self.idle[run] + is_exhausted)

    def _resize(self, run: Ints, found: Ints) -> None:
        """A pool that fails to mend a faulty pattern grows too, as it may lack the rolls to do it with."""
        grows = (found > 0) | ((self.faults[run] > 0) & (found != TOO_LARGE))
        factor = np.where(grows, self.params.larger, self.params.smaller)
        self.size[run] = np.maximum(np.minimum(self.size[run] * factor, self.patterns[run]), 2.0)


def _recut(pools: Pools, stop: Callable[[], bool] | None) -> Ints:
    """Rows of pool, pattern, jumbos, item and rolls. A long search runs aside, so that `stop` can be read meanwhile."""
    records, halt = pools.records, np.zeros(1, dtype=np.int64)
    entries = np.empty((int(records["max_patterns"] @ records["items"]), 5), dtype=np.int64)
    arguments = (pools, new_space(pools), halt, entries)
    if stop is None or records["allowance"].sum() / 1e9 < _POLL_SECONDS:
        return entries[: recut_pools(*arguments)]
    with ThreadPoolExecutor(1) as aside:
        running = aside.submit(recut_pools, *arguments)
        try:
            while not wait([running], timeout=_POLL_SECONDS).done and not stop():
                pass
        finally:
            halt[0] = 1
    return entries[: running.result()]
