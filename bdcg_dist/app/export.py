"""`task=export`: write the master or the item-based model as MPS."""

from dataclasses import replace
from pathlib import Path

from bdcg_dist._errors import PlannerError
from bdcg_dist._settings import Settings
from bdcg_dist.app.runner import Session
from bdcg_dist.app.supervision import solving_time
from bdcg_dist.methods.bdcg.admission import refuse_unfit
from bdcg_dist.methods.bdcg.method import run_phase1
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.events import Event, Notice
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.workbench.export import NamedModel, item_model, master_model
from bdcg_dist.model.instance import Instance
from bdcg_dist.solvers.choice import check_solver, release_licence


def run(session: Session, instance: Instance, settings: Settings, output: Path, which: str) -> None:
    model = item_model(instance) if which == "item" else _master(session, instance, settings)
    if session.interrupt.is_set():
        raise PlannerError("The export was interrupted, so nothing is written.")
    (path,) = session.claim(output).put(lambda staged: model.save(staged / f"{which}.mps"))
    session.notify(f"Model:   {path}, with {model.rows:,} rows and {model.columns:,} columns")


def _master(session: Session, instance: Instance, settings: Settings) -> NamedModel:
    method = replace(settings.method, refill=True)  # Phase 1 leaves mill rules out, so they need no refusal.
    if method.master != "one":
        session.notify(f"{method.algorithm} has no one master. Its LP is that of cg_dp, which is exported.")
        method = replace(method, master="one")
    check_solver(settings.solver)
    refuse_unfit(instance, replace(settings, method=method), advice="export.model=item")
    if instance.mill_rules:
        session.warn(f"The master leaves out {', '.join(instance.mill_rules)}; export.model=item has them.")

    def listen(event: Event) -> None:
        if isinstance(event, Notice):
            session.notify(event.message)

    session.notify(f"Phase 1 of {method}.")
    limit = settings.work_limit or solving_time(settings.time_limit, instance, True)
    budget = Budget(limit, settings.work_limit is not None, session.began, session.interrupt)
    # No plan is wanted, so none is made on the way, and no gap target ends Phase 1.
    job = Job(instance, replace(settings, method=replace(method, refill=False), gap=0.0), session.pool, budget, listen)
    if (relaxed := run_phase1(job)) is None:
        raise PlannerError("The run ended before there was a master to export. Give it a longer time_limit.")
    if job.root_lp is None:
        session.warn("Phase 1 did not converge, so the file's optimum is not the root LP, and bounds nothing.")
    else:
        session.notify(f"Phase 1 converged: the file's optimum is the root LP, {job.root_lp:,.2f}.")
    model = master_model(relaxed)
    del relaxed
    job.view = None
    release_licence()
    return model
