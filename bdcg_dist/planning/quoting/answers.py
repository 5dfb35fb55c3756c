"""A worker's side of a quote: the answer for one period."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bdcg_dist._settings import Settings
from bdcg_dist.cluster.pool import Worker
from bdcg_dist.model.arrays import Flags, Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.lanes import lanes
from bdcg_dist.model.network import cuttable
from bdcg_dist.model.plan import Plan, combine
from bdcg_dist.model.tables import FROM_PERIOD_START, LAST_DAY, SLACK
from bdcg_dist.planning.changes import changed_runs
from bdcg_dist.planning.quoting.enquiry import counted_rolls, lost_rolls, pair_alone, with_order
from bdcg_dist.planning.quoting.search import Search
from bdcg_dist.planning.quoting.steering import with_priority

SHARED = "enquiry"
_RUNS_AT_ONCE = 200
"""A warehouse can be served from any earlier period. The latest are opened first, up to about this many runs, whose
search takes a second or two."""


class Enquiry(NamedTuple):
    instance: Instance
    """With terms for the pair, and without the order."""
    start: Plan
    pair: int
    rolls: int
    steady: Instance
    """`instance` with the costs that the search gives all other demand."""
    is_frozen: Flags
    settings: Settings
    change_cost: float
    is_exact: bool
    work: float


class Offer(NamedTuple):
    """The rolls that can be promised for one due day, and how."""

    period: int
    due_day: int
    """Of the period, or `LAST_DAY`."""
    rolls: int
    arrival: int | None
    """The day of the horizon by which all are there; None without rolls, or in an instance without days."""
    is_changed: Flags
    changes: Plan
    """What the changed runs do."""

    def tables(self, enquiry: Enquiry) -> Instance:
        return with_order(enquiry.instance, enquiry.pair, self.period, self.rolls, self.due_day)

    def plan(self, enquiry: Enquiry) -> Plan:
        return combine([enquiry.start.of_runs(~self.is_changed), self.changes])


class Offers(NamedTuple):
    usual: Offer
    """Due on the period's last day, unless an order that is due sooner gets more, or gets them within the period."""
    earliest: Offer
    """As many rolls as soon as they can arrive."""
    limit: str
    """Why not all rolls can be promised; empty if they can."""
    is_cut_short: bool


def quote_period(worker: Worker, task: tuple[int, float]) -> Offers:
    """`task` is the period, and the most seconds for it."""
    period, seconds = task
    stop = threading.Event()
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), stop.set)
    timer.daemon = True
    timer.start()
    try:
        return _Period(worker.shared[SHARED], period, stop).offers()
    finally:
        timer.cancel()


