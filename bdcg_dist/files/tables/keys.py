"""Find the rows of a table that repeat another row's key."""

from collections.abc import Sequence

import numpy as np

from bdcg_dist.files.tables.faults import Faults, quoted
from bdcg_dist.files.tables.typed import Table
from bdcg_dist.model.arrays import Ints


def reject_duplicates(
    table: Table, key: Sequence[str], faults: Faults, also: Sequence[Ints] = (), advice: str = ""
) -> None:
    """Rows that differ in one of the arrays `also` are no duplicates, nor are rows with a fault in their key."""
    parts, whole = list(also), np.ones(len(table.row), dtype=bool)
    for column in key:
        if column in table.labels:
            texts, position = table.labels[column]
            parts.append(position)
            whole &= (texts != "")[position]
        else:
            parts.append(np.nan_to_num(table.numbers[column]).astype(np.int64))
            whole &= parts[-1] > 0
    if table.spread is not None:
        parts.append(table.spread.figure)
        whole &= parts[-1] >= 0
    order = np.lexsort(parts)
    order = order[whole[order]]
    repeats = ~np.any([np.diff(part[order], prepend=-1) for part in parts], axis=0)
    first = order[np.flatnonzero(~repeats)[np.cumsum(~repeats) - 1]]
    ranked = np.argsort(order[repeats])
    again, first = order[repeats][ranked], first[repeats][ranked]

    def describe(at: int) -> str:
        values = ", ".join(quoted(table.cells[column].cell(again[at])) for column in key)
        columns = f"column{'s' if len(key) > 1 else ''} {', '.join(key)}"
        earlier = table.row[first[at]]
        if earlier == table.row[again[at]]:
            return f"{columns}: found {values} in two of its columns, expected no duplicate"
        return f"{columns}: found {values} as in row {earlier}, expected no duplicate{advice}"

    faults.add_rows(table.source, table.row[again], describe)
