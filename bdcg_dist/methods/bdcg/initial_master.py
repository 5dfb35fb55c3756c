"""The master that Phase 1 begins with: from the cover, the guide and the random fill, or from a checkpoint."""

import math
from contextlib import suppress

import numpy as np

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.bdcg.baseline import least_cover
from bdcg_dist.methods.bdcg.guide import Guide, duals_at, solve_guide
from bdcg_dist.methods.bdcg.initial_columns import random_patterns
from bdcg_dist.methods.bdcg.lagrangian import fluid_pattern_values
from bdcg_dist.methods.bdcg.master.columns import fingerprints
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.first_order import FirstOrderMaster
from bdcg_dist.methods.bdcg.master.fluid import Fluid
from bdcg_dist.methods.bdcg.master.plans import Counted, columns_of, jumbos_by_run
from bdcg_dist.methods.bdcg.master.restricted import Duals, Fractional, Master, chains_behind_cuts
from bdcg_dist.methods.bdcg.master.snapshot import saved_cuts, saved_iterate, saved_prices, saved_rolls, saved_rounds
from bdcg_dist.methods.bdcg.schedule import Schedule
from bdcg_dist.methods.bdcg.steps import Steps
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.plan import Prices


def shared_master(steps: Steps) -> tuple[ExactMaster, Counted, Fractional]:
    """The paper's first master, whose pool depends on the instance and the seed alone; its cover; the guide's jumbos.

    The columns and cuts of a checkpoint, and the columns of a start plan, come on top of that pool.
    """
    job, shipments, params = steps.job, steps.subproblems.shipments, steps.params
    master = ExactMaster(job, shipments, params)
    job.view = master.view
    cover = least_cover(job, shipments, params.initial.cover_work)
    master.add_patterns(cover.rolls)
    every_round = Stage(Budget(math.inf), job.settings.solver)
    guide = solve_guide(job, shipments, params, every_round, None, jumbos_by_run(shipments, cover))
    _add_random_patterns(master, steps, guide)
    if job.saved:
        master.add_patterns(saved_rolls(job.saved, "pattern", len(shipments.run)))
        master.add_loads(saved_rolls(job.saved, "load", len(shipments.run)))
        master.benders.add(saved_cuts(job.saved))
    _add_start_plan(master, with_loads=True)
    job.report("initial_columns", **master.sizes())
    return master, cover, guide.solution


def initial_master(steps: Steps, cover: Counted) -> FirstOrderMaster:
    """The first master of the `fast` protocol. Also prove the first bounds, at the guide's prices and at the job's."""
    job, shipments = steps.job, steps.subproblems.shipments
    job.prices = earlier = saved_prices(job.saved) or job.prices
    master = FirstOrderMaster(job, shipments, steps.params, Fluid(job.instance, shipments), chains_behind_cuts(job))
    job.view = master.view
    if job.saved:
        _restore(master, steps)
    else:
        master.add_patterns(cover.rolls)
        _fill_from_guide(master, steps, _timed_guide(steps))
    master.add_patterns(cover.rolls)
    master.permanent = fingerprints(cover.rolls)
    _add_start_plan(master, with_loads=not master.is_large)
    sizes = master.sizes()
    if earlier is not None:
        with suppress(Abandoned):
            _price_at(master, steps, _first_duals(master, earlier))
    job.report("initial_columns", **sizes)
    return master


def _add_start_plan(master: Master, *, with_loads: bool) -> None:
    if master.job.start is not None:
        patterns, loads = columns_of(master.instance, master.shipments, master.job.start)
        master.add_patterns(patterns.rolls)
        if with_loads:
            master.add_loads(loads.rolls)


def _timed_guide(steps: Steps) -> Guide:
    stage = steps.stage.share(steps.params.guide.share)
    return solve_guide(steps.job, steps.subproblems.shipments, steps.params, stage, steps.job.prices)


def _add_random_patterns(master: Master, steps: Steps, guide: Guide) -> None:
    """Also prove a first bound, at the guide's prices."""
    job, shipments = master.job, master.shipments
    most = job.settings.method.initial_patterns - len(master.patterns)
    master.add_patterns(random_patterns(job, shipments, guide, steps.params.initial, most))
    with suppress(Abandoned):
        steps.prove_bound(guide.duals, fluid_pattern_values(job.instance, shipments, guide.duals))


def _fill_from_guide(master: FirstOrderMaster, steps: Steps, guide: Guide) -> None:
    master.move_to(guide.iterate, steps.params.first_order.ramp.wastes[0])
    _add_random_patterns(master, steps, guide)
    with suppress(Abandoned):
        supply = guide.supply[master.benders.pairs]
        steps.cut_at(master, np.multiply.outer(steps.params.initial.cut_supplies, supply))
        steps.cut_at(master, steps.probes(supply, steps.params.initial.probes))


def _restore(master: FirstOrderMaster, steps: Steps) -> None:
    """A checkpoint of an exact master has no point to go on from. The guide finds one, from the saved prices."""
    job, shipments = master.job, master.shipments
    master.add_patterns(saved_rolls(job.saved, "pattern", len(shipments.run)))
    iterate = saved_iterate(job.saved) or _timed_guide(steps).iterate
    master.move_to(iterate, Schedule(steps.params.first_order.ramp, steps.stage, saved_rounds(job.saved)).waste)
    master.add_loads(saved_rolls(job.saved, "load", len(shipments.run)))
    master.benders.add(saved_cuts(job.saved))


def _first_duals(master: FirstOrderMaster, earlier: Prices) -> Duals:
    """The earlier prices, and the master's own where they are unknown."""
    iterate = master.iterate()
    prices = Prices(iterate.hour_prices, iterate.roll_prices).updated_by(earlier)
    return duals_at(master.job, master.shipments, prices)._replace(owed=iterate.owed_prices)


def _price_at(master: FirstOrderMaster, steps: Steps, duals: Duals) -> None:
    _, best = steps.price_patterns(
        master, duals, steps.params.initial.threshold * duals.jumbos, steps.params.phase1.pricing_gap
    )
    steps.prove_bound(duals, best)
