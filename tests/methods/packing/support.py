import numpy as np

from tests.support import make_instance


def planted_run(seed, patterns, rolls, committed=False, **rules):
    """One run whose exact orders some patterns cut with no trim; with its jumbos, and the number of those patterns."""
    rng, orders = np.random.default_rng(seed), {}
    counts = rng.integers(2, 9, patterns).tolist()
    for jumbos in counts:
        widths = (5 * rng.integers(160 // rolls, 230 // rolls, rolls - 1)).tolist()
        for width in [*widths, 1000 - sum(widths)]:
            orders[width] = orders.get(width, 0) + jumbos
    run = {"run": "R", "mill": "mill", "machine": "PM", "period": 1, "grade": "G", "deckle_width": 1000}
    run |= {"hours_per_jumbo": 1, "max_hours": 1000, "cost_per_hour": 1000, "pattern_cost": 1}
    instance = make_instance(
        capacity=[("PM", 1, 1000)],
        runs=[run | rules],
        products=[(f"P{width}", "G", width, 1, 1) for width in orders],
        freight=[("mill", "C", "truck", 0)],
        terms=[{"product": f"P{width}", "customer": "C", "lost_sale_cost": 1e4, "overrun": 0} for width in orders],
        demand=[(f"P{width}", "C", 1, quantity) for width, quantity in orders.items()],
        commitments=[("R", f"P{width}", "C", "truck", quantity) for width, quantity in orders.items() if committed],
    )
    return instance, sum(counts), patterns
