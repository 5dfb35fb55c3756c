"""Moved to `scenarios/file.py`."""

from bdcg_dist.planning.scenarios.file import BASE, read_scenarios

__all__ = ["BASE", "read_scenarios"]
