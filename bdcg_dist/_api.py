"""The Python API, which `bdcg_dist` exports."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from bdcg_dist._errors import InputError
from bdcg_dist.model.checker import Costing, check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan

if TYPE_CHECKING:
    import pyarrow

    from bdcg_dist.app.config import Config
    from bdcg_dist.app.runner import Session
    from bdcg_dist.methods.workbench.rounds import Round

__all__ = ["Answer", "Instance", "Result", "check", "quote", "read_instance", "solve"]

PathLike = str | os.PathLike[str]
Tables = Mapping[str, Any]
"""pandas, Polars or Arrow tables, by the names of the format's tables."""


class Result:
    """A feasible plan with its true cost, as `solve` and `check` return it."""

    def __init__(self, instance: Instance, plan: Plan, costing: Costing, summary: Mapping[str, Any]) -> None:
        self._instance, self._plan, self._costing = instance, plan, costing
        self.summary: dict[str, Any] = deepcopy(dict(summary))
        """What `summary.json` holds. From `check`, only `objective`, `costs` and `quality`."""

    @property
    def objective(self) -> float:
        return self._costing.objective

    @property
    def costs(self) -> dict[str, float]:
        """The objective by component."""
        return dict(self._costing.costs)

    @property
    def lower_bound(self) -> float | None:
        """No plan costs less. None from `check`, as are `gap` and `status`."""
        return self.summary.get("lower_bound")

    @property
    def gap(self) -> float | None:
        return self.summary.get("gap")

    @property
    def status(self) -> str | None:
        """Why the solve stopped."""
        return self.summary.get("status")

    def table(self, name: str) -> "pyarrow.Table":
        """`cuts`, `loads`, `production`, `fulfillment`, `order_status`, `pegging` or `cutting_list`, as in its file."""
        from bdcg_dist.files.csv_text import arrow_table
        from bdcg_dist.files.plan.cutting_list import cutting_list, cutting_table
        from bdcg_dist.files.plan.tables import plan_tables

        tables = plan_tables(self._instance, self._plan, self._costing, None)
        if name == "cutting_list":
            if (listed := cutting_list(self._instance, self._plan)) is None:
                raise InputError("This plan has too many rolls for a cutting list.")
            return arrow_table(cutting_table(self._instance, self._plan, listed))
        if name not in tables:
            raise InputError(f"A plan has no table {name!r}; choose one of {', '.join(tables)}, cutting_list.")
        return arrow_table(tables[name])

    def __repr__(self) -> str:
        proof = "" if self.gap is None else f", gap {self.gap:.2%}, {self.status}"
        return f"<Result: cost {self.objective:,.2f}{proof}>"


@dataclass(frozen=True)
class Answer:
    """What `quote` finds for one period: a row of `quote.csv`, with its plan."""

    period: str
    rolls: int
    """Those that can be promised."""
    extra_cost: float
    changed_runs: int
    displaced_rolls: int
    safety_stock_rolls: int
    arrival: str | None
    """The day by which `plan` delivers them; None without rolls, or for tables without days."""
    earliest_arrival: str | None
    limit: str
    """Why not all rolls can be promised; empty if they can."""
    instance: Instance = field(repr=False, compare=False)
    """The tables with the promised rolls as an order."""
    plan: Result = field(repr=False, compare=False)


