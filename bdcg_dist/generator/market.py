"""The products, customers and demand of a generated company."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bdcg_dist.generator.families import Family
from bdcg_dist.model.arrays import Flags, Floats, Ints, starts
from bdcg_dist.model.instance import EVERY_PERIOD, WIDTH_SCALE, Pairs, Penalties, Products, without_rules

# At scale 1. The counts are drawn exactly, so that every seed has the paper's dimensions.
_GRADES, _PRODUCTS = 64, 6_100
_WAREHOUSES, _MTO_CUSTOMERS = 200, 800
_MTS_PAIRS, _MTO_PAIRS = 6_300, 6_750
_MTS_ORDERING, _MTO_ORDERING = 0.96, 0.42
"""The share of pairs that order in a week."""
_PRODUCTS_PER_GRADE_BOUGHT = 3.2
_PENALTY_SHARES = np.array([0.06, 0.18, 0.5])
"""The cost of a missing roll in each third of the safety stock, as a share of a lost sale."""


class Market(NamedTuple):
    products: Products
    is_mts: Flags
    pairs: Pairs
    penalties: Penalties


def draw_market(rng: Generator, family: Family, scale: float, periods: int) -> Market:
    grades = max(3, round(_GRADES * scale * family.grades))
    popularity = (1.0 + np.arange(grades) % _GRADES) ** -0.46
    assortment = apportion(round(_PRODUCTS * scale * family.products), popularity)
    products = _draw_products(rng, family, assortment)
    warehouses, others = max(2, round(_WAREHOUSES * scale)), max(3, round(_MTO_CUSTOMERS * scale))
    is_mts = np.arange(warehouses + others) < warehouses
    appeal, unsold = rng.gamma(2.0, size=len(products.grade)), np.zeros(len(products.grade), dtype=bool)
    mts_pairs, mto_pairs = round(_MTS_PAIRS * scale * family.stocked), round(_MTO_PAIRS * scale * (2 - family.stocked))
    stocked = _draw_pairs(rng, assortment, apportion(mts_pairs, popularity), warehouses, (appeal, unsold))
    unsold = np.bincount(stocked[0], minlength=len(unsold)) == 0
    ordered = _draw_pairs(rng, assortment, apportion(mto_pairs, popularity), others, (appeal, unsold))
    product, customer = np.concatenate((stocked[0], ordered[0])), np.concatenate((stocked[1], ordered[1] + warehouses))
    order = np.lexsort((product, customer))
    product, customer = product[order], customer[order]

    mts = is_mts[customer]
    usual = family.order_size * rng.lognormal(0, 0.72, len(product))
    price = np.where(mts, rng.uniform(3.5, 5.5, len(product)), rng.uniform(4.0, 6.5, len(product)))
    safety_stock = np.ceil(usual * rng.uniform(1.5, 3.0, len(product))).astype(np.int64) * mts
    safety_stock *= family.safety_stock
    pairs = Pairs(
        product=product,
        customer=customer,
        lost_sale_cost=np.round(products.weight[product] * price * family.value_per_weight),
        initial_inventory=np.round(usual * rng.uniform(0, 1.9, len(product))).astype(np.int64) * mts,
        demand=_draw_demand(rng, usual, mts, periods),
        safety_stock=np.repeat(safety_stock[:, None], periods, axis=1),
        **without_rules(Pairs, len(product)),
    )
    if family.cycle > 1:
        pairs = pairs._replace(demand=np.where(mts[:, None], pairs.demand, _in_cycle(family, products, pairs)))
    return Market(products, is_mts, pairs, _draw_penalties(rng, pairs))


def is_made(family: Family, grade: Ints, period: Ints) -> Flags:
    """Whether the grade's turn in the cycle falls in the period. The first week makes every grade."""
    return ((grade + period) % family.cycle == 0) | (period == 0)


