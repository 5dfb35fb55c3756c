"""A solver for many small transportation problems with convex costs at the sinks. It knows nothing of the model."""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import kernel
from bdcg_dist.model.arrays import Floats, Ints, starts

_DIGITS = 13
"""A problem's costs are rounded to so many digits of its dearest arc, so that sums along a path are exact."""


class Arcs(NamedTuple):
    """Sorted by source. They carry any amount."""

    source: Ints
    sink: Ints
    cost: Floats
    tie: Floats
    """A second cost, in whole numbers, which decides between flows of equal cost."""


class Tiers(NamedTuple):
    """What the sinks take, sorted by sink and then by rising cost and tie."""

    sink: Ints
    room: Floats
    cost: Floats
    tie: Floats


def transport(supply: Ints, arcs: Arcs, tiers: Tiers, problem: Ints) -> Ints:
    """By arc, a largest flow. If it takes all supply, it is a cheapest one. `problem` labels the sinks."""
    if not len(arcs.source):
        return np.zeros(0, dtype=np.int64)
    dearest, dearest_tier = np.zeros((2, problem.max() + 1))
    np.maximum.at(dearest, problem[arcs.sink], arcs.cost)
    np.maximum.at(dearest_tier, problem[tiers.sink], np.abs(tiers.cost))
    dearest = np.where(dearest > 0, dearest, dearest_tier)
    scale = 10.0 ** (_DIGITS - np.ceil(np.log10(np.maximum(dearest, 1e-100))))[problem]
    flow = np.zeros(len(arcs.source))
    _augment(
        supply.astype(float),
        starts(np.bincount(arcs.source, minlength=len(supply))),
        starts(np.bincount(arcs.sink, minlength=len(problem))),
        np.argsort(arcs.sink, kind="stable"),
        np.column_stack((arcs.source, arcs.sink + len(supply))),
        np.column_stack((np.rint(arcs.cost * scale[arcs.sink]), arcs.tie)),
        starts(np.bincount(tiers.sink, minlength=len(problem))),
        np.column_stack((np.rint(tiers.cost * scale[tiers.sink]), tiers.tie, tiers.room)),
        flow,
        np.full((len(supply) + len(problem), 2), np.inf),
        np.zeros((4, len(supply) + len(problem)), dtype=np.int64),
    )
    return flow.astype(np.int64)


@kernel
def _augment(
    supply: Floats,
    out_start: Ints,
    in_start: Ints,
    in_arcs: Ints,
    ends: Ints,
    costs: Floats,
    tier_start: Ints,
    tiers: Floats,
    flow: Floats,
    distance: Floats,
    scratch: Ints,
) -> None:
    """Successive shortest paths, one source at a time. Nodes are the sources and then the sinks."""
    sources, nodes = len(supply), len(distance)
    via, queue, is_queued, reached = scratch[0], scratch[1], scratch[2], scratch[3]
    for source in range(sources):
        while supply[source] > 0:
            # Bellman-Ford from the source: forward on any arc, and backward on an arc with flow.
            distance[source, 0] = distance[source, 1] = 0.0
            queue[0] = reached[0] = source
            head, tail, count = 0, 1, 1
            while head < tail:
                node, head = queue[head % nodes], head + 1
                is_queued[node], is_sink = 0, node >= sources
                first = in_start[node - sources] if is_sink else out_start[node]
                for at in range(first, in_start[node - sources + 1] if is_sink else out_start[node + 1]):
                    arc = in_arcs[at] if is_sink else at
                    if is_sink and flow[arc] == 0:
                        continue
                    other, sign = (ends[arc, 0], -1.0) if is_sink else (ends[arc, 1], 1.0)
                    cost, tie = distance[node, 0] + sign * costs[arc, 0], distance[node, 1] + sign * costs[arc, 1]
                    if cost < distance[other, 0] or (cost == distance[other, 0] and tie < distance[other, 1]):
                        if distance[other, 0] == np.inf:
                            reached[count], count = other, count + 1
                        distance[other, 0], distance[other, 1], via[other] = cost, tie, arc
                        if not is_queued[other]:
                            queue[tail % nodes], is_queued[other], tail = other, 1, tail + 1

            best, end, least, least_tie = -1, -1, np.inf, np.inf
            for at in range(count):
                node = reached[at]
                if node >= sources:
                    for tier in range(tier_start[node - sources], tier_start[node - sources + 1]):
                        cost, tie = distance[node, 0] + tiers[tier, 0], distance[node, 1] + tiers[tier, 1]
                        if tiers[tier, 2] > 0 and (cost < least or (cost == least and tie < least_tie)):
                            best, end, least, least_tie = tier, node, cost, tie
                distance[node, 0] = np.inf
            if best < 0:
                break

            amount, node = min(supply[source], tiers[best, 2]), ends[via[end], 0]
            while node != source:
                amount, node = min(amount, flow[via[node]]), ends[via[ends[via[node], 1]], 0]
            supply[source] -= amount
            tiers[best, 2] -= amount
            node = end
            while node != source:
                arc = via[node]
                flow[arc] += amount if node >= sources else -amount
                node = ends[arc, 0] if node >= sources else ends[arc, 1]
