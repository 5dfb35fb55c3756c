// One order, run, customer, product, machine or grade, or one product at one customer.
const titled = (title, ...facts) =>
  el("div", {}, el("h1", {}, title), note(facts.filter(Boolean).map((fact, i) => [i ? " · " : "", fact])));

// A product's diameter and core, in words; empty if it has neither.
const windingOf = (product) =>
  [
    D.products.diameter[product] > 0 && `diameter ${exact(D.products.diameter[product])}`,
    D.products.core[product] && `core ${D.products.core[product]}`,
  ]
    .filter(Boolean)
    .join(", ");

function patternTable(run) {
  const patterns = ofRun(D.cuts, run),
    deckle = D.runs.deckle_width[run];
  const used = (pattern) =>
    sum(entriesOf(D.cuts, pattern), (entry) => D.cuts.rolls[entry] * D.products.width[D.cuts.product[entry]]);
  return table(
    [
      numberColumn("Pattern", (pattern) => pattern - D.cuts.run_start[run] + 1),
      numberColumn("Jumbos", (pattern) => D.cuts.count[pattern]),
      ...(D.has_windings ? [textColumn("Winding", (pattern) => windingOf(D.cuts.product[D.cuts.start[pattern]]))] : []),
      { name: `Across the deckle of ${exact(deckle)}`, show: (pattern) => jumbo(run, pattern), style: "wide" },
      { name: "Rolls from each jumbo", show: (pattern) => contents(D.cuts, pattern) },
      numberColumn("Trim loss", (pattern) => Math.max(1 - used(pattern) / deckle, 0), percent),
    ],
    byUse(patterns),
    { size: 20, empty: "This run is idle." },
  );
}

function runRules(run) {
  const { pattern_cost, min_pattern_jumbos, min_width, setup_cost, setup_hours, min_hours } = D.runs;
  const rules = [
    setup_cost[run] > 0 && `starting it costs ${decimal(setup_cost[run])}`,
    setup_hours[run] > 0 && `starting it takes ${exact(setup_hours[run])} of its machine's hours`,
    min_hours[run] > 0 && `it lasts at least ${exact(min_hours[run])} hours`,
    pattern_cost[run] > 0 && `each pattern costs ${decimal(pattern_cost[run])}`,
    min_pattern_jumbos[run] > 1 && `a pattern cuts at least ${whole(min_pattern_jumbos[run])} jumbos`,
    min_width[run] > 0 && `a pattern is at least ${exact(min_width[run])} wide`,
  ].filter(Boolean);
  return rules.length ? [note(`Mill rules: ${rules.join("; ")}.`)] : [];
}

function runView(run) {
  const loads = ofRun(D.loads, run),
    jumbos = D.runs.jumbos[run];
  return [
    titled(
      `Run ${D.ids.run[run]}`,
      `Mill ${D.ids.mill[D.runs.mill[run]]}`,
      ["machine ", link("machine", D.runs.machine[run])],
      `period ${D.period_labels[D.runs.period[run]]}`,
      D.is_dated && `its rolls leave on ${dayName(D.runs.ready[run])}`,
      ["grade ", link("grade", D.runs.grade[run])],
      jumbos > 0 && anchor({ kind: "cutting", index: run }, {}, "Cutting list"),
    ),
    tiles(
      tile("Jumbos", whole(jumbos), counted(ofRun(D.cuts, run).length, "pattern")),
      tile("Hours", decimal(runHours(run)), `of at most ${decimal(D.runs.max_hours[run])}`),
      tile("Trim loss", percent(jumbos ? D.runs.trim_loss[run] : null), `edge trim ${exact(D.runs.edge_trim[run])}`),
      tile("Vehicle fill", percent(meanFill(loads)), counted(vehiclesIn(loads), "vehicle")),
      tile("Production cost", money(runHours(run) * D.runs.cost_per_hour[run])),
      D.costs.setups > 0 && tile("Setups", money(setupsOf(run)), "of the run and its patterns"),
      tile("Freight", money(freightOf(loads))),
    ),
    ...runRules(run),
    card(
      "Patterns",
      "Drawn to scale and numbered as in cuts.csv. Dark grey is edge trim; hatching is the rest of the trim loss.",
      patternTable(run),
    ),
    card(
      "Loads",
      null,
      loadTable(loads, [
        linkColumn("Customer", "customer", (load) => D.loads.customer[load]),
        ...(D.is_dated ? [dayColumn("Arrives", (load) => D.loads.day[load])] : []),
      ]),
    ),
    ...runChangeCards(run),
  ];
}

