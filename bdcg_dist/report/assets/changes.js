// What differs from the start plan, if there was one. Ids that the data no longer has are numbered after its own.
const C = D.changes;
if (C) [C.cuts, C.loads].forEach(addStarts);

const isKnown = (kind, index) => index < D.ids[kind].length;
const formerId = (kind, index) => D.ids[kind][index] ?? C.gone[kind][index - D.ids[kind].length];
const formerLink = (kind, index) => (isKnown(kind, index) ? link(kind, index) : formerId(kind, index));
const formerColumn = (name, kind, indexOf) =>
  textColumn(
    name,
    (row) => formerId(kind, indexOf(row)),
    (row) => formerLink(kind, indexOf(row)),
  );
const signed = formatter({ maximumFractionDigits: 0, signDisplay: "exceptZero" });

// A column that says how much of something a run gains and how much it loses, given the change of each item.
function movesColumn(name, changesOf) {
  const moved = (run, sign) => sum(changesOf(run), (change) => Math.max(sign * change, 0));
  const show = (run) => [1, -1].map((sign) => sign * moved(run, sign)).filter(Boolean).map(signed).join(" ") || "–";
  return { name, value: (run) => moved(run, 1) + moved(run, -1), show, style: "number" };
}

function changedRunTable() {
  const ofRows = (rows, change) => (run) => ofRun(rows, run).map((i) => change(rows.before[i], rows.after[i]));
  const byCount = (before, after) => after - before,
    byPresence = (before, after) => (after > 0) - (before > 0),
    bySign = (before, after) => Math.sign(after - before);
  const machine = (run) => (isKnown("run", run) ? D.ids.machine[D.runs.machine[run]] : null);
  return table(
    [
      formerColumn("Run", "run", (run) => run),
      textColumn("Machine", machine, (run) => (isKnown("run", run) ? link("machine", D.runs.machine[run]) : "–")),
      numberColumn(
        "Period",
        (run) => D.runs.period[run] ?? null,
        (t) => D.period_labels[t] ?? "–",
      ),
      textColumn("Status", (run) => C.statuses[C.status[run]]),
      movesColumn("Jumbos", ofRows(C.cuts, byCount)),
      movesColumn("Patterns", ofRows(C.cuts, byPresence)),
      movesColumn("Loads", ofRows(C.loads, byCount)),
      movesColumn("Orders", ofRows(C.deliveries, bySign)),
    ],
    C.runs,
    { empty: "Every run cuts and loads what it did." },
  );
}

const orderColumns = () => [
  formerColumn("Product", "product", (i) => C.deliveries.product[i]),
  formerColumn("Customer", "customer", (i) => C.deliveries.customer[i]),
];

function changeCards() {
  const counts = D.summary.changes,
    sent = C.deliveries;
  const moves = (name) => `+${whole(counts[`${name}_added`])} / -${whole(counts[`${name}_removed`])}`;
  const advice =
    counts.changed_runs > 0 &&
    !counts.change_cost &&
    " To change fewer runs, set start.change_cost to what a run must save to be worth changing.";
  const gone = counts.gone_runs > 0 && `; ${whole(counts.gone_runs)} more no longer in the data`;
  return [
    tiles(
      tile("Runs changed", whole(counts.changed_runs), `of ${whole(counts.runs)}${gone || ""}`),
      tile("Jumbos", moves("jumbos"), "added and removed"),
      tile("Patterns", moves("patterns"), "new and given up"),
      tile("Loads", moves("loads"), "added and removed"),
      tile("Orders", `+${whole(counts.orders_gaining)} / -${whole(counts.orders_losing)}`, "gain and lose rolls"),
    ),
    el(
      "div",
      { class: "beside uneven" },
      card(
        "Changes from the start plan",
        `A jumbo or load with other rolls counts as one removed and one added. Open a run for its details.${advice || ""}`,
        changedRunTable(),
      ),
      card(
        "Orders that gain or lose",
        `Rolls delivered by all runs together${D.is_dated ? ", over the whole horizon" : ""}, the greatest loss first.`,
        table(
          [
            ...orderColumns(),
            ...(D.is_dated ? [] : [periodColumn((i) => D.runs.period[sent.run[i]])]),
            numberColumn("Rolls", (i) => sent.net[i], signed),
          ],
          [...C.orders].sort((a, b) => sent.net[a] - sent.net[b]),
          { empty: "Every order gets what it did." },
        ),
      ),
    ),
  ];
}

function runChangeCards(run) {
  if (!C) return [];
  if (!C.runs.includes(run)) return [note("This run cuts and loads what it did in the start plan.")];
  const listed = (rows, unit, lead, last = []) =>
    table(
      [
        ...lead,
        numberColumn(`${unit} before`, (i) => rows.before[i]),
        numberColumn("Now", (i) => rows.after[i]),
        numberColumn("Change", (i) => rows.after[i] - rows.before[i], signed),
        ...last,
      ],
      ofRun(rows, run),
    );
  const rolls = (name, rows) => ({ name, show: (i) => contents(rows, i, formerLink) });
  const lane = [
    formerColumn("Customer", "customer", (i) => C.loads.customer[i]),
    textColumn("Vehicle", (i) => formerId("vehicle", C.loads.vehicle[i])),
  ];
  const net = numberColumn("From all runs", (i) => C.deliveries.net[i], signed);
  return [
    card("Patterns that changed", null, listed(C.cuts, "Jumbos", [rolls("Rolls from each jumbo", C.cuts)])),
    card("Loads that changed", null, listed(C.loads, "Vehicles", [...lane, rolls("Rolls on each", C.loads)])),
    card("Orders that get more or less from this run", null, listed(C.deliveries, "Rolls", orderColumns(), [net])),
  ];
}
