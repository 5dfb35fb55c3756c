"""Put mill rules on a generated company. Nothing here is random, so the company is otherwise the same."""

from dataclasses import replace

import numpy as np

from bdcg_dist.generator.families import MillRules
from bdcg_dist.model.arrays import Ints, take
from bdcg_dist.model.instance import WIDTH_SCALE, Instance


def with_rules(instance: Instance, rules: MillRules) -> Instance:
    """The instance under these rules, without the commitments that they might make impossible."""
    runs, pairs = instance.runs, instance.pairs
    jumbo_cost = instance.rules.jumbo_cost
    least_jumbos = np.clip(instance.rules.max_jumbos - 0.5, 0, rules.min_jumbos)
    ruled = replace(
        instance,
        runs=runs._replace(
            pattern_cost=np.round(rules.pattern_cost * jumbo_cost),
            setup_cost=np.round(rules.setup_cost * jumbo_cost),
            min_width=(rules.min_width * runs.deckle_width // WIDTH_SCALE).astype(np.int64) * WIDTH_SCALE,
            min_hours=np.round(least_jumbos * runs.hours_per_jumbo, 3),
        ),
        pairs=pairs._replace(overrun=np.where(instance.is_mts[pairs.customer], np.inf, rules.overrun)),
    )
    return replace(ruled, commitments=take(ruled.commitments, _safe_commitments(ruled)))


def _safe_commitments(instance: Instance) -> Ints:
    """Those that, each cut with one pattern of its own, fit their run and half of their machine."""
    runs, products = instance.runs, instance.products
    stocked = np.unique(instance.pairs.product[instance.is_mts[instance.pairs.customer]])
    run_jumbos, machine_hours = instance.rules.max_jumbos.copy(), instance.capacity.ravel() / 2
    kept = []
    for row, run in enumerate(instance.commitments.run):
        fillers = products.width[stocked[products.grade[stocked] == runs.grade[run]]]
        jumbos = _jumbos_needed(instance, row, fillers)
        if jumbos is None:
            continue
        hours, slot = jumbos * runs.hours_per_jumbo[run], instance.machine_period[run]
        if jumbos <= run_jumbos[run] and hours <= machine_hours[slot]:
            run_jumbos[run] -= jumbos
            machine_hours[slot] -= hours
            kept.append(row)
    return np.array(kept, dtype=np.int64)


def _jumbos_needed(instance: Instance, row: int, fillers: Ints) -> int | None:
    """For a commitment whose pattern is filled up with rolls of one of these widths, which go to a warehouse."""
    run, pair, _, quantity = (int(column[row]) for column in instance.commitments)
    rules, width = instance.rules, instance.products.width[instance.pairs.product[pair]]
    most_delivered = instance.orders.most[instance.orders.start[pair] + instance.runs.period[run]]
    for rolls in range(rules.usable_width[run] // width, 0, -1):
        jumbos = max(-(-quantity // rolls), int(rules.min_jumbos[run]))
        room = rules.usable_width[run] - rolls * width
        trim = (room % fillers).min(initial=room)
        if rolls * jumbos <= most_delivered and rules.usable_width[run] - trim >= rules.min_width[run]:
            return jumbos
    return None
