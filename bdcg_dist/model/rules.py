"""What each run may cut and what that costs, as the one value that pricing, search, packing and repair are handed.

A new rule of a run is a field here. The checker does not read this value: it keeps its own logic on purpose.
"""

from typing import NamedTuple

import numpy as np

from bdcg_dist.model.arrays import Floats, Ints, find, join, starts, sums, total
from bdcg_dist.model.plan import Bundles
from bdcg_dist.model.tables import SLACK, Products, RunProducts, Runs


class Windings(NamedTuple):
    """A winding is a run with one diameter and core; all rolls of a pattern are of one. They are sorted by run.

    Every run has at least one. Without diameters and cores it has just one, with the run's number.
    """

    start: Ints
    """By run."""
    run: Ints
    kind: Ints
    """As `Rules.product_kind`."""
    hours: Floats
    """Of one jumbo, as is `cost`."""
    cost: Floats
    max_jumbos: Ints
    """If the run makes no others."""


class Rules(NamedTuple):
    """Every array is by run unless it says otherwise, and widths are in millionths.

    For a run with several windings, `max_jumbos`, `min_jumbos`, `jumbo_hours` and `jumbo_cost` are what no plan can
    beat. A bound may use them; a plan must count its hours by winding.
    """

    usable_width: Ints
    """The deckle less its edge trim."""
    max_rolls: Ints
    """In one jumbo."""
    max_jumbos: Ints
    """Within `max_hours`."""
    jumbo_hours: Floats
    jumbo_cost: Floats
    min_width: Ints
    """The least that the rolls of a pattern add up to."""
    min_pattern_jumbos: Ints
    """The fewest jumbos that a pattern in use cuts; 1 where there is no such rule."""
    min_jumbos: Ints
    """The fewest jumbos of a run that makes anything, by its `min_hours` and its `min_pattern_jumbos`; at least 1."""
    pattern_cost: Floats
    """Paid once for each distinct pattern of the run."""
    setup_cost: Floats
    """Paid once if the run makes anything."""
    setup_hours: Floats
    """Taken from the machine if the run makes anything. They are not paid, and no part of the run's length."""
    min_hours: Floats
    max_hours: Floats
    """The run's own limit, or its machine's hours less `setup_hours`."""
    windings: Windings
    product_kind: Ints
    """By product: a number for its diameter and core."""

    @property
    def has_windings(self) -> bool:
        """Whether some run has more than one."""
        return len(self.windings.run) > len(self.max_jumbos)

    def winding_of(self, run: Ints, product: Ints) -> Ints:
        """For products that their runs may make."""
        if not self.has_windings:
            return run
        kinds = int(self.product_kind.max()) + 1
        return find(self.windings.run * kinds + self.windings.kind, run * kinds + self.product_kind[product])

    def pattern_windings(self, cuts: Bundles) -> Ints:
        """By pattern, the winding of its first roll."""
        return self.winding_of(cuts.run, cuts.product[cuts.start[:-1]]) if self.has_windings else cuts.run

    def winding_jumbos(self, cuts: Bundles) -> Ints:
        return total(self.pattern_windings(cuts), cuts.count, len(self.windings.run))

    def run_hours(self, cuts: Bundles) -> Floats:
        """The hours of each run's jumbos, without its setup."""
        hours = self.winding_jumbos(cuts) * self.windings.hours
        return sums(self.windings.run, hours, len(self.max_jumbos))

    @property
    def room(self) -> Ints:
        """[run, 2]: what a jumbo holds as a knapsack. A roll takes its width of the first and 1 of the second."""
        return np.column_stack((self.usable_width, self.max_rolls))

    @property
    def possible_jumbos(self) -> Ints:
        """`max_jumbos`, or 0 for a run that cannot last as long as it must."""
        return np.where(self.min_jumbos <= self.max_jumbos, self.max_jumbos, 0)

    @property
    def least_setup_share(self) -> Floats:
        """The setup cost, spread over the most jumbos that the run can make. No plan pays less for each."""
        return self.setup_cost / np.maximum(self.max_jumbos, 1)

    @property
    def least_jumbo_cost(self) -> Floats:
        return self.jumbo_cost + self.least_setup_share

    def rolls_per_jumbo(self, run: Ints, width: Ints | Floats, used: float = 1.0) -> Floats:
        """How many rolls of each width, the last one a fraction, come from this share of a jumbo of its run."""
        return np.minimum(used * (self.usable_width[run] / width), self.max_rolls[run])

    def whole_rolls_per_jumbo(self, run: Ints, width: Ints) -> Ints:
        return np.minimum(self.usable_width[run] // width, self.max_rolls[run])


def build_rules(runs: Runs, products: Products, extra: RunProducts, machine_hours: Floats) -> Rules:
    """`machine_hours` is by run: the capacity of its machine in its period."""
    max_hours = np.minimum(runs.max_hours, np.maximum(machine_hours - runs.setup_hours, 0.0))
    product_kind, diameter = _kinds(products)
    run, kind = _kinds_by_run(runs, products, extra, product_kind, len(diameter))
    is_scaled = (diameter[kind] > 0) & (runs.diameter[run] > 0)
    ratio = np.divide(diameter[kind], runs.diameter[run], out=np.ones(len(run)), where=is_scaled)
    hours, start = runs.hours_per_jumbo[run] * ratio**2, starts(np.bincount(run, minlength=len(max_hours)))
    most = _whole(np.floor((max_hours[run] + SLACK) / hours))
    fastest, slowest = np.minimum.reduceat(hours, start[:-1]), np.maximum.reduceat(hours, start[:-1])
    return Rules(
        usable_width=runs.deckle_width - runs.edge_trim,
        max_rolls=runs.max_rolls,
        max_jumbos=np.maximum.reduceat(most, start[:-1]),
        jumbo_hours=fastest,
        jumbo_cost=fastest * runs.cost_per_hour,
        min_width=runs.min_width,
        min_pattern_jumbos=runs.min_pattern_jumbos,
        min_jumbos=np.maximum(_whole(np.ceil((runs.min_hours - SLACK) / slowest)), runs.min_pattern_jumbos),
        pattern_cost=runs.pattern_cost,
        setup_cost=runs.setup_cost,
        setup_hours=runs.setup_hours,
        min_hours=runs.min_hours,
        max_hours=max_hours,
        windings=Windings(start, run, kind, hours, hours * runs.cost_per_hour[run], most),
        product_kind=product_kind,
    )


def _kinds(products: Products) -> tuple[Ints, Floats]:
    """Each product's kind, and each kind's diameter. There is at least one kind."""
    wound = list(zip(products.diameter.tolist(), products.core.tolist(), strict=True))
    number = {kind: position for position, kind in enumerate(sorted(set(wound)) or [(0.0, "")])}
    return np.array([number[kind] for kind in wound], dtype=np.int64), np.array([size for size, _ in number], float)


def _kinds_by_run(runs: Runs, products: Products, extra: RunProducts, kind: Ints, kinds: int) -> tuple[Ints, Ints]:
    """Every (run, kind) of a product that the run may make, sorted. A run that may make none has kind 0."""
    of_grade = np.unique(products.grade * kinds + kind)
    run, own = join(runs.grade, of_grade // kinds)
    keys = np.concatenate((run * kinds + of_grade[own] % kinds, extra.run * kinds + kind[extra.product]))
    idle = np.flatnonzero(np.bincount(keys // kinds, minlength=len(runs.grade)) == 0)
    return np.divmod(np.unique(np.concatenate((keys, idle * kinds))), kinds)


def _whole(jumbos: Floats) -> Ints:
    return np.minimum(jumbos, 2.0**53).astype(np.int64)
