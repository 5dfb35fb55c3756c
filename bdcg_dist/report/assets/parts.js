// The tables and drawings that the overview and the detail views share.
const MOST_ROLLS_DRAWN = 60;

function rollShapes(entry, deckle) {
  const product = D.cuts.product[entry],
    rolls = D.cuts.rolls[entry],
    width = D.products.width[product];
  const name = D.ids.product[product],
    title = `${name}: ${counted(rolls, "roll")} of width ${exact(width)}`;
  const shape = (span, label) =>
    anchor(
      { kind: "product", index: product },
      { title, style: `width:${(100 * span) / deckle}%;background:${tint(product)}` },
      label,
    );
  if (rolls > MOST_ROLLS_DRAWN) return shape(width * rolls, `${whole(rolls)} × ${name}`);
  const room = (70 * width) / deckle,
    full = name.includes(exact(width)) ? name : `${name} · ${exact(width)}`;
  return range(0, rolls).map(() => shape(width, [full, name, exact(width)].find((text) => text.length <= room) ?? ""));
}

// One jumbo across its deckle: edge trim, rolls, and the hatched rest. `widest` is the width that fills the cell.
function jumbo(run, pattern, widest = D.runs.deckle_width[run]) {
  const deckle = D.runs.deckle_width[run],
    trim = D.runs.edge_trim[run];
  const edge = (style) =>
    trim > 0 &&
    el("span", {
      class: "edge",
      title: `Edge trim: ${exact(trim)} in all`,
      style: `width:${(50 * trim) / deckle}%;${style}`,
    });
  const rolls = entriesOf(D.cuts, pattern).map((entry) => rollShapes(entry, deckle));
  const frame = { class: "strip jumbo", style: `width:${(100 * deckle) / widest}%` };
  return el("div", frame, edge(""), rolls, edge("margin-left:auto"));
}

const contents = (bundles, i, named = link) =>
  entriesOf(bundles, i).map((entry, n) => [
    n ? ", " : "",
    `${whole(bundles.rolls[entry])}\u00a0×\u00a0`,
    named("product", bundles.product[entry]),
  ]);

function runTable(runs, extra = []) {
  const widest = most(runs, (run) => D.runs.deckle_width[run]);
  const drawn = (run) => (D.runs.jumbos[run] ? jumbo(run, byUse(ofRun(D.cuts, run))[0], widest) : note("Idle"));
  return table(
    [
      linkColumn("Run", "run", (run) => run),
      linkColumn("Machine", "machine", (run) => D.runs.machine[run]),
      dayColumn(D.is_dated ? "Ready" : "Period", (run) => D.runs.ready[run]),
      linkColumn("Grade", "grade", (run) => D.runs.grade[run]),
      ...extra,
      numberColumn("Jumbos", (run) => D.runs.jumbos[run]),
      numberColumn("Hours", runHours, decimal),
      numberColumn("Patterns", (run) => ofRun(D.cuts, run).length),
      numberColumn("Trim loss", (run) => (D.runs.jumbos[run] ? D.runs.trim_loss[run] : null), percent),
      { name: "Most used pattern", show: drawn, style: "wide" },
    ],
    runs,
    { empty: "No runs." },
  );
}

const inScheduleOrder = (runs) =>
  [...runs].sort((a, b) => !D.runs.jumbos[a] - !D.runs.jumbos[b] || D.runs.ready[a] - D.runs.ready[b]);

function loadTable(loads, lead) {
  return table(
    [
      ...lead,
      textColumn("Vehicle", (load) => D.ids.vehicle[D.loads.vehicle[load]]),
      numberColumn("Vehicles", (load) => D.loads.count[load]),
      { name: "Rolls on each", show: (load) => contents(D.loads, load) },
      meterColumn("Weight used", (load) => D.loads.weight_fill[load] / 1000),
      meterColumn("Positions used", (load) => D.loads.position_fill[load] / 1000),
      numberColumn("Freight", (load) => freightOf([load]), money),
    ],
    loads,
    { size: 15, empty: "Nothing is shipped." },
  );
}

function deliveryTable(loads) {
  const arrives = (load) => D.loads.day[load];
  const lead = [dayColumn(D.is_dated ? "Arrives" : "Period", arrives), linkColumn("Run", "run", (load) => loadRun[load])];
  return loadTable(
    loads.sort((a, b) => arrives(a) - arrives(b)),
    lead,
  );
}

function runTitle(run) {
  const setup = setupHours(run) > 0 ? ` and ${decimal(setupHours(run))} h of setup` : "";
  const jumbos = counted(D.runs.jumbos[run], "jumbo");
  return `${D.ids.run[run]}: grade ${D.ids.grade[D.runs.grade[run]]}, ${jumbos}, ${decimal(runHours(run))} h${setup}`;
}

