"""`task=whatif`: solve the base, then each scenario from the base plan, and compare them."""

import math
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bdcg_dist._errors import InfeasibleError, InputError, PlannerError
from bdcg_dist._settings import Settings
from bdcg_dist.app.folder import SUMMARY
from bdcg_dist.app.lanes import LabelledConsole, lane_count, side_by_side
from bdcg_dist.app.parts import clear_for, retire_others
from bdcg_dist.app.resuming import differences
from bdcg_dist.app.runner import Request, Result, Session
from bdcg_dist.cluster.limits import peak_memory
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning.options import FreezeSettings, StartSettings, WhatifSettings
from bdcg_dist.planning.order_book import prices_for
from bdcg_dist.planning.outcomes import Outcome, Unsolved
from bdcg_dist.planning.scenarios import BASE, apply_scenario, read_scenarios
from bdcg_dist.planning.shares import Shares
from bdcg_dist.planning.start import Start, prepare_start, start_from
from bdcg_dist.report.comparison_page import markdown
from bdcg_dist.report.comparison_scenarios import WhatIf

COLD_BASE = 3.0
"""A base without `start.plan` gets this many scenarios' shares: the better it is, the less noise there is."""
START_UP_SECONDS = 8.0
"""On top of the base's share: as the first solve, it waits for Ray and the kernels. What it leaves is passed on."""
PAGE_SECONDS = 2.0
"""Kept back from the time limit, to write the comparison."""
OVERVIEW = ("whatif.html", "whatif.csv")
PARTS = ("scenarios/*", "controls/*")


class Variant(NamedTuple):
    """A scenario, or a control: the unchanged data with another seed."""

    name: str
    folder: str
    instance: Instance
    reseed: int = 0
    changes: tuple[str, ...] = ()


