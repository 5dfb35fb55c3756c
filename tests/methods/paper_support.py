"""Jobs for the paper's methods, and the paper's LP written out in full."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import dok_array

from bdcg_dist._settings import METHODS, Settings
from bdcg_dist.cluster.pool import InlinePool
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import Job
from bdcg_dist.model.network import build_network

PAPER_METHODS = ("bdcg_dp", "bdcg_mip", "cg_dp", "cg_mip")


def paper_job(instance, method="bdcg_dp", *, solver="highs", work=100.0, seed=0, **choices):
    """A job whose budget is counted work, so that no test depends on the clock."""
    settings = Settings(replace(METHODS[method], **{"refill": False, **choices}), solver=solver, gap=0.0, seed=seed)
    return Job(instance, settings, InlinePool(), Budget(work, counts_work=True))


def fillings(sizes, room):
    """Every non-empty multiset of items, given as rows of sizes, that fits the room."""
    for count in itertools.count(1):
        chosen = itertools.combinations_with_replacement(range(len(sizes)), count)
        fitting = [each for each in chosen if (sizes[list(each)].sum(axis=0) <= room).all()]
        if not fitting:
            return
        yield from fitting


class _Program:
    """Rows are named, and each says that its terms add up to at least its floor."""

    def __init__(self):
        self.floors, self.columns = {}, []

    def add(self, cost, terms, most=None):
        self.columns.append((cost, most, terms))

    def solve(self):
        names = {name: None for _, _, terms in self.columns for name, _ in terms} | self.floors
        row = {name: number for number, name in enumerate(names)}
        matrix = dok_array((len(row), len(self.columns)))
        for column, (_, _, terms) in enumerate(self.columns):
            for name, amount in terms:
                matrix[row[name], column] -= amount
        ceilings = [-self.floors.get(name, 0.0) for name in row]
        costs, bounds = [cost for cost, _, _ in self.columns], [(0, most) for _, most, _ in self.columns]
        return linprog(costs, matrix, ceilings, bounds=bounds).fun


def full_lp(instance):
    """The paper's LP over every pattern and load. The penalty lines must cross at whole rolls."""
    program = _Program()
    _add_supply(program, instance)
    _add_demand(program, instance)
    return program.solve()


def _add_supply(program, instance):
    network, runs, products = build_network(instance), instance.runs, instance.products
    for run, period in enumerate(runs.period):
        program.floors["run", run] = -runs.max_hours[run]
        program.floors["machine", runs.machine[run], period] = -instance.capacity[runs.machine[run], period]
        routes = np.flatnonzero(network.route_run == run)
        made = np.unique(instance.pairs.product[network.route_pair[routes]])
        hours = [(name, -runs.hours_per_jumbo[run]) for name in (("run", run), ("machine", runs.machine[run], period))]
        sizes = np.column_stack((products.width[made], np.ones(len(made))))
        for pattern in fillings(sizes, (instance.rules.usable_width[run], runs.max_rolls[run])):
            program.add(instance.rules.jumbo_cost[run], hours + [(("cut", run, made[item]), 1) for item in pattern])
    for link, vehicle in np.argwhere(np.isfinite(network.link_cost)):
        routes, run = np.flatnonzero(network.route_link == link), network.link_run[link]
        pairs = network.route_pair[routes]
        product = instance.pairs.product[pairs]
        sizes = np.column_stack((network.route_weight[routes], products.positions[product]))
        for load in fillings(sizes, np.column_stack(instance.vehicles)[vehicle]):
            program.add(network.link_cost[link, vehicle], [(("room", run, pairs[item], vehicle), 1) for item in load])
        for pair, each in zip(pairs, product, strict=True):
            uses = [(("cut", run, each), -1), (("room", run, pair, vehicle), -1)]
            program.add(0, [*uses, (("owed", run, pair, vehicle), 1), (("order", pair, runs.period[run]), 1)])
    for run, pair, vehicle, quantity in zip(*instance.commitments, strict=True):
        program.floors["owed", run, pair, vehicle] = quantity


def _add_demand(program, instance):
    pairs = instance.pairs
    for (pair, period), demand in np.ndenumerate(pairs.demand):
        order, target = ("order", pair, period), ("target", pair, period)
        program.floors[order] = demand - instance.received[pair, period] - (period == 0) * pairs.initial_inventory[pair]
        program.add(pairs.lost_sale_cost[pair], [(order, 1)], most=demand)
        if instance.is_mts[pairs.customer[pair]]:
            lines = np.flatnonzero((instance.penalties.pair == pair) & np.isin(instance.penalties.period, (-1, period)))
            program.floors[target] = pairs.safety_stock[pair, period]
            program.floors |= {("line", line, period): -instance.penalties.offset[line] for line in lines}
            program.add(0, [(order, -1), (("order", pair, period + 1), 1), (target, 1)])
            program.add(0, [(target, 1), *((("line", n, period), -instance.penalties.slope[n]) for n in lines)])
            program.add(1, [(("line", line, period), 1) for line in lines])