function scheduleCell(slot, longest) {
  const runs = busyRuns(slot),
    hours = D.capacity[slot];
  if (!hours) return el("td", {}, note("No hours"));
  const bar = (run) => {
    const name = D.ids.run[run],
      grade = D.runs.grade[run],
      part = machineHours(run) / hours,
      title = runTitle(run);
    const fits = name.length < (150 * machineHours(run)) / longest / T;
    return anchor(
      { kind: "run", index: run },
      { title, "aria-label": name, style: `width:${100 * part}%;background:${tint(grade)}` },
      fits ? name : "",
    );
  };
  const strip = el("div", { class: "strip", style: `width:${(100 * hours) / longest}%` }, runs.map(bar));
  return el(
    "td",
    { style: `width:${100 / T}%` },
    strip,
    note(`${decimal(sum(runs, machineHours))} of ${decimal(hours)} h`),
  );
}

function scheduleCard(machines) {
  const longest = most(machines, (machine) => most(PERIODS, (t) => D.capacity[machine * T + t]));
  const heading = (t) => el("th", {}, periodName(t));
  const grades = new Set(
    RUNS.filter((run) => D.runs.jumbos[run] && machines.includes(D.runs.machine[run])).map((run) => D.runs.grade[run]),
  );
  return card(
    "Machine schedule",
    "Each block is a run, as long as its hours with its setup, and coloured by grade; grey is idle. Start times are not planned. Click a run to open it.",
    machineGrid(machines, { style: "schedule", heading, cell: (slot) => scheduleCell(slot, longest) }),
    grades.size <= 16 && legend([...grades].map((grade) => [link("grade", grade), tint(grade)])),
  );
}

function reasonOf(reason, run, lead = "") {
  const { name, advice } = D.reasons[reason];
  const where = run >= 0 && note("see ", link("run", run), " on ", link("machine", D.runs.machine[run]));
  return el("div", { title: advice }, lead + name, where);
}

const pairColumns = (pairOf) => [
  textColumn(
    "Product",
    (row) => D.ids.product[D.pairs.product[pairOf(row)]],
    (row) => pairLink(pairOf(row), "product"),
  ),
  linkColumn("Customer", "customer", (row) => D.pairs.customer[pairOf(row)]),
];

function shortageCard(shortages) {
  const S = D.shortages;
  return card(
    "Costliest shortages",
    "In rolls. Shortfall is what safety stock lacks at the period's end.",
    table(
      [
        ...pairColumns((i) => S.pair[i]),
        dayColumn(D.is_dated ? "Due" : "Period", (i) => S.due[i]),
        numberColumn("Lost", (i) => S.lost[i]),
        numberColumn("Shortfall", (i) => S.shortfall[i]),
        numberColumn("Cost", (i) => S.cost[i], money),
        textColumn(
          "Likely reason",
          (i) => D.reasons[S.reason[i]].name,
          (i) => reasonOf(S.reason[i], S.run[i]),
        ),
      ],
      shortages,
      { empty: "No sale is lost and no safety-stock penalty is paid." },
    ),
  );
}

const pairLink = (pair, kind) => anchor({ kind: "pair", index: pair }, {}, D.ids[kind][D.pairs[kind][pair]]);
const costliestFirst = (rows) => rows.sort((a, b) => b.cost - a.cost || b.demand - a.demand);
const SERVICE_COLUMNS = [
  numberColumn("Demand", (row) => row.demand),
  numberColumn("Shipped", (row) => row.shipped),
  numberColumn("Lost", (row) => row.lost),
  meterColumn("Demand met", (row) => row.served, "var(--green)"),
  numberColumn("Shortage cost", (row) => row.cost, money),
];

// The pairs of one customer by "product", or of one product by "customer".
function pairTable(pairs, kind) {
  const name = kind === "product" ? "Product" : "Customer";
  const lead = textColumn(
    name,
    (row) => D.ids[kind][D.pairs[kind][row.pair]],
    (row) => pairLink(row.pair, kind),
  );
  return table([lead, ...SERVICE_COLUMNS], costliestFirst(pairs.map((pair) => ({ pair, ...serviceOf([pair]) }))));
}

function demandCards(pairs) {
  const stocked = pairs.filter(isMts);
  return beside(
    card("Demand by period", "Rolls.", serviceChart(pairs)),
    stocked.length > 0 &&
      card("Inventory against safety stock", "Rolls in warehouses at each period's end.", inventoryChart(stocked)),
  );
}

function serviceTiles(pairs) {
  const { demand, shipped, lost, cost, served } = serviceOf(pairs);
  return [
    tile("Demand met", percent(served), `${whole(lost)} of ${counted(demand, "roll")} lost`),
    tile("Rolls shipped", whole(shipped)),
    tile("Shortage cost", money(cost)),
  ];
}
