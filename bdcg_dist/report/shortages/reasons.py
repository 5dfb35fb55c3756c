"""What can stop a run from serving an order, and how the report words it."""

from enum import IntEnum
from typing import NamedTuple


class Obstacle(IntEnum):
    """Up to `NO_RUN`, the nearest miss first: an order's reason is the least over its routes. The rest refine those."""

    POOR_FIT = 0
    NOT_STARTED = 1
    TOO_FEW_TO_FILL = 2
    MACHINE_FULL = 3
    RUN_FULL = 4
    BOTH_FULL = 5
    FROZEN = 6
    NO_PATTERN = 7
    NOT_WORTH_IT = 8
    NO_RUN = 9
    UNDERRUN = 10
    LATE_IS_CHEAPER = 11
    NO_RUN_ON_TIME = 12


class Reason(NamedTuple):
    name: str
    advice: str


REASONS = {
    Obstacle.POOR_FIT: Reason(
        "Poor fit in jumbos or vehicles",
        "A run has hours left, but these rolls would leave too much trim or too empty a vehicle, or need too "
        "many patterns, to pay; or the search ended before it found a way.",
    ),
    Obstacle.NOT_STARTED: Reason(
        "Too little to start a run",
        "A run that could make it is idle: what it would deliver does not pay for its setup or fill its least "
        "length, or the search ended before it found a way.",
    ),
    Obstacle.TOO_FEW_TO_FILL: Reason(
        "Too few rolls to reach min_width",
        "A run has hours left, but the rolls that are still wanted from it make no pattern as wide as runs.min_width. "
        "Only rolls that nobody needs could fill it.",
    ),
    Obstacle.MACHINE_FULL: Reason(
        "Machines are full", "A run that could make it may be longer, but its machine's hours went to other orders."
    ),
    Obstacle.RUN_FULL: Reason(
        "Runs are at max_hours",
        "A run that could make it is as long as it may be. Its machine has hours left, so raise runs.max_hours.",
    ),
    Obstacle.BOTH_FULL: Reason(
        "Runs are at max_hours, on full machines",
        "A run that could make it needs both a higher runs.max_hours and more hours on its machine.",
    ),
    Obstacle.FROZEN: Reason("Runs are frozen", "The runs that could make it must stay as they are in the start plan."),
    Obstacle.NO_PATTERN: Reason(
        "No pattern reaches min_width",
        "With whatever else the run can ship beside it, this roll makes no pattern from runs.min_width up to the "
        "usable deckle. More hours would not help.",
    ),
    Obstacle.NOT_WORTH_IT: Reason(
        "Costs more than it saves", "Making and shipping a roll costs more than going without it."
    ),
    Obstacle.NO_RUN: Reason("No run can deliver in time", "No run can both cut it and get it there when it is needed."),
    Obstacle.UNDERRUN: Reason(
        "Within the underrun", "terms.underrun tolerates these rolls being short, which is cheaper than making them."
    ),
    Obstacle.LATE_IS_CHEAPER: Reason(
        "Late is cheaper",
        "A run with hours left could deliver on time, but its trim, setup or freight would cost more than "
        "terms.late_cost does; or the search ended before it found a way.",
    ),
    Obstacle.NO_RUN_ON_TIME: Reason(
        "No run can meet the due day",
        "No run's ready day and lane's transit bring rolls by the due day, within the days that they may be early.",
    ),
}
