"""The steps of Phase 1, their tuning values, and how their rounds are fitted into the time that there is."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bdcg_dist.methods.blocks.lp.boost import BoostParams
from bdcg_dist.methods.blocks.lp.watch import Watch
from bdcg_dist.methods.stage import Stage


@dataclass(frozen=True)
class LpParams:
    iterations: int = 60
    """First-order iterations in a round. They take about as long as the round's pricing."""
    new_patterns: int = 20
    """The most that a run gets in a round: about one for each of its products."""
    pricing_tables: int = 3
    """The new patterns come from this many tables, each without the rolls of those before, so they overlap less."""
    pricing_margin: float = 0.5
    """Times the primal weight. Patterns this near to paying come in too, since prices are about to move that far."""
    idle_patterns_per_order: float = 2.0
    """Unused patterns are kept up to this number, the best first. Every one lengthens each iteration."""

    hour_penalty: float = 70.0
    """ADMM's penalty parameter, in primal weights: how far a run's price for a jumbo moves if it asks for twice its
    share. With less the shares swing, and with more the prices do.
    """
    transfer_penalty: float = 3.5
    """The same for transfers between shards: how far a price moves for each roll that it strays. At 1 the prices
    swing and the bound suffers; at 10 the transfers crawl.
    """
    rounding_penalties: tuple[float, ...] = (1.2, 2.0, 4.0)
    """Machines are rounded to whole jumbos in this many groups, each with this factor on the penalty. It rises, since
    fewer machines are left free to make up for the rounding.
    """
    cheap_hours: float = 0.5
    """A machine keeps a margin if the price of its hours is at most this share of their cost. An idle hour then loses
    little, while an hour too few is a lost sale.
    """
    margin: float = 0.015
    """Of its hours, which the LP leaves to the search. Whole patterns have about this much more trim than the LP's."""
    margin_jumbos: float = 2.0
    """The least margin, so that two of its runs can round up."""
    most_margin: float = 0.1
    """For a machine that makes only a few jumbos, whose LP would otherwise be far from the real one."""
    least_price: float = 0.1
    """Primal weights follow the mean roll price, but no lower than this share of the first guess, lest they vanish."""

    markup_step: float = 0.35
    """How far consolidation moves a roll's cost in a round. With more, loads swing between links and never settle."""
    window_per_roll: float = 0.12
    """The freight window grows by this share of a link's load, so that heavy links see a steady rate."""
    mean_rate_share: float = 0.25
    """This much of a link's rate is its mean and not its slope, which lets whole links close."""
    vehicle_reserve: float = 0.3
    """The room in rolls that a vehicle loses, since whole rolls never fill it."""
    trial_rolls: float = 5.0
    """Consolidation prices a product's patterns as if it had this many more rolls, so an unused one can come back."""
    trial_jumbos: float = 2.0
    """Likewise for a run and its setup."""
    knife_changes: float = 2.0
    """A product is in about this many of its run's patterns."""

    boost: BoostParams = field(default_factory=BoostParams)
    shard_boost: BoostParams = field(default_factory=lambda: BoostParams(stuck_share=0.002, patience=2))
    """For a shard's net violation, in which the noise of its rows cancels. It catches a drift of all prices together.
    """
    steady_from: float = 0.8
    """A step's schedule is complete at this share of it, and the last rounds converge at fixed settings."""
    repeat_boost: float = 10.0
    """A repeat may boost a shard this many times more. In the first go, that much makes well-behaved LPs swing."""
    most_repeats: int = 4
    """Of the second half of a step that has not converged. What is left after these is noise that more do not calm."""


DEFAULT_LP = LpParams()


@dataclass(frozen=True)
class Step:
    """A series of rounds. Each pair gives a setting's first and last value, and it moves geometrically between."""

    name: str
    rounds: int
    time_share: float
    """Of what is left to Phase 1 when the step begins."""
    primal_weight: tuple[float, float]
    """As a share of the mean roll price. A large one moves prices fast, and a small one settles them."""
    fluid_trim: tuple[float, float]
    """The trim loss of fluid columns. At a half, each of them is a real pattern."""
    least_rounds: int = 1
    """With fewer, its prices are of no use to later steps, so for these it may pass its share of Phase 1."""
    tolerances: tuple[float, float] | None = None
    """The swing and the residual at which it has converged. Until then, and while it has time, it repeats its end."""
    most_boost: tuple[float, float] = (1.0, 1.0)
    """For a whole shard. It falls to 1 with the patterns, so that the last prices are calm."""
    generates_patterns: bool = True
    has_true_costs: bool = True
    """If so, its rounds prove bounds."""
    consolidates: bool = False
    freight_window: tuple[float, float] = (1.0, 1.0)
    """The load over which a link's freight is smoothed, in its smallest vehicles, or in orders if those are less."""
    rounded_group: int | None = None
    """The machines whose runs are fixed to whole jumbos before the step."""


