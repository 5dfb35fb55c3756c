"""What-if scenarios: their file, the kinds of change, and the instances that come of them."""

from bdcg_dist.planning.scenarios.change import Change
from bdcg_dist.planning.scenarios.file import BASE, read_scenarios
from bdcg_dist.planning.scenarios.kinds import Scenario, apply_scenario

__all__ = ["BASE", "Change", "Scenario", "apply_scenario", "read_scenarios"]
