"""The keywords of `bdcg_dist.solve`, turned into the config that the command line would give."""

import os
from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, cast

import numpy as np
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from bdcg_dist._errors import InputError
from bdcg_dist._settings import METHODS, Settings
from bdcg_dist.app.config import Config, defaults, dotted, not_a_choice, unknown_key, validate
from bdcg_dist.cluster.ray_job import default_cluster, lasting

KEYWORDS = (*(key.name for key in fields(Settings)), "output", "resume", "start", "freeze", "tracking")
MAIN_KEYS = {"method": "name", "cluster": "name", "start": "plan", "tracking": "enabled"}


def config_from(keywords: Mapping[str, Any], **task: Any) -> Config:
    """`task` has the keys that the API's function sets by itself."""
    given = {key: _group(key, value) for key, value in keywords.items() if value is not None}
    known = [key for key in defaults() if key.split(".")[0] in KEYWORDS]
    for key, _ in dotted(given):
        if key not in known:
            raise unknown_key(key, known)
    method = given.get("method", {}).get("name", Settings().method.name)
    if method not in METHODS:
        raise InputError(not_a_choice("method", method, list(METHODS)))
    presets = {
        "method": asdict(METHODS[method]),
        "cluster": {"name": default_cluster()},
        "tracking": {"enabled": "tracking" in given},
    }
    try:
        merged = OmegaConf.merge(OmegaConf.structured(Config), presets, _plain(given), task)
        config = cast(Config, OmegaConf.to_object(merged))
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}.") from None
    validate(config)
    if config.output is not None:
        config.output = str(lasting(Path(config.output)))
    return config


def _group(key: str, value: Any) -> Any:
    return {MAIN_KEYS[key]: value} if key in MAIN_KEYS and not isinstance(value, Mapping) else value


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
