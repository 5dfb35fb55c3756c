"""How well a plan uses jumbos, machines and vehicles."""

import numpy as np

from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Floats, Ints, sums, total
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.plan import Bundles, Plan


def plan_quality(instance: Instance, plan: Plan) -> dict[str, float]:
    """Counts, and shares from 0 to 1, of a feasible plan. A share of nothing is 0."""
    cuts, loads = plan
    jumbos = run_jumbos(instance, cuts)
    deckle = jumbos * instance.runs.deckle_width.astype(float)
    return {
        "runs": int(np.count_nonzero(jumbos)),
        "jumbos": int(jumbos.sum()),
        "patterns": len(cuts.count),
        "rolls": int((cuts.rolls * cuts.count[cuts.owner]).sum()),
        "vehicles": int(loads.count.sum()),
        "trim_loss": _share((trim_losses(instance, cuts) * deckle).sum(), deckle.sum()),
        "vehicle_fill": _share((load_fills(instance, loads) * loads.count).sum(), loads.count.sum()),
        "machine_use": _share(
            (usage.run_hours(instance, cuts) + instance.runs.setup_hours * (jumbos > 0)).sum(), instance.capacity.sum()
        ),
    }


def run_jumbos(instance: Instance, cuts: Bundles) -> Ints:
    return total(cuts.run, cuts.count, len(instance.ids.run))


def trim_losses(instance: Instance, cuts: Bundles) -> Floats:
    """By run, the share of deckle width that is not cut into rolls, edge trim included; 0 for an idle run."""
    made = run_jumbos(instance, cuts) * instance.runs.deckle_width.astype(float)
    cut = sums(cuts.run, usage.pattern_widths(instance, cuts) * cuts.count, len(made))
    return (made - cut) / np.maximum(made, 1.0)


def load_fills(instance: Instance, loads: Bundles) -> Floats:
    """By load, the share used of the vehicle's weight or of its positions, whichever is higher."""
    vehicle, limits = loads.key[:, 2], instance.vehicles
    by_weight = usage.load_weights(instance, loads) / limits.max_weight[vehicle]
    return np.maximum(by_weight, usage.load_positions(instance, loads) / limits.max_positions[vehicle])


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else 0.0
