"""The patterns and loads of a model, as columns that never hold more rolls than are wanted, and their generation."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bdcg_dist.methods.formulation.program import prices_of
from bdcg_dist.methods.packing.bins import Bin, noise
from bdcg_dist.methods.packing.listing import list_fills
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Flags, Floats, Ints, join, starts
from bdcg_dist.model.plan import Bundles, bundles_from, concatenate
from bdcg_dist.model.rules import Rules
from bdcg_dist.solvers.interface import Model, Status
from bdcg_dist.solvers.matrices import matrix_of
from bdcg_dist.subproblems.loading import Loading, price_loads
from bdcg_dist.subproblems.trimming import Trimming, price_patterns

_FRESH_COLUMNS = 30
"""From one family in one round. A round costs an LP, so many columns at once pay."""
_GAIN = 1e-9
"""The least relative gain for which a column is added."""


class PatternRules(NamedTuple):
    """The mill rules of a family of patterns. No roll may be left out of such a pattern, so its rows are equations."""

    min_width: int
    min_copies: int
    max_copies: int
    cost: float
    """Paid once for a pattern that is used."""


def pattern_rules(rules: Rules, run: int, most_jumbos: int) -> PatternRules:
    least = int(rules.min_pattern_jumbos[run])
    return PatternRules(int(rules.min_width[run]), least, most_jumbos, float(rules.pattern_cost[run]))


class Family(NamedTuple):
    """All the ways to fill one kind of bin. Each roll puts +1 in its item's row."""

    rows: Ints
    size: Floats
    limit: Ints
    """By item, the most rolls that all these bins together need hold."""
    room: Floats
    is_jumbo: bool
    cost: float
    """Of a bin."""
    count_row: int = -1
    """If there is one, a bin puts -1 in this row, and some other column pays its cost."""
    rules: PatternRules | None = None


class LpSolution(NamedTuple):
    value: float
    """Of the LP over the columns at hand."""
    bound: float
    """On the LP over all columns."""
    values: Floats
    duals: Floats
    excess: Floats
    """By family, how far the best bin's worth passes its price, or 0."""


