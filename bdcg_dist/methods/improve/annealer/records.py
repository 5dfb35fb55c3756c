"""The search's state: a few arrays of records, so that a kernel call is cheap and related fields share a cache line."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bdcg_dist._jit import inner_kernel, record_dtype
from bdcg_dist.methods.stock.incremental.records import Records, record

RUN = record("setup_cost min_hours", "first_winding end_winding")
"""`min_hours` is less the slack that sums of hours are allowed."""

WINDING = record(
    "width most_slack hours jumbo_cost pattern_cost breach slack_reward",
    "run first_jumbo end_jumbo most_jumbos first_route end_route max_rolls min_copies",
)
"""The jumbos of one diameter and core in a run. Its routes are sorted by width, and those of a pair lie together.

Widths are whole millionths, which floats hold exactly. `most_slack` is the width that `min_width` lets a jumbo leave
unused, `min_copies` is `min_pattern_jumbos`, and `breach` is the penalty for breaking either. A search may begin with
breaches, but makes none that it can avoid. While it is warm, a jumbo earns `slack_reward` times its slack squared.
"""

JUMBO = record("slack", "size")

ROUTE = record("width weight positions cost add drop", "winding link order pair rolls committed sibling")
"""`cost` is for each roll being early or late. `add` and `drop` are the freight of one roll more and less.

`sibling` is the link's next route, by falling weight, or -1.
"""

LINK = record("weight positions squares cost dearest", "rolls first_route has_commitment next_day patience changes")
"""`cost` is the estimated freight, and `dearest` the most a vehicle costs.

`next_day` leads round the links of one run and customer. All routes' `add` and `drop` are worked out anew once the link
has had more `changes` than its `patience`.
"""

PIECE = record("width cost", "jumbo slot other_slot route other_route next")
"""One or two rolls of a jumbo, on offer for an exchange."""

TRIAL = record("delivery patterns", "steps delivers")
"""A move of several steps: what they have added to the cost of orders and freight, and to that of patterns."""

CANDIDATE = record("width cost best", "route order link best_at")

VEHICLE = record("weight positions", "type rolls")
"""A vehicle that is being packed, with the room that it has left."""

ROLL = record("weight positions", "route vehicle type")
"""A roll that is being packed. `type` is the vehicle type that a commitment ties it to, or -1."""

_CONTROLS = (
    "temperature",
    "trade_margin",
    "part_load_discount",
    "weight_reserve",
    "exchange_rate",
    "shift_rate",
    "new_link_rate",
    "regroup_rate",
    "imitation_rate",
)
CONTROLS = record_dtype(
    [*((name, np.float64) for name in _CONTROLS), ("resize_every", np.int64), ("random", np.uint64)]
)
"""The present values of the `SearchParams` of the same names, with money in money; and the random generator's state."""


class Freight(NamedTuple):
    routes: Records
    links: Records
    lanes: NDArray[np.float64]
    """[link, vehicle, 2]: the cost, and the vehicles that commitments need."""
    limits: NDArray[np.float64]
    """[vehicle, 3]: the most weight and positions, and scratch for the rolls that it holds."""
    controls: Records
    committed: NDArray[np.int32]
    """[route, vehicle]: the committed rolls."""
    rolls: Records
    """Scratch, as is `vehicles`: the link that was packed last."""
    vehicles: Records


class Search(NamedTuple):
    freight: Freight
    orders: Records
    segments: NDArray[np.float64]
    """[segment, 2]: length and slope."""
    runs: Records
    windings: Records
    jumbos: Records
    """Each winding has room for its `most_jumbos`."""
    slots: NDArray[np.int32]
    """[jumbo, slot]: the route of each roll."""
    move: NDArray[np.int32]
    """[8, 4]: the routes that lose a roll in the move that is being tried, then those that gain one; and scratch."""


class Scratch(NamedTuple):
    candidates: Records
    pieces: Records
    buckets: NDArray[np.int32]
    route_at: NDArray[np.int32]
    """[2, pair]: the pair's first route in each of the two windings of an exchange, among stale entries."""
    source_start: NDArray[np.int32]
    """By order: where the routes that can serve it begin in `sources`."""
    sources: NDArray[np.int32]
    trial: Records
    journal: NDArray[np.int32]
    """[step, 4]: the winding, jumbo, route and sign of each step of the trial."""
    change: NDArray[np.int32]
    """The routes of a move that is repeated in several jumbos."""


class Book(NamedTuple):
    """The patterns in use. Only an instance with mill rules has one."""

    winding_key: NDArray[np.int64]
    product_key: NDArray[np.int64]
    """By route."""
    key: NDArray[np.int64]
    """By jumbo: the key of its pattern."""
    table: NDArray[np.int64]
    """[row, 2]: a hash table of keys, and the number of jumbos with each. Its length is a power of two."""


@inner_kernel
def random_bits(controls: Records) -> int:
    """32 bits from a multiplicative generator."""
    controls[0].random = controls[0].random * np.uint64(0xD1342543DE82EF95) + np.uint64(1)
    return np.int64(controls[0].random >> np.uint64(32))  # type: ignore[return-value]


@inner_kernel
def random_below(controls: Records, end: int) -> int:
    return (random_bits(controls) * end) >> 32


@inner_kernel
def random_share(controls: Records) -> float:
    return (random_bits(controls) + 0.5) * 2.0**-32


@inner_kernel
def threshold(controls: Records) -> float:
    """The rise in cost that the next move may cause: Metropolis's rule, drawn ahead so that scans can prune by it."""
    return -controls[0].temperature * np.log(np.float32(random_share(controls)))
