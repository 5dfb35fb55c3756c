"""The commitments in the paper's own words: their cover in the fewest jumbos, and Phase 2's baseline over the pools."""

import numpy as np

from bdcg_dist.methods.bdcg.master.columns import Rolls, leading
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.plans import Counted, Whole, columns_of, with_room
from bdcg_dist.methods.bdcg.master.shipments import Shipments
from bdcg_dist.methods.bdcg.solving import MasterSolver
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.formulation.production import add_production
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.search import pack
from bdcg_dist.methods.packing.tasks import as_cuts, run_tasks
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Ints, find
from bdcg_dist.model.plan import Plan, combine
from bdcg_dist.model.subset import jumbos_of
from bdcg_dist.solvers.matrices import matrix_of


def least_cover(job: Job, shipments: Shipments, work: float) -> Counted:
    """Each run's committed rolls in the fewest jumbos that this much counted work finds.

    It reads no clock and always uses HiGHS, so that it depends on the instance alone.
    """
    instance, owed = job.instance, shipments.owed
    assert job.cover is not None
    tasks = run_tasks(instance, shipments.run[owed], shipments.product[owed], shipments.owed_rolls)
    stage = Stage(Budget(work, counts_work=True, interrupt=job.budget.interrupt), "highs")
    cuts = as_cuts((task, pack(task.packing, stage.share(0.5))[0]) for task in tasks)
    packed = Plan(cuts, job.cover.loads)
    is_better = jumbos_of(instance, packed) <= jumbos_of(instance, job.cover)  # The job's own is sure to fit the hours.
    return columns_of(instance, shipments, combine([packed.of_runs(is_better), job.cover.of_runs(~is_better)])).patterns


def mandatory_baseline(master: ExactMaster, cover: Counted, stage: Stage) -> Whole:
    """Stage 1 of the warm start: the cheapest whole jumbos and vehicles of the pools that ship the commitments."""
    job, shipments = master.job, master.shipments
    patterns = _touching(master.patterns.rolls, shipments.owed)
    cut = np.unique(patterns.indices).astype(np.int64)
    master.couple(cut)
    start = Whole(cover, with_room(shipments, cover.shipped))
    if len(cut):
        start = _cheapest(master, patterns, _touching(master.loads.rolls, cut), stage) or start
    job.report("baseline", jumbos=int(start.patterns.count.sum()), vehicles=int(start.loads.count.sum()))
    return start


def _touching(pool: Rolls, chosen: Ints) -> Rolls:
    """The patterns or loads with a roll of any of these shipments."""
    return pool[np.flatnonzero(pool[:, chosen].sum(axis=1))]


def _cheapest(master: ExactMaster, patterns: Rolls, loads: Rolls, stage: Stage) -> Whole | None:
    """By the costs of production and transport. None if the solver finds nothing in time."""
    shipments, solver = master.shipments, MasterSolver(master.job, master.params)
    model, cut, room = solver.model, patterns.tocoo(), loads.tocoo()
    run_rows = model.add_rows(np.zeros(len(master.run_rows)), np.inf)
    production = add_production(model, master.instance, run_rows)
    model.set_column_bounds(production.jumbo_columns, 0.0, master.instance.rules.max_jumbos.astype(float))
    shipped = np.unique(cut.col)
    # With one more entry, -1, for the shipments that `find` does not find.
    room_rows = np.append(model.add_rows(np.zeros(len(shipped)), np.inf), -1)
    owed_rows = np.append(model.add_rows(shipments.owed_rolls.astype(float), np.inf), -1)
    cutting = matrix_of(
        (model.rows, patterns.shape[0]),
        (run_rows[shipments.run[leading(patterns)]], np.arange(patterns.shape[0]), -1.0),
        (room_rows[find(shipped, cut.col)], cut.row, -cut.data),
        (owed_rows[find(shipments.owed, cut.col)], cut.row, cut.data),
    )
    jumbos = model.add_columns(np.zeros(patterns.shape[0]), 0.0, np.inf, cutting)
    loading = matrix_of((model.rows, loads.shape[0]), (room_rows[find(shipped, room.col)], room.row, room.data))
    vehicles = model.add_columns(shipments.lane_cost[shipments.lane[leading(loads)]], 0.0, np.inf, loading)
    model.set_integer(np.append(jumbos, vehicles))

    values = solver.solve_integer(stage).values
    if values is None:
        return None
    counts = np.rint(values).astype(np.int64)
    found = Whole(Counted(patterns, counts[jumbos]).used(), Counted(loads, counts[vehicles]).used())
    return found if master.fits(found.patterns) else None
