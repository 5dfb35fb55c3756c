"""The tuning values of the paper's methods, by component, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Ramp:
    """Rounds of the first-order master, over which two values move geometrically from their first to their last."""

    rounds: int
    weights: tuple[float, float]
    """The primal weight: how far a price is expected to move, as a share of itself, for each roll that is missing.
    A high one finds the prices' level quickly, and a low one calms them, which the bound needs."""
    wastes: tuple[float, float]
    """The share of the deckle that a fluid column loses. At a half, every fluid column is a real pattern."""
    share: float = 0.8
    """The ramp ends after this share of the rounds. The rest, at its last values, let the prices settle."""


@dataclass(frozen=True)
class GuideParams:
    ramp: Ramp = Ramp(30, (0.3, 0.04), (0.005, 0.005))
    """The waste is a little more than real patterns have, so that they will take the fluid's place."""
    share: float = 0.3
    """The most of Phase 1's time that the guide takes. Its rounds cost about a third of the later ones."""
    premiums: tuple[float, ...] = (0.0, *(2 ** (step / 2) for step in range(-4, 13)))
    """First prices to try for an hour, as multiples of its running cost. The guide corrects a factor of 2 quickly."""


@dataclass(frozen=True)
class InitialParams:
    patterns_per_order: int = 2
    """Random patterns for each order that the guide supplies. More only slow the first solves."""
    shared_patterns_per_order: int = 5
    """The same for the paper's protocol. That fills its 30,000 at its sizes, and keeps a smaller pool in proportion."""
    cover_work: float = 10.0
    """Counted work for packing the commitments of the shared pool. Nearly every run's greedy packing is optimal."""
    subset: int = 12
    """The shipments drawn for a random pattern: enough to fill the deckle well, and few enough to differ."""
    value_noise: float = 0.03
    """A roll is worth its width, less up to this share, so that equal subsets give different patterns."""
    freight_tolerance: float = 0.2
    """A lane dearer than an order's cheapest by this share of the mean rate is drawn e times less often."""
    batch: int = 2000
    """Patterns drawn between two looks at the clock."""
    cut_supplies: tuple[float, ...] = (0.0, 0.8, 1.2)
    """The multiples of the guide's supply at which the first cuts are made. They bracket the first solutions."""
    probes: tuple[float, ...] = (0.5, 1.0, 2.0, 4.0) * 4
    """Further first cuts, about this many rolls from the guide's supply. Without them its prices are soon lost."""
    threshold: float = 0.98
    """Patterns that earn this share of their cost at an earlier run's prices enter, as the data may have changed."""


@dataclass(frozen=True)
class FirstOrderParams:
    ramp: Ramp = Ramp(70, (0.04, 0.005), (0.005, 0.5))
    """It begins where the guide's ends."""
    iterations: int = 60
    """In a solve. With fewer, pricing and building the matrix take most of a round; with more, the pools go stale."""
    idle_reach: float = 0.3
    """How far a column at its bound is expected to move. One that is n from it may move the root of n further."""
    usual_order: float = 12.0
    """The rolls in an order for which the reaches were chosen. They grow in proportion where orders are larger."""
    run_unit: float = 3.0
    """A run's jumbos move as far as this many patterns do, since all of its patterns push on them."""
    fulfilment_unit: float = 2.0
    """Lost sales and stock count rolls, of which a jumbo has several."""
    load_unit: float = 0.1
    """A vehicle holds the rolls of about ten jumbos."""
    idle_row: float = 2.0
    """The rolls by which even a row with no column is expected to move."""
    least_price: float = 0.5
    """A price moves as if it were at least this share of the median, or else one at 0 would stay there."""
    gain_steps: tuple[float, float] = (1.5, 0.4)
    """A price's reach is multiplied by the first if it moved the same way in two solves, and else by the second."""
    most_gain: float = 4.0
    """The cap on that factor. It lets a scarce grade's prices catch up; more makes all prices restless."""
    freight_boost: float = 4.0
    """Freight prices move this many times further, for their size, than roll prices: they must follow new loads."""
    margin: float = 0.2
    """Times the weight: patterns within this share of paying enter too, since the prices are about to move."""
    idle_patterns: float = 2.0
    """Unused patterns kept for each order, by reduced cost. They stop a price from jumping between rounds."""
    idle_solves: int = 3
    """A cut, mixed load or fluid column goes after this many solves without use."""
    probes: tuple[float, ...] = (1.0,)
    """Each chain is also cut about this many rolls from the master's supply: a kink needs cuts from all its sides."""
    freight_slack: float = 0.01
    """A lane is not priced while its prices are within this share of the fluid rates. It has no more to gain, and
    prices in proportion to weights make its knapsack a subset-sum problem, which takes a hundred times as long."""
    coupling_from: float = 0.2
    """The progress at which lanes begin to be coupled. Before, the lanes in use change from round to round."""
    coupling_vehicles: float = 0.5
    """A lane is coupled once it fills this many vehicles. The many that carry less would triple the master."""


