// The whole plan on one page.
const COSTS = [
  ["production", "Production", "var(--blue)"],
  ["setups", "Setups of runs and patterns", "var(--blue)"],
  ["transport", "Transport", "var(--blue)"],
  ["mto_lost_sales", "Lost sales, make to order", "var(--red)"],
  ["mts_lost_sales", "Lost sales, make to stock", "var(--red)"],
  ["safety_stock", "Safety-stock penalties", "var(--amber)"],
  ["holding", "Holding stock", "var(--amber)"],
  ["early", "Early rolls", "var(--amber)"],
  ["late", "Late rolls", "var(--red)"],
].filter(([key], i) => i < 6 || D.costs[key] > 0);
const STATUSES = {
  converged: "the method converged",
  gap_reached: "the gap target was reached",
  stalled: "progress had stalled",
  time_limit: "the time limit was reached",
  interrupted: "it was interrupted",
};

function heading() {
  const { status, seconds } = D.summary,
    method = D.summary.algorithm ?? D.summary.method;
  const size = [
    [T, "period"],
    [D.ids.machine.length, "machine"],
    [D.ids.product.length, "product"],
    [D.ids.customer.length, "customer"],
  ];
  const made = [method && `Made by ${method}`, seconds?.total && `in ${brief(seconds.total)} s`]
    .filter(Boolean)
    .join(" ");
  const sentences = [
    size.map((part) => counted(...part)).join(", "),
    made,
    status && `The search ended because ${STATUSES[status] ?? status}`,
    ...Object.entries(D.summary.skipped ?? {}).map(([step, why]) => `Skipped ${step}: ${why.replace(/\.$/, "")}`),
  ];
  return el("div", {}, el("h1", {}, document.title), note(sentences.filter(Boolean).join(". ") + "."), scopeLine());
}

// What the plan was made from, and what was held fixed. Every view has it, since any may be printed or passed on.
const scopeLine = () =>
  el(
    "p",
    { class: "note scope" },
    Object.entries(D.scope).map(([name, fact], i) => [i ? " · " : "", `${name}: `, el("b", {}, fact)]),
  );

function cautions() {
  const count = D.notices.length;
  const doubts = anchor({ section: "Data" }, {}, `${counted(count, "notice")} about the data`);
  return [
    ...(D.summary.cautions ?? []).map((text) => el("p", { class: "caution" }, text)),
    count > 0 && el("p", { class: "caution" }, "Read the ", doubts, " before you release this plan."),
  ];
}

function dataCards() {
  const item = (text) => el("li", {}, text);
  const listed = (title, explanation, texts) =>
    texts.length > 0 && card(title, explanation, el("ul", { class: "notices" }, texts.map(item)));
  return [
    listed("Notices about the data", "What was guessed, converted, left out, not read or cannot be served.", D.notices),
    listed("How the tables were read", "Hold the totals against the order system.", D.understood),
  ];
}

function headlineTiles() {
  const { quality, gap } = D.summary;
  return tiles(
    tile("Total cost", money(D.objective), "of a checked plan"),
    D.bound_claim ? tile("Gap", gap < 10 ? finePercent(gap) : ">999%", D.bound_claim) : tile("Gap", "–", "no bound was proven"),
    serviceTiles(PAIRS)[0],
    onTimeTile(LINES),
    tile(
      "Machine use",
      percent(quality.machine_use),
      `${counted(quality.jumbos, "jumbo")}, ${counted(quality.runs, "run")}`,
    ),
    tile("Patterns", whole(quality.patterns), `${decimal(share(quality.jumbos, quality.patterns))} jumbos each`),
    tile("Trim loss", percent(quality.trim_loss), "of the deckle"),
    tile("Vehicle fill", percent(quality.vehicle_fill), counted(quality.vehicles, "vehicle")),
  );
}

const costCard = () =>
  card(
    "Cost breakdown",
    "In the currency of the instance's tables.",
    table(
      [
        { name: "Component", show: ([, name]) => name },
        { name: "Cost", show: ([key]) => money(D.costs[key]), style: "number" },
        { name: "Share", show: ([key, , colour]) => meter(share(D.costs[key], D.objective), colour) },
      ],
      COSTS,
    ),
    note(`Total: ${money(D.objective)}`),
  );

const rulesCard = () =>
  D.rules.length + D.extensions.length > 0 &&
  card(
    "Mill rules",
    "The plan keeps all of them. Open a run for its own.",
    table(
      [
        { name: "Column", show: (rule) => rule.name },
        { name: "Meaning", show: (rule) => rule.meaning },
        { name: "In force", show: (rule) => rule.values },
      ],
      D.rules,
      { empty: "" },
    ),
    D.extensions.length > 0 && note(`It heeds ${D.extensions.join(", ")}.`),
  );

