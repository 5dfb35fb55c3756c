"""The paper's tables and figures, from the finished runs of a comparison."""

from pathlib import Path

from bdcg_dist.report.comparison.charts import charts_of
from bdcg_dist.report.comparison.runs import Comparison, trial_folder
from bdcg_dist.report.comparison.tables import summary_table, tables_of
from bdcg_dist.report.comparison_page import Figure, Table, markdown, write_page, write_table

__all__ = ["Comparison", "summary_table", "trial_folder", "write_comparison"]


def write_comparison(folder: Path, title: str, introduction: str, comparison: Comparison) -> None:
    """Write the page, the summary in Markdown and a CSV file for each table."""
    tables, charts = tables_of(comparison), charts_of(comparison)
    sections: list[Table | Figure] = []
    for name, table in tables.items():
        write_table(folder / f"{name}.csv", table)
        sections += [table, *charts.get(name, [])]
    write_page(folder / "comparison.html", title, introduction, sections)
    summary = tables["summary"]
    (folder / "comparison.md").write_text(f"{markdown(summary)}\n\n{summary.note} {introduction}\n", encoding="utf-8")
