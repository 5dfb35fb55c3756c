"""The tuning values of the steps that follow the search. They were chosen on generated instances of a few mills."""

from dataclasses import dataclass, field

from bdcg_dist.methods.bounds.jumbos.params import JumboBoundParams


@dataclass(frozen=True)
class RefineParams:
    """An effort is an amount of the budget."""

    routes_per_effort: float = 150.0
    """The first cycle takes a unit of the budget for this many routes. With less left, the search keeps all."""
    routes_per_idle_effort: float = 600.0
    """The same for time that a stalled search has left. That is enough for the first moves and the bound's root."""
    least_effort: float = 2.0
    """With less left, the plain search makes better use of it."""
    search_sweeps: int = 6000
    """The passes before these steps get the time for so many. Neighbourhoods are slow to make up for fewer."""
    search_shares: tuple[float, float] = (0.08, 0.4)
    """But at least and at most this share of what is left: their work on a run is lost when its jumbos change."""
    first_cycle: float = 4.0
    """The least effort of the first cycle. The bound's MIP needs about twice this to show what it can do."""
    least_gain: float = 0.03
    """The steps end when two cycles in a row, which are three quarters of their time, close less of the gap."""

    task_effort: float = 1.5
    """A worker starts no move after this. Its gains then reach the other workers and the output folder."""
    most_tasks: int = 16
    """In a round. More would mostly re-plan the same runs."""
    counted_tasks: int = 2
    """In a round of counted work, which may not depend on the pool."""
    hours_every: int = 4
    """After a task that moved hours and gained nothing, only one in this many does: they take long and repeat."""

    most_free_routes: int = 2000
    """In a neighbourhood, whose LP then takes a few milliseconds."""
    hours_runs: tuple[int, int] = (6, 12)
    """The runs among which hours move: one or two weeks of a few machines."""
    recool_runs: tuple[int, int] = (2, 6)
    """The runs of one grade that are cooled anew. With more, a pass seldom betters all of them at once."""
    sweeps: int = 700
    """Of a cooling. The best of several short ones beats one long one."""
    cooling_effort: float = 0.6
    """The most for a cooling, which matters where runs have thousands of rolls."""
    coolings: tuple[tuple[float, float], ...] = ((0.0, 1.0), (0.0, 4.0), (0.5, 1.0))
    """Where in the schedule a cooling begins, and its reheat. Each gains about as much in a second."""
    draft_begins: tuple[float, ...] = (0.5, 0.0)
    """The same for a rounded LP: one cooling keeps its links, and one looks for others."""
    proposal_begins: tuple[float, ...] = (0.9, 0.9, 0.85, 0.8)
    """The same where a MIP chose the vehicles, which a warmer search would undo."""
    second_chances: int = 2
    """Further coolings of a new allotment that trails the plan in hand, which has had many."""

    pattern_rounds: int = 4
    """Of column generation for one LP. From a plan's patterns, that comes within 0.03% of its optimum."""
    unused_link_factor: tuple[float, float] = (1.0, 2.0)
    """The range of a random factor on the freight of unused links, which leans an LP toward the plan's links."""
    allotment_effort: float = 1.5
    """Enough for the branch and bound to settle the totals of six machines."""
    allotment_gap: float = 5e-5
    """An allotment that promises less is lost in the search's noise."""

    bound: JumboBoundParams = field(default_factory=JumboBoundParams)


REFINE = RefineParams()
