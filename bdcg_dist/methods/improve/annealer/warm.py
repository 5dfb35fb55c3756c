"""Calls that load or compile the search's kernels, and search nothing."""

from collections.abc import Callable

import numpy as np

from bdcg_dist.methods.improve.annealer.layout import Jumbos, lay_out
from bdcg_dist.methods.improve.annealer.plans import plan_of
from bdcg_dist.methods.improve.annealer.reroute import reroute
from bdcg_dist.methods.improve.annealer.sweep import sweep
from bdcg_dist.methods.packing.patterns.reduction import with_fewer_patterns
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network


def search_calls(instance: Instance, network: Network) -> list[Callable[[], object]]:
    """For a small part of an instance, the slowest to compile first."""
    none = Jumbos(np.zeros(0, dtype=np.int64), np.zeros((0, 1), dtype=np.int64))
    layout = lay_out(instance, network, instance.orders, none, np.zeros_like(instance.rules.windings.run))
    search = layout.search._replace(orders=layout.search.orders[:0])
    calls: list[Callable[[], object]] = [
        lambda: sweep(search, layout.scratch, layout.book, 0),
        lambda: with_fewer_patterns(instance, plan_of(instance, network, layout, none).cuts, 0.0, 0),
    ]
    return [*calls, lambda: reroute(search, layout.scratch, 0.0)] if instance.is_dated else calls
