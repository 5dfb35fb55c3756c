"""The master that Phase 1 begins with: from the cover, the guide and the random fill, or from a checkpoint."""

from contextlib import suppress

import numpy as np

from bdcg_dist.cluster.pool import Abandoned
from bdcg_dist.methods.bdcg.guide import Guide, duals_at, solve_guide
from bdcg_dist.methods.bdcg.initial_columns import random_patterns
from bdcg_dist.methods.bdcg.lagrangian import fluid_pattern_values
from bdcg_dist.methods.bdcg.master.columns import fingerprints
from bdcg_dist.methods.bdcg.master.first_order import FirstOrderMaster
from bdcg_dist.methods.bdcg.master.fluid import Fluid
from bdcg_dist.methods.bdcg.master.plans import Counted, columns_of
from bdcg_dist.methods.bdcg.master.restricted import Duals, chains_behind_cuts
from bdcg_dist.methods.bdcg.master.snapshot import saved_cuts, saved_iterate, saved_prices, saved_rolls, saved_rounds
from bdcg_dist.methods.bdcg.schedule import Schedule
from bdcg_dist.methods.bdcg.steps import Steps
from bdcg_dist.methods.bdcg.tuning import FIRST_ORDER, GUIDE, INITIAL, PHASE1
from bdcg_dist.model.plan import Prices


def initial_master(steps: Steps, cover: Counted) -> FirstOrderMaster:
    """Also prove the first bounds, from the guide's prices and from any that the job came with."""
    job, shipments = steps.job, steps.subproblems.shipments
    job.prices = earlier = saved_prices(job.saved) or job.prices
    fluid = Fluid(job.instance, shipments)
    master = FirstOrderMaster(job, shipments, fluid, chains_behind_cuts(job))
    if job.saved:
        _restore(master, steps, fluid)
    else:
        master.add_patterns(cover.rolls)
        _fill_from_guide(master, steps, solve_guide(job, shipments, fluid, steps.stage.share(GUIDE.share)))
    master.add_patterns(cover.rolls)
    master.permanent = fingerprints(cover.rolls)
    if job.start is not None:
        patterns, loads = columns_of(job.instance, shipments, job.start)
        master.add_patterns(patterns.rolls)
        if not master.is_large:
            master.add_loads(loads.rolls)
    sizes = master.sizes()
    if earlier is not None:
        with suppress(Abandoned):
            _price_at(master, steps, _first_duals(master, earlier))
    job.report("initial_columns", **sizes)
    return master


def _fill_from_guide(master: FirstOrderMaster, steps: Steps, guide: Guide) -> None:
    job, shipments = master.job, master.shipments
    master.move_to(guide.iterate, FIRST_ORDER.ramp.wastes[0])
    most, seed = job.settings.method.initial_patterns - len(master.patterns), job.settings.seed
    master.add_patterns(random_patterns(job.instance, shipments, guide, most=most, seed=seed, stop=job.budget.is_over))
    with suppress(Abandoned):
        steps.prove_bound(guide.duals, fluid_pattern_values(job.instance, shipments, guide.duals))
        supply = guide.supply[master.benders.pairs]
        steps.cut_at(master, np.multiply.outer(INITIAL.cut_supplies, supply))
        steps.cut_at(master, steps.probes(supply, INITIAL.probes))


def _restore(master: FirstOrderMaster, steps: Steps, fluid: Fluid) -> None:
    """A checkpoint of an exact master has no point to go on from. The guide finds one, from the saved prices."""
    job, shipments = master.job, master.shipments
    master.add_patterns(saved_rolls(job.saved, "pattern", len(shipments.run)))
    iterate = saved_iterate(job.saved) or solve_guide(job, shipments, fluid, steps.stage.share(GUIDE.share)).iterate
    master.move_to(iterate, Schedule(FIRST_ORDER.ramp, steps.stage, saved_rounds(job.saved)).waste)
    master.add_loads(saved_rolls(job.saved, "load", len(shipments.run)))
    master.benders.add(saved_cuts(job.saved))


def _first_duals(master: FirstOrderMaster, earlier: Prices) -> Duals:
    """The earlier prices, and the master's own where they are unknown."""
    iterate = master.iterate()
    prices = Prices(iterate.hour_prices, iterate.roll_prices).updated_by(earlier)
    return duals_at(master.job, master.shipments, prices)._replace(owed=iterate.owed_prices)


def _price_at(master: FirstOrderMaster, steps: Steps, duals: Duals) -> None:
    _, best = steps.price_patterns(master, duals, INITIAL.threshold * duals.jumbos, PHASE1.pricing_gap)
    steps.prove_bound(duals, best)
