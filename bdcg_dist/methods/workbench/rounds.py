"""`solve(..., on_round=f)`: each round of a solve, with its duals, columns and cuts as tables under the user's ids."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.csv_text import Columns, Labels, arrow_table
from bdcg_dist.files.periods.column import period_column
from bdcg_dist.methods import events
from bdcg_dist.methods.bdcg.master.shipments import Shipments, shipment_keys
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.workbench.view import View
from bdcg_dist.model.arrays import Floats, Ints
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles, empty_plan

if TYPE_CHECKING:
    import pyarrow

    from bdcg_dist.methods.bdcg.master.columns import Rolls

TABLES = ("duals", "patterns", "loads", "cuts")
_NONE = np.zeros(0, dtype=np.int64)


class Round:
    """A round that has just ended. It may be kept: its tables are made on demand, and stay those of this round."""

    def __init__(self, job: Job, event: events.Round, fixed_cost: float) -> None:
        self.step = event.step
        """One of the `steps` of `summary.json`."""
        self.seconds = event.seconds
        self.objective = event.objective + fixed_cost
        """Of the best plan so far."""
        self.lower_bound = event.lower_bound + fixed_cost
        self.values = dict(event.figures)
        """The step's own, such as `master_value`, `columns` and `cuts`."""
        view = View() if job.view is None else job.view()
        self._instance, self._plan = job.instance, job.plan or empty_plan()
        self._prices, self._pools = view.prices or job.prices, view.pools

    def table(self, name: str) -> "pyarrow.Table":
        """`duals`, `patterns`, `loads` or `cuts`, as docs/experiments.md describes them."""
        import pyarrow as pa

        if name not in TABLES:
            raise InputError(f"A round has no table {name!r}; choose one of {', '.join(TABLES)}.")
        if name == "duals":
            return pa.concat_tables(map(arrow_table, self._duals()), promote_options="default")
        return arrow_table(self._cuts() if name == "cuts" else self._columns(name))

    def __repr__(self) -> str:
        return (
            f"<Round: {self.step} at {self.seconds:.1f} s, cost {self.objective:,.2f}, bound {self.lower_bound:,.2f}>"
        )

    def _duals(self) -> list[Columns]:
        """A part for each kind of row. The first has no rows, and sets the columns."""
        instance, pools, prices = self._instance, self._pools, self._prices
        keys = dict.fromkeys(("machine", "run", "product", "customer", "vehicle", "period"), _NONE)
        parts = [("", np.zeros(0), keys)]
        duals = None if pools is None else pools.duals
        if (latest := duals or prices) is not None:
            machine, period = np.indices(latest.hours.shape).reshape(2, -1)
            parts.append(("hour", latest.hours.ravel(), {"machine": machine, "period": period}))
            parts.append(("order", latest.rolls.ravel(), _order_keys(instance, np.arange(latest.rolls.size))))
        if pools is not None and duals is not None:
            parts.append(("jumbo", duals.jumbos, {"run": np.arange(len(duals.jumbos))}))
            parts.append(("freight", duals.freight, shipment_keys(pools.shipments, duals.coupled)))
            parts.append(("commitment", duals.owed, shipment_keys(pools.shipments, pools.shipments.owed)))
        return [
            {"kind": Labels(np.array([kind], dtype=object), np.zeros(len(price), dtype=np.int64))}
            | _under_ids(instance, keys)
            | {"price": price}
            for kind, price, keys in parts
        ]

    def _columns(self, name: str) -> Columns:
        """The master's pool; or the best plan's, where the method has no one master."""
        pools = self._pools
        number, count = ("pattern", "jumbos") if name == "patterns" else ("load", "vehicles")
        if pools is None:
            column, used, keys, rolls = _of_plan(self._plan.cuts if name == "patterns" else self._plan.loads)
        else:
            pool = (pools.patterns, pools.jumbos) if name == "patterns" else (pools.loads, pools.vehicles)
            column, used, keys, rolls = _of_pool(pools.shipments, *pool)
        return {number: column + 1, count: used, **_under_ids(self._instance, keys), "rolls": rolls}

    def _cuts(self) -> Columns:
        instance, pair, intercept, slopes = self._instance, _NONE, np.zeros(0), np.zeros((0, 0))
        if self._pools is not None:
            chain, intercept, slopes = self._pools.cuts
            pair = self._pools.pairs[chain]
        cut, period = np.indices(slopes.shape).reshape(2, -1)
        keys = _pair_keys(instance, pair[cut]) | {"period": period}
        return {"cut": cut + 1, **_under_ids(instance, keys), "intercept": intercept[cut], "slope": slopes.ravel()}


def watching(
    listener: events.Listener, job: Job, on_round: Callable[[Round], object], fixed_cost: float
) -> events.Listener:
    """The listener, followed by `on_round`. If that returns `True`, the solve ends as it does on Ctrl-C."""

    def listen(event: events.Event) -> None:
        listener(event)
        if isinstance(event, events.Round) and not job.budget.interrupt.is_set():
            answer = on_round(Round(job, event, fixed_cost))
            if isinstance(answer, bool | np.bool_) and answer:
                job.budget.interrupt.set()

    return listen


def _of_pool(shipments: Shipments, pool: "Rolls", used: Floats) -> tuple[Ints, Floats, dict[str, Ints], Ints]:
    entries = pool.tocoo()
    used = np.pad(used, (0, pool.shape[0] - len(used)))
    return entries.row.astype(np.int64), used[entries.row], shipment_keys(shipments, entries.col), entries.data


def _of_plan(bundles: Bundles) -> tuple[Ints, Floats, dict[str, Ints], Ints]:
    owner = bundles.owner
    keys = dict(zip(("run", "customer", "vehicle"), bundles.key[owner].T, strict=False)) | {"product": bundles.product}
    return owner, bundles.count[owner].astype(float), keys, bundles.rolls


def _order_keys(instance: Instance, order: Ints) -> dict[str, Ints]:
    return _pair_keys(instance, instance.orders.pair[order]) | {"period": instance.orders.period[order]}


def _pair_keys(instance: Instance, pair: Ints) -> dict[str, Ints]:
    return {"product": instance.pairs.product[pair], "customer": instance.pairs.customer[pair]}


def _under_ids(instance: Instance, keys: dict[str, Ints]) -> dict[str, Any]:
    return {
        key: period_column(instance.calendar, values) if key == "period" else Labels(getattr(instance.ids, key), values)
        for key, values in keys.items()
    }
