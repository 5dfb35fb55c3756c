"""Synthetic instances with the dimensions of the paper's private ones."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from bdcg_dist._errors import InputError
from bdcg_dist.generator.days import with_days
from bdcg_dist.generator.families import FAMILIES
from bdcg_dist.generator.market import Market, draw_market
from bdcg_dist.generator.mills import Mills, draw_freight, draw_mills, draw_substitutes
from bdcg_dist.generator.rules import with_rules
from bdcg_dist.generator.shapes import VARIED, draw_shape
from bdcg_dist.model.arrays import Texts
from bdcg_dist.model.horizon import window
from bdcg_dist.model.instance import Commitments, Ids, Instance, RunFreight, Vehicles

FULL_HORIZON = 8
MIN_SCALE = 0.001
MAX_SCALED_WEEKS = 600
"""The most that scale times weeks may be, which keeps the instance within the reader's limits."""
_COMMITTED_WEEKS, _COMMITTED_SHARE = 2, 0.03


@dataclass
class GeneratorSettings:
    periods: int = FULL_HORIZON
    """Weeks. Fewer than eight are the first weeks of the eight-week instance."""
    seed: int = 0
    scale: float = 1.0
    """Multiplies the numbers of runs, products, customers and orders; 1 is the paper's company."""
    family: str = "standard"
    """`standard`, `fine` (many narrow rolls), `linked` (substitute grades), `slack` (spare machine hours), `mill`
    (mill rules), `plain` (no safety stock), `sunk` (plain, with free machine hours), `remote` (plain, with five times
    the freight), `dated` (days, order lines and diameters) or `varied` (a shape and a horizon drawn from the seed)."""


def generate(settings: GeneratorSettings) -> Instance:
    _require_valid(settings)
    if settings.family == VARIED:
        family, periods = draw_shape(settings.seed, settings.periods)
        # Whatever its horizon, the company has about as many orders as two weeks at this scale.
        settings = replace(settings, periods=periods, scale=max(settings.scale * 2 / periods, MIN_SCALE))
    else:
        family = FAMILIES[settings.family]
    rng = np.random.default_rng(settings.seed)
    market = draw_market(rng, family, settings.scale, max(settings.periods, FULL_HORIZON))
    mills = draw_mills(rng, family, settings.scale, market)
    none = np.zeros(0, dtype=np.int64)
    whole = Instance(
        ids=Ids(
            run=_numbered("R", len(mills.runs.mill), 5),
            mill=_numbered("MILL", int(mills.runs.mill.max()) + 1, 2),
            machine=_numbered("PM", len(mills.capacity), 2),
            grade=_numbered("G", int(market.products.grade.max()) + 1, 2),
            product=_numbered("P", len(market.products.grade), 5),
            customer=_numbered("C", len(market.is_mts), 4),
            vehicle=np.array([kind.name for kind in family.vehicles], dtype=object),
        ),
        capacity=mills.capacity,
        runs=mills.runs,
        products=market.products,
        is_mts=market.is_mts,
        vehicles=Vehicles(
            np.array([kind.max_weight for kind in family.vehicles], dtype=float),
            np.array([kind.max_positions for kind in family.vehicles], dtype=float),
        ),
        freight=draw_freight(rng, family, market, mills.runs),
        pairs=market.pairs,
        penalties=market.penalties,
        commitments=_draw_commitments(rng, market, mills),
        run_products=draw_substitutes(rng, family, market, mills.runs),
        run_freight=RunFreight(none, none, none, np.zeros(0)),
    )
    if family.rules is not None:
        whole = with_rules(whole, family.rules)
    instance = window(whole, 0, settings.periods).instance
    return with_days(rng, instance) if family.dated else instance


def _require_valid(settings: GeneratorSettings) -> None:
    if settings.family not in (families := [*FAMILIES, VARIED]):
        raise InputError(f"The generator's family is {settings.family!r}; expected one of {', '.join(families)}")
    if not 1 <= settings.periods <= MAX_SCALED_WEEKS:
        raise InputError(f"The generator's periods is {settings.periods}; expected 1 to {MAX_SCALED_WEEKS}")
    if settings.seed < 0:
        raise InputError(f"The generator's seed is {settings.seed}; expected 0 or more")
    most = MAX_SCALED_WEEKS / max(settings.periods, FULL_HORIZON)
    if not MIN_SCALE <= settings.scale <= most:
        raise InputError(f"The generator's scale is {settings.scale}; expected {MIN_SCALE} to {most:g}")


def _draw_commitments(rng: Generator, market: Market, mills: Mills) -> Commitments:
    """Some early orders are promised in full from one run, by truck.

    They are feasible by construction: cut each on jumbos of its own, they fit their run and half of their machine.
    """
    runs, pairs = mills.runs, market.pairs
    early = pairs.demand[:, :_COMMITTED_WEEKS]
    run_hours, machine_hours = runs.max_hours.copy(), mills.capacity / 2
    first_runs = runs.period < _COMMITTED_WEEKS
    grade_of_run, period_of_run = runs.grade[first_runs], runs.period[first_runs]
    rows = []
    for pair, period in np.argwhere((early > 0) & (rng.random(early.shape) < _COMMITTED_SHARE)):
        product, quantity = pairs.product[pair], early[pair, period]
        able = np.flatnonzero((grade_of_run == market.products.grade[product]) & (period_of_run == period))
        if len(able) == 0:
            continue
        run = rng.choice(able)
        jumbos = np.ceil(quantity / (runs.deckle_width[run] // market.products.width[product]))
        hours, machine = jumbos * runs.hours_per_jumbo[run], runs.machine[run]
        if hours <= min(run_hours[run], machine_hours[machine, period]):
            run_hours[run] -= hours
            machine_hours[machine, period] -= hours
            rows.append((run, pair, 0, quantity))
    return Commitments(*np.array(sorted(rows), dtype=np.int64).reshape(-1, 4).T.copy())


def _numbered(prefix: str, size: int, digits: int) -> Texts:
    return np.array([f"{prefix}{number:0{digits}}" for number in range(1, size + 1)], dtype=object)
