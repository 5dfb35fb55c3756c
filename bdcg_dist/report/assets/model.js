// The embedded plan, and the sums that several views share. A cell of D.cells is pair * T + period.
const D = JSON.parse(document.getElementById("data").textContent);
const T = D.periods;
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const every = (list) => range(0, list.length);
const sum = (items, of = (x) => x) => items.reduce((total, item) => total + of(item), 0);
const most = (items, of = (x) => x) => items.reduce((top, item) => Math.max(top, of(item)), 0);
const share = (part, whole) => (whole > 0 ? part / whole : null);
const PERIODS = range(0, T);
const periodName = (t) => (/^\d+$/.test(D.period_labels[t]) ? "Period " : "") + D.period_labels[t];

function groups(size, items, keyOf) {
  const members = Array.from({ length: size }, () => []);
  for (const item of items) members[keyOf(item)].push(item);
  return members;
}

function addStarts(bundles) {
  bundles.start = [0];
  bundles.size.forEach((size, i) => bundles.start.push(bundles.start[i] + size));
}
addStarts(D.cuts);
addStarts(D.loads);

const entriesOf = (bundles, i) => range(bundles.start[i], bundles.start[i + 1]);
const ofRun = (bundles, run) => range(bundles.run_start[run], bundles.run_start[run + 1]);
const byUse = (patterns) => patterns.sort((a, b) => D.cuts.count[b] - D.cuts.count[a]);

function rollsIn(bundles, i, product) {
  let rolls = 0;
  for (let entry = bundles.start[i]; entry < bundles.start[i + 1]; entry++) {
    if (product === undefined || bundles.product[entry] === product) rolls += bundles.rolls[entry];
  }
  return rolls;
}

const RUNS = every(D.ids.run);
const PAIRS = every(D.pairs.product);
const SHORTAGES = every(D.shortages.pair);
const LOADS = every(D.loads.count);
const loadRun = RUNS.flatMap((run) => ofRun(D.loads, run).fill(run));
const runHours = (run) => D.runs.hours[run];
const setupHours = (run) => (D.runs.jumbos[run] ? D.runs.setup_hours[run] : 0);
const machineHours = (run) => runHours(run) + setupHours(run);
const setupsOf = (run) =>
  D.runs.jumbos[run] ? D.runs.setup_cost[run] + D.runs.pattern_cost[run] * ofRun(D.cuts, run).length : 0;
const runsOfSlot = groups(D.capacity.length, RUNS, (run) => D.runs.machine[run] * T + D.runs.period[run]);
const busyRuns = (slot) =>
  runsOfSlot[slot].filter((run) => D.runs.jumbos[run]).sort((a, b) => D.runs.ready[a] - D.runs.ready[b]);
const pairsOfCustomer = groups(D.ids.customer.length, PAIRS, (pair) => D.pairs.customer[pair]);
const isMts = (pair) => D.is_mts[D.pairs.customer[pair]];
const channel = (customer) => (D.is_mts[customer] ? "MTS" : "MTO");
const loadFill = (load) => Math.max(D.loads.weight_fill[load], D.loads.position_fill[load]) / 1000;
const vehiclesIn = (loads) => sum(loads, (load) => D.loads.count[load]);
const freightOf = (loads) => sum(loads, (load) => D.loads.cost[load] * D.loads.count[load]);
const meanFill = (loads) =>
  share(
    sum(loads, (load) => loadFill(load) * D.loads.count[load]),
    vehiclesIn(loads),
  );

const byPeriod = (name, pairs) => PERIODS.map((t) => sum(pairs, (pair) => D.cells[name][pair * T + t]));
const totalOf = (name, pairs) => sum(byPeriod(name, pairs));

function serviceOf(pairs) {
  const [demand, shipped, lost, cost] = ["demand", "shipped", "lost", "cost"].map((name) => totalOf(name, pairs));
  return { demand, shipped, lost, cost, served: share(demand - lost, demand) };
}

// Positions in D.shortages, which has the costliest first.
function shortagesOf(pairs) {
  const chosen = new Set(pairs);
  return SHORTAGES.filter((i) => chosen.has(D.shortages.pair[i]));
}