class Study:
    """The solves of one command, each into a folder of its own."""

    def __init__(
        self, session: Session, settings: Settings, output: Path, variants: list[Variant], resume: bool
    ) -> None:
        self._session, self._settings, self._output = session, settings, output
        self._variants, self._resume = variants, resume
        self._deadline = session.began + settings.time_limit - min(PAGE_SECONDS, settings.time_limit / 10)
        self._has_failed = False

    def solve_base(self, instance: Instance, start: Start, change_cost: float) -> Outcome:
        self._session.notify("\nBase")
        self._instance, self._change_cost = instance, change_cost
        self._base_weight = COLD_BASE if start.plan is None else 1.0
        start_up = min(START_UP_SECONDS, max(self._deadline - time.monotonic(), 0.0) / 3)
        settings, peak_before = self._shares(len(self._variants), start_up).next(), peak_memory()
        settings = replace(settings, time_limit=settings.time_limit + start_up)
        request = Request(instance, settings, self._output / BASE, resume=self._resume, name=BASE)
        result = self._session.solve_or_recall(request.starting(start, change_cost))
        self._bytes_per_solve = peak_memory() - peak_before
        self._base = Start(result.plan, result.prices)
        self._frozen_runs = None if start.frozen is None else start.frozen.runs
        return _outcome(BASE, BASE, instance, result)

    def solve_variants(self) -> list[Outcome | Unsolved]:
        """Side by side where there are workers for it, and in the order given."""
        variants = self._variants
        count = lane_count(len(variants), self._session.pool.size, self._bytes_per_solve)
        if count > 1:
            self._session.notify(f"\nSolving {count} at a time.")
        by_lane = side_by_side(self._session, count, partial(self._solve_lane, count))
        return [by_lane[place % count][place // count] for place in range(len(variants))]

    def current_parts(self, outcomes: list[Outcome | Unsolved]) -> list[Path]:
        """The folders of these outcomes, and those that this resume did not come to and the next can still use."""
        parts = []
        for variant, outcome in zip(self._variants, outcomes, strict=True):
            path = self._output / variant.folder
            request = Request(variant.instance, self._settings, path, self._base.plan, change_cost=self._change_cost)
            is_waiting = self._resume and isinstance(outcome, Unsolved) and outcome.reason.startswith("not solved")
            is_reusable = is_waiting and (path / SUMMARY).exists() and not differences(path, request, "freeze")
            if isinstance(outcome, Outcome) or is_reusable:
                parts.append(path)
        return parts

    def _solve_lane(self, lanes: int, session: Session, lane: int) -> list[Outcome | Unsolved]:
        # Lanes each have all the time that is left. Counted work is shared out as if there were only one lane.
        turns = math.ceil(len(self._variants) / lanes) if self._settings.work_limit is None else len(self._variants)
        shares = self._shares(turns)
        shares.next()  # The base has had its own.
        outcomes = []
        for variant in self._variants[lane::lanes]:
            if self._has_failed:
                break
            if lanes > 1:
                session.console = LabelledConsole(self._session.console, variant.name)
            try:
                outcomes.append(self._solve_variant(session, variant, shares))
            except Exception:
                self._has_failed = True
                raise
        return outcomes

    def _shares(self, turns: int, kept_back: float = 0.0) -> Shares:
        return Shares(self._settings, self._deadline - kept_back, [self._base_weight] + [1.0] * turns)

    def _solve_variant(self, session: Session, variant: Variant, shares: Shares) -> Outcome | Unsolved:
        """Go on from the base plan. That a scenario has no plan is an answer, and does not stop the others."""
        name, folder, instance, reseed, changes = variant
        about: dict[str, Any] = {"start_plan": "the base plan"}
        if not reseed:
            about["scenario"] = {"name": name, "changes": list(changes)}
        began, late, settings = time.monotonic(), shares.is_over(), shares.next()
        if late or session.interrupt.is_set():
            reason = "not solved: " + ("the time limit was reached" if late else "interrupted")
            session.warn(f"{name} was {reason}.")
            return Unsolved(name, reason, about)
        session.notify(f"\n{'Control' if reseed else 'Scenario'}: {name}")
        try:
            base = self._base._replace(prices=prices_for(instance, self._base.prices, self._instance))
            start = start_from(instance, base, self._frozen_runs, settings, session.notify)
            request = Request(
                instance,
                replace(settings, seed=settings.seed + reseed),
                self._output / folder,
                resume=self._resume,
                name=name,
                tags={"instance": name},
                began=began,
                about=about,
            ).starting(start, self._change_cost)
            return _outcome(name, folder, instance, session.solve_or_recall(request, with_tables=not reseed))
        except InfeasibleError as error:
            session.warn(f"Scenario {name} has no plan. {error}")
            return Unsolved(name, f"no plan: {error}", about)
        except PlannerError:
            if not session.interrupt.is_set():
                raise
            return Unsolved(name, "not solved: interrupted", about)


def run(
    session: Session,
    instance: Instance,
    settings: Settings,
    output: Path,
    options: WhatifSettings,
    start: StartSettings,
    freeze: FreezeSettings,
    resume: bool = False,
) -> None:
    if options.scenarios is None:
        raise InputError("task=whatif needs whatif.scenarios, a YAML file of named scenarios.")
    if options.controls < 0:
        raise InputError(f"whatif.controls is {options.controls}; expected 0 or more.")
    variants = [
        Variant(
            scenario.name,
            f"scenarios/{scenario.name}",
            apply_scenario(instance, scenario),
            changes=tuple(change.text for change in scenario.changes),
        )
        for scenario in read_scenarios(options.scenarios)
    ]
    named = len(variants)
    prepared = prepare_start(
        instance, session.find_start("whatif", start, output, resume), freeze, settings, session.notify
    )
    for number in range(1, options.controls + 1):
        variants.append(Variant(f"(control {number})", f"controls/{number}", instance, reseed=number))
    study = Study(session, settings, output, variants, resume)
    folder = session.claim(output)
    clear_for(folder, [*OVERVIEW, *PARTS], keep=[output / variant.folder for variant in variants] if resume else ())
    tags = {"method": settings.method.name, "horizon": instance.periods, "instance_fingerprint": instance.fingerprint}
    with session.parent(f"what-ifs: {Path(options.scenarios).stem}", tags | {"task": "whatif"}) as tracked:
        base = study.solve_base(instance, prepared, start.change_cost)
        outcomes = study.solve_variants()
        retire_others(folder, PARTS, keep=study.current_parts(outcomes))
        scenarios, controls = outcomes[:named], outcomes[named:]
        comparison = WhatIf(base, [control for control in controls if isinstance(control, Outcome)], scenarios)
        tracked.log_files(folder.put(comparison.write))
        costs = {scenario.name: scenario.cost for scenario in (base, *comparison.solved)}
        tracked.log_metrics({"cost": costs, "noise": comparison.noise})
    headline = comparison.headline()
    session.notify(f"\n{markdown(headline)}\n\n{headline.note}\n\nComparison:  {output / 'whatif.html'}")


def _outcome(name: str, folder: str, instance: Instance, result: Result) -> Outcome:
    return Outcome(name, folder, instance, result.plan, result.costing, result.summary["lower_bound"], result.summary)
