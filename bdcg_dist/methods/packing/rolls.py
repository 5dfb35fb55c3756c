"""Count the rolls of patterns and loads, share them out, take some away, and see which patterns keep their rules."""

import numpy as np

from bdcg_dist.model.arrays import Flags, Floats, Ints, join, starts, total
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.plan import Bundles, tidy
from bdcg_dist.model.rules import Rules


def rolls_of(bundles: Bundles) -> Ints:
    """By entry, the rolls in all copies of its bundle."""
    return bundles.rolls * bundles.count[bundles.owner]


def widths_of(instance: Instance, cuts: Bundles) -> Ints:
    """By pattern, what its rolls add up to."""
    return total(cuts.owner, cuts.rolls * instance.products.width[cuts.product], len(cuts.count))


def needs_whole_patterns(rules: Rules) -> Flags:
    """The runs in which leaving a roll out of a jumbo can break a rule or cost a pattern."""
    return (rules.min_width > 0) | has_least_length(rules) | (rules.pattern_cost > 0)


def has_least_length(rules: Rules) -> Flags:
    """The runs for which a single jumbo can be too few."""
    return (rules.min_jumbos > 1) | (rules.min_hours > rules.jumbo_hours + SLACK)


def enough_jumbos(rules: Rules) -> Ints:
    """By winding: the jumbos with which it alone makes its run long enough."""
    run = rules.windings.run
    by_hours = np.ceil(np.minimum((rules.min_hours[run] - SLACK) / rules.windings.hours, 2.0**53)).astype(np.int64)
    return np.maximum(by_hours, rules.min_jumbos[run])


def faulty_patterns(instance: Instance, cuts: Bundles) -> Flags:
    """The patterns that are narrower than `min_width`, or cut fewer jumbos than `min_pattern_jumbos`."""
    rules = instance.rules
    return (widths_of(instance, cuts) < rules.min_width[cuts.run]) | (cuts.count < rules.min_pattern_jumbos[cuts.run])


def faulty_runs(instance: Instance, cuts: Bundles) -> Flags:
    """The runs that have a faulty pattern, or that make something but too little."""
    rules, jumbos = instance.rules, total(cuts.run, cuts.count, len(instance.ids.run))
    faulty = (jumbos > 0) & ((jumbos < rules.min_jumbos) | (rules.run_hours(cuts) < rules.min_hours - SLACK))
    faulty[cuts.run[faulty_patterns(instance, cuts)]] = True
    return faulty


def contents(bundles: Bundles) -> list[dict[int, int]]:
    """By bundle, the rolls of each product in one copy."""
    entries = list(zip(bundles.product.tolist(), bundles.rolls.tolist(), strict=True))
    ends = bundles.start.tolist()
    return [dict(entries[ends[number] : ends[number + 1]]) for number in range(len(bundles.count))]


def share_out(amount: Ints, group: Ints, most: Ints, rank: Floats | Ints) -> Ints:
    """Spread each group's amount over its entries by rising rank, giving none more than its `most`."""
    order = np.lexsort((rank, group))
    before = starts(most[order])[:-1]
    before -= before[np.searchsorted(group[order], group[order])]
    share = np.empty_like(most)
    share[order] = np.clip(amount[group[order]] - before, 0, most[order])
    return share


def without_rolls(bundles: Bundles, removed: Ints) -> Bundles:
    """Take each entry's removed rolls from its bundle's first copies, and split the bundle where copies then differ."""
    owner, numbers = bundles.owner, np.arange(len(bundles.count))
    touched = removed > 0
    emptied = (removed // bundles.rolls)[touched]
    bundle = np.concatenate((numbers, numbers, owner[touched], owner[touched]))
    copy = np.minimum(np.concatenate((0 * numbers, bundles.count, emptied, emptied + 1)), bundles.count[bundle])
    order = np.lexsort((copy, bundle))
    bundle, copy = bundle[order], copy[order]
    begins = np.flatnonzero(np.diff(copy) > 0)
    piece, entry = join(bundle[begins], owner)
    gone = np.clip(removed[entry] - copy[begins][piece] * bundles.rolls[entry], 0, bundles.rolls[entry])
    pieces = bundles.select(bundle[begins])
    return tidy(pieces._replace(count=np.diff(copy)[begins], rolls=pieces.rolls - gone))
