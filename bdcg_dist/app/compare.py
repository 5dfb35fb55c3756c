"""`task=compare`: run each method on the same instances under the same limit, and make the tables and figures."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from bdcg_dist._settings import METHODS, Settings
from bdcg_dist.app.resuming import differences
from bdcg_dist.app.runner import Request, Session
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.bdcg.admission import refuse_unfit
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning import trials
from bdcg_dist.planning.options import CompareSettings
from bdcg_dist.planning.trials import Record, Trial
from bdcg_dist.report.comparison import Comparison, summary_table, trial_folder, write_comparison
from bdcg_dist.report.comparison_page import markdown
from bdcg_dist.report.tracking import Run
from bdcg_dist.solvers.choice import check_solver, choose_solver, solver_label

WARM_UP = GeneratorSettings(periods=1, scale=0.02)
WARM_UP_WORK = 1.0


class Case(NamedTuple):
    instance: Instance
    number: int
    time_limit: float
    """For each run."""


def run(
    session: Session,
    instance: Instance | None,
    settings: Settings,
    output: Path,
    options: CompareSettings,
    generator: Mapping[str, Any] | None = None,
) -> None:
    """On the instance, or on those of `options.horizons`, which the user's `generator` keys then shape."""
    trials.validate(options)
    check_solver(settings.solver)
    # Times are compared, so every run has the same solver: none falls back to another.
    settings = replace(settings, solver=solver_label(choose_solver(settings.solver)))
    if instance is None:
        company = replace(GeneratorSettings(scale=options.scale), **(generator or {}))
        cases, about = _generated(company, options), _about_generated(company, options)
    else:
        given = Case(instance, 1, _limit_for_each_run(session, instance, settings, output, options))
        cases, about = iter([given]), _about_given(session, given)
    finished: list[Trial] = []
    with session.parent(f"compare: {options.name}", {"task": "compare"}) as tracked:
        try:
            finished.extend(_trials(session, cases, settings, output, options))
        finally:  # Hours of finished runs are worth their tables even if a later run fails.
            if finished:
                comparison = Comparison(finished, options.methods)
                _publish(session, tracked, output, options.name, _introduction(*about, settings, options), comparison)
    if session.interrupt.is_set():
        session.notify(f"Interrupted. The same command with output={output} goes on with the runs that are left.")


def _generated(company: GeneratorSettings, options: CompareSettings) -> Iterator[Case]:
    for horizon in options.horizons:
        for number in range(horizon.instances):
            instance = generate(replace(company, periods=horizon.periods, seed=company.seed + number))
            yield Case(instance, number + 1, horizon.time_limit)


def _limit_for_each_run(
    session: Session, instance: Instance, settings: Settings, output: Path, options: CompareSettings
) -> float:
    """An equal share of `time_limit`; but runs that join finished ones of the same `time_limit` get what those had."""
    share = settings.time_limit / (len(options.methods) * options.seeds)
    runs = (output / trial_folder(instance.periods, 1, "", 0)).parent.glob("*")
    records = [record for record in map(trials.read_record, sorted(runs)) if record is not None]
    for record in records if settings.work_limit is None else ():
        limit, (*_, method, seed) = record.conditions.get("time_limit", 0.0), record.trial[:4]
        wanted = trials.conditions(instance, trials.trial_settings(settings, method, seed, limit))
        shared = record.shared_limit or limit * len(records)  # An earlier release did not record it.
        if math.isclose(shared, settings.time_limit) and not record.differences(wanted):
            if not math.isclose(limit, share):
                session.notify(f"Each run gets {limit:g} s, as the finished ones did, whatever that adds up to.")
            return float(limit)
    return share


