// The winder crew's cutting lists, laid out for paper: of one run, or of all runs of a machine in one period.
const MILLIONTHS = 1e6;

// A run's patterns in cutting order. Each has its rolls from edge to edge, with their knives and customers.
function cuttingSteps(run) {
  const { pattern: order, run_start: firstLine, product, customer, rolls, line: orderLine } = D.cutting;
  const edge = Math.floor(Math.round(D.runs.edge_trim[run] * MILLIONTHS) / 2);
  let line = firstLine[run],
    before = new Set();
  return ofRun(D.cuts, run).map((step) => {
    const pattern = order[step],
      jumbos = D.cuts.count[pattern];
    let knife = edge;
    const set = range(0, rollsIn(D.cuts, pattern)).map(() => {
      const roll = { product: product[line], customers: [] };
      for (let given = 0; given < jumbos; given += rolls[line++]) {
        roll.customers.push([customer[line], rolls[line], orderLine?.[line] ?? -1]);
      }
      knife += Math.round(D.products.width[roll.product] * MILLIONTHS);
      return { ...roll, knife, moved: !before.has(knife) };
    });
    before = new Set(set.map((roll) => roll.knife));
    return { number: pattern - D.cuts.run_start[run] + 1, jumbos, set };
  });
}

const knivesMoved = (steps) => sum(steps, (step) => step.set.filter((roll) => roll.moved).length);

const unbroken = (text) => el("span", { class: "id" }, text);

function rollBox({ product, customers, knife, moved }, deckle) {
  const order = (line) => [D.ids.order[L.order[line]], L.line[line]].filter(Boolean).join(" / ");
  const share = ([customer, rolls, line]) => [
    el("div", {}, unbroken(`${whole(rolls)}\u00a0×\u00a0${D.ids.customer[customer]}`)),
    line >= 0 && el("div", { class: "order" }, unbroken(order(line))),
  ];
  return el(
    "div",
    { class: "roll", style: `width:${(99.5 * D.products.width[product]) / deckle}%` },
    el("div", { class: moved ? "knife moved" : "knife" }, `${moved ? "▶ " : ""}${exact(knife / MILLIONTHS)}`),
    el("div", {}, el("b", {}, exact(D.products.width[product])), " ", unbroken(D.ids.product[product])),
    customers.map(share),
  );
}

function cuttingSheet(run) {
  const steps = cuttingSteps(run),
    trim = D.runs.edge_trim[run];
  const facts = [
    `Machine ${D.ids.machine[D.runs.machine[run]]}`,
    `period ${D.period_labels[D.runs.period[run]]}`,
    D.is_dated && `leaves on ${dayName(D.runs.ready[run])}`,
    `grade ${D.ids.grade[D.runs.grade[run]]}`,
    `deckle ${exact(D.runs.deckle_width[run])}`,
    trim > 0 && `edge knife at ${exact(trim / 2)}`,
    counted(D.runs.jumbos[run], "jumbo"),
    counted(steps.length, "pattern"),
    counted(knivesMoved(steps.slice(1)), "knife move"),
  ];
  const box = (roll) => rollBox(roll, D.runs.deckle_width[run]);
  const cell = (content) => el("td", { class: "number" }, content);
  const row = ({ number, jumbos, set }, i) =>
    el(
      "tr",
      {},
      cell(whole(i + 1)),
      cell(whole(number)),
      cell(el("b", {}, whole(jumbos))),
      el("td", { class: "set" }, el("b", {}, windingOf(set[0].product)), el("div", {}, set.map(box))),
    );
  const titles = ["Step", "Pattern", "Jumbos"].map((title) => el("th", { class: "number" }, title));
  const head = el("thead", {}, el("tr", {}, titles, el("th", {}, `Rolls of ${D.ids.run[run]}, from the first edge`)));
  return el(
    "section",
    { class: "sheet" },
    el("h2", {}, "Run ", link("run", run)),
    note(facts.filter(Boolean).join(" · ")),
    steps.length ? el("table", {}, head, el("tbody", {}, steps.map(row))) : note("This run is idle."),
  );
}

function cuttingPage(title, runs) {
  const key =
    "Above each roll is the knife at its far side, measured from the edge of the deckle; ▶ marks one that must be " +
    "set. Where a position has several customers or orders, their rolls come in that order.";
  const print = el("button", { class: "screen", onclick: () => window.print() }, "Print");
  return [
    el("div", { class: "printable" }, titled(title, key), print),
    ...(D.cutting ? runs.map(cuttingSheet) : [note("This plan has too many rolls for a cutting list.")]),
  ];
}

const cuttingView = (run) => cuttingPage(`Cutting list of run ${D.ids.run[run]}`, [run]);
const slotView = (slot) =>
  cuttingPage(
    `Cutting lists of ${D.ids.machine[Math.floor(slot / T)]}, period ${D.period_labels[slot % T]}`,
    busyRuns(slot),
  );

function cuttingListCard(machines) {
  const cell = (slot) => {
    const runs = busyRuns(slot).length;
    return el("td", {}, runs ? anchor({ kind: "lists", index: slot }, {}, counted(runs, "run")) : "–");
  };
  return card(
    "Cutting lists",
    "For the winder crew, to print: each run's patterns in an order that moves few knives, with each roll's customer and order.",
    machineGrid(machines, { style: "heat", heading: (t) => el("th", {}, periodName(t)), cell }),
  );
}
