// What another hour is worth and what one more roll costs. An hour without an estimate has -1.
const E = D.estimates;
const hourWorth = (slot) => (E.hours[slot] < 0 ? null : E.hours[slot]);
const ESTIMATE_LIMITS = [
  "It holds for small changes: try a large one with task=whatif.",
  E?.are_inherited && "It rests on the start plan's prices, which this solve did not renew.",
  D.summary.frozen && "Frozen runs stay as they are.",
]
  .filter(Boolean)
  .join(" ");

function hourWorthCard(machines) {
  const title = "What one more hour is worth";
  if (!E) return card(title, "This plan was made without prices, so there is no estimate.");
  const top = most(E.hours);
  const cell = (slot) => {
    const price = hourWorth(slot),
      style = `background:rgb(217 149 43 / ${0.55 * (share(price, top) ?? 0)})`;
    return el(
      "td",
      { class: "number", style, title: price === null ? "No hours" : decimal(price) },
      price >= 1000 && T > 4 ? brief(price) : money(price),
    );
  };
  const dearest = (machine) => sum(PERIODS, (t) => hourWorth(machine * T + t));
  const heading = (t) => el("th", { class: "number" }, T > 4 ? D.period_labels[t] : periodName(t));
  return card(
    title,
    `An estimate of the saving, after the hour's running cost. It is 0 on a full machine whose runs are also at max_hours. ${ESTIMATE_LIMITS}`,
    machineGrid(
      [...machines].sort((a, b) => dearest(b) - dearest(a)),
      { style: "heat", heading, cell },
    ),
  );
}

function rollCostCard(pairs) {
  const title = "What one more roll costs";
  if (!E) return card(title, "This plan was made without prices, so there is no estimate.");
  const chosen = new Set(pairs),
    O = E.orders;
  const orders = every(O.pair).filter((i) => chosen.has(O.pair[i]));
  return card(
    title,
    `An estimate of the rise in total cost if an order grows by a roll: making and shipping it, and what it pushes out. At the cost of a lost sale, the roll would not be delivered. ${ESTIMATE_LIMITS}`,
    table(
      [
        ...pairColumns((i) => O.pair[i]),
        dayColumn(D.is_dated ? "Due" : "Period", (i) => O.due[i]),
        numberColumn("Ordered", (i) => O.quantity[i]),
        numberColumn("One more roll", (i) => O.cost[i], money),
        numberColumn("A lost sale", (i) => O.lost_sale_cost[i], money),
      ],
      orders.sort((a, b) => O.cost[b] - O.cost[a]),
      { empty: "There are no orders." },
    ),
  );
}
