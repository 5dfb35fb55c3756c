"""The columns that `report.html` embeds about orders: their lines, rolls, shortages and estimates."""

from typing import Any

import numpy as np

from bdcg_dist.files.plan.pegging import Pegging, days_late
from bdcg_dist.model.instance import Instance
from bdcg_dist.report.estimates import Estimates
from bdcg_dist.report.marginals import lost_sale_costs
from bdcg_dist.report.shortages.explain import Shortages


def line_data(instance: Instance, pegging: Pegging, shortages: Shortages) -> tuple[list[str], dict[str, Any]]:
    """The names of the user's orders, and the lines. A line without such a name, or without a reason, has -1."""
    lines, order = pegging.lines, pegging.order
    number = {name: position for position, name in enumerate(dict.fromkeys(lines.order[lines.order != ""]))}
    columns = {
        "order": [number.get(name, -1) for name in lines.order],
        "line": lines.line,
        "pair": lines.pair,
        "due": instance.orders.due_day[order],
        "quantity": lines.quantity,
        **{name: getattr(pegging, name) for name in ("on_time", "early", "late", "short")},
    }
    for fault in ("late", "short"):
        for name, column in getattr(shortages, fault)._asdict().items():
            columns[f"{fault}_{name}"] = np.where(getattr(pegging, fault) > 0, column[order], -1)
    return list(number), columns


def peg_data(instance: Instance, pegging: Pegging) -> dict[str, Any]:
    pegs = pegging.pegs
    due_day = np.append(instance.orders.due_day[pegging.order], 0)[pegs.line]
    return pegs._asdict() | {"days_late": days_late(instance, pegs.day, due_day) * (pegs.line >= 0)}


def shortage_data(instance: Instance, shortages: Shortages) -> dict[str, Any]:
    columns = {
        "pair": instance.orders.pair,
        "due": instance.orders.due_day,
        "lost": shortages.lost,
        "shortfall": shortages.shortfall,
        "cost": np.round(shortages.cost, 4),
        **shortages.short._asdict(),
    }
    return {name: column[shortages.listed] for name, column in columns.items()}


def estimate_data(instance: Instance, pegging: Pegging, estimates: Estimates) -> dict[str, Any]:
    orders, is_known = instance.orders, np.isfinite(estimates.rolls)
    columns = {
        "pair": orders.pair,
        "due": orders.due_day,
        "quantity": orders.quantity.astype(np.int64),
        "cost": np.round(estimates.rolls, 2),
        "lost_sale_cost": lost_sale_costs(instance, pegging),
    }
    return {
        "hours": np.round(np.nan_to_num(estimates.hours, nan=-1), 2),
        "orders": {name: column[is_known] for name, column in columns.items()},
        "are_inherited": estimates.are_inherited,
    }
