"""What differs for a command that `ray job submit` runs."""

import os
from pathlib import Path

JOBS_FOLDER = Path("~/bdcg_dist_jobs")
"""Takes the place of a working folder that Ray has unpacked into its cache, and may evict once the job has ended."""


def is_ray_job() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def default_cluster() -> str:
    return "attach" if is_ray_job() else "local"


def lasting(path: Path) -> Path:
    """Where to write what is meant for this path: there, unless that is in Ray's cache."""
    parts = Path(os.path.abspath(path.expanduser())).parts
    if not is_ray_job() or "working_dir_files" not in parts:
        return path
    upload = parts.index("working_dir_files") + 1
    return JOBS_FOLDER.expanduser().joinpath(*parts[upload + 1 :])
