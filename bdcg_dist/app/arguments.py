"""The arguments as people type them, made fit for Hydra's grammar; and Hydra's errors, made fit for people."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import get_type_hints

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Quote, QuotedString, RangeSweep
from hydra.errors import MissingConfigException, OverrideParseException

from bdcg_dist.app.config import Config, defaults, not_a_choice, unknown_key

_OPEN_GROUPS = {"instance.columns.": True, "solver_options.": False}
"""Groups whose keys the user names, and whether their values are always text."""
_OVERRIDE = re.compile(r"(?P<sign>\+{0,2})(?P<key>[\w.]+)=(?P<value>.*)", re.DOTALL)
_HYDRA_SYNTAX = re.compile(r"""null|'.*'|".*"|(choice|range|glob|sort|shuffle)\(.*\)""", re.DOTALL)
_COUNTABLE = (ChoiceSweep, RangeSweep)
_PLAIN_LIST = re.compile(r"""\[(?P<items>[^\[\]{}'"]+)\]""")


def prepare_arguments(arguments: Sequence[str], conf: Path) -> list[str]:
    """Refuse unknown keys, and quote text, so that a path may hold any character and the run `007` stays `007`."""
    sweeps = any(argument in ("-m", "--multirun", "hydra.mode=MULTIRUN") for argument in arguments)
    groups = ["method", "cluster", *(folder.name for folder in conf.iterdir() if folder.is_dir())]
    own_configs = any(argument.startswith(("--config-", "-cd", "-cn", "-cp")) for argument in arguments)
    known, prepared = list(defaults()), []
    for argument in arguments:
        if override := _OVERRIDE.fullmatch(argument):
            sign, key, value = override.groups()
            if key == "experiment":
                sign = "+"
            elif group := next((group for group in _OPEN_GROUPS if f"{key}.".startswith(group)), None):
                sign, value = "++", _text(value, sweeps) if _OPEN_GROUPS[group] and key.startswith(group) else value
            elif key in known:
                value = _quoted(key, value, sweeps)
            elif key not in groups and not own_configs and not key.startswith("hydra."):
                raise unknown_key(key, [*known, "experiment"])
            argument = f"{sign}{key}={value}"
        prepared.append(argument)
    # Hydra's parser takes only overrides that stand together.
    return sorted(prepared, key=lambda argument: argument not in ("-m", "--multirun"))


def sweeps_in(arguments: Sequence[str]) -> dict[str, int]:
    """By key that is swept, how many values it takes. An interval, which a sweeper draws from, counts as one."""
    given = [argument for argument in arguments if _OVERRIDE.fullmatch(argument)]
    overrides = {override.key_or_group: override for override in OverridesParser.create().parse_overrides(given)}
    return {
        key: sum(1 for _ in override.sweep_iterator()) if isinstance(override.value(), _COUNTABLE) else 1
        for key, override in overrides.items()
        if override.is_sweep_override()
    }


def job_values(job: Sequence[str], keys: Collection[str]) -> dict[str, str]:
    """Of one job's overrides, those of these keys."""
    overrides = OverridesParser.create().parse_overrides(list(job))
    return {override.key_or_group: str(override.value()) for override in overrides if override.key_or_group in keys}


def explain(error: BaseException) -> str:
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        return not_a_choice(group, name, list(error.options))
    if isinstance(error, OverrideParseException):
        return f"Cannot read the argument {error.override!r}; expected key=value. --help lists the keys."
    while error.__cause__ is not None:
        error = error.__cause__
    reason = str(error).strip().splitlines()[0].rstrip(".")
    if reason.startswith("Ambiguous value"):
        return f"{reason}. To run each of several values, add -m; a decimal is written with a point."
    key = getattr(error, "full_key", None)
    return f"{key}: {reason}." if key else f"{reason}."


def _quoted(key: str, value: str, sweeps: bool) -> str:
    if _HYDRA_SYNTAX.fullmatch(value):
        return value
    kind = _type_of(key)
    if kind == list[str] and not (sweeps and "],[" in value):
        listed = _PLAIN_LIST.fullmatch(value)
        if listed or not value.startswith("["):
            items = (listed["items"] if listed else value).split(",")
            return f"[{','.join(_quote(item.strip()) for item in items if item.strip())}]"
    if str in (kind, *getattr(kind, "__args__", ())) and kind != list[str]:
        return _text(value, sweeps)
    return value


def _text(value: str, sweeps: bool) -> str:
    if _HYDRA_SYNTAX.fullmatch(value):
        return value
    return ",".join(map(_quote, value.split(",") if sweeps else [value]))


def _type_of(key: str) -> object:
    kind: object = Config
    for name in key.split("."):
        kind = get_type_hints(kind)[name]
    return kind


def _quote(text: str) -> str:
    return text if _HYDRA_SYNTAX.fullmatch(text) else QuotedString(text, Quote.single).with_quotes()
