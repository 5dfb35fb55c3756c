"""Make a plan feasible for data that has changed under it, keeping all that still fits."""

from collections.abc import Callable

import numpy as np

from bdcg_dist.methods.improve.mending import commitment_rows, failing_runs, run_products, within_rules
from bdcg_dist.methods.improve.polish import without_useless_rolls
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.packing.bins import pack_greedily
from bdcg_dist.methods.packing.commitments import cover_commitments
from bdcg_dist.methods.packing.rationing import cut_down, ration
from bdcg_dist.methods.packing.rolls import needs_whole_patterns, rolls_of, share_out, without_rolls
from bdcg_dist.methods.packing.tasks import as_cuts, load_routes, run_tasks
from bdcg_dist.methods.stock.holding import evaluate_holding
from bdcg_dist.model import usage
from bdcg_dist.model.arrays import Flags, Floats, Ints, find, sums, total
from bdcg_dist.model.deliveries import deliveries, supply_by_order
from bdcg_dist.model.fixing import hours_left
from bdcg_dist.model.instance import Instance
from bdcg_dist.model.lanes import lanes
from bdcg_dist.model.network import Network
from bdcg_dist.model.plan import Bundles, Plan, combine, concatenate, empty_plan, tidy
from bdcg_dist.model.route_costs import freight_shares
from bdcg_dist.planning.changes import differing_runs, some_runs

Mend = Callable[[Instance, Bundles], Bundles]


def repair(job: Job, plan: Plan, notify: Callable[[str], None]) -> Plan:
    """A tidy, feasible plan of the job's instance, or an `InfeasibleError` if its commitments allow none."""
    instance, runs = job.instance, len(job.instance.ids.run)
    cover = cover_commitments(job)

    def tell(touched: Flags, what: str) -> None:
        if touched.any():
            notify(f"{what} in {some_runs(instance, touched)}.")

    def mended(bundles: Bundles, *mends: tuple[Mend, str]) -> Bundles:
        for mend, what in mends:
            before, bundles = bundles, tidy(mend(instance, bundles))
            tell(differing_runs(before, bundles, runs), what)
        return bundles

    cuts = mended(
        plan.cuts,
        (_makeable, "Dropped products that the run cannot make"),
        (_fit_deckle, "Took rolls out of patterns that pass the usable deckle or max_rolls"),
        (_wind_apart, "Cut the rolls of patterns that mix diameters or cores apart"),
    )
    loads = mended(
        _makeable(instance, plan.loads),
        (_wanted, "Unloaded products that the customer has no terms for"),
        (_open_lanes, "Unloaded vehicles on lanes that do not exist"),
        (_within_horizon, "Unloaded vehicles that arrive after the last period"),
        (_fit_vehicles, "Took rolls off vehicles that pass max_weight or max_positions"),
        (_within_windows, "Unloaded rolls that arrive when no order takes them"),
    )
    tell(_unbalanced(instance, plan), "Matched cuts and loads that disagreed")
    needs = _needs(instance, plan, Plan(cuts, loads))

    # A run that fails a commitment gets the cover's jumbos first. That takes hours, which may make others fail.
    covered = np.zeros(runs, dtype=bool)
    while True:
        reserved = cover.of_runs(covered)
        fitted = _fit_hours(instance, cuts, reserved)
        balanced = _balance(instance, job.network, Plan(fitted, loads), needs)
        ruled = within_rules(instance, balanced, reserved)
        repaired = combine([reserved, ruled])
        if not (failing := failing_runs(instance, repaired.loads) & ~covered).any():
            break
        covered |= failing
    tell(differing_runs(cuts, fitted, runs), "Dropped jumbos for lack of hours")
    tell(differing_runs(balanced.cuts, ruled.cuts, runs), "Dropped jumbos that break a mill rule")
    tell(covered, "Added the committed rolls")
    useful = without_useless_rolls(instance, job.network, repaired)
    tell(differing_runs(repaired.cuts, useful.cuts, runs), "Dropped rolls that nobody needs")
    return useful


def _makeable(instance: Instance, bundles: Bundles) -> Bundles:
    weight = usage.roll_weights(instance, bundles.run[bundles.owner], bundles.product)
    return tidy(bundles._replace(rolls=np.where(np.isnan(weight), 0, bundles.rolls)))


