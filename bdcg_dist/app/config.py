"""Every key of the command line, with its type, its default and the values that it may take."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields, make_dataclass
from difflib import get_close_matches
from functools import reduce
from typing import Any, get_type_hints

from omegaconf import OmegaConf

from bdcg_dist._errors import InputError
from bdcg_dist._settings import Settings
from bdcg_dist.generator.company import GeneratorSettings
from bdcg_dist.planning.options import (
    CompareSettings,
    FreezeSettings,
    QuoteSettings,
    RollSettings,
    StartSettings,
    WhatifSettings,
)

CLUSTERS = ("local", "attach", "inline")
CHOICES = {
    "task": ("solve", "check", "generate", "compare", "roll", "whatif", "quote", "export"),
    "solver": ("auto", "highs", "gurobi"),
    "cluster.name": CLUSTERS,
    "method.master": ("one", "blocks"),
    "method.pricing": ("dp", "mip"),
    "method.fulfilment": ("master", "cuts"),
    "method.protocol": ("fast", "paper"),
    "export.model": ("master", "item"),
    "generate.format": ("csv", "parquet", "xlsx"),
}
FREE_KEYS = ("instance.columns", "solver_options")
"""Each holds a mapping whose keys are the user's."""
POSITIVE = ("time_limit", "work_limit", "method.phase1_share")
NOT_NEGATIVE = ("gap", "seed", "method.mip_gap", "method.initial_patterns")
EXAMPLE_TIME_LIMIT = 60.0
"""Enough to compile the kernels and plan the example, so that a first command does not take five minutes."""


@dataclass
class TableSettings:
    """Where the user's tables are, and how to read them."""

    path: str | None = None
    columns: dict[str, Any] = field(default_factory=dict)
    """By table and column: the header to read, or `none`."""
    weight_unit: str | None = None
    """Of `products.weight`."""
    encoding: str | None = None


InstanceSettings: Any = make_dataclass(
    "InstanceSettings",
    [(name, kind | None, field(default=None)) for name, kind in get_type_hints(GeneratorSettings).items()],
    bases=(TableSettings,),
)
"""A `path`, or any of the generator's settings to have an instance generated, or neither for the example."""
InstanceSettings.__module__ = __name__


@dataclass
class CheckSettings:
    plan: str | None = None
    """The folder of the plan to check. By default `output`, if it holds one."""


@dataclass
class GenerateSettings:
    format: str = "csv"


@dataclass
class ExportSettings:
    model: str = "master"


@dataclass
class TrackingSettings:
    enabled: bool = True
    experiment: str | None = None
    """By default that of MLflow's own variables or the caller's active run, else `bdcg_dist`."""
    name: str | None = None
    """Of the run. By default the instance, method and seed."""


@dataclass
class ProgressSettings:
    details: bool = False
    """Whether to show the solver's own steps and figures."""


@dataclass
class Config(Settings):
    task: str = "solve"
    instance: InstanceSettings = field(default_factory=InstanceSettings)
    output: str | None = None
    resume: bool = False
    start: StartSettings = field(default_factory=StartSettings)
    freeze: FreezeSettings = field(default_factory=FreezeSettings)
    tracking: TrackingSettings = field(default_factory=TrackingSettings)
    progress: ProgressSettings = field(default_factory=ProgressSettings)
    check: CheckSettings = field(default_factory=CheckSettings)
    generate: GenerateSettings = field(default_factory=GenerateSettings)
    roll: RollSettings = field(default_factory=RollSettings)
    whatif: WhatifSettings = field(default_factory=WhatifSettings)
    quote: QuoteSettings = field(default_factory=QuoteSettings)
    compare: CompareSettings = field(default_factory=CompareSettings)
    export: ExportSettings = field(default_factory=ExportSettings)


READING_KEYS = ("columns", "weight_unit", "encoding")
OF_ONE_TASK = ("check", "generate", "roll", "whatif", "quote", "compare", "export")


def _usual_time_limit(instance: Mapping[str, Any]) -> float:
    """The command line's default for these `instance` keys."""
    is_example = all(value is None for key, value in instance.items() if key not in READING_KEYS)
    return EXAMPLE_TIME_LIMIT if is_example else Settings.time_limit


OmegaConf.register_new_resolver("usual_time_limit", _usual_time_limit, replace=True)


def settings_of(config: Config) -> Settings:
    return Settings(**{key.name: getattr(config, key.name) for key in fields(Settings)})


