"""Make patterns keep `min_width`, `min_pattern_jumbos` and `min_hours` by cutting filler rolls that nobody asked for.

A filler goes to an outlet: an order that the run can serve and that may take more rolls.
This is a greedy method. It is quick, and proves nothing when it fails.
"""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.packing.rolls import contents, faulty_patterns, faulty_runs
from bdcg_dist.methods.packing.tasks import load_routes
from bdcg_dist.model.arrays import Flags, Floats, Ints, stack, take, total
from bdcg_dist.model.instance import SLACK, Instance
from bdcg_dist.model.network import Network
from bdcg_dist.model.plan import CUT_KEY, Bundles, Plan, bundles_from, concatenate, tidy

_MOST_STEPS = 20_000
"""Of the search for one pattern: some 20 ms. Most take under ten steps, and the exact model is quicker beyond this."""
_UNLIMITED = 2**53
"""The rolls that an outlet without a limit takes."""

Pattern = tuple[int, dict[int, int]]
"""Jumbos, and the rolls of each product in one of them."""


class Shipments(NamedTuple):
    run: Ints
    route: Ints
    rolls: Ints


class Cover(NamedTuple):
    """Cuts that hold some wanted rolls, and where their other rolls go."""

    cuts: Bundles
    fillers: Shipments

    def of_runs(self, chosen: Flags) -> "Cover":
        return Cover(self.cuts.select(chosen[self.cuts.run]), take(self.fillers, chosen[self.fillers.run]))

    def joined(self, other: "Cover") -> "Cover":
        return Cover(tidy(concatenate([self.cuts, other.cuts])), stack([self.fillers, other.fillers]))

    def plan(self, instance: Instance, network: Network, wanted: Shipments) -> Plan:
        _, route, rolls = stack([wanted, self.fillers])
        return Plan(self.cuts, load_routes(instance, network, route, rolls))


def delivered(instance: Instance, network: Network, shipments: Shipments) -> Ints:
    """By order."""
    return total(network.route_order[shipments.route], shipments.rolls, instance.orders.size)


def with_fillers(instance: Instance, network: Network, cuts: Bundles, room: Floats) -> Cover:
    """Cut again, with fillers, what breaks a rule. A run for which that fails stays as it is, and hours may be passed.

    `room` is by order: how many fillers it takes from all runs together.
    """
    is_faulty = faulty_runs(instance, cuts)
    chosen = cuts.select(is_faulty[cuts.run])
    kept: dict[int, list[Pattern]] = defaultdict(list)
    loose: dict[int, Counter[int]] = defaultdict(Counter)
    flags = faulty_patterns(instance, chosen).tolist()
    for run, jumbos, rolls, is_loose in zip(
        chosen.run.tolist(), chosen.count.tolist(), contents(chosen), flags, strict=True
    ):
        if is_loose:
            loose[run].update({product: jumbos * each for product, each in rolls.items()})
        else:
            kept[run].append((jumbos, rolls))

    outlets, width = _Outlets(instance, network, room, is_faulty), instance.products.width.tolist()
    is_mended, rows, kind = np.zeros_like(is_faulty), [], instance.rules.product_kind.tolist()
    for run in np.flatnonzero(is_faulty).tolist():
        cutter = _Cutter(instance, run, width, kind, loose[run], outlets.spare(run))
        patterns = cutter.complete(kept[run])
        if patterns is not None:
            is_mended[run] = True
            rows += [((run,), jumbos, rolls) for jumbos, rolls in patterns]
            outlets.send(run, cutter.fillers)
    cuts = tidy(concatenate([cuts.select(~is_mended[cuts.run]), bundles_from(rows, CUT_KEY)]))
    return Cover(cuts, Shipments(*np.array(outlets.sent, dtype=np.int64).reshape(-1, 3).T))


class _Outlets:
    """Where the chosen runs can send fillers: first to orders without a limit, then by rising freight."""

    def __init__(self, instance: Instance, network: Network, room: Floats, chosen: Flags) -> None:
        self._room = np.minimum(room, _UNLIMITED).astype(np.int64)
        route = np.flatnonzero(chosen[network.route_run])
        run, order = network.route_run[route], network.route_order[route]
        cost = network.link_cost.min(axis=1, initial=np.inf)[network.route_link[route]] + network.route_cost[route]
        ranked = np.lexsort((cost, np.isfinite(room[order]), run))
        # Of a run's routes to one order, only the first is kept, or that order's room would count twice.
        ranked = ranked[np.sort(np.unique((run * len(room) + order)[ranked], return_index=True)[1])]
        self._start = np.searchsorted(run[ranked], np.arange(len(chosen) + 1))
        self._route, self._order = route[ranked], order[ranked]
        self._product = instance.pairs.product[network.route_pair[self._route]]
        self.sent: list[tuple[int, int, int]] = []
        """Run, route and rolls."""

    def spare(self, run: int) -> dict[int, int]:
        """By product, how many fillers the run can send."""
        routes = slice(self._start[run], self._start[run + 1])
        rooms = self._room[self._order[routes]]
        spare: dict[int, int] = {}
        for product, room in zip(self._product[routes].tolist(), rooms.tolist(), strict=True):
            if room > 0:
                spare[product] = min(spare.get(product, 0) + room, _UNLIMITED)
        return spare

    def send(self, run: int, fillers: dict[int, int]) -> None:
        routes = slice(self._start[run], self._start[run + 1])
        for product, rolls in fillers.items():
            for at in (routes.start + np.flatnonzero(self._product[routes] == product)).tolist():
                if rolls == 0:
                    break
                room = int(self._room[self._order[at]])
                taken = min(rolls, room)
                self.sent.append((run, int(self._route[at]), taken))
                rolls -= taken
                if room < _UNLIMITED:
                    self._room[self._order[at]] -= taken


