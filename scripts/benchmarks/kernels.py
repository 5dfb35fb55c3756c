"""Time the three kernels beside a MIP per pricing problem and an LP per chain, on a generated instance.

Kernel and solver get the same sample of problems and must agree on every optimum. Times are CPU time after compiling.
The exit status is 1 if a kernel is less than 100 times as fast.
"""

import argparse
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.stock.value import evaluate_chains
from bdcg_dist.model.arrays import Floats, Ints, join, starts
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.network import Network, build_network
from bdcg_dist.model.orders.book import Orders
from bdcg_dist.solvers.choice import new_model
from bdcg_dist.solvers.interface import Limits
from bdcg_dist.subproblems.loading import Loading, price_loads
from bdcg_dist.subproblems.mip_pricing import price_loads_mip, price_patterns_mip
from bdcg_dist.subproblems.trimming import Trimming, price_patterns

TARGET = 100
NOISE = 0.02
"""Near convergence, a roll's dual price is almost proportional to its size."""


class Contest(NamedTuple):
    """Both sides take the numbers of some problems, and give a call that returns their optima."""

    name: str
    problems: int
    kernel: Callable[[Ints], Callable[[], Floats]]
    solver: Callable[[Ints], Callable[[], Floats]]


def trimming_contest(instance: Instance, network: Network, rng: np.random.Generator) -> Contest:
    width = instance.products.width[instance.pairs.product[network.route_pair]]
    value = width / width.mean() * rng.normal(1000, 1000 * NOISE, len(width))

    def batch(runs: Ints) -> Trimming:
        # The paper's productwise reduction, which the MIP gets too: each product goes to its best customer.
        problem, route = join(runs, network.route_run)
        product = instance.pairs.product[network.route_pair[route]]
        ranked = np.argsort(-value[route])
        kept = ranked[np.unique((problem * len(instance.ids.product) + product)[ranked], return_index=True)[1]]
        start, route = starts(np.bincount(problem[kept], minlength=len(runs))), route[kept]
        return Trimming(start, width[route], value[route], instance.rules.room[runs], np.zeros(len(runs)))

    return pricing_contest("trimming", len(instance.ids.run), batch, price_patterns, price_patterns_mip)


def loading_contest(instance: Instance, network: Network, rng: np.random.Generator) -> Contest:
    link, vehicle = np.nonzero(np.isfinite(network.link_cost))
    positions = instance.products.positions[instance.pairs.product[network.route_pair]]
    value = network.route_weight / network.route_weight.mean() * rng.normal(100, 100 * NOISE, len(positions))

    def batch(lanes: Ints) -> Loading:
        problem, route = join(link[lanes], network.route_link)
        start = starts(np.bincount(problem, minlength=len(lanes)))
        limits = (limit[vehicle[lanes]] for limit in instance.vehicles)
        items = network.route_weight[route], positions[route], value[route]
        return Loading(start, *items, *limits, np.zeros(len(lanes)))

    return pricing_contest("loading", len(link), batch, price_loads, price_loads_mip)


def pricing_contest(name: str, problems: int, batch: Callable, by_kernel: Callable, by_mip: Callable) -> Contest:
    def side(price: Callable, *options: object) -> Callable[[Ints], Callable[[], Floats]]:
        def prepare(chosen: Ints) -> Callable[[], Floats]:
            given = batch(chosen)
            return lambda: price(given, *options).best

        return prepare

    return Contest(name, problems, side(by_kernel), side(by_mip, "highs", Limits()))


def chain_contest(chains: Orders, rng: np.random.Generator) -> Contest:
    pairs = np.flatnonzero(chains.is_mts)
    supply = (chains.quantity * rng.uniform(0, 1.5, chains.size)).reshape(len(chains.is_mts), -1)
    return Contest(
        "MTS chains",
        len(pairs),
        lambda chosen: lambda: evaluate_chains(chains, pairs[chosen], supply[pairs[chosen]])[0],
        lambda chosen: lambda: np.array([chain_lp(chains, pair, supply[pair]) for pair in pairs[chosen]]),
    )


def chain_lp(chains: Orders, pair: int, supply: Floats) -> float:
    """The columns are lost sales, stock, and the shortfall in each segment of the penalty."""
    periods, own = len(supply), slice(chains.start[pair], chains.start[pair + 1])
    bounds = chains.segment_start[pair * periods : (pair + 1) * periods + 1]
    segments, one = slice(bounds[0], bounds[-1]), np.eye(periods)
    short = np.repeat(one, np.diff(bounds), axis=1)
    model = new_model("highs")
    model.add_columns(np.full(periods, chains.lost_sale_cost[pair]), 0.0, chains.quantity[own])
    model.add_columns(np.zeros(periods), 0.0, np.inf)
    model.add_columns(chains.segment_slope[segments], 0.0, chains.segment_length[segments])
    net = chains.inflow[own] + supply - chains.quantity[own]
    model.add_rows(net, net, csr_array(np.hstack((-one, one - np.eye(periods, k=-1), 0 * short))))
    model.add_rows(chains.safety_stock[own], np.inf, csr_array(np.hstack((0 * one, one, short))))
    return model.solve().objective


def timed(call: Callable[[], Floats]) -> tuple[float, Floats]:
    """Seconds per call, over enough calls to fill a fifth of a second."""
    began, calls = time.process_time(), 0
    while calls == 0 or time.process_time() - began < 0.2:
        optima, calls = call(), calls + 1
    return (time.process_time() - began) / calls, optima


def run(contest: Contest, sample: int, rng: np.random.Generator) -> float:
    """Print the contest's row, and return the speed-up."""
    chosen = np.sort(rng.permutation(contest.problems)[:sample])
    contest.kernel(chosen[:1])()
    contest.solver(chosen[:1])()
    (kernel, found), (solver, expected) = timed(contest.kernel(chosen)), timed(contest.solver(chosen))
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-6)
    whole, _ = timed(contest.kernel(np.arange(contest.problems)))
    each = f"{kernel / len(chosen) * 1e6:,.2f} | {solver / len(chosen) * 1e6:,.0f}"
    print(f"| {contest.name} | {each} | {solver / kernel:,.0f} | {contest.problems:,} | {whole * 1e3:,.1f} |")
    return solver / kernel


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--periods", type=int, default=1, help="weeks of the generated instance")
    parser.add_argument("--sample", type=int, default=300, help="problems of each kind that both sides solve")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    instance, rng = generate(GeneratorSettings(options.periods, options.seed)), np.random.default_rng(options.seed)
    network = build_network(instance)
    contests = [make(instance, network, rng) for make in (trimming_contest, loading_contest)]
    contests.append(chain_contest(instance.orders, rng))
    print("| subproblem | kernel, µs each | HiGHS, µs each | speed-up | problems | kernel, ms for all |")
    print("|---|--:|--:|--:|--:|--:|")
    return int(min(run(contest, options.sample, rng) for contest in contests) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
