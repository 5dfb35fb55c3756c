"""Phase 1: patterns, loads and Benders cuts are generated together for the LP relaxation of the master.

The first-order method solves the master in the rounds of `approach_lp`. Where it is small, `finish_lp` then goes on
with the simplex method until nothing improves, which gives the paper's root LP.
"""

import itertools
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.first_order import FirstOrderMaster
from bdcg_dist.methods.bdcg.master.restricted import Master, Solved
from bdcg_dist.methods.bdcg.master.snapshot import snapshot
from bdcg_dist.methods.bdcg.schedule import Schedule
from bdcg_dist.methods.bdcg.steps import Steps, just_above
from bdcg_dist.methods.bdcg.tuning import FIRST_ORDER, PHASE1
from bdcg_dist.methods.events import Checkpoint
from bdcg_dist.model.plan import Prices


def approach_lp(master: FirstOrderMaster, steps: Steps, schedule: Schedule, between: Callable[[float], None]) -> None:
    """Run the schedule's rounds. After each, `between` is told how far the master's value is above the bound."""
    job = master.job
    job.emit(Checkpoint(partial(snapshot, master, schedule.rounds)))
    with suppress(Abandoned):
        while not (schedule.is_over() or job.is_done()):
            with job.timed("phase1"), schedule.round():
                value = _first_order_round(master, steps, schedule)
            _publish(master, value, schedule.rounds)
            between(_distance(value, job.lower_bound))


def _first_order_round(master: FirstOrderMaster, steps: Steps, schedule: Schedule) -> float:
    for _ in range(PHASE1.solves_per_mip_round if steps.subproblems.by_mip else 1):
        solved = master.solve(schedule.weight, schedule.waste)
        value = steps.separate_cuts_around(master, solved)
    _, duals = steps.price_loads(master, solved.duals, FIRST_ORDER.freight_slack)
    threshold = duals.jumbos * (1 - FIRST_ORDER.margin * schedule.weight)
    _, best = steps.price_patterns(master, duals, threshold, PHASE1.pricing_gap)
    steps.prove_bound(duals, best)
    if schedule.progress >= FIRST_ORDER.coupling_from:
        master.couple_busy_lanes()
    return value


def finish_lp(master: ExactMaster, steps: Steps) -> None:
    """Run rounds until the LP is solved or the stage ends. That is worth doing for `root_lp` whatever the gap."""
    job = master.job
    job.emit(Checkpoint(partial(snapshot, master, 0)))
    with job.timed("phase1"), suppress(Abandoned):
        for number in itertools.count():
            solved = None if steps.stage.is_over() else master.solve(steps.stage)
            if solved is None or _exact_round(master, steps, solved, number):
                return


def _exact_round(master: ExactMaster, steps: Steps, solved: Solved, number: int) -> bool:
    """Return whether Phase 1 has ended."""
    uncoupled = master.fluid_shipments_in_use()
    cuts, value = steps.separate_cuts(master, solved)
    columns = _generate_columns(master, steps, solved, number)
    master.couple(uncoupled)
    distance = _distance(value, steps.bound)
    has_ended = len(uncoupled) == 0 and (cuts + columns == 0 or distance <= PHASE1.converged)
    if has_ended and distance <= 10 * PHASE1.converged:
        master.job.root_lp, master.job.prices = value, Prices(solved.duals.hours, solved.duals.rolls)
    _publish(master, solved.value, 0)
    return has_ended


def _generate_columns(master: ExactMaster, steps: Steps, solved: Solved, number: int) -> int:
    threshold = just_above(solved.duals.jumbos)
    if steps.subproblems.by_mip and number % PHASE1.loads_every:
        patterns, _ = steps.price_patterns(master, solved.duals, threshold)
        if patterns:
            return patterns
    loads, duals = steps.price_loads(master, solved.duals)
    patterns, best = steps.price_patterns(master, duals, threshold)
    steps.prove_bound(duals, best)
    return loads + patterns


def _distance(value: float, bound: float) -> float:
    return (value - bound) / max(1.0, abs(value))


def _publish(master: Master, value: float, rounds: int) -> None:
    master.job.report("phase1", master_value=value, **master.sizes(), rows=master.model.rows)
    master.job.emit(Checkpoint(partial(snapshot, master, rounds)))
