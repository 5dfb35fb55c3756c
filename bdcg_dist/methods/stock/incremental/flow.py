"""Each chain of orders as a least-cost flow, kept optimal one roll at a time.

An extra roll at an order ends as a sale that was lost, as stock at the horizon, or, while the search is warm, as a
trade at the order's price less a margin. The cheapest of those paths is the order's exact marginal cost. Trading
rounds off the kinks of the demand side, which would otherwise freeze the search.
"""

from bdcg_dist._jit import called_kernel, inner_kernel
from bdcg_dist.methods.stock.incremental.records import FORBIDDEN, Records
from bdcg_dist.model.arrays import Floats


@called_kernel
def supply_one(orders: Records, segments: Floats, at: int, sign: int, trade_margin: float) -> float:
    """Give an order one roll more (sign 1) or less (-1), and return the change in cost."""
    order = orders[at]
    cost, sink = (order.up, order.up_at) if sign > 0 else (order.down, order.down_at)
    if sink < order.end:
        _absorb(orders, sink, sign, trade_margin)
    for between in range(min(at, sink), max(at, sink)):
        orders[between].stock += sign if sink > at else -sign
        _price_stock(orders, segments, between)
    _find_paths(orders, order.first, order.end, trade_margin)
    return cost


@inner_kernel
def settle(orders: Records, segments: Floats, trade_margin: float) -> None:
    """Make every chain's flow optimal again, from any feasible one, after the prices or the margins have changed."""
    first = 0
    while first < len(orders):
        end = orders[first].end
        for at in range(first, end):
            _price_stock(orders, segments, at)
        _find_paths(orders, first, end, trade_margin)
        at = first
        while at < end:
            if orders[at].up + orders[at].down < -1e-9 * (abs(orders[at].up) + 1.0):
                for sign in range(1, -2, -2):
                    supply_one(orders, segments, at, sign, trade_margin)
                at = first
            else:
                at += 1
        first = end


@inner_kernel
def shift_cost(orders: Records, source: int, target: int) -> float:
    """The cost of giving one roll to another order of its pair."""
    if source == target:
        return 0.0
    apart = orders[source].down + orders[target].up
    if orders[source].first != orders[target].first:
        return apart
    carried = 0.0
    for between in range(min(source, target), max(source, target)):
        carried += orders[between].more if target < source else orders[between].less
    return min(apart, carried)


@inner_kernel
def _price_stock(orders: Records, segments: Floats, at: int) -> None:
    order = orders[at]
    shortfall = order.safety_stock - order.stock
    order.more = order.less = reached = 0.0
    for segment in range(order.first_segment, order.end_segment):
        if shortfall > reached:
            order.more = -segments[segment, 1]
        if shortfall >= reached:
            order.less = segments[segment, 1]
        reached += segments[segment, 0]
    order.more, order.less = order.more + order.holding_cost, order.less - order.holding_cost
    if order.stock >= order.most_stock:
        order.more = FORBIDDEN
    if order.stock <= 0:
        order.less = FORBIDDEN


@inner_kernel
def _trade_cost(orders: Records, at: int, sign: int, trade_margin: float) -> float:
    order = orders[at]
    held = sign * order.bought
    margin = (
        -order.margin - order.margin_growth * (held - 1.0) if held > 0 else order.margin - order.margin_growth * held
    )
    return -sign * order.price + margin * trade_margin


@inner_kernel
def _sale_cost(orders: Records, at: int, sign: int) -> float:
    order = orders[at]
    if sign > 0:
        return -order.lost_cost if order.lost > 0 else FORBIDDEN
    return order.lost_cost if order.lost < order.demand else FORBIDDEN


@inner_kernel
def _absorb(orders: Records, at: int, sign: int, trade_margin: float) -> None:
    if _trade_cost(orders, at, sign, trade_margin) < _sale_cost(orders, at, sign):
        orders[at].bought -= sign
    else:
        orders[at].lost -= sign


@called_kernel
def _find_paths(orders: Records, first: int, end: int, trade_margin: float) -> None:
    up = down = 0.0
    up_at = down_at = end
    for at in range(end - 1, first - 1, -1):
        order = orders[at]
        up, down = up + order.more, down + order.less
        here = min(_sale_cost(orders, at, 1), _trade_cost(orders, at, 1, trade_margin))
        if here <= up:
            up, up_at = here, at
        here = min(_sale_cost(orders, at, -1), _trade_cost(orders, at, -1, trade_margin))
        if here <= down:
            down, down_at = here, at
        order.up, order.up_at, order.down, order.down_at = up, up_at, down, down_at
    for at in range(first + 1, end):
        order, before = orders[at], orders[at - 1]
        if before.up_at < at and before.up + before.less < order.up:
            order.up, order.up_at = before.up + before.less, before.up_at
        if before.down_at < at and before.down + before.more < order.down:
            order.down, order.down_at = before.down + before.more, before.down_at
