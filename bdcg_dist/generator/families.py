"""The kinds of company that the generator makes."""

from dataclasses import dataclass, replace
from typing import NamedTuple


class VehicleType(NamedTuple):
    name: str
    max_weight: float
    max_positions: float
    fixed_cost: float
    cost_per_distance: float
    """Mills and customers lie in a square of side 1."""


class MillRules(NamedTuple):
    """The mill rules of every run and order, in proportion to the run's own figures."""

    pattern_cost: float = 0.1
    """In jumbos' costs: a knife change spoils or delays a small part of one jumbo."""
    setup_cost: float = 1.0
    """In jumbos' costs: a grade change makes about one jumbo of paper that is off grade."""
    min_width: float = 0.9
    """As a share of the deckle: a winder's trim chute takes only a narrow strip."""
    min_jumbos: float = 2.5
    """`min_hours`, in jumbos, so that a run makes at least three."""
    overrun: float = 0.1


@dataclass(frozen=True)
class Family:
    """The defaults are containerboard, in inches and pounds."""

    widths: tuple[float, float] = (45, 110)
    width_step: float = 0.125
    single_position: float = 62
    """A wider roll takes two positions."""
    deckle_widths: tuple[float, float] = (200, 350)
    weight_per_width: float = 79
    value_per_weight: float = 1.0
    cost_per_width: float = 12.6
    """Of making a jumbo."""
    order_size: float = 6.55
    """The median, in rolls."""
    load: float = 0.96
    """The width that is ordered, as a share of the deckle that the machines can make."""
    safety_stock: bool = True
    freight_factor: float = 1.0
    substitutes: bool = False
    rules: MillRules | None = None
    grades: float = 1.0
    """Times the paper's number; likewise `products`."""
    products: float = 1.0
    stocked: float = 1.0
    """Times the paper's number of MTS pairs. MTO pairs make up the difference, so it is below 2."""
    cycle: int = 1
    """A grade is made once in so many weeks."""
    limits_runs: bool = True
    """If not, any run may fill its machine's week."""
    dated: bool = False
    """With days, transit, order lines, windows, receipts, holding costs, setup hours and two diameters."""
    vehicles: tuple[VehicleType, ...] = (
        VehicleType("truck", 45_000, 16, 300, 3_100),
        VehicleType("boxcar-50", 150_000, 46, 1_750, 5_000),
        VehicleType("boxcar-60", 200_000, 60, 2_100, 6_050),
    )
    """The first goes everywhere, and the others only to customers with a rail siding."""


FAMILIES = {
    "standard": Family(),
    "fine": Family(
        widths=(400, 1_300),
        width_step=5,
        single_position=850,
        deckle_widths=(4_500, 8_500),
        weight_per_width=1.61,
        value_per_weight=2.2,
        cost_per_width=0.58,
        order_size=13,
        vehicles=(
            VehicleType("truck", 24_000, 30, 330, 3_350),
            VehicleType("container", 26_500, 26, 670, 1_800),
            VehicleType("wagon", 60_000, 70, 1_350, 3_700),
        ),
    ),
    "linked": replace(Family(), substitutes=True),
    "slack": replace(Family(), load=0.74),
    "mill": replace(Family(), rules=MillRules()),
    "plain": replace(Family(), safety_stock=False),
    "sunk": replace(Family(), safety_stock=False, cost_per_width=0.0),
    "remote": replace(Family(), safety_stock=False, freight_factor=5.0),
    "dated": replace(Family(), dated=True),
}
