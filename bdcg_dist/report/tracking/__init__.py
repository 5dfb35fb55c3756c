"""Runs in MLflow: the planner's `Tracker` sends records to a helper process, whose courier delivers them."""

from bdcg_dist.report.tracking.tracker import Run, Tracker

__all__ = ["Run", "Tracker"]
