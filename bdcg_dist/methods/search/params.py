"""The tuning values of the local search. They were chosen on generated instances of every family."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParams:
    """Money is in the search's own unit, about a tenth of a vehicle. A `*_until` value is a share of the schedule."""

    temperature: float = 0.09
    """Low, because the LP has chosen the links and a hotter search forgets that choice before it can better it."""
    quench_from: float = 0.97
    """From here on only improving moves are made, so that the plan ends in a local optimum."""
    reheat_until: float = 0.6
    """A reheated pass is back at the usual temperature here, which leaves it time to settle."""

    trade_margin: float = 0.8
    """What an order first pays over its LP price to buy or sell a roll. It lets quantities stray by a roll or two."""
    margin_growth: float = 1.5
    """Each further roll that an order trades adds this many margins, so no order strays far."""
    margin_rise: float = 100.0
    """The margin grows by this factor, slowly at first, so that trades are undone one at a time."""
    trades_until: float = 0.88
    """From here on no order trades, and the search sees the true cost of demand."""

    part_load_discount: float = 0.8
    """The share taken off the cost of an all but empty vehicle. The slope draws the search toward emptying it."""
    discount_until: float = 0.92
    """The discount fades to nothing here, after the trades have ended."""
    weight_reserve: float = 0.3
    """Standard deviations of roll weight that each of several vehicles keeps free: not all can be filled alike."""

    pattern_temperature: float = 0.08
    """This share of a pattern's cost is added to the first temperature, so that patterns can part and merge anew."""

    exchange_rate: float = 0.3
    """How often a run's visit tries each kind of exchange. One takes about as long as all the visit's recuts."""
    regroup_rate: float = 1.0
    """The same for exchanges within a run that has mill rules. They are cheap, and they are what merges patterns."""
    imitation_rate: float = 2.0
    """Under mill rules: how often for each jumbo a visit tries to cut one jumbo like another."""
    new_link_rate: float = 0.15
    """The share of the routes on unused links that a visit considers. They are many, and few pay for a new vehicle."""
    resize_every: int = 4
    """Sweeps between attempts to add or drop a jumbo, which scan the whole run and seldom succeed."""

    schedule_steps: int = 100
    """The temperature and the soft costs change this often in a pass. Each change recomputes all marginal costs."""
    last_sweeps: int = 2
    """Cold sweeps at the true costs, which end even a pass that ran out of time."""