def read_instance(
    path: PathLike | Tables,
    *,
    columns: Mapping[str, Mapping[str, str | None]] | None = None,
    weight_unit: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read and validate a folder of CSV or Parquet tables, an `.xlsx` workbook, or a mapping of table names to pandas,
    Polars or Arrow tables. The keywords are the command line's `instance.columns`, `.weight_unit` and `.encoding`.

    An `InputError` lists every fault. Doubts, and demand that nothing can serve, are reported as `UserWarning`.
    """
    from bdcg_dist.files.instance import diagnosis, reading

    doubts: list[str] = []
    keys: dict[str, Any] = {"columns": columns, "weight_unit": weight_unit, "encoding": encoding}
    instance = reading.read_instance(_origin(path, "instance"), doubts.append, **{k: v for k, v in keys.items() if v})
    for doubt in (*doubts, *diagnosis.warnings_of(instance)):
        warnings.warn(doubt, stacklevel=2)
    return instance


def solve(
    instance: Instance | PathLike | Tables,
    *,
    method: str | Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    output: PathLike | None = None,
    verbose: bool = False,
    on_round: "Callable[[Round], object] | None" = None,
    **settings: Any,
) -> Result:
    """Plan an instance, or what `read_instance` reads, and return the best plan that was found.

    The keywords are the command line's keys, with the same defaults: `solver`, `solver_options`, `cluster`, `seed`,
    `gap`, `work_limit`, `resume`, `start`, `freeze` and `tracking`. A group takes a mapping, as in
    `cluster={"workers": 2}`, or just its main value:
    `cluster="inline"`, `start="last_week"`, `tracking=True`. A start plan may be a `Result`.

    Nothing is written without `output`, printed without `verbose` or sent to MLflow without `tracking`. On the main
    thread, Ctrl-C returns the best plan so far, with status `interrupted`.

    `on_round` is called after each round, on the solver's thread, with its values and tables (docs/experiments.md). If
    it returns True, the solve ends as on Ctrl-C.
    """
    from bdcg_dist.app.tasks import admit, solve_instance

    keywords = {"method": method, "time_limit": time_limit, "output": output, **settings}
    with _session(instance, keywords, verbose) as (session, config, whole):
        admit(whole, config)
        solved = solve_instance(session, whole, config, session.about["instance"], on_round)
    return Result(whole, solved.plan, solved.costing, solved.summary)


def quote(
    instance: Instance | PathLike | Tables,
    start: Result | PathLike | Mapping[str, Any],
    product: str,
    customer: str,
    quantity: int | str,
    *,
    time_limit: float | None = None,
    output: PathLike | None = None,
    verbose: bool = False,
    **settings: Any,
) -> list[Answer]:
    """For each period, what an order of `quantity` rolls, or of a weight such as `"12t"`, would get and cost.

    `start` is the plan that the order has to fit into. The other keywords are those of `solve`, such as `freeze`.
    """
    from bdcg_dist.app.config import settings_of
    from bdcg_dist.app.quote import run
    from bdcg_dist.app.quote_files import day_name

    enquiry = {"product": str(product), "customer": str(customer), "quantity": str(quantity)}
    keywords = {"start": start, "time_limit": time_limit, "output": output, **settings}
    with _session(instance, keywords, verbose, task="quote", quote=enquiry) as (session, config, whole):
        folder = None if config.output is None else Path(config.output).expanduser()
        found = run(session, whole, settings_of(config), folder, config.quote, config.start, config.freeze)
    return [
        Answer(
            each.period,
            each.rolls,
            each.extra_cost,
            each.changed_runs,
            each.displaced_rolls,
            each.safety_stock_rolls,
            None if each.arrival is None else day_name(whole, each.arrival),
            None if each.earliest_arrival is None else day_name(whole, each.earliest_arrival),
            each.limit,
            each.instance,
            _checked(each.instance, each.plan, each.costing),
        )
        for each in found.answers
    ]


def check(instance: Instance | PathLike | Tables, plan: Result | PathLike | Tables) -> Result:
    """Check and cost a plan, given as its folder, as the tables `cuts` and `loads`, or as a `Result`, which may be of
    an earlier version of the data.

    A `PlanError` lists the rules that it breaks.
    """
    from bdcg_dist.app.folder import snapshot
    from bdcg_dist.files.plan.folder import read_plan
    from bdcg_dist.files.plan.reading import read_bundles

    whole = _instance(instance)
    if isinstance(plan, Result):
        with _as_folder(plan) as folder:
            return check(whole, folder)
    origin = _origin(plan, "plan")
    found = read_plan(snapshot(origin), whole) if isinstance(origin, Path) else read_bundles(origin, whole, None)
    return _checked(whole, found, check_plan(whole, found))


def _checked(instance: Instance, plan: Plan, costing: Costing) -> Result:
    from bdcg_dist.model.quality import plan_quality

    summary = {"objective": costing.objective, "costs": costing.costs, "quality": plan_quality(instance, plan)}
    return Result(instance, plan, costing, summary)


@contextmanager
def _session(
    instance: Instance | PathLike | Tables, keywords: Mapping[str, Any], verbose: bool, **task: Any
) -> "Iterator[tuple[Session, Config, Instance]]":
    """The workers start while the instance is read."""
    began, interrupt = time.monotonic(), threading.Event()
    from bdcg_dist.app.config import idle_keys
    from bdcg_dist.app.keywords import config_from
    from bdcg_dist.app.signals import catching
    from bdcg_dist.app.tasks import open_session, path_label

    start = keywords.get("start")
    start = dict(start) if isinstance(start, Mapping) else {"plan": start}
    with _as_folder(plan := start.get("plan")) as folder:
        config = config_from({**keywords, "start": start | {"plan": folder}}, **task)
        with (
            catching(interrupt, ["SIGINT"]),
            open_session(config, began=began, interrupt=interrupt, quiet=not verbose) as session,
        ):
            for warning in idle_keys(config):
                session.warn(warning)
            whole = _instance(instance)
            session.about["instance"] = f"{whole.periods}-period"
            if not isinstance(instance, Instance | Mapping):
                session.inputs["instance.path"] = path = Path(instance).expanduser()
                session.about["instance"] = path_label(path)
            if isinstance(plan, Result):
                session.about["start_plan"] = "a result in Python"
            yield session, config, whole


@contextmanager
def _as_folder(plan: Any) -> Iterator[Any]:
    """A `Result` as files, which name things by id and so carry over to other data. Anything else stays as it is."""
    if not isinstance(plan, Result):
        yield plan
        return
    from bdcg_dist.files.plan.folder import write_plan

    with TemporaryDirectory() as folder:
        write_plan(folder, plan._instance, plan._plan, plan._costing, {})
        yield folder


def _origin(given: PathLike | Tables, what: str) -> Path | Tables:
    if isinstance(given, Mapping):
        return given
    if isinstance(given, str | os.PathLike):
        return Path(given).expanduser()
    raise InputError(
        f"The {what} is a {type(given).__name__}; expected a path, or a mapping of table names to pandas, Polars or "
        "Arrow tables."
    )


def _instance(given: Instance | PathLike | Tables) -> Instance:
    return given if isinstance(given, Instance) else read_instance(given)
