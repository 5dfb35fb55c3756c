"""`task=roll`: solve window after window, and write the one plan that their first periods make."""

import time
from pathlib import Path
from typing import Any

from bdcg_dist._errors import InputError, SolverError
from bdcg_dist._settings import Settings
from bdcg_dist.app.parts import STEPS, clear_for, retire_others
from bdcg_dist.app.runner import Request, Session, Standing
from bdcg_dist.app.summary import gap_of
from bdcg_dist.app.supervision import await_engine, in_background, solving_time
from bdcg_dist.cluster.pool import Abandoned, WorkersLost
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.job import TIMINGS, Job
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.model.arrays import Flags
from bdcg_dist.model.checker import check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning.changes import unchanged_share
from bdcg_dist.planning.forecasts import read_forecasts
from bdcg_dist.planning.freeze import Frozen
from bdcg_dist.planning.options import FreezeSettings, RollSettings, StartSettings
from bdcg_dist.planning.rolling import Roll
from bdcg_dist.planning.shares import Shares
from bdcg_dist.planning.start import Start, prepare_start, side_job, start_from


def run(
    session: Session,
    instance: Instance,
    settings: Settings,
    output: Path,
    options: RollSettings,
    start: StartSettings,
    freeze: FreezeSettings,
    resume: bool = False,
    **reading: Any,
) -> None:
    """`reading` has the keys `columns` and `encoding`, for the forecasts."""
    if options.window < 1:
        raise InputError(f"roll.window is {options.window}; expected 1 or more.")
    forecasts = read_forecasts(options.forecasts, instance, session.warn, **reading)
    start = session.find_start("solve", start, output, resume)  # A roll replaces the plan that a solve would.
    plan, prices, frozen, earlier, is_free = prepare_start(instance, start, freeze, settings, session.notify)
    if plan is None:
        plan = cover_commitments(side_job(instance, settings))
    frozen_runs = None if frozen is None else frozen.runs
    whole = plan if frozen is None else frozen.complete(plan)
    roll = Roll(instance, options.window, forecasts, whole, prices, frozen_runs, is_free, settings)
    deadline = session.began + solving_time(settings.time_limit, instance, writes=True)
    shares = Shares(settings, deadline, roll.weights())
    tags = {"method": settings.method.name, "horizon": instance.periods, "instance_fingerprint": instance.fingerprint}
    folder, first = session.claim(output), instance.calendar.first
    parts = [output / "steps" / str(first + period) for period in range(instance.periods)]
    clear_for(folder, [STEPS], keep=parts if resume else ())
    with session.parent(f"roll, window {options.window} of {instance.periods} periods", tags | {"task": "roll"}):
        steps: list[dict[str, Any]] = []
        while roll.first < instance.periods and not (steps and (session.interrupt.is_set() or shares.is_over())):
            steps.append(_step(session, roll, shares.next(), parts[roll.first], frozen_runs, start, resume))
        retire_others(folder, [STEPS], keep=parts[: roll.first])
        if roll.first < instance.periods:
            session.warn(
                f"The roll stopped after step {roll.first} of {instance.periods}. Later periods are as that step "
                "planned them, and beyond its window only start.plan or the commitments are shipped."
            )
        standing = _standing(session, roll, steps, options.window)
        if roll.first == instance.periods and not roll.first_step_sees_all:
            standing.lower_bound = _prove(session, roll, shares.next(), frozen)
        objective = check_plan(instance, roll.plan).objective
        standing.history = [(time.monotonic() - session.began, objective, standing.lower_bound)]
        if session.interrupt.is_set():
            standing.status = "interrupted"
        elif gap_of(objective, standing.lower_bound) <= settings.gap:
            standing.status = "gap_reached"
        session.notify(f"\nAll {instance.periods} periods, against the final data:")
        change_cost = 0.0 if earlier is None else start.change_cost
        request = Request(instance, settings, output, frozen=frozen, earlier=earlier, change_cost=change_cost)
        session.publish(request, roll.plan, standing)


def _step(
    session: Session,
    roll: Roll,
    settings: Settings,
    folder: Path,
    frozen_runs: Flags | None,
    options: StartSettings,
    resume: bool,
) -> dict[str, Any]:
    """Solve and commit the next step, and return its summary."""
    began, calendar = time.monotonic(), roll.instance.calendar
    number = calendar.first + roll.first
    span = f"periods {calendar.label(roll.first)} to {calendar.label(roll.periods(roll.first).stop - 1)}"
    name = f"step {number}: {span}"
    session.notify(f"\nStep {number}: {span}")
    step = roll.step()
    before = step.lower(roll.draft)
    chosen = None if frozen_runs is None else frozen_runs[step.runs]
    draft = Start(before, roll.prices_for(step), is_free=roll.is_free[step.runs])
    start = start_from(step.instance, draft, chosen, settings, session.notify)
    if options.plan is None and roll.first == 0:  # The draft holds only the commitments.
        start = Start(prices=start.prices)
    request = Request(
        step.instance,
        settings,
        folder,
        resume=resume,
        name=name,
        tags={"step": number, "instance": name},
        began=began,
        about={"step": name} | ({"start_plan": "the plan so far"} if roll.first else {}),
    )
    result = session.solve_or_recall(request.starting(start, options.change_cost), with_tables=True)
    roll.commit(step, result.plan, result.prices)
    unchanged = unchanged_share(before, result.plan, len(step.runs))
    return result.summary | {"step": number, "stock_carried": int(roll.stock.sum()), "unchanged_runs": unchanged}


def _standing(session: Session, roll: Roll, steps: list[dict[str, Any]], window: int) -> Standing:
    cut_short = len(steps) < roll.instance.periods or any(step["status"] == "time_limit" for step in steps)
    seconds = {key: sum(step["seconds"][key] for step in steps) for key in TIMINGS}
    seconds["first_plan"] = time.monotonic() - session.began
    ran = list(dict.fromkeys(name for step in steps for name in step.get("steps", [])))
    kept = ("step", "status", "objective", "lower_bound", "stock_carried", "unchanged_runs")
    return Standing(
        status="time_limit" if cut_short else "stalled",
        lower_bound=steps[0]["lower_bound"] if roll.first_step_sees_all else 0.0,
        root_lp=steps[0]["root_lp"] if roll.first_step_sees_all else None,
        seconds=seconds,
        steps=ran,
        skipped={name: why for step in steps for name, why in step.get("skipped", {}).items() if name not in ran},
        prices=roll.prices,
        extra={"roll": {"window": window, "steps": [{key: step[key] for key in kept} for step in steps]}},
    )


def _prove(session: Session, roll: Roll, settings: Settings, frozen: Frozen | None) -> float:
    """A bound for the whole horizon on the final data. The steps' own bounds are of other problems."""
    from bdcg_dist.methods.blocks.method import prove_bound

    session.notify("\nProving a lower bound for the whole horizon.")
    limit = settings.work_limit or settings.time_limit
    budget = Budget(limit, settings.work_limit is not None, interrupt=session.interrupt)
    job = Job(roll.instance if frozen is None else frozen.instance, settings, session.pool, budget, prices=roll.prices)
    job.offer(roll.plan if frozen is None else frozen.rest.lower(roll.plan))
    proof = in_background(lambda: prove_bound(job, limit), "bound")
    try:
        if await_engine(proof, budget, lambda: True):
            proof.result()
    except Abandoned:
        pass
    except (WorkersLost, SolverError) as error:
        session.warn(f"The bound is weaker than it could be: {error}")
    return job.lower_bound + (0.0 if frozen is None else frozen.cost)
