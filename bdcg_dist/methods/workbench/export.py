"""The paper's two models as HiGHS holds them, with a readable name for every row and column."""

from pathlib import Path

import numpy as np

from bdcg_dist.methods.bdcg.item_model import build_item_model
from bdcg_dist.methods.bdcg.master.columns import leading
from bdcg_dist.methods.bdcg.master.exact import ExactMaster
from bdcg_dist.methods.bdcg.master.shipments import shipment_keys
from bdcg_dist.methods.bdcg.phase1 import Relaxed
from bdcg_dist.methods.formulation.names import Names, name_columns, name_rows, spelled
from bdcg_dist.model.instance import Instance
from bdcg_dist.solvers.highs import HighsModel


class NamedModel(HighsModel):
    def __init__(self, instance: Instance) -> None:
        super().__init__()
        self._instance, self.names = instance, Names()

    def save(self, path: Path) -> None:
        columns = spelled(self._instance, self.names.columns, self.columns, "column")
        self.write(path, columns, spelled(self._instance, self.names.rows, self.rows, "row"))


def item_model(instance: Instance) -> NamedModel:
    model = NamedModel(instance)
    build_item_model(instance, model)
    return model


def master_model(relaxed: Relaxed) -> NamedModel:
    """The paper's restricted master over Phase 1's pools, with coupling rows on every lane that a pattern uses."""
    model = NamedModel(relaxed.master.instance)
    master = ExactMaster.copy_of(relaxed.master, model)
    master.add_patterns(relaxed.solution.patterns)
    master.couple_all()

    shipments, benders, coupled = master.shipments, master.benders, master.transport.coupled
    runs = np.arange(len(master.run_rows))
    machine, period = np.divmod(np.arange(master.instance.capacity.size), master.instance.periods)
    name_rows(model, master.production.machine_rows, "hours", machine=machine, period=period)
    name_rows(model, master.run_rows, "cut_all", run=runs)
    name_rows(model, master.owed_rows, "commitment", **shipment_keys(shipments, shipments.owed))
    name_rows(model, master.transport.rows[coupled], "room", **shipment_keys(shipments, coupled))
    name_columns(model, master.production.jumbo_columns, "jumbos", run=runs)
    name_columns(model, master.patterns.columns, "pattern", run=shipments.run[leading(master.patterns.rolls)])
    run, customer, vehicle = shipments.lane_key[shipments.lane[leading(master.loads.rolls)]].T
    name_columns(model, master.loads.columns, "load", run=run, customer=customer, vehicle=vehicle)
    orders = master.instance.orders.of(benders.pairs)
    name_rows(model, benders.order_rows, "delivered", order=orders)
    name_rows(model, benders.cut_rows, "benders", pair=benders.pairs[benders.cuts.chain])
    name_columns(model, benders.supply_columns, "supply", order=orders)
    name_columns(model, benders.cost_columns, "theta", pair=benders.pairs)
    for demand in master.demand:
        name_rows(model, demand.rows, "demand", order=np.arange(len(demand.rows)))
        for kind, part in (("lost", demand.lost), ("below_target", demand.short), ("above_target", demand.excess)):
            name_columns(model, part.column, kind, order=part.order)
    return model
