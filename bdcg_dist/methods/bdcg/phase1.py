"""Phase 1: patterns, loads and Benders cuts are generated together for the LP relaxation of the master.

`finish_lp` is the paper's loop: it solves each master exactly, until nothing improves, which gives the root LP. The
`fast` protocol first takes the first-order rounds of `approach_lp`.
"""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.bdcg import study
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.first_order import FirstOrderMaster
from bdcg_dist.methods.bdcg.master.plans import Counted
from bdcg_dist.methods.bdcg.master.restricted import Duals, Fractional, Master, Solved
from bdcg_dist.methods.bdcg.master.snapshot import snapshot
from bdcg_dist.methods.bdcg.schedule import Schedule
from bdcg_dist.methods.bdcg.steps import Steps
from bdcg_dist.methods.events import Checkpoint
from bdcg_dist.model.plan import Prices

_UNFINISHED = (
    "Phase 1's time ended before its LP was solved, so there is no root_lp, and Phase 2 has only the columns and cuts "
    "so far. Raise time_limit or method.phase1_share."
)


class Relaxed(NamedTuple):
    """What Phase 1 hands to Phase 2."""

    steps: Steps
    master: Master
    cover: Counted
    """Patterns of the pool that ship the commitments."""
    solution: Fractional


def approach_lp(master: FirstOrderMaster, steps: Steps, schedule: Schedule, between: Callable[[float], None]) -> None:
    """Run the schedule's rounds. After each, `between` is told how far the master's value is above the bound."""
    job = master.job
    job.emit(Checkpoint(partial(snapshot, master, schedule.rounds)))
    with suppress(Abandoned):
        while not (schedule.is_over() or job.is_done()):
            with job.timed("phase1"), schedule.round():
                value = _first_order_round(master, steps, schedule)
            _publish(master, study.note_round(job, value, math.nan, steps.bound), schedule.rounds)
            between(_distance(value, job.lower_bound))


def _first_order_round(master: FirstOrderMaster, steps: Steps, schedule: Schedule) -> float:
    params, first_order = steps.params.phase1, steps.params.first_order
    for _ in range(params.solves_per_mip_round if steps.subproblems.by_mip else 1):
        solved = master.solve(schedule.weight, schedule.waste)
        value = steps.separate_cuts_around(master, solved)
    steps.guess_loads(master, solved.duals)
    _, duals = steps.price_loads(master, solved.duals, first_order.freight_slack)
    threshold = duals.jumbos * (1 - first_order.margin * schedule.weight)
    steps.guess_patterns(master, duals, threshold)
    _, best = steps.price_patterns(master, duals, threshold, params.pricing_gap)
    steps.prove_bound(duals, best)
    if schedule.progress >= first_order.coupling_from:
        master.couple_busy_lanes()
    return value


def finish_lp(master: ExactMaster, steps: Steps) -> None:
    """Run rounds until the LP is solved or the stage ends. That is worth doing for `root_lp` whatever the gap."""
    job = master.job
    job.view = master.view
    job.emit(Checkpoint(partial(snapshot, master, 0)))
    solve = master.solve_coupled if steps.is_published else master.solve
    with suppress(Abandoned):
        for number in itertools.count():
            with job.timed("phase1"):
                solved = None if steps.stage.is_over() else solve(steps.stage)
                if solved is None:
                    job.skip("exact_lp", "no master was solved within Phase 1's time")
                    if steps.is_published and not job.budget.is_over():
                        job.warn(_UNFINISHED)
                    return
                job.ran("exact_lp")
                has_ended, value = _exact_round(master, steps, solved, number)
            _publish(master, study.note_round(job, solved.value, value, steps.bound), 0)
            if has_ended:
                return


def _exact_round(master: ExactMaster, steps: Steps, solved: Solved, number: int) -> tuple[bool, float]:
    """Return whether Phase 1 has ended, and the solution's true cost; NaN if it has rolls on fluid lanes."""
    uncoupled, converged = master.fluid_shipments_in_use(), steps.params.phase1.converged
    cuts, value = steps.separate_cuts(master, solved)
    columns = _generate_columns(master, steps, solved.duals, number)
    master.couple(uncoupled)
    if len(uncoupled):
        return False, math.nan
    if cuts + columns == 0 and _distance(value, steps.bound) > converged:
        # A supply that is short by the solver's tolerance gives the steep cut again, and hides the one beyond the kink.
        cuts, value = steps.separate_cuts(master, solved._replace(supply=solved.supply + steps.params.phase1.nudge))
    distance = _distance(value, steps.bound)
    has_ended = cuts + columns == 0 or distance <= converged
    if has_ended and distance <= 10 * converged:
        master.job.root_lp, master.job.prices = value, Prices(solved.duals.hours, solved.duals.rolls)
    elif has_ended:
        master.job.warn(
            f"Phase 1 ends {distance:.2%} above its bound, as the solver's precision gives no further column or cut. "
            "Costs of very different sizes are the usual cause."
        )
    return has_ended, value


def _generate_columns(master: ExactMaster, steps: Steps, duals: Duals, number: int) -> int:
    """Exact pricing runs where a heuristic finds nothing new. Only a round that prices both kinds proves a bound."""
    threshold = steps.just_above(duals.jumbos)
    patterns, loads = steps.guess_patterns(master, duals, threshold), steps.guess_loads(master, duals)
    if steps.subproblems.by_mip and not steps.is_published and number % steps.params.phase1.loads_every:
        patterns = patterns or steps.price_patterns(master, duals, threshold)[0]
        if patterns:
            return patterns + loads
    if loads:
        return loads + (patterns or steps.price_patterns(master, duals, threshold)[0])
    loads, scaled = steps.price_loads(master, duals)
    if not patterns:
        patterns, best = steps.price_patterns(master, scaled, threshold)
        steps.prove_bound(scaled, best)
    return loads + patterns


def _distance(value: float, bound: float) -> float:
    return (value - bound) / max(1.0, abs(value))


def _publish(master: Master, figures: dict[str, float], rounds: int) -> None:
    master.job.report("phase1", **figures, **master.sizes(), rows=master.model.rows)
    master.job.emit(Checkpoint(partial(snapshot, master, rounds)))