def generator_keys(config: Config) -> dict[str, Any]:
    """The generator's settings that were given."""
    keys = {key.name: getattr(config.instance, key.name) for key in fields(GeneratorSettings)}
    return {key: value for key, value in keys.items() if value is not None}


def reading_keys(config: Config) -> dict[str, Any]:
    """The keys that were given on how to read tables, as keywords of `read_instance`."""
    return {key: value for key in READING_KEYS if (value := getattr(config.instance, key))}


def is_generated(config: Config) -> bool:
    return config.instance.path is None and (bool(generator_keys(config)) or config.task == "generate")


def logged_keys(config: Config) -> dict[str, Any]:
    """The keys that bear on this task."""
    keys = {key: value for key, value in asdict(config).items() if key == config.task or key not in OF_ONE_TASK}
    return keys | {"instance": {key: value for key, value in keys["instance"].items() if value is not None}}


def validate(config: Config) -> None:
    """Raise an `InputError` that lists every value out of range."""
    if faults := list(_faults(config)):
        raise InputError("\n".join(faults))


def idle_keys(config: Config) -> Iterator[str]:
    """A warning for each group of keys that was set and has no effect."""
    for task in OF_ONE_TASK:
        if task != config.task and getattr(config, task) != getattr(Config(), task):
            yield f"The {task} keys have no effect without task={task}."
    if config.resume and config.task in ("check", "generate", "export", "quote"):
        yield f"resume=true has no effect with task={config.task}."
    if config.task == "quote" and (config.method, config.gap) != (Config().method, Config().gap):
        yield "The method keys and gap have no effect with task=quote, which has a search of its own."
    if config.task in ("check", "generate", "export", "compare"):
        for group in ("start", "freeze"):
            if getattr(config, group) != getattr(Config(), group):
                yield f"The {group} keys have no effect with task={config.task}."
    if config.instance.path is not None and generator_keys(config):
        yield "instance.path is given, so no instance is generated."
    if is_generated(config):
        yield from (f"instance.{key} has no effect on a generated instance." for key in reading_keys(config))


def defaults() -> dict[str, Any]:
    """Every dotted key with its default."""
    return dict(dotted(asdict(Config())))


def unknown_key(key: str, known: list[str]) -> InputError:
    group = key.rpartition(".")[0]
    beside = [name for name in known if name.startswith(group + ".")] or sorted({name.split(".")[0] for name in known})
    close = get_close_matches(key, [*known, *beside], n=1) or [name for name in known if name.endswith("." + key)]
    hint = f" Did you mean {close[0]}?" if close else ""
    return InputError(f"There is no key {key}.{hint} The keys are {', '.join(beside)}.")


def not_a_choice(key: str, value: object, choices: tuple[str, ...] | list[str]) -> str:
    return f"{key}={value} is not known; choose one of {', '.join(choices)}."


def _faults(config: Config) -> Iterator[str]:
    def value(key: str) -> Any:
        return reduce(getattr, key.split("."), config)

    for key, choices in CHOICES.items():
        if value(key) not in choices:
            yield not_a_choice(key, value(key), choices)
    for key in POSITIVE:
        if value(key) is not None and not 0 < value(key) < math.inf:
            yield f"{key}={value(key):g} is out of range; expected a finite number above 0."
    for key in NOT_NEGATIVE:
        if not 0 <= value(key) < 2**63:
            yield f"{key}={value(key):g} is out of range; expected a finite number, 0 or more."
    if config.method.phase1_cap > 1:
        yield f"method.phase1_share={config.method.phase1_cap:g} is out of range; expected at most 1."
    if config.method.master == "blocks" and (config.method.pricing, config.method.fulfilment) != ("dp", "master"):
        yield "method.master=blocks prices by DP and keeps the chains in the master; for other choices, use master=one."
    for key in ("output", "instance.path", "start.plan", "check.plan", "tracking.experiment"):
        if value(key) == "":
            yield f"{key} is empty; give it a value, or leave it out."
    if config.task == "compare" and config.compare.horizons:
        for key in ("instance.path", "instance.periods"):
            if value(key) is not None:
                yield f"compare.horizons generates its own instances, so {key} cannot be used with it."
    needed = ("start.plan", "quote.product", "quote.customer", "quote.quantity")
    if config.task == "quote" and (missing := [key for key in needed if value(key) is None]):
        yield f"A quote needs {', '.join(missing)}."
    if config.resume and config.output is None:
        yield "resume=true needs output, the folder of the run to go on with."


def dotted(nested: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in nested.items():
        if isinstance(value, Mapping) and prefix + key not in FREE_KEYS:
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