def _fit_deckle(instance: Instance, cuts: Bundles) -> Bundles:
    worth, width = _cut_worth(instance, cuts), instance.products.width[cuts.product].astype(float)
    most_width, most_rolls = instance.rules.room[cuts.run].T.astype(float)
    return cut_down(cut_down(cuts, width, most_width, worth), np.ones(len(width)), most_rolls, worth)


def _wind_apart(instance: Instance, cuts: Bundles) -> Bundles:
    """The rolls of a run's mixed patterns are trimmed again, one winding at a time."""
    kind = instance.rules.product_kind[cuts.product]
    is_mixed = total(cuts.owner, kind != kind[cuts.start[cuts.owner]], len(cuts.count)) > 0
    if not is_mixed.any():
        return cuts
    mixed = cuts.select(is_mixed)
    mixed = mixed._replace(count=np.minimum(mixed.count, instance.rules.max_jumbos[mixed.run]))
    mixed = mixed.select(mixed.count > 0)
    tasks = run_tasks(instance, mixed.run[mixed.owner], mixed.product, rolls_of(mixed))
    return concatenate([cuts.select(~is_mixed), as_cuts((task, pack_greedily(task.packing)) for task in tasks)])


def _wanted(instance: Instance, loads: Bundles) -> Bundles:
    return loads._replace(rolls=np.where(_pairs(instance, loads) < 0, 0, loads.rolls))


def _open_lanes(instance: Instance, loads: Bundles) -> Bundles:
    return loads.select(~np.isnan(usage.vehicle_costs(instance, *loads.key.T)))


def _within_horizon(instance: Instance, loads: Bundles) -> Bundles:
    run, customer, vehicle = loads.key.T
    return loads.select(np.isfinite(lanes(instance, run, customer)[0][np.arange(len(run)), vehicle]))


def _within_windows(instance: Instance, loads: Bundles) -> Bundles:
    """Such rolls may yet serve an order by another vehicle. Committed rolls stay, and those that may fill a pattern."""
    if not instance.is_dated:
        return loads
    loaded = deliveries(instance, empty_plan()._replace(loads=loads)).loaded
    unwanted = total(loaded.arrival, loaded.rolls * instance.orders.is_surplus[loaded.order], len(loads.rolls))
    must_stay = (commitment_rows(instance, loads) >= 0) | needs_whole_patterns(instance.rules)[loads.run[loads.owner]]
    return without_rolls(loads, unwanted * ~must_stay)


def _fit_vehicles(instance: Instance, loads: Bundles) -> Bundles:
    worth, vehicle = _load_worth(instance, loads), loads.key[:, 2]
    weight = usage.roll_weights(instance, loads.run[loads.owner], loads.product)
    loads = cut_down(loads, weight, instance.vehicles.max_weight[vehicle], worth)
    return cut_down(loads, instance.products.positions[loads.product], instance.vehicles.max_positions[vehicle], worth)


def _fit_hours(instance: Instance, cuts: Bundles, reserved: Plan) -> Bundles:
    """Keep the jumbos that are worth most by the hour, in the hours that `reserved` leaves."""
    rules, slot, runs = instance.rules, instance.machine_period, len(instance.ids.run)
    hours, held = rules.windings.hours[rules.pattern_windings(cuts)], rules.run_hours(reserved.cuts)
    worth = usage.bundle_sums(cuts, _cut_worth(instance, cuts)) / hours - instance.runs.cost_per_hour[cuts.run]
    wanted = ration(cuts.run, cuts.count, hours, instance.runs.max_hours - held, worth)
    free, run_worth = hours_left(instance, reserved).ravel(), sums(cuts.run, wanted * hours * worth, runs)
    while True:
        setups = rules.setup_hours * ((total(cuts.run, wanted, runs) > 0) & (held == 0))
        count = ration(slot[cuts.run], wanted, hours, np.maximum(free - sums(slot, setups, len(free)), 0), worth)
        idle = np.flatnonzero((setups > 0) & (total(cuts.run, count, runs) == 0))
        if not len(idle):
            return tidy(cuts._replace(count=count))
        # On each machine, the least valuable run that got no jumbo gives the hours of its setup back.
        idle = idle[np.argsort(run_worth[idle], kind="stable")]
        wanted = wanted * ~np.isin(cuts.run, idle[np.unique(slot[idle], return_index=True)[1]])


