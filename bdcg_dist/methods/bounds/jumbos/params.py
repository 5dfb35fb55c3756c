"""The tuning values of the bound with whole jumbos. They were chosen on generated instances of a few mills."""

from dataclasses import dataclass


@dataclass(frozen=True)
class JumboBoundParams:
    most_patterns: int = 2000
    """With no more in all, a run's patterns are listed, so that every mill rule counts. Otherwise they are cuts."""
    pattern_rounds: int = 8
    """Of column generation for one LP. From a plan's patterns, that comes within 0.01% of its optimum."""
    cut_rounds: int = 12
    """Of cuts on one LP. Later ones only slow the MIP."""
    least_excess: float = 0.003
    """In jumbos: a winding that is overfilled by less gets no cut."""
    totals_share: float = 0.12
    """Of the bound's budget, for the MIP in which only the setups and the machines' totals are whole."""
    least_totals_gain: float = 0.1
    """If that MIP closes less of the gap, hours hardly tie the grades together, and each gets a MIP of its own."""
    mip_gap: float = 2e-5
    """Of a MIP whose solution then gets cuts, which move its value by more."""
