"""What a solve can be told. The command line and the Python API share these keys."""

from dataclasses import dataclass, field


@dataclass
class MethodSettings:
    """A method is a preset over these independent choices."""

    name: str = "bdcg_blocks"
    master: str = "blocks"
    """`one` master for the instance, as in the paper, or one per block (`blocks`)."""
    pricing: str = "dp"
    """`dp` or `mip`."""
    fulfilment: str = "master"
    """Where the MTS chains are: in the `master`, or behind Benders `cuts`."""
    phase1_share: float = 0.7
    """The most of the time limit that Phase 1 may take."""
    initial_patterns: int = 30_000
    """With one master: the cap on the initial pool."""
    mip_gap: float = 0.02
    """With one master: the relative gap at which each integer master stops."""
    refill: bool = True
    """With one master: refill the hours that rounding frees. Off gives the paper's procedure to the letter."""


METHODS = {
    "bdcg_blocks": MethodSettings(),
    "bdcg_dp": MethodSettings("bdcg_dp", "one", "dp", "cuts", 0.5),
    "bdcg_mip": MethodSettings("bdcg_mip", "one", "mip", "cuts", 0.5),
    "cg_dp": MethodSettings("cg_dp", "one", "dp", "master", 0.5),
    "cg_mip": MethodSettings("cg_mip", "one", "mip", "master", 0.5),
}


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
