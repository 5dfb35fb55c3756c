"""Runs whose mill rules contradict their other limits, so that no plan can use them.

Such a run is a warning and no fault: a week of short hours, or a scenario, can close a run in this way.
"""

from collections.abc import Callable, Iterator

import numpy as np

from bdcg_dist.files.tables.faults import counted, quoted, some
from bdcg_dist.model.arrays import Flags, Ints
from bdcg_dist.model.instance import SLACK, WIDTH_SCALE, Instance
from bdcg_dist.model.network import cuttable

_Conflict = tuple[Flags, str, Callable[[int], str]]
"""The runs that have it, its cause, and the figures of one such run."""


def ruled_out(instance: Instance) -> Flags:
    """By run, whether it has the hours for a jumbo and still cannot keep its rules."""
    closed = np.zeros(len(instance.ids.run), dtype=bool)
    for runs, _, _ in _conflicts(instance):
        closed |= runs
    return closed & (instance.rules.max_jumbos > 0)


def rule_conflicts(instance: Instance) -> list[str]:
    """A warning for each cause. A run is named under its first cause only."""
    messages, is_open = [], instance.rules.max_jumbos > 0
    for runs, cause, figures in _conflicts(instance):
        if len(found := np.flatnonzero(runs & is_open)):
            examples = [f"{quoted(instance.ids.run[run])} ({figures(run)})" for run in found[:4]]
            messages.append(f"{counted(len(found), 'run')} can make nothing, because {cause}: {some(examples, 3)}")
        is_open &= ~runs
    return messages


def _conflicts(instance: Instance) -> Iterator[_Conflict]:
    if not instance.mill_rules:
        return
    runs, rules, widest = instance.runs, instance.rules, _widest_patterns(instance)
    hours = instance.capacity.ravel()[instance.machine_period]

    def widths(limit: Ints) -> Callable[[int], str]:
        return lambda run: f"{runs.min_width[run] / WIDTH_SCALE:.10g} against {limit[run] / WIDTH_SCALE:.10g}"

    yield (
        runs.min_width > rules.usable_width,
        "min_width is above deckle_width less edge_trim",
        widths(rules.usable_width),
    )
    yield (
        (widest > 0) & (runs.min_width > widest),
        "min_width is above what the widest rolls add up to, in the number that a jumbo can give",
        widths(widest),
    )
    yield (
        runs.min_hours > runs.max_hours + SLACK,
        "min_hours is above max_hours",
        lambda run: f"{runs.min_hours[run]:g} against {runs.max_hours[run]:g}",
    )
    yield (
        runs.min_hours > hours + SLACK,
        "min_hours is above the machine's hours in capacity",
        lambda run: f"{runs.min_hours[run]:g} against {hours[run]:g}",
    )
    yield (
        runs.min_pattern_jumbos > rules.max_jumbos,
        "min_pattern_jumbos is more than the run has the hours for",
        lambda run: f"{runs.min_pattern_jumbos[run]} against {rules.max_jumbos[run]}",
    )
    yield (
        rules.min_jumbos > rules.max_jumbos,
        "no whole number of jumbos takes at least min_hours and fits max_hours and capacity",
        lambda run: f"at least {rules.min_jumbos[run]}, at most {rules.max_jumbos[run]}",
    )


def _widest_patterns(instance: Instance) -> Ints:
    """By run, a width that no pattern can pass: that of its widest roll, as often as its narrowest fits."""
    run, product, _ = cuttable(instance)
    width = instance.products.width[product]
    widest, most_rolls = np.zeros((2, len(instance.ids.run)), dtype=np.int64)
    np.maximum.at(widest, run, width)
    np.maximum.at(most_rolls, run, instance.rules.whole_rolls_per_jumbo(run, width))
    return np.minimum(widest.astype(float) * most_rolls, instance.rules.usable_width).astype(np.int64)