function progressCard() {
  const title = "Cost and bound over time";
  const points = (column) => D.history.filter((point) => point[column] > 0).map((point) => [point[0], point[column]]);
  const costs = points(1),
    bounds = points(2);
  if (!costs.length) return card(title, "No search was recorded for this plan.");
  const cost = costs.at(-1)[1],
    bound = bounds.at(-1)?.[1] ?? cost,
    margin = Math.max(3 * (cost - bound), cost / 20);
  const near = [...costs, ...bounds]
    .map(([, value]) => value)
    .filter((value) => value <= cost + margin && value >= bound - margin);
  const series = [
    { name: "Cost of the best plan", colour: "var(--blue)", points: costs },
    { name: "Proven lower bound", colour: "var(--green)", points: bounds },
  ];
  const low = near.reduce((a, b) => Math.min(a, b)),
    end = D.history.at(-1)[0];
  return card(
    title,
    `The best possible cost${D.frozen_part && ` with ${D.frozen_part}`} lies between the lines${bounds.length ? `: at least ${money(bound)}` : ""}. Far early values are cut off.`,
    stepChart({ series, caption: "Seconds", end, low, high: most(near) }),
  );
}

function reasonCard() {
  const rows = groups(D.reasons.length, SHORTAGES, (i) => D.shortages.reason[i])
    .map((shortages, reason) => ({ ...D.reasons[reason], shortages, cost: sum(shortages, (i) => D.shortages.cost[i]) }))
    .filter((row) => row.shortages.length)
    .sort((a, b) => b.cost - a.cost);
  return (
    rows.length > 0 &&
    card(
      "Shortages by likely reason",
      "A reading of this plan, not a proof.",
      table(
        [
          textColumn("Reason", (row) => row.name),
          { name: "What it means", show: (row) => note(row.advice) },
          numberColumn("Rolls lost", (row) => sum(row.shortages, (i) => D.shortages.lost[i])),
          numberColumn("Cost", (row) => row.cost, money),
        ],
        rows,
      ),
    )
  );
}

function vehicleCards() {
  const bands = groups(10, LOADS, (load) => Math.min(Math.max(Math.ceil(loadFill(load) * 10) - 1, 0), 9));
  const bars = [{ name: "Vehicles", colour: "var(--blue)", values: bands.map(vehiclesIn) }];
  const types = groups(D.ids.vehicle.length, LOADS, (load) => D.loads.vehicle[load]);
  return beside(
    card(
      "Vehicle fill",
      "The share used of a vehicle's weight or of its positions, whichever is higher.",
      barChart({ labels: every(bands).map((i) => `${10 * i}–${10 * i + 10}`), caption: "Fill, %", bars }),
    ),
    card(
      "Vehicles by type",
      null,
      table(
        [
          textColumn("Vehicle", (type) => D.ids.vehicle[type]),
          numberColumn("Vehicles", (type) => vehiclesIn(types[type])),
          meterColumn("Mean fill", (type) => meanFill(types[type])),
          numberColumn("Freight", (type) => freightOf(types[type]), money),
        ],
        every(types),
      ),
    ),
  );
}

function inventoryCards() {
  const title = "Inventory against safety stock",
    stocked = PAIRS.filter(isMts);
  if (!stocked.length) return card(title, "No customer is make to stock.");
  const rows = every(D.ids.customer)
    .filter((customer) => D.is_mts[customer])
    .map((customer) => {
      const [stock, target, short] = ["inventory", "safety_stock", "shortfall"].map(
        (name) => totalOf(name, pairsOfCustomer[customer]) / T,
      );
      return { customer, stock, target, short };
    });
  return beside(
    card(title, "Rolls in all warehouses at each period's end.", inventoryChart(stocked)),
    card(
      "Warehouses",
      "Rolls, as the mean of the periods.",
      table(
        [
          linkColumn("Customer", "customer", (row) => row.customer),
          numberColumn("Inventory", (row) => row.stock),
          numberColumn("Safety stock", (row) => row.target),
          meterColumn("Safety stock covered", (row) => share(row.target - row.short, row.target), "var(--green)"),
        ],
        rows.sort((a, b) => b.short - a.short),
        { size: 6 },
      ),
    ),
  );
}

function serviceCard() {
  const rows = pairsOfCustomer.map((pairs, customer) => ({ customer, ...serviceOf(pairs) }));
  const lead = [
    linkColumn("Customer", "customer", (row) => row.customer),
    textColumn("Channel", (row) => channel(row.customer)),
  ];
  return card(
    "Service by customer",
    "Rolls over all periods. A warehouse (MTS) also sells from stock, and its shortage cost includes penalties.",
    table([...lead, ...SERVICE_COLUMNS], costliestFirst(rows)),
  );
}

// By the name that the page's menu shows.
const SECTIONS = {
  Summary: () => [heading(), headlineTiles(), ...cautions(), beside(costCard(), progressCard())],
  ...(C && { Changes: changeCards }),
  Schedule: () => [calendarCard(every(D.ids.machine)), scheduleCard(every(D.ids.machine))],
  ...(LINES.length > 0 && { Orders: () => [lineCard(LINES)] }),
  Patterns: () => [
    card(
      "Runs and patterns",
      "Drawn to scale; hatching is trim loss. Open a run for all its patterns and loads.",
      runTable(inScheduleOrder(RUNS)),
    ),
    rulesCard(),
  ],
  "Cutting lists": () => [cuttingListCard(every(D.ids.machine))],
  Shortages: () => [shortageCard(SHORTAGES), reasonCard()],
  Estimates: () => [el("div", { class: "beside uneven" }, rollCostCard(PAIRS), hourWorthCard(every(D.ids.machine)))],
  Vehicles: () => [vehicleCards()],
  Inventory: () => [inventoryCards()],
  Customers: () => [serviceCard()],
  ...(D.notices.length + D.understood.length > 0 && { Data: dataCards }),
};
