"""Which engine runs at which size. An engine that is not listed here runs at every size."""

import math
from typing import NamedTuple

from bdcg_dist.methods.job import Job
from bdcg_dist.methods.shards.partition import run_routes


class Size(NamedTuple):
    routes: float
    links: float = math.inf


LARGEST: dict[str, tuple[Size, ...]] = {
    # HiGHS may well prove an optimum if there are few routes, or if the instance is little but a packing problem.
    "exact": (Size(routes=150, links=60), Size(routes=1_000, links=3)),
    # Beyond this, HiGHS seldom gets past the root of the facility-location MIP.
    "setup_mip": (Size(routes=2_000),),
    # Beyond this, the MIP of the counts does not reach the vehicle bound within a minute.
    "jumbo_bound": (Size(routes=15_000),),
    # Beyond this, a cycle of neighbourhoods takes minutes, in which the search gains more.
    "neighbourhoods": (Size(routes=50_000),),
}
_SURELY_LARGE = 50_000
"""Possible routes, if every lane were open. Beyond this, the network is not built to count the real ones."""


def suits(job: Job, engine: str) -> bool:
    """Whether the job's instance is small enough for the engine. If not, the job records the engine as skipped."""
    if run_routes(job.instance).sum() <= _SURELY_LARGE:
        routes, links = len(job.network.route_run), len(job.network.link_run)
        if any(routes <= size.routes and links <= size.links for size in LARGEST[engine]):
            return True
    job.skip(engine, "the instance is too large for it")
    return False