function customerView(customer) {
  const pairs = pairsOfCustomer[customer],
    loads = LOADS.filter((load) => D.loads.customer[load] === customer);
  return [
    titled(
      `Customer ${D.ids.customer[customer]}`,
      D.is_mts[customer] ? "Make to stock" : "Make to order",
      counted(pairs.length, "product"),
    ),
    tiles(
      serviceTiles(pairs),
      onTimeTile(linesOf(pairs)),
      tile("Freight", money(freightOf(loads)), counted(vehiclesIn(loads), "vehicle")),
    ),
    demandCards(pairs),
    lineCard(linesOf(pairs)),
    card("Products", "Open one to see it period by period.", pairTable(pairs, "product")),
    shortageCard(shortagesOf(pairs)),
    rollCostCard(pairs),
    card("Deliveries", null, deliveryTable(loads)),
  ];
}

function productView(product) {
  const pairs = PAIRS.filter((pair) => D.pairs.product[pair] === product);
  const cut = RUNS.map((run) =>
    sum(ofRun(D.cuts, run), (pattern) => D.cuts.count[pattern] * rollsIn(D.cuts, pattern, product)),
  );
  return [
    titled(
      `Product ${D.ids.product[product]}`,
      ["Grade ", link("grade", D.products.grade[product])],
      `width ${exact(D.products.width[product])}`,
      `weight ${exact(D.products.weight[product])}`,
      windingOf(product),
    ),
    tiles(serviceTiles(pairs)),
    demandCards(pairs),
    card("Customers", "Open one to see it period by period.", pairTable(pairs, "customer")),
    shortageCard(shortagesOf(pairs)),
    rollCostCard(pairs),
    card(
      "Runs that cut it",
      null,
      runTable(inScheduleOrder(RUNS.filter((run) => cut[run])), [numberColumn("Its rolls", (run) => cut[run])]),
    ),
  ];
}

function pairView(pair) {
  const product = D.pairs.product[pair],
    customer = D.pairs.customer[pair];
  const column = (name, key, format) => numberColumn(name, (t) => D.cells[key][pair * T + t], format);
  const stock = [
    column("Inventory", "inventory"),
    column("Safety stock", "safety_stock"),
    column("Shortfall", "shortfall"),
  ];
  return [
    titled(
      [link("product", product), " for ", link("customer", customer)],
      channel(customer),
      `a lost sale costs ${decimal(D.pairs.lost_sale_cost[pair])}`,
      D.overrun?.[pair] >= 0 && `a delivery may pass its order by ${exact(100 * D.overrun[pair])}%`,
      ...Object.entries(D.terms).map(([name, values]) => values[pair] !== null && `${name} ${exact(values[pair])}`),
      isMts(pair) && `${counted(D.pairs.initial_inventory[pair], "roll")} in stock at the start`,
    ),
    tiles(serviceTiles([pair])),
    demandCards([pair]),
    card(
      "By period",
      isMts(pair) && "A warehouse may lose a sale to keep its safety stock, when that is cheaper.",
      table(
        [
          periodColumn((t) => t),
          column("Demand", "demand"),
          column("Shipped", "shipped"),
          ...(D.cells.received ? [column("Receipts", "received")] : []),
          column("Lost", "lost"),
          ...(isMts(pair) ? stock : []),
          column("Shortage cost", "cost", money),
        ],
        PERIODS,
        { size: 15 },
      ),
    ),
    lineCard(linesOf([pair])),
    !isMts(pair) && pegCard(every(P.pair).filter((peg) => P.pair[peg] === pair)),
    shortageCard(shortagesOf([pair])),
    rollCostCard([pair]),
    card(
      "Deliveries",
      null,
      deliveryTable(LOADS.filter((load) => D.loads.customer[load] === customer && rollsIn(D.loads, load, product))),
    ),
  ];
}

function machineView(machine) {
  const runs = RUNS.filter((run) => D.runs.machine[run] === machine);
  const hours = sum(PERIODS, (t) => D.capacity[machine * T + t]);
  return [
    titled(
      `Machine ${D.ids.machine[machine]}`,
      counted(runs.length, "run"),
      `${decimal(sum(runs, machineHours))} of ${decimal(hours)} hours used`,
    ),
    calendarCard([machine]),
    scheduleCard([machine]),
    cuttingListCard([machine]),
    hourWorthCard([machine]),
    card("Runs", null, runTable(inScheduleOrder(runs))),
  ];
}

function gradeView(grade) {
  const runs = RUNS.filter((run) => D.runs.grade[run] === grade);
  const pairs = PAIRS.filter((pair) => D.products.grade[D.pairs.product[pair]] === grade);
  return [
    titled(`Grade ${D.ids.grade[grade]}`, counted(runs.length, "run")),
    tiles(serviceTiles(pairs)),
    demandCards(pairs),
    shortageCard(shortagesOf(pairs)),
    card("Runs", null, runTable(inScheduleOrder(runs))),
  ];
}

const VIEWS = {
  order: orderView,
  run: runView,
  customer: customerView,
  product: productView,
  machine: machineView,
  grade: gradeView,
  pair: pairView,
  cutting: cuttingView,
  lists: slotView,
};