@dataclass(frozen=True)
class Phase1Params:
    large_rows: int = 1000
    """From this many rows for runs, machines, orders and commitments on, HiGHS needs minutes for Phase 1."""
    barrier_rows: int = 1000
    """With fewer rows in all, HiGHS's simplex method is always quicker than its interior-point method."""
    simplex_patience: float = 2.0
    """A simplex solve is given up when it has taken this many times as long as the last interior-point solve."""
    tiny_rows: int = 200
    """A master with fewer rows than this goes straight to the simplex method, which solves it in milliseconds."""
    first_order_share: float = 0.3
    """Of the time of a small master's Phase 1, for first-order rounds. The simplex method finishes from their pools."""
    simplex_seconds: float = 60.0
    """About what the simplex method needs for a master that is just large. It grows as the cube of the rows."""
    tolerance: float = 1e-9
    """Relative, on reduced costs and cut violations: a little above rounding error."""
    converged: float = 1e-7
    """The relative distance between a solution of the paper's LP and a bound on it at which the LP counts as solved."""
    nudge: float = 2e-7
    """Rolls: twice the solver's tolerance on a row."""
    solves_per_mip_round: int = 5
    """MIP pricing takes so long that a first-order master is solved and cut this many times between two pricings."""
    pricing_gap: float = 0.005
    """In first-order rounds a trimming MIP stops at this gap. That takes a third of the time, and its bound is within
    about 0.1% of the optimum."""
    loads_every: int = 4
    """An exact master with MIP pricing prices its many lanes only this often while patterns keep coming."""


@dataclass(frozen=True)
class BatchParams:
    fewest: int = 4
    """So that even a small instance uses several workers."""
    entries: int = 40_000
    """Shipments or orders in a batch for the kernels: about 10 ms of work, against 1 ms for a call."""
    mips: int = 16
    """Problems in a batch for the MIP solver: under half a second, so that workers end a round together."""
    tables: int = 3
    """The DP tables that a run's patterns come from. Each leaves out the orders of the patterns before it."""


@dataclass(frozen=True)
class InterimParams:
    first_from: float = 0.1
    """The progress of Phase 1 at which a first plan is made. By then real patterns have mostly replaced the fluid."""
    usable_gap: float = 0.1
    """No first plan is made if the one in hand is within this gap."""
    first_allowance: float = 0.3
    """The first plan's search, as a share of the time so far. It need only be usable."""
    target_from: float = 0.4
    """The progress before which the gap target is not tried for: the fluid still flatters the master's value."""
    lp_share: float = 0.25
    """A plan is tried for the gap target once the LP's own gap is this share of it. Rounding needs the rest."""
    stage_share: float = 0.5
    """The most that one plan may take of what is left to Phase 1."""


@dataclass(frozen=True)
class Phase2Params:
    baseline_share: float = 0.05
    """Of Phase 2's time, for the baseline's MIP. It is small, and the cover stands in if it finds nothing."""
    exact_residual_share: float = 0.5
    """The same for the residual LP under the paper's protocol, where it has every column and is all but sure to end."""
    residual_share: float = 0.2
    """Of Phase 2's time, for the residual LP. It takes far less unless the master is large."""
    first_refill_share: float = 0.4
    """For the search from the rounding, where the integer master or a start plan is still to have its turn."""
    mip_share: float = 0.5
    """Of what the first search leaves, for the integer master. The last search has the rest."""
    fixed_loads_share: float = 0.2
    """Of the integer master's time, for the pass with fixed loads, which the paper keeps short."""
    mip_columns_per_second: int = 400
    """An integer master with more columns than this for each second that it may take does not get past its root."""
    rounding_penalty: float = 4.0
    """A jumbo's worth is taken to change by this many times itself as its run goes from idle to full."""
    violation: float = 1e-6
    """The paper's epsilon, relative to a chain's cost."""


@dataclass(frozen=True)
class WorkParams:
    """Counted work, in seconds on two cores, as fitted to runs by the clock."""

    solve: float = 1e-3
    first_order_solve: float = 4e-3
    first_order_entry: float = 4e-9
    """For each iteration and entry of the matrix or of a cut."""
    setup_line: float = 3e-6
    """For each row or column of a solve."""
    barrier_line: float = 1e-4
    """The same again for the interior-point method."""
    simplex_line: float = 3e-8
    """For each iteration and row or column."""
    node_line: float = 1e-5
    """For each branch-and-bound node and row or column."""
    priced_entry: float = 2e-7
    """For each shipment or order that a kernel reads."""
    priced_mip: float = 5e-3


@dataclass(frozen=True)
class PaperParams:
    guide: GuideParams = GuideParams()
    initial: InitialParams = InitialParams()
    first_order: FirstOrderParams = FirstOrderParams()
    phase1: Phase1Params = Phase1Params()
    batches: BatchParams = BatchParams()
    interim: InterimParams = InterimParams()
    phase2: Phase2Params = Phase2Params()
    work: WorkParams = WorkParams()


DEFAULT_PARAMS = PaperParams()
