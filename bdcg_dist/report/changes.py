"""What a solve changed from its start plan, as the table `changes.csv` and as the columns that the report embeds."""

from itertools import pairwise
from typing import Any

import numpy as np

from bdcg_dist.files.csv_text import Columns, Labels
from bdcg_dist.files.plan.order_tables import or_blank
from bdcg_dist.model.arrays import Ints, Texts, starts
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles
from bdcg_dist.planning.changes import STATUSES, Changes, Difference

_ITEMS = np.array(["jumbos", "pattern", "load", "order"], dtype=object)


def changes_table(instance: Instance, changes: Changes) -> Columns:
    """For each run that differs: its jumbos in all, and then its patterns, loads and orders that differ."""
    ids, cuts, loads, sent = changes.ids, changes.cuts, changes.loads, changes.deliveries
    changed, bundles = changes.runs, len(cuts.before) + len(loads.before)
    sizes = (len(changed), len(cuts.before), len(loads.before), len(sent.run))
    order = np.argsort(np.concatenate((changed, cuts.bundles.run, loads.bundles.run, sent.run)), kind="stable")

    def column(*parts: Any) -> Any:
        """From an array or one value for each kind of item."""
        return np.concatenate([np.broadcast_to(part, size) for part, size in zip(parts, sizes, strict=True)])[order]

    run = column(changed, cuts.bundles.run, loads.bundles.run, sent.run)
    known = np.minimum(run, len(instance.ids.run))
    period = np.append(instance.runs.period, -1)[known]
    before = column(changes.jumbos_before[changed], cuts.before, loads.before, sent.before)
    after = column(changes.jumbos_after[changed], cuts.bundles.count, loads.bundles.count, sent.after)
    contents = np.array([*_contents(cuts.bundles, ids.product), *_contents(loads.bundles, ids.product)], dtype=object)
    calendar = instance.calendar
    return {
        "run": Labels(ids.run, run),
        "machine": or_blank(ids.machine, np.append(instance.runs.machine, -1)[known]),
        "period": or_blank(np.array(calendar.labels, dtype=object), period)
        if calendar.labels
        else np.where(period < 0, np.nan, period + calendar.first),
        "status": Labels(np.array(STATUSES, dtype=object), changes.status[run]),
        "item": Labels(_ITEMS, column(*range(len(_ITEMS)))),
        "customer": or_blank(ids.customer, column(-1, -1, loads.bundles.key[:, 1], sent.customer)),
        "vehicle": or_blank(ids.vehicle, column(-1, -1, loads.bundles.key[:, 2], -1)),
        "product": or_blank(ids.product, column(-1, -1, -1, sent.product)),
        "rolls": or_blank(contents, column(-1, *np.split(np.arange(bundles), [len(cuts.before)]), -1)),
        "before": before,
        "after": after,
        "change": after - before,
        "order_change": column(np.nan, np.nan, np.nan, np.where(changes.is_gone[sent.run], np.nan, sent.net)),
    }


def changes_data(instance: Instance, changes: Changes) -> dict[str, Any]:
    """Ids that the instance lacks are numbered after its own, and named in `gone`."""
    runs, kinds = len(changes.ids.run), ("run", "product", "customer", "vehicle")

    def by_run(run: Ints) -> Ints:
        return starts(np.bincount(run, minlength=runs))

    def columns(difference: Difference) -> dict[str, Any]:
        bundles = difference.bundles
        return {
            "run_start": by_run(bundles.run),
            "before": difference.before,
            "after": bundles.count,
            "size": np.diff(bundles.start),
            "product": bundles.product,
            "rolls": bundles.rolls,
        }

    _, customer, vehicle = changes.loads.bundles.key.T
    return {
        "gone": {kind: getattr(changes.ids, kind)[len(getattr(instance.ids, kind)) :] for kind in kinds},
        "runs": changes.runs,
        "status": changes.status,
        "statuses": STATUSES,
        "cuts": columns(changes.cuts),
        "loads": columns(changes.loads) | {"customer": customer, "vehicle": vehicle},
        "deliveries": changes.deliveries._asdict() | {"run_start": by_run(changes.deliveries.run)},
        "orders": changes.orders,
    }


def _contents(bundles: Bundles, products: Texts) -> list[str]:
    """Each bundle's rolls, as `2 x P1 + 1 x P7`."""
    entries = [
        f"{rolls} x {name}" for rolls, name in zip(bundles.rolls.tolist(), products[bundles.product], strict=True)
    ]
    return [" + ".join(entries[first:end]) for first, end in pairwise(bundles.start.tolist())]
