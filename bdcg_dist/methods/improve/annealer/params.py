"""The tuning values of the local search. They were chosen on generated instances of every family."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParams:
    """Money is in the search's own unit, about a tenth of a vehicle. A `*_until` value is a share of the schedule."""

    temperature: float = 0.09
    """Low, because the LP has chosen the links and a hotter search forgets that choice before it can better it."""
    last_temperature: float = 0.055
    """It falls to this. A jumbo's trim is then a fraction of the widths' usual step."""
    quench_from: float = 0.96
    """From here on only improving moves are made, so that the plan ends in a local optimum."""
    reheat_until: float = 0.6
    """A reheated pass is back at the usual temperature here, which leaves it time to settle."""

    trade_margin: float = 0.8
    """What an order first pays over its LP price to buy or sell a roll. It lets quantities stray by a roll or two."""
    margin_growth: float = 2.0
    """Each further roll that an order trades adds this many margins, so no order strays far."""
    margin_rise: float = 120.0
    """The margin grows by this factor, slowly at first, so that trades are undone one at a time."""
    trades_until: float = 0.89
    """From here on no order trades, and the search sees the true cost of demand."""
    price_step: float = 0.15
    """At each step of the schedule, an order that trades moves its price by this many margins. As in an augmented
    Lagrangian, prices then undo most trades, while margins are still low enough for rolls to change hands.
    """
    longest_price_step: float = 1.2
    """The most that a price moves in a step. With more, late steps bring about new trades."""
    margin_step: float = 0.06
    """Such an order also adds this much to its own margin, so a trade that lasts is passed on to other orders."""
    margin_decay: float = 0.05
    """The share of those additions that is forgotten at each step."""

    slack_reward: float = 1.0
    """A jumbo earns this share of its cost, times the square of its unused share. That gathers a run's trim in one
    jumbo, which can then be dropped. Much above 1, jumbos are emptied that are needed.
    """
    reward_span: tuple[float, float] = (0.35, 0.95)
    """When it is paid. Earlier, orders would buy the rolls of whole jumbos."""

    part_load_discount: float = 0.8
    """The share taken off the cost of an all but empty vehicle. The slope draws the search toward emptying it."""
    discount_until: float = 0.92
    """The discount fades to nothing here, after the trades have ended."""
    weight_reserve: float = 0.35
    """Standard deviations of roll weight that each of several vehicles keeps free: not all can be filled alike."""

    pattern_temperature: float = 0.08
    """This share of a pattern's cost is added to the first temperature, so that patterns can part and merge anew."""

    exchange_rate: float = 0.6
    """Exchanges in a sweep between each winding and another that serves its orders. One takes as long as its recuts."""
    shift_rate: float = 0.2
    """The same with one that serves the orders before or after those, where few rolls can go."""
    regroup_rate: float = 0.3
    """The same within the winding."""
    ruled_regroup_rate: float = 1.0
    """And that under mill rules, where it is what merges patterns."""
    imitation_rate: float = 2.0
    """Under mill rules: how often for each jumbo a visit tries to cut one jumbo like another."""
    reroute_rate: float = 0.1
    """How often in a sweep a link's rolls are tried on another day. One try takes about two moves for each roll."""
    new_link_rate: float = 0.2
    """The share of the routes on unused links that a visit considers. They are many, and few pay for a new vehicle."""
    resize_every: int = 4
    """Sweeps between attempts to add or drop a jumbo, which scan the whole winding and seldom succeed."""

    schedule_steps: int = 100
    """The temperature and the soft costs change this often in a pass. Each change recomputes all marginal costs."""
    last_sweeps: int = 2
    """Cold sweeps at the true costs, which end even a pass that ran out of time."""
