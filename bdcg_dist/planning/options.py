"""The settings of re-planning, what-ifs and comparisons."""

from dataclasses import dataclass, field


@dataclass
class StartSettings:
    plan: str | None = None
    """The folder of a plan to start from. What no longer fits the data is repaired."""
    shift: int = 0
    """How many periods have passed since that plan, if the new tables count from 1 again. Dates and week labels line
    up without it."""
    change_cost: float = 0.0
    """What a run must save to be worth changing from that plan. It steers the search, and is no part of the cost."""


@dataclass
class FreezeSettings:
    runs: list[str] = field(default_factory=list)
    """Runs that stay as they are in `start.plan`."""
    periods: int | str = 0
    """So do all runs up to this period. Where periods have labels, a small number counts the first ones."""


@dataclass
class RollSettings:
    window: int = 4
    """Periods planned at each step."""
    forecasts: str | None = None
    """A folder or workbook of tables `step1`, `step2`, ...: the demand that is expected from that step on."""


@dataclass
class WhatifSettings:
    scenarios: str | None = None
    """The YAML file of named scenarios."""
    controls: int = 2
    """How often the unchanged data is solved again like a scenario, each time with another seed, to measure noise."""


@dataclass
class QuoteSettings:
    product: str | None = None
    customer: str | None = None
    quantity: str | None = None
    """Rolls, or a weight such as `12t`."""


@dataclass
class Horizon:
    periods: int = 1
    instances: int = 1
    time_limit: float = 300.0
    """Seconds for each run."""


@dataclass
class CompareSettings:
    name: str = "comparison"
    methods: list[str] = field(default_factory=lambda: ["cg_mip", "cg_dp", "bdcg_mip", "bdcg_dp", "bdcg_blocks"])
    """Speed-ups are against the first."""
    horizons: list[Horizon] = field(default_factory=list)
    """The instances to generate. With none, the methods are compared on the given instance and share `time_limit`."""
    scale: float = 1.0
    """The size of the generated instances, as a share of the paper's."""
    seeds: int = 1
    """Solver seeds for each method and instance, counted up from `seed`."""