class _Cutter:
    """Builds one run's patterns one after another, each from the widest loose rolls and as few fillers as will do."""

    def __init__(
        self,
        instance: Instance,
        run: int,
        width: list[int],
        kind: list[int],
        loose: dict[int, int],
        spare: dict[int, int],
    ) -> None:
        """`width` and `kind` are by product, as in `Rules.product_kind`."""
        rules = instance.rules
        self._narrowest, self._widest = max(int(rules.min_width[run]), 1), int(rules.usable_width[run])
        self._max_rolls, self._min_jumbos = int(rules.max_rolls[run]), int(rules.min_jumbos[run])
        self._min_copies = int(rules.min_pattern_jumbos[run])
        own = slice(*rules.windings.start[run : run + 2])
        self._pace = dict(zip(rules.windings.kind[own].tolist(), rules.windings.hours[own].tolist(), strict=True))
        self._min_hours = float(rules.min_hours[run]) - SLACK
        self._width, self._kind, self._loose, self._spare = width, kind, dict(loose), spare
        self._steps = 0
        self.fillers: Counter[int] = Counter()

    def complete(self, kept: list[Pattern]) -> list[Pattern] | None:
        """These patterns and further ones, which hold the loose rolls and make the run long enough."""
        patterns = list(kept)
        while self._loose:
            widest = max(self._loose, key=lambda product: self._width[product])
            if (pattern := self._next_pattern(self._kind[widest], self._min_copies)) is None:
                return None
            patterns.append(self._cut(*pattern))
        for _, rolls in list(patterns):
            more = min(self._missing(patterns, self._kind_of(rolls)), self._most_copies(rolls))
            if more > 0:
                patterns.append(self._cut(more, rolls))
        for kind in self._pace:
            while (missing := self._missing(patterns, kind)) > 0:
                least = self._min_copies
                pattern = self._next_pattern(kind, max(missing, least)) or self._next_pattern(kind, least)
                if pattern is None:
                    break
                patterns.append(self._cut(*pattern))
            else:
                return patterns
        return None

    def _missing(self, patterns: list[Pattern], kind: int) -> int:
        """How many more jumbos of this kind make the run long enough."""
        hours = sum(jumbos * self._pace[self._kind_of(rolls)] for jumbos, rolls in patterns)
        by_hours = math.ceil((self._min_hours - hours) / self._pace[kind])
        return max(by_hours, self._min_jumbos - sum(jumbos for jumbos, _ in patterns))

    def _kind_of(self, rolls: dict[int, int]) -> int:
        return self._kind[next(iter(rolls))]

    def _most_copies(self, rolls: dict[int, int]) -> int:
        return min(self._available(product) // each for product, each in rolls.items())

    def _available(self, product: int) -> int:
        return self._loose.get(product, 0) + self._spare.get(product, 0)

    def _cut(self, jumbos: int, rolls: dict[int, int]) -> Pattern:
        for product, each in rolls.items():
            left = self._loose.pop(product, 0) - jumbos * each
            if left > 0:
                self._loose[product] = left
            elif left < 0:
                self.fillers[product] -= left
                self._spare[product] += left
        return jumbos, rolls

    def _next_pattern(self, kind: int, copies: int) -> Pattern | None:
        """A pattern that can be cut at least `copies` times, with the widest loose roll in it if there is one."""
        wanted = {
            product: min(math.ceil(rolls / copies), self._available(product) // copies)
            for product, rolls in self._loose.items()
        }
        choices = [(product, wanted[product], True) for product in sorted(wanted, key=lambda p: -self._width[p])]
        for product in sorted(self._spare, key=lambda p: (self._spare[p] < _UNLIMITED // 2, -self._width[p])):
            choices.append((product, self._available(product) // copies - wanted.get(product, 0), False))
        choices, self._steps = [choice for choice in choices if self._kind[choice[0]] == kind], 0
        found = self._fill(choices, 0, 0, 0)
        if found is None:
            return None
        rolls: Counter[int] = Counter()
        for choice, each in found:
            rolls[choices[choice][0]] += each
        useful = [self._loose[choices[at][0]] // each for at, each in found if choices[at][2]]
        return max(copies, min(min(useful, default=0), self._most_copies(rolls))), dict(rolls)

    def _fill(
        self, choices: list[tuple[int, int, bool]], first: int, width: int, rolls: int
    ) -> list[tuple[int, int]] | None:
        """Depth first: the choices from `first` on, each with its rolls, that complete a pattern begun like this.

        A choice is a product, the most rolls of it, and whether they are wanted or fillers.
        """
        for choice in range(first, len(choices)):
            product, most, is_wanted = choices[choice]
            self._steps += 1
            if not is_wanted and width >= self._narrowest:
                break
            if self._steps > _MOST_STEPS or (self._loose and rolls == 0 and choice > 0):
                return None
            size = self._width[product]
            most = min(most, (self._widest - width) // size, self._max_rolls - rolls)
            if not is_wanted:
                most = min(most, math.ceil((self._narrowest - width) / size))
            for each in range(most, 0, -1):
                rest = self._fill(choices, choice + 1, width + each * size, rolls + each)
                if rest is not None:
                    return [(choice, each), *rest]
                if self._steps > _MOST_STEPS:
                    return None
        return [] if width >= self._narrowest else None
