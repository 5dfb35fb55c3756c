"""The random fill of the initial pool. It reads the guide and the seed alone, so all four methods get the same."""

import numpy as np

from bdcg_dist.methods.bdcg.guide import Guide
from bdcg_dist.methods.bdcg.master.columns import Rolls, fingerprints, rolls_from, stack, unseen
from bdcg_dist.methods.bdcg.master.shipments import Shipments, best_of
from bdcg_dist.methods.bdcg.tuning import InitialParams
from bdcg_dist.methods.job import Job
from bdcg_dist.model.arrays import Floats, Ints, starts
from bdcg_dist.subproblems.trimming import Trimming, price_patterns


def random_patterns(job: Job, shipments: Shipments, guide: Guide, params: InitialParams, most: int) -> Rolls:
    """At most `most` distinct patterns, shared among the runs by the guide's jumbos.

    Each draws a few of its run's shipments, as the guide makes them likely, and fills the deckle with those.
    """
    instance = job.instance
    random, size = np.random.default_rng(job.settings.seed), len(shipments.run)
    candidate, appeal = _candidates(shipments, guide, params)
    start = starts(np.bincount(shipments.run[candidate], minlength=len(guide.jumbos)))
    effort = np.where(np.diff(start) > 0, guide.jumbos, 0.0)
    is_shared = job.settings.method.protocol == "paper"
    per_order = params.shared_patterns_per_order if is_shared else params.patterns_per_order
    samples = min(most, per_order * len(np.unique(shipments.order[candidate])))
    if samples <= 0 or effort.sum() <= 0:
        return stack([], size)
    runs = random.choice(len(effort), samples, p=effort / effort.sum())
    line = np.concatenate(([0.0], np.cumsum(appeal)))

    found = []
    for run in np.array_split(runs, -(-samples // params.batch)):
        if job.budget.is_over():
            break
        first, last = start[run, None], start[run + 1, None]
        spots = random.uniform(line[first], line[last], (len(run), params.subset))
        drawn = np.searchsorted(line, spots, side="right") - 1
        drawn = candidate[np.clip(drawn, first, last - 1).ravel()]
        width = instance.products.width[shipments.product[drawn]]
        problems = Trimming(
            start=np.arange(len(run) + 1) * params.subset,
            width=width,
            value=width * random.uniform(1 - params.value_noise, 1, len(drawn)),
            room=instance.rules.room[run],
            threshold=np.zeros(len(run)),
        )
        columns = price_patterns(problems)
        found.append(rolls_from(columns.start, drawn[columns.item], columns.rolls, size))
    patterns = stack(found, size)
    patterns.sum_duplicates()
    return patterns[unseen(fingerprints(patterns), np.zeros(0, dtype=np.int64))]


def _candidates(shipments: Shipments, guide: Guide, params: InitialParams) -> tuple[Ints, Floats]:
    """By run, the cheapest shipment to each order that the guide supplies, and the rolls to expect on it."""
    supply = guide.supply.ravel()
    candidate = np.sort(best_of(shipments.sibling, -shipments.rate, len(shipments.run)))
    candidate = candidate[(supply[shipments.order[candidate]] > 1e-3) & (guide.jumbos[shipments.run[candidate]] > 1e-3)]
    order, rate = shipments.order[candidate], shipments.rate[candidate]
    lowest = np.full(len(supply), np.inf)
    np.minimum.at(lowest, order, rate)
    scale = params.freight_tolerance * rate.sum() / max(len(rate), 1) or 1.0
    liking = guide.jumbos[shipments.run[candidate]] * np.exp((lowest[order] - rate) / scale)
    return candidate, supply[order] * liking / np.bincount(order, liking, len(supply))[order]
