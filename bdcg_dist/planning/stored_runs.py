"""What a stored plan says about its runs that is gone once it is in an instance's numbers."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from bdcg_dist._errors import InfeasibleError
from bdcg_dist.files.periods.column import PERIOD, PeriodColumn
from bdcg_dist.files.plan.reading import stored_periods
from bdcg_dist.files.tables.faults import Faults, some
from bdcg_dist.files.tables.schema import ID, Column, Schema
from bdcg_dist.files.tables.typed import read_tables
from bdcg_dist.model.arrays import Flags
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning.freeze import MISFIT

_RUN = Column("run", ID)
_SCHEMAS = (
    Schema("cuts", (_RUN, Column("product", ID))),
    Schema("production", (_RUN, Column("period", PERIOD, optional=True)), optional=True),
)


class StoredRuns:
    """Of a plan that `read_plan` has accepted. Nothing here is needed to use the plan, so faults are passed over."""

    def __init__(self, path: Path, instance: Instance, shift: int) -> None:
        tables = read_tables(path, _SCHEMAS, Faults(), lambda warning: None, csv_first=True)
        self._instance, self._shift = instance, shift
        self._now = dict(zip(instance.ids.run, instance.runs.period.tolist(), strict=True))
        self._then: dict[str, int] = {}
        self._is_labelled = False
        self._made: set[tuple[str, str]] = set()
        if cuts := tables.get("cuts"):
            self._made = set(zip(cuts.texts("run"), cuts.texts("product"), strict=True))
        if (table := tables.get("production")) and "period" in table.cells:
            period, is_given = stored_periods(table, instance, shift, Faults()), ~table.cells["period"].blank
            self._then = dict(zip(table.texts("run")[is_given], period[is_given].tolist(), strict=True))
            self._is_labelled = PeriodColumn(table).has_labels

    def note_moved(self, notify: Callable[[str], None]) -> None:
        moved = some([run for run, period in self._then.items() if self._now.get(run, period) != period])
        if self._is_labelled and self._shift:
            notify("start.shift has no effect: the plan's periods have labels, which line up by themselves.")
        if moved and self._is_labelled:
            notify(
                f"These runs are not in the period that they were planned for: {moved}. Runs are matched by id, so "
                "an id should name the same run from week to week."
            )
        elif moved:
            notify(
                f"With start.shift={self._shift}, these runs are not in the period that they were planned for: "
                f"{moved}. Runs are matched by id; check start.shift."
            )

    def free_runs(self) -> Flags:
        """The instance's runs that have no plan to keep: they are past the plan's last period, or lost a product."""
        last = max(self._then.values(), default=self._instance.periods - self._shift - 1)
        is_used = self._among({run for run, _ in self._made})
        products = set(self._instance.ids.product)
        is_cut_short = self._among({run for run, product in self._made if product not in products})
        return ((self._instance.runs.period > last) & ~is_used) | is_cut_short

    def _among(self, names: set[str]) -> Flags:
        return np.array([run in names for run in self._instance.ids.run], dtype=bool)

    def require_frozen(self, runs: list[str], periods: int) -> None:
        """Raise if reading had to leave out a frozen run, or a product of one."""
        products, named, faults = set(self._instance.ids.product), set(map(str, runs)), []
        for run, product in sorted(self._made):
            if run in named or 0 <= self._now.get(run, self._then.get(run, -1)) < periods:
                if run not in self._now:
                    faults.append(f"run {run} is no longer in the instance")
                elif product not in products:
                    faults.append(f"run {run} cuts {product}, which is no longer a product")
        if faults:
            raise InfeasibleError(f"{MISFIT}\n  {some(list(dict.fromkeys(faults)))}")
