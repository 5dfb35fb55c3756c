"""An instance's mill rules in a line each, for the pages that show a plan or compare several."""

import numpy as np

from bdcg_dist.files.tables.faults import counted
from bdcg_dist.model.instance import NO_RULE, WIDTH_SCALE, Instance

MEANINGS = {
    "pattern_cost": "Paid for each pattern that a run uses",
    "min_pattern_jumbos": "The fewest jumbos that a pattern cuts",
    "min_width": "The least that a pattern's rolls add up to",
    "setup_cost": "Paid for each run that makes anything",
    "min_hours": "The shortest run that makes anything",
    "overrun": "How far a delivery may pass its order",
}


def rule_in_force(instance: Instance, name: str) -> str:
    """Such as `300 to 520, on 14 of 20 runs`, or `none`."""
    is_order_rule = name == "overrun"
    column = instance.pairs.overrun if is_order_rule else getattr(instance.runs, name)
    rows = int((~instance.is_mts[instance.pairs.customer]).sum()) if is_order_rule else len(column)
    given = column[column != NO_RULE[name]] / (WIDTH_SCALE if name == "min_width" else 1)
    if not len(given):
        return "none"
    ends = np.unique([given.min(), given.max()])
    span = " to ".join(f"{100 * end:.6g}%" if is_order_rule else f"{end:,.8g}" for end in ends)
    return f"{span}, on {len(given):,} of {counted(rows, 'MTO pair' if is_order_rule else 'run')}"
