// MTO order lines: whether each is on time, which rolls serve it, and why not. A peg is rolls that arrive together.
const L = D.lines,
  P = D.pegs;
const LINES = every(L.pair);
const pegsOfLine = groups(LINES.length + 1, every(P.line), (peg) => (P.line[peg] < 0 ? LINES.length : P.line[peg]));
const isOnTimeInFull = (line) => !L.late[line] && !L.short[line];
// Not if only the rolls of an overrun are late.
const isLate = (line) => L.late[line] > 0 && L.on_time[line] + L.early[line] < L.quantity[line];
const linesOf = (pairs) => {
  const chosen = new Set(pairs);
  return LINES.filter((line) => chosen.has(L.pair[line]));
};

function verdictOf(line) {
  if (L.late[line] && !isLate(line)) return `In full, with ${counted(L.late[line], "extra roll")} late`;
  const faults = [L.late[line] && `${whole(L.late[line])} late`, L.short[line] && `${whole(L.short[line])} short`];
  return faults.filter(Boolean).join(", ") || "On time, in full";
}

function whyNot(line) {
  return [
    isLate(line) && reasonOf(L.late_reason[line], L.late_run[line], L.short[line] > 0 ? "Late: " : ""),
    L.short[line] > 0 && reasonOf(L.short_reason[line], L.short_run[line], L.late[line] > 0 ? "Short: " : ""),
  ];
}

// The order and line, if the instance names any.
function nameColumns(lineOf) {
  if (!D.ids.order.length) return [];
  const order = (row) => L.order[lineOf(row)] ?? -1;
  return [
    textColumn(
      "Order",
      (row) => D.ids.order[order(row)] ?? "",
      (row) => (order(row) < 0 ? "–" : link("order", order(row))),
    ),
    textColumn("Line", (row) => L.line[lineOf(row)] ?? ""),
  ];
}

function lineTable(lines) {
  const rolls = (name, key) => numberColumn(name, (line) => L[key][line]);
  const verdict = (line) => el("b", { class: isOnTimeInFull(line) ? "good" : "bad" }, verdictOf(line));
  return table(
    [
      ...nameColumns((line) => line),
      ...pairColumns((line) => L.pair[line]),
      dayColumn("Due", (line) => L.due[line]),
      rolls("Ordered", "quantity"),
      rolls("On time", "on_time"),
      ...(D.is_dated ? [rolls("Early", "early")] : []),
      textColumn("Status", verdictOf, verdict),
      { name: "Likely reason", show: whyNot },
    ],
    lines,
  );
}

function timing(peg) {
  const days = P.days_late[peg];
  if (P.line[peg] < 0) return "Not ordered";
  if (!days) return "On time";
  return el("span", { class: days > 0 && "bad" }, `${counted(Math.abs(days), "day")} ${days > 0 ? "late" : "early"}`);
}

function pegCard(pegs) {
  const fromRun = (show, otherwise) => (peg) => (P.run[peg] < 0 ? otherwise : show(P.run[peg], peg));
  const leaves = fromRun((run) => D.runs.ready[run], null);
  const vehicle = fromRun((_, peg) => D.ids.vehicle[P.vehicle[peg]], "–");
  return card(
    "Where the rolls come from",
    "A receipt was on its way or set aside before this plan.",
    table(
      [
        ...nameColumns((peg) => P.line[peg]),
        pairColumns((peg) => P.pair[peg])[0],
        numberColumn("Rolls", (peg) => P.rolls[peg]),
        textColumn(
          "Run",
          fromRun((run) => D.ids.run[run], ""),
          fromRun((run) => link("run", run), "Receipt"),
        ),
        textColumn("Vehicle", vehicle),
        ...(D.is_dated ? [dayColumn("Leaves", leaves)] : []),
        dayColumn("Arrives", (peg) => P.day[peg]),
        textColumn("Timing", (peg) => P.days_late[peg], timing),
      ],
      pegs,
      { size: 15, empty: "No roll is delivered." },
    ),
  );
}

function onTimeTile(lines) {
  const met = lines.filter(isOnTimeInFull).length;
  const detail = `${whole(met)} of ${counted(lines.length, "MTO line")}`;
  return lines.length > 0 && tile("On time, in full", percent(share(met, lines.length)), detail);
}

const lineCard = (lines) =>
  lines.length > 0 &&
  card(
    "Order lines",
    "Make to order, in rolls. Lines with a late or missing roll come first.",
    lineTable([...lines].sort((a, b) => isOnTimeInFull(a) - isOnTimeInFull(b) || L.due[a] - L.due[b])),
  );

function orderView(order) {
  const lines = LINES.filter((line) => L.order[line] === order),
    missed = lines.filter((line) => !isOnTimeInFull(line));
  const customers = [...new Set(lines.map((line) => D.pairs.customer[L.pair[line]]))];
  const [ordered, late, short] = ["quantity", "late", "short"].map((key) => sum(lines, (line) => L[key][line]));
  const reasons = new Set(missed.flatMap((line) => [isLate(line) ? L.late_reason[line] : -1, L.short_reason[line]]).filter((i) => i >= 0));
  const explained = (i) => el("p", {}, el("b", {}, `${D.reasons[i].name}. `), D.reasons[i].advice);
  return [
    titled(
      `Order ${D.ids.order[order]}`,
      ...customers.map((customer) => link("customer", customer)),
      counted(lines.length, "line"),
    ),
    tiles(
      tile("On time, in full", missed.length ? "No" : "Yes", `${lines.length - missed.length} of ${counted(lines.length, "line")}`),
      tile("Rolls ordered", whole(ordered)),
      tile("Late", whole(late)),
      tile("Short", whole(short)),
    ),
    card("Lines", null, lineTable(lines)),
    reasons.size > 0 && card("Why not", "A reading of this plan, not a proof.", [...reasons].map(explained)),
    pegCard(lines.flatMap((line) => pegsOfLine[line])),
  ];
}
