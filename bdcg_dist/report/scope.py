"""What a plan was made from and what was held fixed, by its summary, for every page that gives its bound."""

from collections.abc import Mapping
from typing import Any

from bdcg_dist.files.tables.faults import counted, some

Summary = Mapping[str, Any]

NAMED_RUNS = 12
"""Frozen runs. `summary.json` lists them all."""


def scope(summary: Summary) -> dict[str, str]:
    """The instance, scenario, start plan, frozen runs and change cost, as far as there are any."""
    scenario, frozen, price = summary.get("scenario"), summary.get("frozen_runs", []), change_cost(summary)
    facts = {
        "Instance": summary.get("instance"),
        "Scenario": scenario and f"{scenario['name']} ({scenario_changes(summary)})",
        "Start plan": summary.get("start_plan"),
        "Frozen runs": frozen and f"{len(frozen):,} ({some(frozen, NAMED_RUNS)})",
        "Change cost": price and f"{price:,.8g}: a run stays as in the start plan unless changing it saves more",
    }
    return {name: str(fact) for name, fact in facts.items() if fact}


def scenario_changes(summary: Summary) -> str:
    return "; ".join(summary.get("scenario", {}).get("changes", ())) or "no change of data"


def change_cost(summary: Summary) -> float:
    return summary.get("changes", {}).get("change_cost", 0.0)


def frozen_part(summary: Summary) -> str:
    """Such as `the 3 frozen runs`; empty if the bound holds for every plan."""
    if runs := summary.get("frozen_runs"):
        return f"the {counted(len(runs), 'frozen run')}"
    return "the frozen runs" if "frozen" in summary else ""


def bound_claim(summary: Summary, amount: str) -> str:
    """What the lower bound proves, if the plan costs `amount` more."""
    frozen = frozen_part(summary)
    keeping = f" that keeps {frozen}" if frozen else ""
    price = "; the change cost may hold back part of that saving" if change_cost(summary) else ""
    return f"no plan{keeping} saves more than {amount}{price}"
