"""Steps and figures as a planner reads them."""

import math

STEPS = {
    "plan": "Starting",
    "compiling": "Compiling, once per install",
    "start": "Mending the start plan",
    "revision": "Changing only runs that pay",
    "fluid": "Pricing hours and orders",
    "patterns": "Finding cutting patterns",
    "early_plan": "Making a first plan",
    "vehicle_bound": "Proving the lower bound",
    "jumbo_bound": "Proving the lower bound",
    "setup_bound": "Proving the lower bound",
    "setups": "Choosing runs to start",
    "consolidation": "Combining shipments",
    "links": "Choosing lanes and vehicles",
    "settling": "Sharing out machine hours",
    "rounding": "Rounding and improving",
    "search": "Improving the plan",
    "refill": "Improving the plan",
    "neighbourhoods": "Re-planning part by part",
    "finishing": "Polishing the plan",
    "exact": "Seeking the best plan",
    "initial_columns": "Finding patterns and loads",
    "phase1": "Finding patterns and loads",
    "fixed_loads": "Choosing jumbos",
    "baseline": "Covering commitments",
    "residual_lp": "Rounding the LP",
    "incumbent": "Choosing jumbos and loads",
    "phase2": "Choosing jumbos and loads",
}
"""By the solver's name for each. A solve is at `plan` until it reports another."""
STEP_WIDTH = max(map(len, STEPS.values()))


def step_in_words(step: str) -> str:
    return STEPS.get(step) or f"Working on {step.replace('_', ' ')}"


def money(amount: float) -> str:
    return f"{amount:,.2f}" if math.isfinite(amount) else "-"


def percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return "-"
    return f"{share:.2%}" if share < 10 else ">999%"


def gap_in_words(objective: float, bound: float) -> str:
    return percent((objective - bound) / max(1.0, abs(bound))) if bound > 0 else "-"


def clock(seconds: float) -> str:
    """As `0:07` or `1:02:03`."""
    minutes, second = divmod(math.ceil(seconds), 60)
    return f"{minutes}:{second:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{second:02}"
