"""Which passes of the search are made, for how long, and when the search gives up."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from bdcg_dist.methods.job import Job
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Ints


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
    finishing_passes: int = 4
    finishing_sweeps: int = 24
    finishing_begin: float = 0.9
    """They begin this far into the cooling, after the trading has ended, so they keep the plan that they get."""
    finishing_time_share: float = 0.7
    """Of what is left, so that a finishing pass that runs late is still in time."""
    finishing_gain: float = 0.002
    """They are cheap, so they go on while one closes this share of the gap."""


PASSES = PassParams()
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


class Progress(Protocol):
    """What the schedule watches."""

    @property
    def cost(self) -> float: ...

    def expected(self, sweeps: int, jumbos: Ints | None = None) -> float:
        """The budget that a pass of this length would take, on these jumbos by run or else on those in hand."""


def short_pass(name: str, job: Job) -> Pass:
    return Pass(name, PASSES.short_sweeps, PASSES.short_time_share * job.budget.left)


def rounding_pass(job: Job, search: Progress, jumbos: Ints, has_plan: bool) -> Pass:
    """A short pass from an LP with these jumbos, unless it is the only one that there is time for."""
    longest = PASSES.longest_single_pass if has_plan else PASSES.longest_without_plan
    brief = min(search.expected(PASSES.single_pass_sweeps, jumbos), longest)
    if job.budget.left > brief or job.settings.gap >= PASSES.rough_gap:
        return short_pass("rounding", job)
    return Pass("rounding", _UNTIL_TIME_IS_UP, (1 - PASSES.finishing_share) * job.budget.left)


def early_pass(job: Job) -> Pass:
    return short_pass("early_plan", job)._replace(sweeps=PASSES.early_sweeps)


def improving_passes(job: Job, stage: Stage, search: Progress) -> Iterator[Pass]:
    """Ever longer passes until they stall or the stage is nearly over; then short, cold ones while they gain."""
    yield from _long_passes(job, stage.share(1 - PASSES.finishing_share), search)
    for _ in range(PASSES.finishing_passes):
        if job.is_done() or PASSES.finishing_time_share * stage.left < search.expected(PASSES.finishing_sweeps):
            return
        before = search.cost
        yield Pass(
            "finishing", PASSES.finishing_sweeps, PASSES.finishing_time_share * stage.left, PASSES.finishing_begin
        )
        if before - search.cost <= PASSES.finishing_gain * (before - job.lower_bound):
            return


def _long_passes(job: Job, stage: Stage, search: Progress) -> Iterator[Pass]:
    for sweeps in PASSES.interim_sweeps:
        if not job.is_done() and search.expected(sweeps) < PASSES.interim_share * stage.left:
            yield Pass("search", sweeps, stage.left, from_drafts=True)
    if _may_go_on(job, stage, search):
        yield _long_pass(PASSES.main_sweeps, 1.0, stage, search)._replace(from_drafts=True)
    flat_passes = 0
    for sweeps, reheat in itertools.cycle(PASSES.long_passes):
        if not _may_go_on(job, stage, search):
            return
        before, step = search.cost, _long_pass(sweeps, reheat, stage, search)
        yield step
        has_gained = before - search.cost > PASSES.least_gain * (before - job.lower_bound)
        flat_passes = 0 if has_gained else flat_passes + 1
        if flat_passes >= PASSES.most_flat_passes or flat_passes * search.expected(sweeps) > PASSES.patience:
            return


def _may_go_on(job: Job, stage: Stage, search: Progress) -> bool:
    return not job.is_done() and stage.left > search.expected(PASSES.short_sweeps)


def _long_pass(sweeps: int, reheat: float, stage: Stage, search: Progress) -> Pass:
    if stage.left <= search.expected(sweeps) / 2:
        reheat = 1.0  # There is too little time to cool down from it.
    is_last = stage.left < PASSES.last_pass_factor * search.expected(sweeps)
    return Pass("search", _UNTIL_TIME_IS_UP if is_last else sweeps, stage.left, reheat=reheat)
