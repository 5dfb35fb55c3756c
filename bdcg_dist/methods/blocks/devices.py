"""The parts of the method that `scripts/ablation.py` takes away one at a time. A solve uses them all."""

from typing import NamedTuple

from bdcg_dist.methods.search.anneal import Schedule


class Devices(NamedTuple):
    fluid_rounds: bool = True
    consolidation: bool = True
    vehicle_bound: bool = True
    fewer_patterns: bool = True
    schedule: Schedule = Schedule()


ALL_DEVICES = Devices()