class Columns:
    """The last columns of a model. In `bins`, a key is a family and a product is a row."""

    def __init__(self, model: Model, families: Sequence[Family], stage: Stage) -> None:
        self.model, self.families, self.stage = model, list(families), stage
        self.first = model.columns
        self.bins = bundles_from((), 1)
        self._known: dict[tuple[int, bytes, bytes], int] = {}
        self._count_row = np.array([family.count_row for family in families], dtype=np.int64)
        self._cost = np.array([family.cost for family in families], dtype=float)
        self._own_cost = np.where(self._count_row < 0, self._cost, 0.0)

    def __len__(self) -> int:
        return len(self.bins.count)

    @property
    def numbers(self) -> Ints:
        """In the model."""
        return self.first + np.arange(len(self))

    def bin(self, column: int, copies: int) -> Bin:
        entries = slice(*self.bins.start[column : column + 2])
        rolls = dict(zip(self.bins.product[entries].tolist(), self.bins.rolls[entries].tolist(), strict=True))
        return Bin(int(self.bins.key[column, 0]), copies, rolls)

    def used(self, values: Floats) -> list[Bin]:
        """The bins of a whole-numbered solution."""
        copies = np.round(values[self.numbers]).astype(np.int64)
        return [self.bin(column, int(copies[column])) for column in np.flatnonzero(copies > 0).tolist()]

    def add_bins(self, bins: Iterable[Bin]) -> Ints:
        return self.add(bundles_from((((kind,), 1, rolls) for kind, _, rolls in bins), 1))

    def add(self, bins: Bundles) -> Ints:
        """Add those that are new, and return the position of each."""
        order = np.lexsort((bins.product, bins.owner))
        bins = bins._replace(product=bins.product[order], rolls=bins.rolls[order])
        position = np.array([self._known.setdefault(name, len(self._known)) for name in _names(bins)], dtype=np.int64)
        distinct, first = np.unique(position, return_index=True)
        if len(fresh := first[distinct >= len(self)]):
            bins = bins.select(fresh)
            family, column = bins.key[:, 0], np.arange(len(fresh))
            entries = (bins.product, bins.owner, bins.rolls), (self._count_row[family], column, -1.0)
            matrix = matrix_of((self.model.rows, len(fresh)), *entries)
            self.model.add_columns(self._own_cost[family], 0.0, np.inf, matrix)
            self.bins = concatenate([self.bins, bins])
        return position

    def keep(self, chosen: Flags) -> None:
        self.model.delete_columns(self.numbers[~chosen])
        self.bins = self.bins.select(chosen)
        self._known = {name: position for position, name in enumerate(_names(self.bins))}

    def wide_enough(self, bins: Bundles) -> Bundles:
        """Those of the bins that keep their family's `min_width`."""
        width, least = np.zeros(self.model.rows), np.zeros(len(self.families))
        for number, family in enumerate(self.families):
            if family.rules is not None:
                width[family.rows], least[number] = family.size[:, 0], family.rules.min_width
        if not least.any():
            return bins
        filled = np.bincount(bins.owner, bins.rolls * width[bins.product], len(bins.count))
        return bins.select(filled >= least[bins.key[:, 0]])

    def make_whole(self) -> None:
        """Make the columns integer, and all that follow them, which are their switches."""
        self.model.set_integer(np.arange(self.first, self.model.columns))

    def add_switches(self, rows: Ints) -> tuple[Ints, Ints]:
        """Add a switch for each column that has a least use or a cost. No column may be added after them.

        Returns every switch of a column with a roll in one of these rows: the position in `rows`, and the switch.
        """
        unruled = PatternRules(0, 1, 0, 0.0)
        table = np.array([family.rules or unruled for family in self.families], dtype=float).reshape(-1, 4)
        _, least, most, cost = table[self.bins.key[:, 0]].T
        limit = np.zeros(self.model.rows, dtype=np.int64)
        for family in self.families:
            limit[family.rows] = family.limit
        np.minimum.at(most, self.bins.owner, limit[self.bins.product] // self.bins.rolls)
        chosen = np.flatnonzero((least > 1) | (cost > 0))
        switches, row = self.model.add_columns(cost[chosen], 0.0, 1.0), np.arange(len(chosen))
        for sign, copies in ((1.0, least[chosen]), (-1.0, most[chosen])):
            entries = (row, self.numbers[chosen], sign), (row, switches, -sign * copies)
            self.model.add_rows(np.zeros(len(row)), np.inf, matrix_of((len(row), self.model.columns), *entries))
        switched = self.bins.select(chosen)
        position, entry = join(rows, switched.product)
        return position, switches[switched.owner[entry]]

    def reduced_costs(self, duals: Floats) -> Floats:
        worth = np.bincount(self.bins.owner, self.bins.rolls * duals[self.bins.product], len(self))
        return self._prices(duals)[self.bins.key[:, 0]] - worth

    def generate(self, is_enough: Callable[[float, float], bool], algorithm: str = "primal") -> LpSolution | None:
        """Add columns until none helps or `is_enough(value, bound)`. None if the stage ran out before any LP.

        If a family has mill rules, this only finds likely columns, and the bound does not hold.
        """
        reached = None
        while not self.stage.is_over():
            solution = self.stage.solve_lp(self.model, algorithm)
            if solution.status is not Status.OPTIMAL or solution.values is None or solution.duals is None:
                break
            duals = np.maximum(solution.duals, 0.0)
            excess, found = self._price(duals)
            bound = solution.objective - self._overstatement(excess, solution.objective)
            bound = bound if reached is None else max(bound, reached.bound)
            reached, before = LpSolution(solution.objective, bound, solution.values, duals, excess), len(self)
            if is_enough(reached.value, bound) or not len(found.count) or self.add(found).max() < before:
                break
            algorithm = "primal"
        return reached

    def list_all(self, most: int, root: LpSolution | None = None, ceiling: float = math.inf) -> Bundles | None:
        """Bins enough for an optimal solution, if any costs at most `ceiling`; None if they are over `most`."""
        duals, margin = np.zeros(self.model.rows), math.inf
        if root is not None:
            duals = root.duals
            margin = ceiling - root.value + self._overstatement(root.excess, ceiling) + noise(ceiling)
        parts = [bundles_from((), 1)]
        for number, (family, price) in enumerate(zip(self.families, self._prices(duals), strict=True)):
            listed = self.list_family(number, most, worth=(duals[family.rows], price - margin))
            if listed is None:
                return None
            parts.append(listed)
            most -= len(listed.count)
        return concatenate(parts)

    def list_family(
        self, number: int, most: int, worth: tuple[Floats, float] | None = None, allowed: Flags | bool = True
    ) -> Bundles | None:
        """The maximal bins of this `worth`; or, under mill rules, all that keep them. None if they are over `most`."""
        family = self.families[number]
        limit = family.limit * allowed
        if family.rules is not None:
            limit, worth = limit // family.rules.min_copies, (family.size[:, 0], max(family.rules.min_width, 1))
        assert worth is not None
        fills = list_fills(family.size, family.room, limit, worth, most, maximal=family.rules is None)
        self.stage.budget.charge(len(family.rows) * (1e-4 + 5e-8 * (most if fills is None else fills[0])))
        if fills is None or self.stage.is_over():
            return None
        count, fill, item, rolls = fills
        start = starts(np.bincount(fill, minlength=count))
        return Bundles(np.full((count, 1), number), np.ones(count, np.int64), start, family.rows[item], rolls)

    def _prices(self, duals: Floats) -> Floats:
        return self._own_cost + prices_of(self._count_row, duals)

    def _overstatement(self, excess: Floats, ceiling: float) -> float:
        """The most by which the LP's value can pass the cost of a solution that costs at most `ceiling`."""
        paid = self._cost > 0
        free = sum(excess[number] * self.families[number].limit.sum() for number in np.flatnonzero(~paid))
        return float(free + max(ceiling, 0.0) * (excess[paid] / self._cost[paid]).max(initial=0.0))

    def _price(self, duals: Floats) -> tuple[Floats, Bundles]:
        prices, best, parts = self._prices(duals), np.zeros(len(self.families)), [bundles_from((), 1)]
        for is_jumbo in (True, False):
            wanted = {
                number: items
                for number, family in enumerate(self.families)
                if family.is_jumbo == is_jumbo
                and len(items := np.flatnonzero((duals[family.rows] > 0) & (family.limit > 0)))
            }
            if wanted:
                numbers = np.array(list(wanted))
                best[numbers], found = self._solve_knapsacks(wanted, duals, prices[numbers] * (1 + _GAIN) + _GAIN)
                parts.append(found._replace(key=numbers[found.key]))
        return np.maximum(best - prices, 0.0), self.wide_enough(concatenate(parts))

    def _solve_knapsacks(self, wanted: dict[int, Ints], duals: Floats, threshold: Floats) -> tuple[Floats, Bundles]:
        """Price families of one sort, each over the items that are listed for it."""
        families = [self.families[number] for number in wanted]
        chosen = [
            (family.rows[at], family.size[at], family.limit[at])
            for family, at in zip(families, wanted.values(), strict=True)
        ]
        rows, size, limit = (np.concatenate(part) for part in zip(*chosen, strict=True))
        start = starts(np.array([len(items) for items in wanted.values()]))
        size, room = size.T.copy(), np.array([family.room for family in families], dtype=float).T.copy()
        if families[0].is_jumbo:
            found = price_patterns(
                Trimming(start, size[0].astype(np.int64), duals[rows], room.T.astype(np.int64), threshold),
                _FRESH_COLUMNS,
                limit,
            )
        else:
            found = price_loads(
                Loading(start, size[0], size[1], duals[rows], room[0], room[1], threshold), _FRESH_COLUMNS, limit
            )
        self.stage.budget.charge(1e-3 + 2e-5 * len(rows))
        key, count = found.problem[:, None], np.ones_like(found.problem)
        return found.best, Bundles(key, count, found.start, rows[found.item], found.rolls)


def _names(bins: Bundles) -> list[tuple[int, bytes, bytes]]:
    ends = bins.start.tolist()
    return [
        (family, bins.product[begin:end].tobytes(), bins.rolls[begin:end].tobytes())
        for family, begin, end in zip(bins.key[:, 0].tolist(), ends[:-1], ends[1:], strict=True)
    ]
