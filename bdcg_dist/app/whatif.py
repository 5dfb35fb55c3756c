"""`task=whatif`: solve the base, then each scenario from the base plan, and compare them."""

import time
from dataclasses import replace
from pathlib import Path

from bdcg_dist._errors import InfeasibleError, InputError, PlannerError
from bdcg_dist._settings import Settings
from bdcg_dist.app.runner import Request, Result, Session
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning.options import FreezeSettings, StartSettings, WhatifSettings
from bdcg_dist.planning.outcomes import Outcome, Unsolved
from bdcg_dist.planning.scenario_file import BASE, read_scenarios
from bdcg_dist.planning.scenarios import apply_scenario
from bdcg_dist.planning.shares import Shares
from bdcg_dist.planning.start import Start, prepare_start, start_from
from bdcg_dist.report.comparison_page import markdown
from bdcg_dist.report.comparison_scenarios import WhatIf

COLD_BASE = 3.0
"""A base without `start.plan` gets this many scenarios' shares: the better it is, the less noise there is."""
PAGE_SECONDS = 2.0


class Study:
    """The solves of one command, each into a folder of its own."""

    def __init__(self, session: Session, shares: Shares, output: Path) -> None:
        self._session, self._shares, self._output = session, shares, output

    def solve_base(self, instance: Instance, start: Start) -> Outcome:
        self._session.notify("\nBase")
        plan, prices, frozen = start
        request = Request(instance, self._shares.next(), self._output / BASE, plan, prices, name=BASE, frozen=frozen)
        result = self._session.solve(request)
        self._base = Start(result.plan, result.prices)
        self._frozen_runs = None if frozen is None else frozen.runs
        return _outcome(BASE, BASE, instance, result)

    def solve_variant(self, name: str, folder: str, instance: Instance, reseed: int = 0) -> Outcome | Unsolved:
        """Go on from the base plan. That a scenario has no plan is an answer, and does not stop the others."""
        session, began, late = self._session, time.monotonic(), self._shares.is_over()
        settings = self._shares.next()
        if late or session.interrupt.is_set():
            reason = "not solved: " + ("the time limit was reached" if late else "interrupted")
            session.warn(f"{name} was {reason}.")
            return Unsolved(name, reason)
        session.notify(f"\n{'Control' if reseed else 'Scenario'}: {name}")
        try:
            plan, prices, frozen = start_from(instance, self._base, self._frozen_runs, settings, session.notify)
            request = Request(instance, replace(settings, seed=settings.seed + reseed), self._output / folder, plan)
            request = replace(request, prices=prices, frozen=frozen, began=began, name=name, tags={"instance": name})
            if not reseed:
                write_instance(instance, self._output / folder / "instance")
            return _outcome(name, folder, instance, session.solve(request))
        except InfeasibleError as error:
            session.warn(f"Scenario {name} has no plan. {error}")
            return Unsolved(name, f"no plan: {error}")
        except PlannerError:
            if not session.interrupt.is_set():
                raise
            return Unsolved(name, "not solved: interrupted")


def run(
    session: Session,
    instance: Instance,
    settings: Settings,
    output: Path,
    options: WhatifSettings,
    start: StartSettings,
    freeze: FreezeSettings,
) -> None:
    if options.scenarios is None:
        raise InputError("task=whatif needs whatif.scenarios, a YAML file of named scenarios.")
    if options.controls < 0:
        raise InputError(f"whatif.controls is {options.controls}; expected 0 or more.")
    changed = {scenario.name: apply_scenario(instance, scenario) for scenario in read_scenarios(options.scenarios)}
    prepared = prepare_start(instance, start, freeze, settings, session.notify)
    weights = [COLD_BASE if prepared.plan is None else 1.0] + [1.0] * (len(changed) + options.controls)
    deadline = session.began + settings.time_limit - min(PAGE_SECONDS, settings.time_limit / 10)
    study = Study(session, Shares(settings, deadline, weights), output)
    tags = {"method": settings.method.name, "horizon": instance.periods, "instance_fingerprint": instance.fingerprint}
    with session.parent(f"what-ifs: {Path(options.scenarios).stem}", tags | {"task": "whatif"}) as tracked:
        base = study.solve_base(instance, prepared)
        scenarios = [study.solve_variant(name, f"scenarios/{name}", data) for name, data in changed.items()]
        controls = [
            study.solve_variant(f"(control {number})", f"controls/{number}", instance, reseed=number)
            for number in range(1, options.controls + 1)
        ]
        comparison = WhatIf(base, [control for control in controls if isinstance(control, Outcome)], scenarios)
        tracked.log_files(comparison.write(output))
        costs = {scenario.name: scenario.cost for scenario in (base, *comparison.solved)}
        tracked.log_metrics({"cost": costs, "noise": comparison.noise})
    headline = comparison.headline()
    session.notify(f"\n{markdown(headline)}\n\n{headline.note}\n\nComparison:  {output / 'whatif.html'}")


def _outcome(name: str, folder: str, instance: Instance, result: Result) -> Outcome:
    return Outcome(name, folder, instance, result.plan, result.costing, result.summary["lower_bound"])
