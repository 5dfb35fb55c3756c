"""`task=compare`: run each method on the same instances under the same limit, and make the tables and figures."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from bdcg_dist._settings import Settings
from bdcg_dist.app.runner import Request, Session
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning import trials
from bdcg_dist.planning.options import CompareSettings
from bdcg_dist.planning.trials import Trial
from bdcg_dist.report.comparison import Comparison, summary_table, trial_folder, write_comparison
from bdcg_dist.report.comparison_page import markdown
from bdcg_dist.solvers.choice import check_solver, choose_solver, solver_label

WARM_UP = GeneratorSettings(periods=1, scale=0.02)
WARM_UP_WORK = 1.0


class Case(NamedTuple):
    instance: Instance
    number: int
    time_limit: float


def run(
    session: Session, instance: Instance | None, settings: Settings, output: Path, options: CompareSettings
) -> None:
    trials.validate(options)
    check_solver(settings.solver)
    # Times are compared, so every run has the same solver: none falls back to another.
    settings = replace(settings, solver=solver_label(choose_solver(settings.solver)))
    finished: list[Trial] = []
    with session.parent(f"compare: {options.name}", {"task": "compare"}) as tracked:
        try:
            finished.extend(_trials(session, _cases(instance, settings, options), settings, output, options))
        finally:  # Hours of finished runs are worth their tables even if a later run fails.
            if finished:
                comparison = Comparison(finished, options.methods)
                introduction = _conditions(settings, options)
                tracked.log_files(write_comparison(output, options.name, introduction, comparison))
                session.notify(f"\n{markdown(summary_table(comparison))}\n\nComparison:  {output / 'comparison.html'}")
    if session.interrupt.is_set():
        session.notify(f"Interrupted. The same command with output={output} goes on with the runs that are left.")


def _cases(instance: Instance | None, settings: Settings, options: CompareSettings) -> Iterator[Case]:
    if not options.horizons:
        assert instance is not None
        yield Case(instance, 1, settings.time_limit / (len(options.methods) * options.seeds))
    for horizon in options.horizons:
        for seed in range(horizon.instances):
            generated = generate(GeneratorSettings(periods=horizon.periods, seed=seed, scale=options.scale))
            yield Case(generated, seed + 1, horizon.time_limit)


def _trials(
    session: Session, cases: Iterator[Case], settings: Settings, output: Path, options: CompareSettings
) -> Iterator[Trial]:
    cold = settings.work_limit is None
    for case in cases:
        for seed, method in product(range(settings.seed, settings.seed + options.seeds), options.methods):
            own = trials.trial_settings(settings, method, seed, case.time_limit)
            key = (case.instance.periods, case.number, method, seed)
            name = "t{}-{} {} seed {}".format(*key)
            folder, conditions = output / trial_folder(*key), trials.conditions(case.instance, own)
            if (earlier := trials.read_record(folder, conditions)) is not None:
                session.notify(f"Already finished: {name}")
                yield earlier
                continue
            if cold:
                _warm_up(session, settings, options.methods)
                cold = False
            if session.interrupt.is_set():
                return
            session.notify(f"\nRun: {name}")
            tags = {"comparison": options.name, "instance": "t{}-{}".format(*key)}
            (folder / trials.RECORD).unlink(missing_ok=True)
            result = session.solve(Request(case.instance, own, folder, name=name, tags=tags))
            if result.summary["status"] == "interrupted":
                return
            trial = Trial(*key, result.summary, result.history)
            trials.write_record(folder, conditions, trial)
            yield trial


def _warm_up(session: Session, settings: Settings, methods: list[str]) -> None:
    """Start the workers and compile the kernels, which would otherwise count against the first method."""
    instance = generate(WARM_UP)
    for method in methods:
        if not session.interrupt.is_set():
            session.notify(f"\nWarming up {method}; this is not measured.")
            own = replace(trials.trial_settings(settings, method, 0, settings.time_limit), work_limit=WARM_UP_WORK)
            session.solve(Request(instance, own, None, name=f"warm-up {method}", tags={"warm_up": True}))


def _conditions(settings: Settings, options: CompareSettings) -> str:
    data = "One given instance."
    limits = f"{settings.time_limit / (len(options.methods) * options.seeds):g} s"
    if options.horizons:
        data = f"Synthetic instances at {options.scale:g} times the paper's size; the paper's own are private."
        limits = ", ".join(f"{horizon.time_limit:g} s at T{horizon.periods}" for horizon in options.horizons)
    if settings.work_limit is not None:
        limits = f"{settings.work_limit:g} units of work"
    refill = "on" if settings.method.refill else "off"
    return f"{data} Limit for each run: {limits}. Solver: {settings.solver}. Refill after rounding: {refill}."
