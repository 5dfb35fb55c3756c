"""The checker's way to run a warehouse that pays for its stock.

Period by period it keeps the least cost of each closing stock, a convex curve, as pieces of rolls with the cost of one
more roll. A roll is added to the stock by losing a sale, so each period's demand is a piece at the lost-sale cost.
"""

import numpy as np

from bdcg_dist._jit import kernel
from bdcg_dist.model.arrays import Floats, Ints


@kernel
def closing_stock(
    supply: Ints, demand: Ints, safety_stock: Ints, costs: Floats, line_start: Ints, lines: Floats, tie: float
) -> Ints:
    """Of the cheapest ways, the one with least stock, as [pair, period] like the first three arguments.

    `costs` is [pair, 2]: of a lost sale and of holding. `lines` is [line, 2]: slope and offset, grouped by `line_start`
    for each raveled pair and period. A saving below the share `tie` of a lost sale is none.
    """
    stock, periods = np.zeros_like(supply), supply.shape[1]
    for pair in range(len(supply)):
        lost_sale, least, pieces = costs[pair, 0], 0, [(0.0, 0)]
        for period in range(periods):
            at = 0
            while at < len(pieces) and pieces[at][0] < lost_sale:
                at += 1
            pieces.insert(at, (lost_sale, demand[pair, period]))
            least += supply[pair, period] - demand[pair, period]
            own = lines[line_start[pair * periods + period] : line_start[pair * periods + period + 1]]
            worth = lost_sale * ((1.0 if period < periods - 1 else 0.0) - tie)
            level, best, before, pieces = least, max(least, 0), pieces, pieces[:0]
            for cost, rolls in before:
                level, end = max(level, min(level + rolls, 0)), level + rolls
                while level < end:
                    saving, length = _saving(own, safety_stock[pair, period] - level, end - level)
                    pieces.append((cost + costs[pair, 1] - saving, length))
                    level += length
                    best = level if pieces[-1][0] < worth else best
            stock[pair, period], least = best, max(least, 0)
        for period in range(periods - 1, 0, -1):
            none_sold = stock[pair, period] - supply[pair, period]
            stock[pair, period - 1] = min(max(stock[pair, period - 1], none_sold), none_sold + demand[pair, period])
    return stock


@kernel
def _saving(lines: Floats, shortfall: int, most: int) -> tuple[float, int]:
    """By how much one more roll lowers the penalty, and for how many rolls that stays so, up to `most`."""
    now = after = slope = 0.0
    for line in range(len(lines)):
        penalty = lines[line, 0] * shortfall - lines[line, 1]
        if penalty > now:
            now, slope = penalty, lines[line, 0]
        after = max(after, lines[line, 0] * (shortfall - 1) - lines[line, 1])
    if shortfall <= 0 or now == 0:
        return 0.0, most
    reach = now / slope
    for line in range(len(lines)):
        if lines[line, 0] < slope:
            reach = min(reach, (now - lines[line, 0] * shortfall + lines[line, 1]) / (slope - lines[line, 0]))
    return (slope, min(int(reach), most)) if reach >= 1 else (now - after, 1)