def _in_cycle(family: Family, products: Products, pairs: Pairs) -> Ints:
    """The demand with each order moved to the last week in which its grade is made, as its customer would be told."""
    period = np.arange(pairs.demand.shape[1])
    last_made = np.maximum.accumulate(is_made(family, products.grade[pairs.product, None], period) * period, axis=1)
    moved = np.zeros_like(pairs.demand)
    np.add.at(moved, (np.arange(len(moved))[:, None], last_made), pairs.demand)
    return moved


def apportion(amount: int, shares: Floats) -> Ints:
    """Whole parts, each at least 1, in about these proportions."""
    edges = np.round(np.cumsum(shares) / shares.sum() * amount).astype(np.int64)
    return np.maximum(np.diff(edges, prepend=0), 1)


def _draw_products(rng: Generator, family: Family, assortment: Ints) -> Products:
    narrowest, widest = family.widths
    grid = np.arange(narrowest, widest, family.width_step)
    chance = np.minimum(grid - narrowest, widest - grid) + family.width_step
    width = np.concatenate(
        [np.sort(rng.choice(grid, size, replace=size > len(grid), p=chance / chance.sum())) for size in assortment]
    )
    grade = np.repeat(np.arange(len(assortment)), assortment)
    diameter = np.where(rng.random(len(grade)) < 0.2, 0.74, 1.0)
    density = family.weight_per_width * rng.uniform(0.89, 1.11, len(assortment))
    return Products(
        grade=grade,
        width=np.round(width * WIDTH_SCALE).astype(np.int64),
        weight=np.round(width * density[grade] * diameter),
        positions=np.where(width > family.single_position, 2.0, 1.0),
    )


def _draw_pairs(
    rng: Generator, assortment: Ints, sizes: Ints, customers: int, demand: tuple[Floats, Flags]
) -> tuple[Ints, Ints]:
    """So many pairs of each grade, among a few buyers. `demand` is each product's appeal, and whether it must sell."""
    appeal, required = demand
    appetite = rng.gamma(6.0, size=customers)
    product, customer = [], []
    for first, products, size in zip(starts(assortment), assortment, sizes, strict=False):
        count = min(customers, int(np.ceil(size / _PRODUCTS_PER_GRADE_BOUGHT)))
        buyers = rng.choice(customers, count, replace=False, p=appetite / appetite.sum())
        wait = rng.exponential(size=(products, count)) / appeal[first : first + products, None]
        forced = np.flatnonzero(required[first : first + products])
        wait[forced, wait[forced].argmin(axis=1)] = 0
        chosen, buyer = np.divmod(np.argsort(wait, axis=None, kind="stable")[:size], count)
        product.append(first + chosen)
        customer.append(buyers[buyer])
    return np.concatenate(product), np.concatenate(customer)


def _draw_demand(rng: Generator, usual: Floats, is_mts: Flags, periods: int) -> Ints:
    demand = np.zeros((len(usual), periods), dtype=np.int64)
    for members, share, steadiness in ((is_mts, _MTS_ORDERING, 4.5), (~is_mts, _MTO_ORDERING, 6.5)):
        for period in range(periods):
            pair = rng.choice(np.flatnonzero(members), round(share * members.sum()), replace=False)
            demand[pair, period] = np.maximum(np.round(rng.gamma(steadiness, usual[pair] / steadiness)), 1)
    return demand


def _draw_penalties(rng: Generator, pairs: Pairs) -> Penalties:
    """Three lines for each warehouse pair, which cross at whole rolls."""
    pair = np.flatnonzero(pairs.safety_stock[:, 0])
    slope = np.round(np.outer(pairs.lost_sale_cost[pair] * rng.uniform(0.7, 1.3, len(pair)), _PENALTY_SHARES))
    crossing = np.ceil(np.outer(pairs.safety_stock[pair, 0], np.arange(3)) / 3)
    offset = np.cumsum(np.diff(slope, axis=1, prepend=0) * crossing, axis=1)
    return Penalties(np.repeat(pair, 3), np.full(slope.size, EVERY_PERIOD), slope.ravel(), offset.ravel())
