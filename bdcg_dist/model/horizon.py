"""Cut some periods out of an instance."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from bdcg_dist.model.arrays import take
from bdcg_dist.model.instance import EVERY_PERIOD, Instance
from bdcg_dist.model.subset import Part, restrict
from bdcg_dist.model.tables import Lines, Receipts

_ByPeriod = TypeVar("_ByPeriod", Lines, Receipts)


def window(instance: Instance, first: int, periods: int) -> Part:
    """The runs and demand of `periods` periods from `first`, or as many as there are, renumbered from 0.

    Every pair stays, with its initial inventory as it was: carrying stock, late orders and rolls in transit
    forward is up to the caller.
    """
    if not (0 <= first < instance.periods and periods > 0):
        raise ValueError(f"no window of {periods} periods starts at {first} of {instance.periods}")
    end = first + periods
    runs = np.flatnonzero((instance.runs.period >= first) & (instance.runs.period < end))
    part = restrict(instance, runs, np.arange(len(instance.pairs.product)))
    pairs, lines = part.instance.pairs, part.instance.penalties
    lines = take(lines, (lines.period == EVERY_PERIOD) | ((lines.period >= first) & (lines.period < end)))
    cut = replace(
        part.instance,
        calendar=instance.calendar.window(first, end),
        capacity=instance.capacity[:, first:end].copy(),
        runs=part.instance.runs._replace(period=part.instance.runs.period - first),
        pairs=pairs._replace(
            demand=pairs.demand[:, first:end].copy(),
            safety_stock=pairs.safety_stock[:, first:end].copy(),
        ),
        penalties=lines._replace(period=np.where(lines.period == EVERY_PERIOD, EVERY_PERIOD, lines.period - first)),
        lines=_within(instance.lines, first, end),
        receipts=_unallotted(_within(instance.receipts, first, end)),
        fixed=_unallotted(_within(instance.fixed, first, end)),
    )
    return part._replace(instance=cut)


def _within(table: _ByPeriod, first: int, end: int) -> _ByPeriod:
    return take(table._replace(period=table.period - first), (table.period >= first) & (table.period < end))


def _unallotted(receipts: Receipts) -> Receipts:
    """Orders are numbered anew in a window."""
    return receipts._replace(allotted_to=np.full_like(receipts.allotted_to, -1))
