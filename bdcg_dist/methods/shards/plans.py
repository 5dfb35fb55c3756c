"""Take a tidy plan apart by runs, and put such parts together again, without sorting their patterns and loads anew."""

import itertools
from collections.abc import Sequence

import numpy as np

from bdcg_dist.model.arrays import Ints, spans, starts
from bdcg_dist.model.plan import Bundles, Plan, concatenate, empty_plan


def split_plan(plan: Plan, groups: Sequence[Ints]) -> list[Plan]:
    """What the plan does in each group of runs. The runs of a group are in rising order."""
    return [Plan(*sides) for sides in zip(*(_split(side, groups) for side in plan), strict=True)]


def merge_runs(plans: Sequence[Plan]) -> Plan:
    """One tidy plan from tidy ones that have no run in common."""
    sides = [concatenate(parts) for parts in zip(empty_plan(), *plans, strict=True)]
    return Plan(*(side.select(np.argsort(side.run, kind="stable")) for side in sides))


def _split(bundles: Bundles, groups: Sequence[Ints]) -> list[Bundles]:
    runs, by_run = np.concatenate(groups), np.argsort(bundles.run, kind="stable")
    first, end = (np.searchsorted(bundles.run[by_run], runs, side) for side in ("left", "right"))
    key, count, start, product, rolls = bundles.select(by_run[spans(first, end - first)])
    edges = starts(end - first)[starts(np.array([len(group) for group in groups]))]
    parts = []
    for low, high in itertools.pairwise(edges.tolist()):
        entries = slice(start[low], start[high])
        own_start = start[low : high + 1] - start[low]
        parts.append(Bundles(key[low:high], count[low:high], own_start, product[entries], rolls[entries]))
    return parts
