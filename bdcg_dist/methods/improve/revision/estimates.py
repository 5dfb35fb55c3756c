"""Estimate what each winding of a run would gain if it alone were planned again, with some jumbos more or fewer.

The deckle is taken as a fluid. The rolls that a winding sends, and those that it could send, are each worth what their
order would lose or gain, less freight. It fills its width with those that are worth most for their width.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.methods.improve.revision.draft import Draft
from bdcg_dist.methods.packing.rolls import enough_jumbos
from bdcg_dist.methods.stock.value import evaluate_chains
from bdcg_dist.model.arrays import Floats, Ints, starts
from bdcg_dist.model.instance import SLACK
from bdcg_dist.model.orders.book import useful_supply

_SPACING = 1.4
"""An order's costs are read at whole numbers of rolls that grow by about this factor."""
_DENSE = 10
"""Every change of up to this many jumbos is an option, so that runs of unlike pace can share hours without waste."""
_BUCKETS = 1024
"""Rolls are ranked by their worth for their width in this many geometric steps, each well under the friction."""
_RANGE = 1e-9
"""The lowest step, as a share of the highest, is no less than this."""
_SAME_LOT = 0.8
"""Further rolls that are worth this share of an order's first are expected to share a new vehicle with it."""
_WORK_PER_ROUTE = 3e-7


class Estimates(NamedTuple):
    """All [winding, option]. A winding's options are in rising order, and the middle one keeps its jumbos."""

    jumbos: Ints
    hours: Floats
    """Those that it takes on top of the present ones, with those of a setup."""
    gain: Floats
    width_price: Floats
    """What the last unit of width is worth."""

    @property
    def middle(self) -> int:
        return self.jumbos.shape[1] // 2


class _Routes(NamedTuple):
    start: Ints
    order: Ints
    width: Floats
    rolls: Floats
    """Those that are sent and may be dropped."""
    freight: Floats
    """For a roll that is sent, and for one more."""
    more_freight: Floats


class _Margins(NamedTuple):
    """[order, step]: the mean worth of a roll from `edges[step]` to `edges[step + 1]` rolls more, and fewer."""

    edges: Floats
    more: Floats
    fewer: Floats


class _Ranking(NamedTuple):
    """The width and the worth of one run's rolls, in buckets of falling worth for their width."""

    width: Floats
    worth: Floats
    top: float
    per_log: float
    """Buckets for each factor of e below `top`."""


class Estimator:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        orders, network = draft.job.instance.orders, draft.job.network
        most = max(useful_supply(orders).max(initial=1.0), draft.served.supply.max(initial=1))
        edges = np.append(0.0, _spaced(1, most))
        self._margins = _Margins(edges, *np.zeros((2, orders.size, len(edges) - 1)))
        self._lot = np.ones(orders.size)
        self._read_at = np.full((2, orders.size), -1.0)
        """The supply and the inflow at which the margins were read."""
        self._by_winding = np.argsort(network.route_winding, kind="stable")
        steps = np.append(np.arange(1, _DENSE), _spaced(_DENSE, draft.job.instance.rules.max_jumbos.max(initial=1)))
        self._steps = np.concatenate((-steps[::-1], [0], steps)).astype(np.int64)

    def estimate(self) -> Estimates:
        draft, network, rules = self._draft, self._draft.job.network, self._draft.job.instance.rules
        self._read_margins()
        order, width, committed, freight, vehicle_cost = draft.routes
        versions, rolls, (_, run, _, pace, jumbo_cost, _) = (
            list(draft.versions.values()),
            draft.served.rolls,
            rules.windings,
        )
        is_used = np.bincount(network.route_link, rolls, len(network.link_run))[network.route_link] > 0
        more_freight = np.where(
            is_used, freight, np.maximum(freight, vehicle_cost / self._lot[order] + network.route_cost)
        )
        droppable = np.maximum(rolls - committed, 0).astype(float)
        start = starts(np.bincount(network.route_winding, minlength=len(run)))
        at = self._by_winding
        routes = _Routes(start, order[at], width[at], droppable[at], freight[at], more_freight[at])

        now, spare = draft.wound[:, None], np.concatenate([version.spare_width for version in versions]).astype(float)
        jumbos = self._options(np.concatenate([version.committed_jumbos for version in versions]))
        used = np.bincount(network.route_winding, rolls * width, len(now)) + spare
        each = np.where(draft.wound > 0, used / np.maximum(draft.wound, 1), rules.usable_width[run])
        more_width = spare[:, None] + (jumbos - now) * each[:, None]
        friction = np.where(draft.is_loose, draft.params.free_friction, draft.params.friction)[run]
        gain, price = np.zeros((2, *jumbos.shape))
        _fill_runs(routes, self._margins, self._ranking(), friction, more_width, gain, price)
        setups = np.sign(draft.jumbos[run, None] + jumbos - now) - np.sign(draft.jumbos[run, None])
        gain -= (jumbos - now) * jumbo_cost[:, None] + setups * rules.setup_cost[run, None]
        draft.job.budget.charge(_WORK_PER_ROUTE * len(rolls))
        return Estimates(jumbos, (jumbos - now) * pace[:, None] + setups * rules.setup_hours[run, None], gain, price)

    def _options(self, least: Ints) -> Ints:
        """[winding, option]: numbers of jumbos that the run's rules allow beside its other windings and commitments."""
        draft, rules, run = self._draft, self._draft.job.instance.rules, self._draft.job.instance.rules.windings.run
        pace, now = rules.windings.hours, draft.wound[:, None]
        others = np.bincount(run, draft.wound * pace)[run] - draft.wound * pace
        most = np.floor(np.minimum((rules.max_hours[run] + SLACK - others) / pace, 2.0**53)).astype(np.int64)
        most *= (rules.possible_jumbos > 0)[run]
        fewest = np.where(draft.jumbos[run] > draft.wound, rules.min_pattern_jumbos[run], enough_jumbos(rules))[:, None]
        jumbos = np.clip(now + self._steps, least[:, None], np.maximum(most[:, None], now))
        raised = np.where(now == 0, fewest * (fewest <= most[:, None]), np.minimum(fewest, now))
        return np.where((jumbos > 0) & (jumbos < fewest), raised, jumbos)

    def _ranking(self) -> _Ranking:
        narrowest, widest = self._draft.routes.width.min(), self._draft.routes.width.max()
        worths = [side[:, 0] for side in (self._margins.more, self._margins.fewer)]
        top = 2 * max(side.max(initial=0.0) for side in worths) / narrowest + _RANGE
        lowest = min(side.min(initial=np.inf, where=side > 0) for side in worths) / widest / 2
        per_log = _BUCKETS / -np.log(np.clip(lowest / top, _RANGE, 0.5))
        return _Ranking(np.zeros(_BUCKETS), np.zeros(_BUCKETS), top, per_log)

    def _read_margins(self) -> None:
        """For the pairs whose deliveries have changed."""
        draft, (edges, more, fewer) = self._draft, self._margins
        orders, present = draft.job.instance.orders, np.array([draft.served.supply, draft.served.inflow])
        changed = np.unique(orders.pair[(present != self._read_at).any(axis=0)])
        self._read_at, orders, sizes = present, orders._replace(inflow=present[1]), np.diff(orders.start)
        now = evaluate_chains(orders, changed, present[0, orders.of(changed)])[0]
        for place in range(sizes[changed].max(initial=0)):
            for sign, worth in ((1, more), (-1, fewer)):
                pairs, cost = changed[sizes[changed] > place], now[sizes[changed] > place]
                worth[orders.start[pairs] + place] = 0.0
                for step in range(len(edges) - 1):
                    supply, at = present[0, orders.of(pairs)], starts(sizes[pairs])[:-1] + place
                    before = np.maximum(supply[at] + sign * edges[step], 0.0)
                    supply[at] = np.maximum(supply[at] + sign * edges[step + 1], 0.0)
                    after = evaluate_chains(orders, pairs, supply)[0]
                    saved = sign * (cost - after) / np.maximum(np.abs(supply[at] - before), 1.0)
                    worth[orders.start[pairs] + place, step] = saved
                    goes_on = saved > 0 if sign > 0 else supply[at] > 0
                    pairs, cost = pairs[goes_on], after[goes_on]
                    if len(pairs) == 0:
                        break
        own = orders.of(changed)
        self._lot[own] = np.maximum((more[own] > _SAME_LOT * more[own, :1]) @ np.diff(edges), 1.0)


