"""Which passes of the search are made, for how long, and when the search gives up."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats


@dataclass(frozen=True)
class PassParams:
    short_sweeps: int = 40
    """Enough to mend a rounding or a start plan; longer passes follow."""
    early_sweeps: int = 8
    """The early plan only has to be usable, and the LP waits for it."""
    short_time_share: float = 0.25
    """The most of the remaining budget that a short pass takes."""
    single_pass_sweeps: int = 1200
    """With time for no more sweeps than this, the sweeps of a short pass would be missed in the long one."""
    longest_single_pass: float = 45.0
    """It saves no plan until it ends, so it takes no more of the budget than this."""
    longest_without_plan: float = 10.0
    """Or than this, if there was no time for an early plan, so that an interrupt would leave nothing usable."""
    rough_gap: float = 0.015
    """A short pass may well meet a target that is this wide."""

    main_sweeps: int = 4000
    """This pass begins at the rounded LP again: going on from a shorter one would keep the links opened in haste."""
    interim_sweeps: tuple[int, ...] = (160, 640)
    """Passes before it, likewise from the rounded LP. They only give a good plan sooner."""
    interim_share: float = 0.1
    """So they are left out if they would take more of the time left."""
    long_passes: tuple[tuple[int, float], ...] = ((2500, 6.0), (2500, 3.0), (5000, 12.0))
    """The sweeps and reheat of the passes that then repeat, from the best plans. Only a reheat still finds better
    links in those.
    """
    last_pass_factor: float = 2.5
    """With less than this many times a pass's length left, it takes all: one long cooling beats two short ones."""
    least_gain: float = 0.02
    """A long pass that closes less than this share of the gap is flat."""
    most_flat_passes: int = 4
    """The search ends after this many flat passes in a row, which gives each reheat a try."""
    patience: float = 3.0
    """Or once the flat passes in a row have taken this much of the budget, as large instances vary little by luck."""

    finishing_share: float = 0.05
    """Of Phase 2. The finishing passes hand out the last idle hours, and mend the packing of vehicles."""
    closing_share: float = 0.015
    """What is kept back in its place if a finishing pass would not fit: enough for a last pass to run a little late."""
    finishing_passes: int = 4
    finishing_sweeps: int = 24
    finishing_begin: float = 0.9
    """They begin this far into the cooling, after the trading has ended, so they keep the plan that they get."""
    finishing_time_share: float = 0.7
    """Of what is left, so that a finishing pass that runs late is still in time."""
    finishing_gain: float = 0.002
    """They are cheap, so they go on while one closes this share of the gap."""


_UNTIL_TIME_IS_UP = 10**5
"""More sweeps than a pass has time for."""


class Pass(NamedTuple):
    """One cooling of every block, within `allowance` of the budget."""

    name: str
    sweeps: int
    allowance: float
    begin: float = 0.0
    reheat: float = 1.0
    from_drafts: bool = False
    """Whether it starts from the rounded LP again, if the plans in hand came from that."""
    reduces_patterns: bool = True


class Progress(Protocol):
    """What the schedule watches."""

    @property
    def cost(self) -> float: ...

    def expected(self, sweeps: int, shares: Floats | None = None) -> float:
        """The budget that a pass of this length would take, on these shares by run or else on the plans in hand."""


@dataclass(frozen=True)
class Schedule:
    job: Job
    search: Progress
    params: PassParams

    def short(self, name: str) -> Pass:
        return Pass(name, self.params.short_sweeps, self.params.short_time_share * self.job.budget.left)

    def early(self) -> Pass:
        return self.short("early_plan")._replace(sweeps=self.params.early_sweeps, reduces_patterns=False)

    def rounding(self, shares: Floats, has_plan: bool) -> Pass:
        """A short pass from an LP with these shares, unless it is the only one that there is time for."""
        params, left = self.params, self.job.budget.left
        longest = params.longest_single_pass if has_plan else params.longest_without_plan
        brief = min(self.search.expected(params.single_pass_sweeps, shares), longest)
        if left > brief or self.job.settings.gap >= params.rough_gap:
            return self.short("rounding")
        return Pass("rounding", _UNTIL_TIME_IS_UP, self._before_finishing(left, shares) * left)

    def improving(self, stage: Stage) -> Iterator[Pass]:
        """Ever longer passes until they stall or the stage is nearly over; then short, cold ones while they gain."""
        job, search, params = self.job, self.search, self.params
        yield from self._long_passes(stage.share(self._before_finishing(stage.left)))
        for _ in range(params.finishing_passes):
            allowance, before = params.finishing_time_share * stage.left, search.cost
            if job.is_done() or allowance < search.expected(params.finishing_sweeps):
                return
            yield Pass("finishing", params.finishing_sweeps, allowance, params.finishing_begin)
            if before - search.cost <= params.finishing_gain * (before - job.lower_bound):
                return

    def _before_finishing(self, left: float, shares: Floats | None = None) -> float:
        """The share of what is left that the long passes may take."""
        params = self.params
        allowance = params.finishing_time_share * params.finishing_share * left
        fits = allowance >= self.search.expected(params.finishing_sweeps, shares)
        return 1 - (params.finishing_share if fits else params.closing_share)

    def _long_passes(self, stage: Stage) -> Iterator[Pass]:
        job, search, params = self.job, self.search, self.params
        for sweeps in params.interim_sweeps:
            if not job.is_done() and search.expected(sweeps) < params.interim_share * stage.left:
                yield Pass("search", sweeps, stage.left, from_drafts=True)
        if self._may_go_on(stage):
            yield self._long_pass(params.main_sweeps, 1.0, stage)._replace(from_drafts=True)
        flat_passes = 0
        for sweeps, reheat in itertools.cycle(params.long_passes):
            if not self._may_go_on(stage):
                return
            before, step = search.cost, self._long_pass(sweeps, reheat, stage)
            yield step
            has_gained = before - search.cost > params.least_gain * (before - job.lower_bound)
            flat_passes = 0 if has_gained else flat_passes + 1
            if flat_passes >= params.most_flat_passes or flat_passes * search.expected(sweeps) > params.patience:
                return

    def _may_go_on(self, stage: Stage) -> bool:
        return not self.job.is_done() and stage.left > self.search.expected(self.params.short_sweeps)

    def _long_pass(self, sweeps: int, reheat: float, stage: Stage) -> Pass:
        expected = self.search.expected(sweeps)
        if stage.left <= expected / 2:
            reheat = 1.0  # There is too little time to cool down from it.
        is_last = stage.left < self.params.last_pass_factor * expected
        return Pass("search", _UNTIL_TIME_IS_UP if is_last else sweeps, stage.left, reheat=reheat)
