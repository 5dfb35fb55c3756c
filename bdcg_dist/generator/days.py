"""Put a generated company on a calendar, and give it order lines, receipts and two diameters."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from bdcg_dist.model.arrays import Ints, take
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.tables import FROM_PERIOD_START, Lines, Pairs, Receipts

_WEEK, _WORKING_DAYS = 7, 5
_TRANSIT_DAYS = ((1, 3), (3, 9))
"""By road and by rail, from the cheapest lane to the dearest."""
_DIAMETERS, _SMALL_SHARE = (58.0, 50.0), 0.2
_SETUP_JUMBOS = 0.5
"""A grade change takes as long as this many jumbos."""
_HOLDING, _EARLY, _LATE, _UNDERRUN = 1e-3, 1.5e-4, 5e-3, 0.6
"""As shares of a lost sale: for a week in stock, a day early, a day late, and a roll short within the underrun."""
_URGENT_SHARE, _URGENT_FACTOR = 0.1, 2.0
_RECEIVED_SHARE = 0.7
"""Of the first week's MTO orders. Few of those could still be made and sent in time, so most are on their way."""


def with_days(rng: Generator, instance: Instance) -> Instance:
    runs, products, lines = instance.runs, instance.products, _draw_lines(rng, instance)
    # A machine makes its grades in the same order every week.
    day_of_grade = rng.integers(1, _WEEK + 1, (len(instance.capacity), len(instance.ids.grade)))
    received = take(lines, (lines.period == 0) & (rng.random(len(lines.pair)) < _RECEIVED_SHARE))
    is_small = rng.random(len(products.width)) < _SMALL_SHARE
    return replace(
        instance,
        runs=runs._replace(
            ready_day=day_of_grade[runs.machine, runs.grade],
            setup_hours=np.round(_SETUP_JUMBOS * runs.hours_per_jumbo, 2),
            diameter=np.full(len(runs.grade), _DIAMETERS[0]),
        ),
        products=products._replace(diameter=np.where(is_small, _DIAMETERS[1], _DIAMETERS[0])),
        freight=instance.freight._replace(transit_days=_transit_days(instance)),
        pairs=_with_terms(rng, instance),
        lines=lines,
        receipts=Receipts(received.pair, received.period, received.quantity, np.ones_like(received.pair)),
        # A truck of the last week may arrive too late, and the small diameter only shortens a run.
        commitments=take(instance.commitments, runs.period[instance.commitments.run] < instance.periods - 1),
    )


def _transit_days(instance: Instance) -> Ints:
    freight, days = instance.freight, np.zeros(len(instance.freight.cost), dtype=np.int64)
    for vehicle in np.unique(freight.vehicle):
        own = freight.vehicle == vehicle
        cost = freight.cost[own]
        days[own] = np.rint(np.interp(cost, (cost.min(), cost.max()), _TRANSIT_DAYS[min(vehicle, 1)]))
    return days


def _draw_lines(rng: Generator, instance: Instance) -> Lines:
    """One line for each MTO pair and week with demand. A customer's lines of a week share their order and due day."""
    pairs = instance.pairs
    pair, period = np.nonzero(pairs.demand * ~instance.is_mts[pairs.customer, None])
    order = pairs.customer[pair] * instance.periods + period
    due_day = rng.integers(1, _WORKING_DAYS + 1, len(instance.is_mts) * instance.periods)[order]
    is_urgent = rng.random(len(pair)) < _URGENT_SHARE
    return Lines(
        pair,
        period,
        pairs.demand[pair, period],
        due_day,
        np.where(is_urgent, _URGENT_FACTOR * pairs.lost_sale_cost[pair], np.nan),
        np.array([f"SO{number + 1:06}" for number in order.tolist()], dtype=object),
        np.array([str(product + 1) for product in pairs.product[pair].tolist()], dtype=object),
    )


def _with_terms(rng: Generator, instance: Instance) -> Pairs:
    pairs, customers = instance.pairs, len(instance.is_mts)
    is_mto, worth = ~instance.is_mts[pairs.customer], pairs.lost_sale_cost
    return pairs._replace(
        holding_cost=np.round(_HOLDING * worth, 1) * ~is_mto,
        early_days=np.where(is_mto, rng.choice((7, 10, 14), customers)[pairs.customer], FROM_PERIOD_START),
        early_cost=np.round(_EARLY * worth, 1) * is_mto,
        late_days=rng.choice((0, 3, 7), customers)[pairs.customer] * is_mto,
        late_cost=np.round(_LATE * worth) * is_mto,
        underrun=rng.choice((0.0, 0.05), customers)[pairs.customer] * is_mto,
        underrun_cost=np.round(_UNDERRUN * worth) * is_mto,
    )
