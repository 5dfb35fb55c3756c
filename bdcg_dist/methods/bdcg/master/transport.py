"""The transport side of the restricted master: loads, and coupling rows for the lanes that need them.

A lane begins *fluid*: it has no rows, and patterns pay its freight by the roll, at `Shipments.rate`. That relaxes the
paper's model. A lane that a solution uses is then *coupled*: it gets the paper's rows and single-product loads, and
patterns no longer pay. Once no fluid lane is used, the solution is feasible in the paper's model at the same cost.
"""

import numpy as np

from bdcg_dist.methods.bdcg.master.columns import ColumnPool, Rolls, leading, rolls_from
from bdcg_dist.methods.bdcg.master.shipments import Shipments
from bdcg_dist.methods.formulation.program import Program
from bdcg_dist.model.arrays import Floats, Ints, spans
from bdcg_dist.solvers.matrices import matrix_of


class Transport:
    def __init__(self, model: Program, shipments: Shipments) -> None:
        self._model, self._shipments = model, shipments
        self.rows = np.full(len(shipments.lane), -1, dtype=np.int64)
        """By shipment: room reserved minus rolls cut is at least 0. -1 on a fluid lane."""
        self.coupled = np.zeros(0, dtype=np.int64)
        """The shipments that have rows, in rising order."""
        self.loads = ColumnPool(len(shipments.lane))
        self._fluid_rate = shipments.rate.copy()

    def fluid_freight(self, patterns: Rolls) -> Floats:
        """What each pattern pays for its rolls on fluid lanes."""
        return patterns @ self._fluid_rate

    def couple(self, used: Ints, patterns: ColumnPool) -> Ints:
        """Couple the fluid lanes of these shipments. Return all their shipments, in the order of their new loads."""
        model, start = self._model, self._shipments.lane_start
        lanes = np.unique(self._shipments.lane[used[self.rows[used] < 0]])
        members = spans(start[lanes], start[lanes + 1] - start[lanes])
        if len(lanes):
            cut = patterns.rolls[:, members].tocoo()
            matrix = matrix_of((len(members), model.columns), (cut.col, patterns.columns[cut.row], -cut.data))
            self.rows[members] = model.add_rows(np.zeros(len(members)), np.inf, matrix)
            self.coupled = np.flatnonzero(self.rows >= 0)
            self._fluid_rate[members] = 0.0
            model.set_costs(patterns.columns, self.fluid_freight(patterns.rolls))
            self.add_loads(single_loads(self._shipments, members))
        return members

    def add_loads(self, loads: Rolls) -> int:
        """Add those that are new, and return how many. Their lanes must be coupled."""
        loads = self.loads.fresh(loads)
        room = loads.tocoo()
        matrix = matrix_of((self._model.rows, loads.shape[0]), (self.rows[room.col], room.row, room.data))
        cost = self._shipments.lane_cost[self._shipments.lane[leading(loads)]]
        self.loads.append(loads, self._model.add_columns(cost, 0.0, np.inf, matrix))
        return loads.shape[0]


def single_loads(shipments: Shipments, chosen: Ints) -> Rolls:
    """For each chosen shipment, a vehicle full of its roll alone."""
    return rolls_from(np.arange(len(chosen) + 1), chosen, shipments.alone[chosen], len(shipments.lane))
