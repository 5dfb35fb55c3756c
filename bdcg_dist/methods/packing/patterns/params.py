"""The tuning values of pattern reduction. Those that its kernels compile in stand at the top of the kernels' files."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReductionParams:
    first_exchange: float = 0.01
    """Seconds for a run's first swaps. Up to about here they gain more than the beam search, so none follows."""
    exchange_growth: float = 0.02
    """Of the work so far, for the swaps between two rounds that pool the whole run."""
    willingness: float = 0.5
    """The chance that a swap which saves nothing is made. At 1, a pair would always make its first such swap."""
    longest_exchanged: int = 16
    """Patterns of more rolls make no swaps: their number grows with the fourth power of it."""

    least_allowance: float = 2e-4
    """Seconds below which no pool is searched, as it would be too small to hold a saving."""
    first_allowance: float = 2e-3
    """Seconds for a pool at first. With less, the cost of a round outside the kernels would dominate."""
    first_share: float = 0.2
    """A run with little effort gives one pool this share of it, so that its size has some rounds to adapt."""
    first_size: float = 70.0
    """Patterns in the first pool, times the fourth root of its seconds: about as many as can be listed in them."""
    growth: float = 0.01
    """Later pools get this share of the work so far, which makes a few hundred rounds of a minute."""
    whole_every: int = 8
    """One round in so many pools the whole run, which is where the large gains are if its patterns can be listed."""
    whole_growth: float = 0.15
    """The share of the work so far for such a round, so that these get about two thirds of all the work."""
    larger: float = 1.2
    """The factor on a pool's size after a success, and `smaller` after a failure: about half the pools succeed."""
    smaller: float = 0.85
    idle_rounds: int = 3
    """A run is done when so many searches of all of it ran out of nodes, long before their allowance, with no gain."""
    most_rolls: int = 1000
    """A pattern that cuts more of one product is left alone: an item's work grows with the square of its rolls."""

    spreading_steps: int = 2
    """How far relatedness spreads from a pool's first pattern. Two steps reach most of a run."""
    background: float = 0.01
    """The relatedness of any two patterns, so that ones with no product in common can meet."""
    warmth_noise: float = 0.5
    """The spread of the logarithm of relatedness, so that one first pattern gives many pools."""
    trim_spread: float = 1.5
    """Where `min_width` cannot be met yet, a pattern may have this much of the mean trim: room enough to find one."""
    listed_trim: float = 3.0
    """A candidate has at most this many times the trim of all jumbos of a mean pattern. Others are seldom used."""
    listed_rolls: float = 1.25
    """It has at most one roll more than this many times the mean. Many narrow rolls would swamp the list."""
    uses_per_product: float = 2.3
    """In how many patterns good solutions have a product, on average. It gives the number of patterns to hope for."""
    target_range: tuple[float, float] = (0.85, 1.25)
    """Each search expects a random multiple of that number. Lower ones find fewer patterns, and fail more often."""
    root_rounds: int = 10
    """Updates of the first node's messages. They settle in about five, and the rest fit the weight of a pattern."""
    quick_root_rounds: int = 4
    """The same for a pool with no more than `first_allowance`, where the first node is much of the work."""

    sampling_allowance: float = 0.1
    """The least seconds for which a pool that cannot be listed is sampled. Smaller samples have no good pattern."""
    most_listed_items: int = 60
    """A rest with more products is not tried for listing. It is sampled down to where that can succeed."""
    most_undone: int = 2
    """Steps that are undone after a failure. What makes a rest impossible mostly lies in the last few patterns."""
    caution: float = 1.15
    """The factor on the expected patterns after a failure, which trades a few patterns for a likelier end."""
    samples: int = 10
    """About how many samples are drawn for one pool, which its allowance must pay for."""
    sample_share: float = 0.04
    """Of the allowance, for one sample and its search. That leaves about half for listing and for new tries."""
    listing_share: float = 0.1
    """Of the allowance, for each try at listing what is left. All but the last fail early."""
    drawing_share: float = 0.3
    """Of the work for a sample, for drawing it. Weighing what is drawn takes the rest."""
    batches: int = 12
    """Numbers of jumbos that one sample is drawn for."""
    exact_odds: float = 4.0
    """How much likelier an item is drawn if the batch's jumbos can use it up, which is what saves patterns."""


DEFAULT_REDUCTION = ReductionParams()
