"""The runs of a comparison, and the record by which a finished one is known again."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from bdcg_dist._errors import InputError
from bdcg_dist._settings import METHODS, OF_ONE_MASTER, MethodSettings, Settings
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
    """The method's own choices, with all the user's other `method.*` keys that bear on it."""
    preset = METHODS[method]
    own = _DEFINING if preset.master == "one" else (*_DEFINING, *OF_ONE_MASTER)
    chosen = replace(settings.method, **{key: getattr(preset, key) for key in own})
    options = settings.solver_options if preset.master == "one" else {}
    return replace(settings, method=chosen, seed=seed, time_limit=time_limit, solver_options=options)


def conditions(instance: Instance, settings: Settings) -> dict[str, Any]:
    """What must be equal for an earlier run to stand in for this one."""
    settings = replace(settings, method=replace(settings.method, phase1_share=settings.method.phase1_cap))
    chosen = asdict(settings) | {"cluster": settings.cluster.name, "workers": settings.cluster.workers}
    if settings.work_limit is not None:
        del chosen["time_limit"]
    return {"format_version": FORMAT_VERSION, "instance_fingerprint": instance.fingerprint, **chosen}


class Record(NamedTuple):
    conditions: dict[str, Any]
    trial: Trial
    shared_limit: float | None
    """The command's `time_limit`, if its runs shared that."""

    def differences(self, wanted: dict[str, Any]) -> list[str]:
        """What the run had that is not wanted now, as `key=value`."""
        ours, theirs = _flat(self.conditions), _flat(wanted)
        return [f"{key}={ours.get(key)}" for key in ours | theirs if ours.get(key) != theirs.get(key)]


def write_record(folder: Path, record: Record) -> None:
    stored = record._asdict() | {"trial": record.trial._asdict()}
    (folder / RECORD).write_text(json.dumps(stored, default=float) + "\n", encoding="utf-8")


def read_record(folder: Path) -> Record | None:
    """That of the folder's finished run. A missing or torn record means that it did not finish."""
    try:
        stored = json.loads((folder / RECORD).read_bytes())
        ran_under = {"solver_options": {}} | stored["conditions"]  # An earlier release had fewer keys.
        method = Settings(MethodSettings(**ran_under["method"]))
        ran_under["method"] = asdict(trial_settings(method, stored["trial"]["method"], 0, 0.0).method)
        return Record(ran_under, Trial(**stored["trial"]), stored.get("shared_limit"))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _flat(ran_under: dict[str, Any]) -> dict[str, Any]:
    others = {key: value for key, value in ran_under.items() if key != "method"}
    return others | {f"method.{key}": value for key, value in ran_under["method"].items()}
