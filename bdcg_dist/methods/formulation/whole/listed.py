"""The model of counts with every pattern as a column. It is the whole problem, but that vehicles are only counted."""

import numpy as np

from bdcg_dist.methods.formulation.whole.counts import CountModel
from bdcg_dist.methods.formulation.whole.lot_cuts import Gate
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import cost_of, hand_out, noise, pack_greedily
from bdcg_dist.methods.packing.columns import Columns
from bdcg_dist.methods.packing.search import pack
from bdcg_dist.methods.packing.tasks import as_loads, link_tasks
from bdcg_dist.methods.stage import Stage
from bdcg_dist.model.arrays import Floats
from bdcg_dist.model.plan import CUT_KEY, Bundles, Plan, bundles_from, tidy


class ListedModel:
    """`patterns` and `pattern_switches` are columns. Make it with `list_patterns`."""

    def __init__(self, counts: CountModel, columns: Columns, patterns: Bundles) -> None:
        self.counts, self.model, self._columns = counts, counts.model, columns
        columns.add(patterns)
        self.patterns, first = columns.numbers, counts.model.columns
        counts.gates.append(Gate(*columns.add_switches(counts.item_rows[counts.route_item])))
        self.pattern_switches = np.arange(first, counts.model.columns)

    def make_whole(self) -> None:
        counts = self.counts
        counts.make_whole(
            counts.switches, counts.jumbos, counts.vehicles, counts.shipments, self.patterns, self.pattern_switches
        )

    def plan_of(self, values: Floats, stage: Stage) -> Plan:
        """The tidy plan of a whole-numbered solution. It costs more where rolls do not fit the vehicles counted."""
        counts, instance, network = self.counts, self.counts.instance, self.counts.network
        rolls = np.round(values[counts.shipments]).astype(np.int64)
        filled = hand_out(self._columns.used(values), counts.item_rows[counts.route_item], rolls)
        run = instance.rules.windings.run
        cuts = bundles_from((((run[winding],), copies, held) for winding, copies, held in filled), CUT_KEY)
        cuts = tidy(cuts._replace(product=instance.pairs.product[network.route_pair[cuts.product]]))

        freight = np.bincount(counts.lane_link, counts.lane_cost * np.round(values[counts.vehicles]))
        packed = []
        for task in link_tasks(instance, network, np.arange(len(rolls)), rolls):
            bins = pack_greedily(task.packing)
            if cost_of(task.packing, bins) > freight[task.number] + noise(freight[task.number]):
                bins = pack(task.packing, stage.share(0.5))[0]
            packed.append((task, bins))
        return Plan(cuts, as_loads(packed))


def list_patterns(job: Job, most: int, stage: Stage, fillers: float = np.inf) -> ListedModel | None:
    """None if there are over `most` patterns. With a limit on `fillers` (see `needs_of`) the model proves no bound."""
    counts = CountModel(job, fillers)
    columns = Columns(counts.model, counts.families(counts.item_rows, counts.count_rows), stage)
    patterns = columns.list_all(most)
    return None if patterns is None else ListedModel(counts, columns, patterns)
