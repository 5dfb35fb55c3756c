"""The files of a plan folder: writing them, and reading them back after a planner may have edited them."""

import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bdcg_dist._errors import InputError
from bdcg_dist.files.csv_text import arrow_table, needs_escape, write_csv
from bdcg_dist.files.plan.tables import plan_tables
from bdcg_dist.model.checker import Costing
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Plan, Prices

FORMAT_VERSION = 1
SUMMARY = "summary.json"
_SOMETIMES_WRITTEN = ("cuts.parquet", "loads.parquet", "hour_prices.csv", "roll_prices.csv")


def write_plan(
    folder: Path | str,
    instance: Instance,
    plan: Plan,
    costing: Costing,
    summary: Mapping[str, Any],
    prices: Prices | None = None,
) -> None:
    """Write a checked plan into an existing folder, `summary.json` last and with the costing's own figures."""
    folder = Path(folder)
    for name in (SUMMARY, *_SOMETIMES_WRITTEN):
        (folder / name).unlink(missing_ok=True)
    tables = plan_tables(instance, plan, costing, prices)
    for name, columns in tables.items():
        write_csv(folder / f"{name}.csv", columns)
    for name in ("cuts", "loads"):
        if needs_escape(tables[name]):
            from pyarrow import parquet

            # Other programs do not know the escape, so they get the ids as they are.
            parquet.write_table(arrow_table(tables[name]), folder / f"{name}.parquet")
    whole = {"format_version": FORMAT_VERSION, **summary, "objective": costing.objective, "costs": costing.costs}
    (folder / SUMMARY).write_text(json.dumps(json_ready(whole), indent=2) + "\n", encoding="utf-8")


def json_ready(value: Any) -> Any:
    """The value in plain types, with null for the numbers that JSON lacks."""
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_summary(folder: Path | str) -> dict[str, Any]:
    """The plan's `summary.json`; empty if it has none, as a plan made by hand need not."""
    path = Path(folder, SUMMARY)
    try:
        summary = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}. Mend or delete it; a plan opens without it.") from None
    if not isinstance(summary, dict):
        raise InputError(f"{path} is not a JSON object. Mend or delete it; a plan opens without it.")
    if (version := summary.get("format_version", 1)) not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format_version {version!r}, but this bdcg_dist reads plans up to format_version "
            f"{FORMAT_VERSION}. Upgrade bdcg_dist to open it."
        )
    return summary


def read_plan(folder: Path | str, instance: Instance, drop: Callable[[str], None] | None = None) -> Plan:
    """The tidy plan of a folder or workbook, from its cuts and loads alone. It is not checked against the model.

    Rows with ids that the instance lacks are an error, or with `drop` are reported to it and left out.
    """
    from bdcg_dist.files.plan.reading import read_bundles

    if not Path(folder).exists():
        raise InputError(f"There is no plan at {folder}: expected a folder with cuts.csv and loads.csv.")
    read_summary(folder)
    return read_bundles(Path(folder), instance, drop)


def read_prices(folder: Path | str, instance: Instance, shift: int = 0) -> Prices | None:
    """A plan's saved prices, matched by id and by period label or shifted number. None if none apply."""
    from bdcg_dist.files.plan.reading import read_price_tables

    read_summary(folder)
    return read_price_tables(Path(folder), instance, shift)