def _spaced(first: float, last: float) -> Floats:
    """Whole numbers from `first` to at least `last`."""
    count = int(np.ceil(np.log(max(last / first, 1.0)) / np.log(_SPACING))) + 1
    return np.unique(np.ceil(first * _SPACING ** np.arange(count)))


@leaf_kernel
def _fill_runs(
    routes: _Routes,
    margins: _Margins,
    ranking: _Ranking,
    friction: Floats,
    more_width: Floats,
    gain: Floats,
    price: Floats,
) -> None:
    """Set the gain and the width price of each winding and option, given the width that it has on top of its rolls."""
    for run in range(len(friction)):
        held_width, held_worth = _rank_rolls(routes, margins, ranking, run, friction[run])
        bucket, width, worth = 0, 0.0, 0.0
        for option in range(more_width.shape[1]):
            room = max(held_width + more_width[run, option], 0.0)
            while bucket < len(ranking.width) and width + ranking.width[bucket] <= room:
                width, worth, bucket = width + ranking.width[bucket], worth + ranking.worth[bucket], bucket + 1
            rate = ranking.worth[bucket] / ranking.width[bucket] if bucket < len(ranking.width) else 0.0
            gain[run, option], price[run, option] = worth + rate * (room - width) - held_worth, rate


@inner_kernel
def _rank_rolls(
    routes: _Routes, margins: _Margins, ranking: _Ranking, run: int, friction: float
) -> tuple[float, float]:
    """Rank the rolls that the run may drop or add. Return the width and the worth of those that it may drop."""
    for bucket in range(len(ranking.width)):
        ranking.width[bucket] = ranking.worth[bucket] = 0.0
    held_width = held_worth = 0.0
    for route in range(routes.start[run], routes.start[run + 1]):
        order, width = routes.order[route], routes.width[route]
        for step in range(len(margins.edges) - 1):
            rolls = min(margins.edges[step + 1], routes.rolls[route]) - margins.edges[step]
            if rolls <= 0:
                break
            worth = margins.fewer[order, step] * (1 + friction) - routes.freight[route]
            held_width, held_worth = held_width + rolls * width, held_worth + rolls * worth
            _enter(ranking, rolls, width, worth)
        for step in range(len(margins.edges) - 1):
            worth = margins.more[order, step] * (1 - friction) - routes.more_freight[route]
            if worth <= 0:
                break
            _enter(ranking, margins.edges[step + 1] - margins.edges[step], width, worth)
    return held_width, held_worth


@inner_kernel
def _enter(ranking: _Ranking, rolls: float, width: float, worth: float) -> None:
    if worth > 0:
        below_top = np.log(ranking.top * width / worth) * ranking.per_log
        bucket = int(min(max(below_top, 0.0), len(ranking.width) - 1.0))
        ranking.width[bucket] += rolls * width
        ranking.worth[bucket] += rolls * worth
