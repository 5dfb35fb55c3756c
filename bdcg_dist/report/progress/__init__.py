"""The console: progress while a solve runs, and a summary when it ends."""

from bdcg_dist.report.progress.closing import closing_summary, cost_lines
from bdcg_dist.report.progress.console import Console
from bdcg_dist.report.progress.display import Progress
from bdcg_dist.report.progress.words import money

__all__ = ["Console", "Progress", "closing_summary", "cost_lines", "money"]
