"""The tuning values of a revision. They were chosen on generated instances with changed orders and lost hours."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RevisionParams:
    friction: float = 0.015
    """The share of its worth that a roll is expected to lose in trim and vehicles when it is added or dropped. It keeps
    the estimates blind to the small gains that any fresh search finds, so that unchanged data changes nothing.
    """
    free_friction: float = 0.005
    """The same in a run that is changed anyway, where small gains are welcome."""
    least_gain: float = 2e-3
    """Of the mean cost of a busy run. No run is searched for less, even if it is free to change."""

    sweeps: int = 300
    """For one run. They take about as long as setting its search up and checking the result."""
    grade_sweeps: int = 2500
    """For the changed runs of a grade together. Twice as many would gain a hundredth of the gap."""
    many_runs: float = 0.08
    """With a smaller share of the runs changed, there is less to gain, and a grade gets fewer sweeps in proportion."""
    begin: float = 0.3
    """How far into the cooling a search begins. An earlier start gains nothing, and a later one cannot trade rolls."""
    flat_round: float = 0.002
    """Once a round saves less than this share of what all have saved, searching the grades gains more."""
    surprise: float = 5.0
    """Unless a trade failed that was expected to save this many change costs: another run may do better."""
    near_miss: float = 6.0
    """A run that saves less than this many change costs is offered to the other changed runs of its grade."""

    new_period_share: float = 0.7
    """This and the other shares are of what is left of the budget. New periods have far more runs to plan."""
    trading_share: float = 0.6
    """For the first rounds, which make nearly all of the saving."""
    grade_share: float = 0.8
    """For searching the grades. The rounds after it find little, and end soon."""
    closing_share: float = 0.08
    """Kept back to give runs, patterns and loads back."""
    lp_share: float = 0.4
    """Kept back for the LP if the start plan has no prices, without which the bound is of no use."""
    bound_share: float = 0.7
    """The most for the LP. The bound with whole vehicles follows it."""
    hurried_lp: float = 0.5
    """With this share of its usual time, the LP makes fewer rounds but still betters the bound of the saved prices."""
    share_before_all: float = 0.3
    """The most for the later steps if a search of all runs may follow them."""

    reachable_gap: float = 0.15
    """About the share of its gap that a plan may still gain by a search of all runs."""
    trim_premium: float = 1.03
    """An order's price is taken to be sound up to this many times its share of a jumbo and a vehicle."""
    stale_share: float = 0.03
    """With this share of the runs changed, the saved prices are stale enough to be worth solving the LP again."""
    bound_patience: float = 0.25
    """A tighter bound may add this share to the time of the search."""
    unnoticed: float = 1.0
    """Or this many seconds, if that is more."""

    branching_share: float = 0.6
    """For branch and bound on a small instance. If that does not end, the search of single runs gets the rest."""
    node_share: float = 0.4
    """The most for one node, so that a hard one leaves time for the others."""
    most_nodes: int = 300
    """Enough for every subset of eight runs."""

    recut_effort: float = 1e-3
    """Seconds of counted work for each changed run, to cut its new jumbos in fewer patterns."""
    load_tries: int = 3
    """How often a link is packed around its former loads, with one fewer each time. Few links need more."""


DEFAULT_REVISION = RevisionParams()
