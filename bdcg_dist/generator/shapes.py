"""The `varied` family: each seed is a company of another shape, so that a benchmark can look for the next failure."""

from dataclasses import replace

import numpy as np

from bdcg_dist.generator.families import FAMILIES, Family, MillRules

VARIED = "varied"
_HORIZONS = (1, 2, 2, 3, 4, 6, 8)
_SHAPE_STREAM = 1
"""Keeps the draws of the shape apart from those of the company."""


def draw_shape(seed: int, most_periods: int) -> tuple[Family, int]:
    """A family without safety stock, whose penalties would dilute every gap; and its horizon in weeks."""
    rng = np.random.default_rng((seed, _SHAPE_STREAM))

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    base, periods = FAMILIES["fine" if rng.random() < 0.25 else "standard"], int(rng.choice(_HORIZONS))
    dear_setups = MillRules(pattern_cost=0.0, setup_cost=between(2, 25), min_width=0.0, min_jumbos=0.0, overrun=np.inf)
    all_rules = MillRules(between(0.03, 0.15), between(0.3, 3), rng.uniform(0.8, 0.92))
    family = replace(
        base,
        safety_stock=False,
        limits_runs=bool(rng.random() < 0.5),
        load=rng.uniform(0.6, 1.3),
        value_per_weight=base.value_per_weight * between(0.15, 2),
        order_size=base.order_size * between(0.25, 5),
        stocked=rng.uniform(0.05, 1.9),
        cycle=int(rng.choice((1, 1, 2, 3))),
        grades=between(0.3, 3),
        products=between(0.08, 1.5),
        substitutes=bool(rng.random() < 0.2),
        vehicles=base.vehicles[: rng.integers(1, len(base.vehicles) + 1)],
        rules=(None, None, dear_setups, all_rules)[rng.integers(4)],
    )
    return family, min(periods, most_periods)
