"""The tuning values of the blocks method as a whole. `lp/schedule.py` and `PassParams` hold each phase's."""

from dataclasses import dataclass, field

from bdcg_dist.methods.blocks.lp.schedule import LpParams
from bdcg_dist.methods.bounds.setups.volume import VolumeParams
from bdcg_dist.methods.improve.annealer.params import SearchParams
from bdcg_dist.methods.improve.passes.schedule import PassParams
from bdcg_dist.methods.shards.partition import LEAST_ROUTES


@dataclass(frozen=True)
class BlocksParams:
    """The switches let tests and `scripts/benchmarks/ablation.py` run the method without one of its parts."""

    fluid_rounds: bool = True
    consolidation: bool = True
    vehicle_bound: bool = True
    setups: bool = True
    exact_finish: bool = True
    neighbourhoods: bool = True
    least_shard_routes: float = LEAST_ROUTES
    lp: LpParams = field(default_factory=LpParams)
    volume: VolumeParams = field(default_factory=VolumeParams)
    search: SearchParams = field(default_factory=SearchParams)
    passes: PassParams = field(default_factory=PassParams)

    bound_share: float = 0.12
    """The most of the remaining budget for the vehicle bound's search. On most instances it ends long before that."""
    least_at_stake: float = 0.002
    """Setups get a step of their own if the LP leaves out this share of its bound for them."""
    setup_shares: tuple[float, float] = (0.15, 0.2)
    """The most of what is left to Phase 1 for the ascent on setups, and then for the dive."""
    trial_share: float = 0.3
    """A closed run's premium is its setup spread over this share of a usual run. With less, runs open too late.
    """
    least_overflow: float = 0.25
    """Of those jumbos. The margin absorbs less than this."""
    reopening_rounds: int = 7
    """The LP needs about so many to take in a run that has opened."""
    swinging: tuple[float, float] = (0.02, 0.05)
    """If column generation ends with a larger swing or residual, the user is told that the prices are rough."""
    ascent_share: float = 0.1
    """The most of the remaining budget for the vehicle bound's ascent, which gains more there than the search would."""

    recut_per_sweep: float = 2e-6
    """Seconds of counted work on fewer patterns, for each run and each sweep of its pass: under a tenth of the pass."""
    most_recut: float = 4e-3
    """The most for a run. By then few patterns are left to save."""

    early_round: int = 5
    """A first plan is made after this many rounds with patterns: by then every run has some to round."""
    rounds_after_early: float = 35.0
    """It takes about ten rounds' time, and spares a short pass later. With time for fewer than this many, it is left
    out.
    """
    usable_gap: float = 0.1
    """With a plan this good in hand, an early plan would add nothing."""
    rounding_leeway: float = 0.1
    """A rounded LP replaces a start plan that it trails by less than this share of the gap: its links suit the new
    data, so it ends ahead.
    """


DEFAULT_PARAMS = BlocksParams()
