"""The tuning values of the blocks method as a whole. `lp/schedule.py` and `integer/schedule.py` hold each phase's."""

from dataclasses import dataclass, field

from bdcg_dist.methods.improve.annealer.params import SearchParams


@dataclass(frozen=True)
class BlocksParams:
    """The switches are for `scripts/benchmarks/ablation.py`, which measures what each part is worth."""

    fluid_rounds: bool = True
    consolidation: bool = True
    vehicle_bound: bool = True
    search: SearchParams = field(default_factory=SearchParams)

    ascent_share: float = 0.1
    """The most of the remaining budget for the vehicle bound's ascent, which gains more there than the search would."""

    recut_per_sweep: float = 2e-6
    """Seconds of counted work on fewer patterns, for each run and each sweep of its pass: under a tenth of the pass."""
    most_recut: float = 4e-3
    """The most for a run. By then few patterns are left to save."""

    early_round: int = 5
    """A first plan is made after this many rounds with patterns: by then every run has some to round."""
    rounds_after_early: float = 120.0
    """It takes as long as a dozen rounds. With time for fewer than this many, the real plan needs that time."""
    usable_gap: float = 0.1
    """With a plan this good in hand, an early plan would add nothing."""
    rounding_leeway: float = 0.1
    """A rounded LP replaces a start plan that it trails by less than this share of the gap: its links suit the new
    data, so it ends ahead.
    """


DEFAULT_PARAMS = BlocksParams()
