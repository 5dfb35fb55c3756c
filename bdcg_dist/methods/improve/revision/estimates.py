"""Estimate what each run would gain if it alone were planned again, with some jumbos more or fewer.

The deckle is taken as a fluid. The rolls that a run sends, and those that it could send, are each worth what their
order would lose or gain, less freight. The run fills its width with those that are worth most for their width.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist._jit import inner_kernel, leaf_kernel
from bdcg_dist.methods.improve.revision.draft import Draft
from bdcg_dist.methods.improve.revision.params import PARAMS
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.chains import useful_supply
from bdcg_dist.subproblems.chains import evaluate_chains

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
    """All [run, option]. A run's options are in rising order, and the middle one keeps its jumbos."""

    jumbos: Ints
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
        most = max(useful_supply(draft.job.chains).max(initial=1.0), draft.supply.max(initial=1))
        edges = np.append(0.0, _spaced(1, most))
        self._margins = _Margins(edges, *np.zeros((2, draft.supply.size, len(edges) - 1)))
        self._lot = np.ones(draft.supply.size)
        self._supply = np.full(draft.supply.shape, -1)
        steps = np.append(np.arange(1, _DENSE), _spaced(_DENSE, draft.job.instance.rules.max_jumbos.max(initial=1)))
        self._steps = np.concatenate((-steps[::-1], [0], steps)).astype(np.int64)

    def estimate(self) -> Estimates:
        draft, network, rules = self._draft, self._draft.job.network, self._draft.job.instance.rules
        self._read_margins()
        order, width, committed, freight, vehicle_cost = draft.routes
        versions = list(draft.versions.values())
        rolls = np.concatenate([version.rolls for version in versions])
        is_used = np.bincount(network.route_link, rolls, len(network.link_run))[network.route_link] > 0
        more_freight = np.where(is_used, freight, np.maximum(freight, vehicle_cost / self._lot[order]))
        droppable = (rolls - committed).astype(float)
        routes = _Routes(network.route_start, order, width, droppable, freight, more_freight)

        now, spare = draft.jumbos[:, None], np.array([version.spare_width for version in versions], dtype=float)
        jumbos = self._options(np.array([version.committed_jumbos for version in versions]))
        used = np.bincount(network.route_run, rolls * width, len(now)) + spare
        each = np.where(draft.jumbos > 0, used / np.maximum(draft.jumbos, 1), rules.usable_width)
        more_width = spare[:, None] + (jumbos - now) * each[:, None]
        friction = np.where(draft.is_loose, PARAMS.free_friction, PARAMS.friction)
        gain, price = np.zeros((2, *jumbos.shape))
        _fill_runs(routes, self._margins, self._ranking(), friction, more_width, gain, price)
        setups = np.sign(jumbos) - np.sign(now)
        gain -= (jumbos - now) * rules.jumbo_cost[:, None] + setups * rules.setup_cost[:, None]
        draft.job.budget.charge(_WORK_PER_ROUTE * len(rolls))
        return Estimates(jumbos, gain, price)

    def _options(self, least: Ints) -> Ints:
        """[run, option]: numbers of jumbos that the run's rules allow, and that leave room for its commitments."""
        draft, rules = self._draft, self._draft.job.instance.rules
        now, fewest = draft.jumbos[:, None], rules.min_jumbos[:, None]
        jumbos = np.clip(now + self._steps, least[:, None], np.maximum(rules.possible_jumbos[:, None], now))
        return np.where(
            (jumbos > 0) & (jumbos < fewest), np.maximum(np.minimum(fewest, now), fewest * (now == 0)), jumbos
        )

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
        chains, periods = draft.job.chains, draft.supply.shape[1]
        changed = np.flatnonzero((draft.supply != self._supply).any(axis=1))
        self._supply = draft.supply.copy()
        now = evaluate_chains(chains, changed, draft.supply[changed].astype(float))[0]
        for period in range(periods):
            for sign, worth in ((1, more), (-1, fewer)):
                pairs, cost = changed, now
                worth[pairs * periods + period] = 0.0
                for step in range(len(edges) - 1):
                    supply = draft.supply[pairs].astype(float)
                    before = np.maximum(supply[:, period] + sign * edges[step], 0.0)
                    supply[:, period] = np.maximum(supply[:, period] + sign * edges[step + 1], 0.0)
                    after = evaluate_chains(chains, pairs, supply)[0]
                    saved = sign * (cost - after) / np.maximum(np.abs(supply[:, period] - before), 1.0)
                    worth[pairs * periods + period, step] = saved
                    goes_on = saved > 0 if sign > 0 else supply[:, period] > 0
                    pairs, cost = pairs[goes_on], after[goes_on]
        orders = (changed[:, None] * periods + np.arange(periods)).ravel()
        self._lot[orders] = np.maximum((more[orders] > _SAME_LOT * more[orders, :1]) @ np.diff(edges), 1.0)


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
    """Set the gain and the width price of each run and option, given the width that it has on top of its rolls."""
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
