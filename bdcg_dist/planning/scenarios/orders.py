"""The changes that scale, add, move and cancel orders."""

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.orders.columns import MAX_ROLLS
from bdcg_dist.files.orders.quantities import rolls_of
from bdcg_dist.files.periods.horizon import Horizon
from bdcg_dist.model.arrays import stack
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.tables import LAST_DAY, Lines, is_given
from bdcg_dist.planning.order_book import all_lines, split_off, with_demand, with_lines
from bdcg_dist.planning.quoting.enquiry import with_pair
from bdcg_dist.planning.scenarios.change import Change, hint, matches, numbers, pair_columns, require_rows


def scale_demand(instance: Instance, change: Change) -> Instance:
    demand = instance.pairs.demand
    columns = {key: column[:, None] for key, column in pair_columns(instance).items()}
    chosen = matches(instance, change, period=np.arange(instance.periods), **columns) & (demand > 0)
    require_rows(chosen, "demand")
    scaled = demand[chosen] * change.amount
    if scaled.max() >= MAX_ROLLS:
        raise InputError(f"a scaled order reaches the limit of {MAX_ROLLS:,} rolls")
    # Rounding each order alone would leave small orders as they are; rounding the running total scales their sum.
    whole = np.floor(scaled)
    demand = demand.copy()
    demand[chosen] = whole + np.diff(np.floor(np.cumsum(scaled - whole) + 0.5), prepend=0)
    return with_demand(instance, demand)


def add_order(instance: Instance, change: Change) -> Instance:
    product, customer = (numbers(instance, key, [change.details[key]])[0] for key in ("product", "customer"))
    instance, pair = with_pair(instance, product, customer)
    period, day = _due(instance, change.details["period"], change.details.get("due_day"))
    rolls = rolls_of(change.details["quantity"], instance.products.weight[product], instance.weight_unit)
    names = (np.array([change.details.get(key, "")], dtype=object) for key in ("order", "line"))
    cost = np.array([change.amount if "lost_sale_cost" in change.details else np.nan])
    if instance.is_mts[customer] and "lost_sale_cost" in change.details:
        raise InputError("a warehouse's lost sales all cost what terms says; leave out lost_sale_cost")
    line = Lines(np.array([pair]), np.array([period]), np.array([rolls]), np.array([day]), cost, *names)
    return with_lines(instance, stack([all_lines(instance), line]))


def cancel_order(instance: Instance, change: Change) -> Instance:
    return with_lines(instance, _taken_out(instance, change)[0])


def move_order(instance: Instance, change: Change) -> Instance:
    (rest, moved), (period, day) = (
        _taken_out(instance, change),
        _due(instance, change.details["to"], change.details.get("due_day")),
    )
    moved = moved._replace(period=np.full(len(moved.pair), period), due_day=np.full(len(moved.pair), day))
    return with_lines(instance, stack([rest, moved]))


def _taken_out(instance: Instance, change: Change) -> tuple[Lines, Lines]:
    """The lines that stay, and those that the change selects, or as many of their rolls as its `quantity` says."""
    if not change.filters:
        raise InputError("say which order, by order, line, product, customer or period")
    lines, named = all_lines(instance), {key: change.filters[key] for key in ("order", "line") if key in change.filters}
    columns = {key: column[lines.pair] for key, column in pair_columns(instance).items()}
    others = change._replace(filters={key: wanted for key, wanted in change.filters.items() if key not in named})
    chosen = matches(instance, others, period=lines.period, **columns)
    for key, wanted in named.items():
        known = set(getattr(lines, key)) - {""}
        if unknown := [name for name in wanted if name not in known]:
            raise InputError(f"no open MTO line has the {key} {unknown[0]!r}{hint(unknown[0], known)}")
        chosen &= np.isin(getattr(lines, key), wanted)
    require_rows(chosen, "demand")
    rolls = None
    if "quantity" in change.details:
        products, most = np.unique(columns["product"][chosen]), int(lines.quantity[chosen].sum())
        if len(products) > 1:
            raise InputError("quantity needs lines of one product; add line or product")
        rolls = rolls_of(change.details["quantity"], instance.products.weight[products[0]], instance.weight_unit)
        if rolls > most:
            raise InputError(f"quantity is {rolls:,} rolls, but the lines have {most:,}")
    return split_off(lines, chosen, rolls)


def _due(instance: Instance, label: str, stated: str | None) -> tuple[int, int]:
    """The period and its day. As in the tables, a date gives the day where runs have ready days."""
    horizon = Horizon(instance.calendar, instance.periods)
    if (period := horizon.period_of(label)) < 0:
        raise InputError(f"{label!r} is before the first period, {instance.calendar.label(0)}")
    if stated is None:
        return period, (is_given(instance.runs, "ready_day").any() and horizon.day_of(label)) or LAST_DAY
    length = int(np.diff(instance.period_start)[period])
    if not (stated.isdecimal() and 1 <= int(stated) <= length):
        raise InputError(f"due_day is {stated!r}; expected a day of the period, from 1 to {length}")
    return period, int(stated)
