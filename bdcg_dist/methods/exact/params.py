"""The tuning values of the exact finish."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExactParams:
    packing_links: int = 3
    """With no more links, the packer does the work, and no other method comes near it."""
    head_start_share: float = 0.5
    """Of the budget, where all columns can be listed. If that MIP is hard, the search finds better plans."""
    least_head_start: float = 10.0
    """A MIP that can be solved at all mostly is within this, and the other method needs half of it only to start."""
    few_columns: int = 2000
    """With no more patterns and loads in all, the MIP over them is quicker than column generation."""
    very_few_columns: int = 500
    """With no more, that MIP ends within seconds, and nothing else is worth cutting it short for."""
    most_columns: int = 20_000
    """HiGHS seldom gets past the root of a larger MIP within a step."""
    most_ruled_columns: int = 5000
    """The same under mill rules, where each pattern brings a binary and two rows."""
    patience: float = 10.0
    """The budget of one step. A step that gains at all mostly does so within it."""
    patience_share: float = 1 / 30
    """A step gets this share of the allowance if that is more, so that a high limit is put to use."""
    first_mip_share: float = 0.5
    """Of a step, for the MIP over few columns. If that does not end it, a good plan as a cutoff is worth more."""
    repack_share: float = 0.8
    """Of a step, for the packer, which solves pure packing problems far more often than the MIP after it."""
    hints_per_item: int = 5
    """Columns of the whole LP that the packer starts with, which spare it most of its own column generation."""
    ruled_share: float = 0.5
    """Under mill rules, no part of the search takes more of what is left, so that pattern reduction gets its turn."""
    mending_shares: tuple[float, ...] = (0.2, 1.0)
    """Of a step, for each try at making the relaxation's patterns keep the rules. The first is mostly enough."""
    likely_mip_share: float = 0.25
    """Of a step, for a MIP under mill rules that lacks columns. It proves nothing, and gains early if at all."""
    reduction_steps: float = 6.0
    """The steps' worth of budget for pattern reduction where patterns cost. Its gains grow only slowly with it."""
    reduction_share: float = 0.96
    """Of what is left. Pattern reduction uses all that it gets, and its plan must still be checked and saved."""
    tie_break_effort: float = 0.3
    """For pattern reduction where it saves no cost. That gets most of what there is to gain, and is not noticed."""


DEFAULT_EXACT = ExactParams()