class _Period:
    def __init__(self, enquiry: Enquiry, period: int, stop: threading.Event) -> None:
        instance, start, pair = self._instance, self._start, self._pair = enquiry[:3]
        self._enquiry, self._period, self._stop = enquiry, period, stop
        self._search = Search(start, pair, enquiry.settings, enquiry.change_cost, enquiry.is_exact, enquiry.work, stop)
        self._is_mts = bool(instance.is_mts[instance.pairs.customer[pair]])
        self._first, self._last = int(instance.period_start[period]), int(instance.period_start[period + 1]) - 1
        self._lost_before = lost_rolls(instance, start, pair)
        self._lane_run, self._lane_day = _lanes_to(instance, pair)

    def offers(self) -> Offers:
        usual = earliest = self._offer(self._last)
        for day in self._sooner_days():
            is_whole = earliest.rolls == self._enquiry.rolls
            if self._stop.is_set() or (is_whole and earliest.arrival is not None and earliest.arrival <= day):
                break
            offer = self._offer(day)
            usual = max(usual, offer, key=lambda each: (each.rolls, (each.arrival or 0) <= self._last))
            earliest = min(earliest, offer, key=lambda each: (-each.rolls, each.arrival or 0))
        return Offers(usual, earliest, self._limit(usual), self._stop.is_set())

    def _offer(self, day: int) -> Offer:
        due_day = LAST_DAY if day == self._last else day - self._first + 1
        plan, rolls = self._start, 0
        for keeps_stock in (False, True)[: 1 + self._is_mts]:
            # A warehouse that would rather lose a sale than its safety stock must be sent the rolls.
            ranked = with_priority(self._enquiry.steady, self._start, self._pair, keeps_stock)
            if (found := self._serve(ranked, day, due_day))[1] > rolls:
                plan, rolls = found
            if rolls == self._enquiry.rolls:
                break
        is_changed = changed_runs(self._start, plan, len(self._instance.ids.run))
        arrival = self._arrival(plan, rolls, day, due_day) if rolls and self._instance.is_dated else None
        return Offer(self._period, due_day, rolls, arrival, is_changed, plan.of_runs(is_changed))

    def _serve(self, ranked: Instance, day: int, due_day: int) -> tuple[Plan, int]:
        plan, wanted = self._start, self._enquiry.rolls
        asked = with_order(ranked, self._pair, self._period, wanted, due_day)
        for is_open in self._neighbourhoods(day):
            plan = self._search.fit(asked, plan, is_open)
            if self._promised(plan, due_day) == wanted:
                break
        if (rolls := self._promised(plan, due_day)) == 0:
            return self._start, 0
        finished = self._search.finish(with_order(ranked, self._pair, self._period, rolls, due_day), plan)
        return finished if self._promised(finished, due_day) >= rolls else plan, rolls

    def _promised(self, plan: Plan, due_day: int) -> int:
        """By the true costs: the rolls that the pair can be asked for without losing more than it did."""
        asked = with_order(self._instance, self._pair, self._period, self._enquiry.rolls, due_day)
        more_lost = max(lost_rolls(asked, plan, self._pair) - self._lost_before, 0)
        return max(self._enquiry.rolls - more_lost, 0)

    def _suppliers(self, day: int) -> Ints:
        """The runs whose rolls can arrive in the window of an order that is due on this day."""
        early_days = self._instance.pairs.early_days[self._pair]
        opens = 0 if self._is_mts else self._first if early_days == FROM_PERIOD_START else day - early_days
        return np.unique(self._lane_run[(self._lane_day >= opens) & (self._lane_day <= day)])

    def _neighbourhoods(self, day: int) -> Iterator[Flags]:
        """The suppliers, with the runs that share their machine or their grade in their period; the latest first."""
        instance, is_free = self._instance, ~self._enquiry.is_frozen
        suppliers = self._suppliers(day)
        suppliers, runs = suppliers[is_free[suppliers]], instance.runs
        if self._enquiry.is_exact:
            yield is_free
            return
        is_open = np.zeros(len(is_free), dtype=bool)
        for period in np.unique(runs.period[suppliers])[::-1]:
            own = suppliers[runs.period[suppliers] == period]
            is_near = np.isin(runs.machine, runs.machine[own]) | np.isin(runs.grade, runs.grade[own])
            is_near &= is_free & (runs.period == period)
            if self._is_mts and is_open.any() and (is_open | is_near).sum() > _RUNS_AT_ONCE:
                yield is_open
                is_open = is_near
            is_open = is_open | is_near
        if is_open.any():
            yield is_open

    def _sooner_days(self) -> list[int]:
        days = self._lane_day[~self._enquiry.is_frozen[self._lane_run]]
        return [] if self._is_mts else np.unique(days[(days >= self._first) & (days < self._last)]).tolist()

    def _arrival(self, plan: Plan, rolls: int, day: int, due_day: int) -> int:
        """Stock and rolls that came before are there on the period's first day."""
        alone = pair_alone(with_order(self._instance, self._pair, self._period, rolls, due_day), plan, self._pair)
        if self._is_mts:
            gained = _rolls_by_day(alone) - _rolls_by_day(pair_alone(self._instance, self._start, self._pair))
            return int(np.flatnonzero(gained[: day + 1] > 0).max(initial=self._first))
        order = int(np.searchsorted(alone.orders.due_day, day))
        arrived = np.cumsum(_rolls_by_day(alone, order))
        return int(np.searchsorted(arrived, min(arrived[-1], alone.orders.quantity[order])))

    def _limit(self, offer: Offer) -> str:
        if offer.rolls == self._enquiry.rolls:
            return ""
        if len(self._lane_run) == 0:
            return "no run can both cut the product and send it to the customer"
        suppliers = np.concatenate([self._suppliers(day) for day in (self._last, *range(self._first, self._last))])
        if len(suppliers) == 0:
            return "no run's rolls arrive in this period"
        if self._enquiry.is_frozen[suppliers].all():
            return "the runs that could make it are frozen"
        if self._stop.is_set():
            return "the time ran out"
        return "no more fit the hours and rules of the runs that can make it"


def _lanes_to(instance: Instance, pair: int) -> tuple[Ints, Ints]:
    """The run and the arrival day of each lane on which a roll of the pair can go."""
    run, product, weight = cuttable(instance)
    is_own, vehicles = product == instance.pairs.product[pair], instance.vehicles
    run, positions = run[is_own], instance.products.positions[instance.pairs.product[pair]]
    cost, day = lanes(instance, run, np.full(len(run), instance.pairs.customer[pair]))
    fits = (weight[is_own, None] <= vehicles.max_weight + SLACK) & (positions <= vehicles.max_positions + SLACK)
    row, vehicle = np.nonzero(fits & np.isfinite(cost))
    return run[row], day[row, vehicle]


def _rolls_by_day(alone: Instance, order: int | None = None) -> Ints:
    """What arrives for an instance of one pair and no runs, or for one of its orders."""
    day, counted_toward, rolls = counted_rolls(alone)
    rolls = rolls if order is None else rolls * (counted_toward == order)
    return np.bincount(day, rolls, alone.period_start[-1]).astype(np.int64)
