"""The runs of a comparison, and the record by which a finished one is known again."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from bdcg_dist._errors import InputError
from bdcg_dist._settings import METHODS, MethodSettings, Settings
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning.options import CompareSettings

_DEFINING = "name", "master", "pricing", "fulfilment"
RECORD = "trial.json"
FORMAT_VERSION = 1


class Trial(NamedTuple):
    """One method's finished run on one instance with one seed."""

    periods: int
    instance: int
    """Counted from 1 within the horizon."""
    method: str
    seed: int
    summary: dict[str, Any]
    history: list[tuple[float, float, float]]


def validate(options: CompareSettings) -> None:
    if not options.methods or len(set(options.methods)) < len(options.methods) or set(options.methods) - set(METHODS):
        raise InputError(f"compare.methods is {options.methods}; expected some of {', '.join(METHODS)}, once each.")
    if options.seeds < 1:
        raise InputError(f"compare.seeds is {options.seeds}; expected 1 or more.")
    if len({horizon.periods for horizon in options.horizons}) < len(options.horizons):
        raise InputError("compare.horizons lists the same number of periods twice.")
    for horizon in options.horizons:
        if not (horizon.periods > 0 and horizon.instances > 0 and horizon.time_limit > 0):
            raise InputError(f"compare.horizons has {asdict(horizon)}; expected all three above 0.")


def trial_settings(settings: Settings, method: str, seed: int, time_limit: float) -> Settings:
    """The method's own preset, with each `method.*` setting that the user changed, unless it defines a method."""
    given, usual = asdict(settings.method), asdict(METHODS.get(settings.method.name, MethodSettings()))
    changed = {key: value for key, value in given.items() if value != usual[key] and key not in _DEFINING}
    return replace(settings, method=replace(METHODS[method], **changed), seed=seed, time_limit=time_limit)


def conditions(instance: Instance, settings: Settings) -> dict[str, Any]:
    """What must be equal for an earlier run to stand in for this one."""
    chosen = asdict(settings) | {"cluster": settings.cluster.name, "workers": settings.cluster.workers}
    if settings.work_limit is not None:
        del chosen["time_limit"]
    return {"format_version": FORMAT_VERSION, "instance_fingerprint": instance.fingerprint, **chosen}


def write_record(folder: Path, ran_under: dict[str, Any], trial: Trial) -> None:
    record = {"conditions": ran_under, "trial": trial._asdict()}
    (folder / RECORD).write_text(json.dumps(record, default=float) + "\n", encoding="utf-8")


def read_record(folder: Path, wanted: dict[str, Any]) -> Trial | None:
    """The folder's trial, if it finished under these conditions. A missing or torn record means that it did not."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        return Trial(**record["trial"]) if record["conditions"] == wanted else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