def _trials(
    session: Session, cases: Iterator[Case], settings: Settings, output: Path, options: CompareSettings
) -> Iterator[Trial]:
    cold = settings.work_limit is None
    for case in cases:
        for method in options.methods:
            own = trials.trial_settings(settings, method, 0, case.time_limit)
            refuse_unfit(case.instance, own, advice="compare.methods=[bdcg_blocks]")
        for seed, method in product(range(settings.seed, settings.seed + options.seeds), options.methods):
            key = (case.instance.periods, case.number, method, seed)
            tags = {"comparison": options.name, "instance": "t{}-{}".format(*key)}
            own, folder = trials.trial_settings(settings, method, seed, case.time_limit), output / trial_folder(*key)
            request = Request(case.instance, own, folder, name="t{}-{} {} seed {}".format(*key), tags=tags)
            if (earlier := _finished(session, request, folder)) is not None:
                yield earlier
                continue
            if cold:
                _warm_up(session, settings, options.methods)
                cold = False
            if session.interrupt.is_set():
                return
            session.notify(f"\nRun: {request.name}. Method {own.method}.")
            result = session.solve(request)
            if result.summary["status"] == "interrupted":
                return
            trial = Trial(*key, result.summary, result.history)
            shared_limit = None if options.horizons else settings.time_limit
            trials.write_record(folder, Record(trials.conditions(case.instance, own), trial, shared_limit))
            yield trial


def _finished(session: Session, request: Request, folder: Path) -> Trial | None:
    if (record := trials.read_record(folder)) is None:
        return None
    wanted = trials.conditions(request.instance, request.settings)
    if differing := differences(folder, request) or record.differences(wanted):
        session.notify(f"{request.name} was run with {'; '.join(differing)}, so it is run again. Its plan is kept.")
        return None
    session.notify(f"Already finished: {request.name}")
    return record.trial


def _publish(session: Session, tracked: Run, output: Path, name: str, introduction: str, runs: Comparison) -> None:
    tracked.log_files(session.claim(output).put(lambda staged: write_comparison(staged, name, introduction, runs)))
    for trial in runs.trials:  # A run's own `gap` is to its own bound, which can rank the methods otherwise.
        gaps = {"common_bound": runs.bound(trial), "common_gap": runs.gap(trial), "root_gap": runs.root_gap(trial)}
        tracked.log_child_metrics(trial.summary["run_key"], gaps)
    session.notify(f"\n{markdown(summary_table(runs))}\n\nComparison:  {output / 'comparison.html'}")


def _warm_up(session: Session, settings: Settings, methods: list[str]) -> None:
    """Start the workers and compile the kernels, which would otherwise count against the first method."""
    instance = generate(WARM_UP)
    for method in methods:
        if not session.interrupt.is_set():
            session.notify(f"\nWarming up {method}; this is not measured.")
            own = replace(trials.trial_settings(settings, method, 0, settings.time_limit), work_limit=WARM_UP_WORK)
            if own.method.master == "one":  # An integer master has nothing to warm up.
                own.method.mip_gap = 1.0
            session.solve(Request(instance, own, None, name=f"warm-up {method}", tags={"warm_up": True}))


def _about_generated(company: GeneratorSettings, options: CompareSettings) -> tuple[str, str]:
    """The data, and the limit for each run."""
    data = (
        f"Synthetic instances of the family {company.family}, from seed {company.seed}, at {company.scale:g} times "
        "the paper's size; the paper's own are private."
    )
    return data, ", ".join(f"{horizon.time_limit:g} s at T{horizon.periods}" for horizon in options.horizons)


def _about_given(session: Session, case: Case) -> tuple[str, str]:
    path, instance = session.inputs.get("instance.path"), case.instance
    name = "One synthetic instance" if path is None else f"The instance {path.resolve().name}"
    return f"{name}, with {instance.periods} periods and {len(instance.ids.run):,} runs.", f"{case.time_limit:g} s"


def _introduction(data: str, limits: str, settings: Settings, options: CompareSettings) -> str:
    if settings.work_limit is not None:
        limits = f"{settings.work_limit:g} units of work"
    methods = "; ".join(str(trials.trial_settings(settings, method, 0, 0.0).method) for method in options.methods)
    usual = asdict(METHODS[settings.method.algorithm])
    keys = {f"method.{key}": value for key, value in asdict(settings.method).items() if value != usual[key]}
    keys |= {f"solver_options.{key}": value for key, value in settings.solver_options.items()}
    changed = f" Keys: {', '.join(f'{key}={value}' for key, value in keys.items())}." if keys else ""
    return (
        f"{data} No run has a start plan or frozen runs. Limit for each run: {limits}. Solver: {settings.solver}. "
        f"Methods: {methods}.{changed}"
    )