def _needs(instance: Instance, before: Plan, after: Plan) -> tuple[Ints, Ints]:
    """By order, the rolls that lost their vehicle, and those that the plan left short as it was."""
    orders = instance.orders
    planned = deliveries(instance, before._replace(loads=tidy(_wanted(instance, before.loads))))
    short = orders.quantity - planned.inflow - planned.supply
    if len(mts := np.flatnonzero(orders.is_mts)):
        chain = orders.of(mts).reshape(len(mts), -1)
        supply = np.maximum(planned.supply[chain], 0).astype(float)
        stock = evaluate_holding(orders, mts, supply)[2]
        short[chain] += np.diff(stock, axis=1, prepend=0) + np.maximum(orders.safety_stock[chain] - stock, 0)
    unloaded = (planned.supply - supply_by_order(instance, after)) * ~orders.is_surplus
    return unloaded, np.maximum(short, 0).astype(np.int64)


def _balance(instance: Instance, network: Network, plan: Plan, needs: tuple[Ints, Ints]) -> Plan:
    """Unload what is not cut. Send what is cut but not loaded to orders in need, and stop cutting the rest."""
    cuts, loads = plan
    made, cut_row, load_row = run_products(instance, plan)
    cut = total(cut_row, rolls_of(cuts), len(made))
    loaded = share_out(cut, load_row, rolls_of(loads), -_load_worth(instance, loads))
    spare = cut - total(load_row, loaded, len(made))

    route = _cheapest_routes(instance, network, made[spare > 0] // len(instance.ids.product))
    row = find(
        made, network.route_run[route] * len(instance.ids.product) + instance.pairs.product[network.route_pair[route]]
    )
    route, row, orders = route[row >= 0], row[row >= 0], instance.orders
    dearest = orders.lost_sale_cost[orders.pair]
    dearest[orders.quantity > 0] = orders.tier_cost[orders.tier_start[1:][orders.quantity > 0] - 1]
    order = network.route_order[route]
    worth = dearest[order] - network.route_cost[route]
    sent = np.zeros(len(row), dtype=np.int64)
    for need in needs:
        offered = share_out(spare - total(row, sent, len(made)), row, np.maximum(need[order], 0), -worth)
        sent += share_out(need, order, offered, -worth)
    fresh = load_routes(instance, network, route[sent > 0], sent[sent > 0])

    unsent = spare - total(row, sent, len(made))
    fullness = usage.pattern_widths(instance, cuts)[cuts.owner]
    cuts = without_rolls(cuts, share_out(unsent, cut_row, rolls_of(cuts), fullness))
    return Plan(cuts, tidy(concatenate([without_rolls(loads, rolls_of(loads) - loaded), fresh])))


def _cheapest_routes(instance: Instance, network: Network, runs: Ints) -> Ints:
    """Of these runs, one route to each order, in the network's order."""
    route = np.flatnonzero(np.isin(network.route_run, runs))
    route = route[np.argsort((freight_shares(instance, network) + network.route_cost)[route], kind="stable")]
    key = network.route_run[route] * instance.orders.size + network.route_order[route]
    return np.sort(route[np.unique(key, return_index=True)[1]])


def _unbalanced(instance: Instance, plan: Plan) -> Flags:
    made, cut_row, load_row = run_products(instance, plan)
    differs = total(cut_row, rolls_of(plan.cuts), len(made)) != total(load_row, rolls_of(plan.loads), len(made))
    return np.bincount(made[differs] // len(instance.ids.product), minlength=len(instance.ids.run)) > 0


def _cut_worth(instance: Instance, cuts: Bundles) -> Floats:
    """By entry: the mean cost of losing the roll's sale, and far more where the run is committed to the product."""
    pairs, owed, products = instance.pairs, instance.commitments, len(instance.ids.product)
    ordered = pairs.demand.sum(axis=1)
    value = sums(pairs.product, pairs.lost_sale_cost * ordered, products)
    value /= np.maximum(sums(pairs.product, ordered, products), 1.0)
    promised = np.isin(cuts.run[cuts.owner] * products + cuts.product, owed.run * products + pairs.product[owed.pair])
    return value[cuts.product] + promised * _priority(instance)


def _load_worth(instance: Instance, loads: Bundles) -> Floats:
    promised = commitment_rows(instance, loads) >= 0
    return instance.pairs.lost_sale_cost[_pairs(instance, loads)] + promised * _priority(instance)


def _priority(instance: Instance) -> float:
    return 1e4 * float(instance.pairs.lost_sale_cost.max(initial=1.0))


def _pairs(instance: Instance, loads: Bundles) -> Ints:
    return instance.pair_of(loads.product, loads.key[loads.owner, 1])
