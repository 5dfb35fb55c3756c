"""`order_status.csv` and `pegging.csv`: what becomes of each MTO line, and which rolls serve it."""

from datetime import date

import numpy as np

from bdcg_dist.files.csv_text import Columns, Labels
from bdcg_dist.files.periods.column import period_column
from bdcg_dist.files.plan.pegging import Pegging
from bdcg_dist.model.arrays import Ints, Texts
from bdcg_dist.model.instance import Instance


def order_status_table(instance: Instance, pegging: Pegging) -> Columns:
    lines = pegging.lines
    return {
        **line_names(pegging, np.arange(len(lines.pair))),
        **pair_columns(instance, lines.pair),
        "due": day_column(instance, instance.orders.due_day[pegging.order]),
        "quantity": lines.quantity,
        **{name: getattr(pegging, name) for name in ("on_time", "early", "late", "short")},
    }


def pegging_table(instance: Instance, pegging: Pegging) -> Columns:
    """`due` tells apart the lines that have no name, and is empty for rolls that count toward none."""
    pegs = pegging.pegs
    due = day_column(instance, np.append(instance.orders.due_day[pegging.order], 0)[pegs.line])
    return {
        **line_names(pegging, pegs.line),
        **pair_columns(instance, pegs.pair),
        "run": or_blank(instance.ids.run, pegs.run),
        "vehicle": or_blank(instance.ids.vehicle, pegs.vehicle),
        "arrival": day_column(instance, pegs.day),
        "rolls": pegs.rolls,
        "due": or_blank(due.texts, np.where(pegs.line < 0, -1, due.position))
        if isinstance(due, Labels)
        else np.where(pegs.line < 0, np.nan, due),
    }


def line_names(pegging: Pegging, line: Ints) -> Columns:
    return {name: or_blank(getattr(pegging.lines, name), line) for name in ("order", "line")}


def pair_columns(instance: Instance, pair: Ints) -> Columns:
    return {
        "product": Labels(instance.ids.product, instance.pairs.product[pair]),
        "customer": Labels(instance.ids.customer, instance.pairs.customer[pair]),
    }


def day_column(instance: Instance, day: Ints) -> Labels | Ints:
    """The period of an undated instance. Else the date, or without dates the day's number: 1 begins period 1."""
    calendar = instance.calendar
    if not instance.is_dated:
        return period_column(calendar, instance.period_of(day))
    if not calendar.days:
        return day + 1 + 7 * (calendar.first - 1)
    dates = [date.fromordinal(ordinal).isoformat() for ordinal in range(calendar.days[0], calendar.days[-1])]
    return Labels(np.array(dates, dtype=object), day)


def or_blank(texts: Texts, position: Ints) -> Labels:
    """With an empty cell for -1."""
    return Labels(np.append(texts, ""), np.where(position < 0, len(texts), position))
