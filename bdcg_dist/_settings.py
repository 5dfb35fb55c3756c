"""What a solve can be told. The command line and the Python API share these keys."""

from dataclasses import dataclass, field
from typing import Any

_ALGORITHMS = {
    "bdcg_blocks": ("blocks", "dp", "master"),
    "bdcg_dp": ("one", "dp", "cuts"),
    "bdcg_mip": ("one", "mip", "cuts"),
    "cg_dp": ("one", "dp", "master"),
    "cg_mip": ("one", "mip", "master"),
}
"""The `master`, `pricing` and `fulfilment` of each method."""


@dataclass
class MethodSettings:
    """A method is a preset over these independent choices."""

    name: str = "bdcg_blocks"
    """A preset's name follows the next three keys, so that it says what runs. Any other name is the user's label."""
    master: str = "blocks"
    """`one` master for the instance, as in the paper, or one per block (`blocks`)."""
    pricing: str = "dp"
    """`dp` or `mip`."""
    fulfilment: str = "master"
    """Where the MTS chains are: in the `master`, or behind Benders `cuts`."""
    phase1_share: float | None = None
    """The most of the time limit that Phase 1 may take. By default the paper's half with one master, and else 0.7."""
    initial_patterns: int = 30_000
    """With one master: the cap on the initial pool."""
    mip_gap: float = 0.02
    """With one master: the relative gap at which each integer master stops."""
    refill: bool = True
    """With one master and the `fast` protocol: follow the rounding with local search."""
    protocol: str = "fast"
    """With one master: `fast`, or `paper` for the algorithm as published."""
    patterns_per_run: int = 20
    """With one master: the most patterns that a round adds for a run. The paper adds 1, as do MIPs under `fast`."""
    trimming_heuristic: str | None = None
    """With one master: the user's own pricing, as `file.py:function` or `module.function`. Likewise for loading."""
    loading_heuristic: str | None = None

    def __post_init__(self) -> None:
        if self.name in _ALGORITHMS:
            self.name = self.algorithm

    @property
    def algorithm(self) -> str:
        """The method that `master`, `pricing` and `fulfilment` add up to."""
        keys = (self.master, self.pricing, self.fulfilment)
        return next((name for name, own in _ALGORITHMS.items() if own == keys), self.name)

    @property
    def phase1_cap(self) -> float:
        if self.phase1_share is not None:
            return self.phase1_share
        return 0.5 if self.master == "one" else 0.7

    @property
    def refills(self) -> bool:
        return self.refill and self.protocol != "paper"

    def __str__(self) -> str:
        """For the console and the pages."""
        label = self.name if self.name == self.algorithm else f"{self.name}, which is {self.algorithm}"
        if self.master != "one":
            return label
        steps = "first-order master" + (" and local search" if self.refill else "")
        return f"{label} (protocol {self.protocol}: {'as published' if self.protocol == 'paper' else steps})"


METHODS = {name: MethodSettings(name, *keys) for name, keys in _ALGORITHMS.items()}
OF_ONE_MASTER = (
    "initial_patterns",
    "mip_gap",
    "refill",
    "protocol",
    "patterns_per_run",
    "trimming_heuristic",
    "loading_heuristic",
)
"""The keys of a method that `bdcg_blocks` has no use for."""


@dataclass
class ClusterSettings:
    name: str = "local"
    """`local`, `attach` or `inline`."""
    workers: int | None = None
    """By default, one per CPU."""
    address: str | None = None
    """With `attach`: the Ray head. By default `RAY_ADDRESS`, or the cluster that runs on this node."""
    patience: float = 60.0
    """Seconds to wait for a worker to come back when none is left."""


@dataclass
class Settings:
    method: MethodSettings = field(default_factory=MethodSettings)
    cluster: ClusterSettings = field(default_factory=ClusterSettings)
    solver: str = "auto"
    time_limit: float = 300.0
    """Seconds for the whole command."""
    work_limit: float | None = None
    """Replaces `time_limit` by counted work, so that a seed gives one plan. A unit is about a second on two cores."""
    gap: float = 0.001
    """Stop once the plan is proven to be this close to the optimum."""
    seed: int = 0
    solver_options: dict[str, Any] = field(default_factory=dict)
    """Parameters for the solver that holds the master of the paper's methods, under its own names."""