FLUID = Step("fluid", 16, 0.18, (0.003, 0.01), (0.005, 0.005), 12, (0.02, 0.02), (1.0, 3.0), generates_patterns=False)
"""Finds the flows, with the deckle as a fluid. They begin at 0, so a large weight would wreck the first prices."""
PATTERNS = Step("patterns", 50, 0.4, (0.014, 0.002), (0.005, 0.5), 10, (0.0005, 0.005), (4.0, 1.0))
"""Column generation, in which real patterns take over from the fluid."""
CONSOLIDATION = Step(
    "consolidation",
    8,
    0.25,
    (0.018, 0.018),
    (0.5, 0.5),
    has_true_costs=False,
    consolidates=True,
    freight_window=(1.25, 1.0),
)
"""Moves rolls onto fewer links. Freight changes by much, so the weight is higher again."""
_GROUPS = len(DEFAULT_LP.rounding_penalties)
SETTLING = tuple(
    replace(
        CONSOLIDATION, name="settling", time_share=1 / (_GROUPS - group), freight_window=window, rounded_group=group
    )
    for group, window in enumerate(((1.0, 0.75), (0.75, 0.55), (0.55, 0.4)))
)
"""Consolidation goes on, with more and more runs held to whole jumbos."""
OPEN_RUNS = Step(
    "open_runs", 50, 0.5, (0.03, 0.005), (0.005, 0.5), 12, (math.inf, 0.005), (10.0, 1.0), has_true_costs=False
)
"""Column generation again, over the runs that the setups step has opened. It is no step of a checkpoint."""
STEPS = (FLUID, PATTERNS, CONSOLIDATION, *SETTLING)

_FROM_EARLIER_PRICES = {
    FLUID: replace(FLUID, rounds=10),
    PATTERNS: replace(PATTERNS, rounds=40),
}
"""Prices that begin near their level need fewer rounds."""


class RoundSettings(NamedTuple):
    step: Step
    primal_weight: float
    fluid_yield: float
    freight_window: float = 1.0
    params: LpParams = DEFAULT_LP
    most_boost: float = 1.0


def rounds_of(
    step: Step, phase: Stage, is_warm: bool, watch: Watch | None = None, params: LpParams = DEFAULT_LP
) -> Iterator[RoundSettings]:
    """The settings of each round, at least one. A step that is short of time covers its schedule in fewer rounds."""
    planned = _FROM_EARLIER_PRICES.get(step, step) if is_warm else step
    stage = phase.share(step.time_share)
    allowance = stage.left
    yield from _rounds(planned, stage, phase, params)
    half = (allowance - stage.left) / 2
    (first, last), trim = planned.primal_weight, planned.fluid_trim[1]
    weights, boosts = ((first * last) ** 0.5, last), (params.repeat_boost * max(step.most_boost), step.most_boost[1])
    end = replace(
        planned, rounds=planned.rounds // 2, primal_weight=weights, fluid_trim=(trim, trim), most_boost=boosts
    )
    for _ in range(params.most_repeats):
        if watch is None or step.tolerances is None or watch.is_within(*step.tolerances) or stage.left <= half:
            return
        yield from _rounds(end, stage, phase, params)


def _rounds(step: Step, stage: Stage, phase: Stage, params: LpParams) -> Iterator[RoundSettings]:
    allowance, done = stage.left, 0
    while True:
        time_used = 1 - stage.left / allowance if allowance else 1.0
        if not phase.is_over():
            time_used = min(time_used, done / step.least_rounds)
        progress = max(done / step.rounds, time_used)
        if done and progress >= 1:
            return
        yield _settings(step, min(progress / params.steady_from, 1.0), params)
        done += 1


def _settings(step: Step, progress: float, params: LpParams) -> RoundSettings:
    ranges = step.primal_weight, step.fluid_trim, step.freight_window, step.most_boost
    weight, trim, window, most_boost = (first * (last / first) ** progress for first, last in ranges)
    return RoundSettings(step, weight, 1 - trim, window, params, most_boost)
