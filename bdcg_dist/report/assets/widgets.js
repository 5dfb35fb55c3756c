// Elements, numbers and tables. Text only ever enters the page as text nodes and attribute values, never as markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== null && value !== false) node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child !== null && child !== false) node.append(child);
  return node;
}
const el = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

function formatter(options) {
  const format = new Intl.NumberFormat("en-US", options);
  return (number) => (number === null || number === undefined ? "–" : format.format(number));
}
const whole = formatter({ maximumFractionDigits: 0 });
const decimal = formatter({ maximumFractionDigits: 2 });
const exact = formatter({ maximumFractionDigits: 6 });
const brief = formatter({ notation: "compact", maximumSignificantDigits: 3 });
const percent = formatter({ style: "percent", minimumFractionDigits: 1, maximumFractionDigits: 1 });
const finePercent = formatter({ style: "percent", minimumFractionDigits: 2, maximumFractionDigits: 2 });
const money = (number) => (D.objective >= 10000 || Math.abs(number) >= 1000 ? whole(number) : decimal(number));
const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
const tint = (index) => `hsl(${(205 + index * 137.508) % 360} 52% 76%)`;

const note = (...text) => el("p", { class: "note" }, text);
const card = (title, explanation, ...body) =>
  el("section", {}, el("h2", {}, title), explanation ? note(explanation) : null, body);
const beside = (...cards) => el("div", { class: "beside" }, cards);
const tile = (label, value, detail) =>
  el("div", { class: "tile" }, el("span", { class: "note" }, label), el("b", {}, value), detail ? note(detail) : null);
const tiles = (...all) => el("div", { class: "tiles" }, all);
const legend = (items) =>
  el(
    "div",
    { class: "legend" },
    items.map(([name, colour]) => el("span", {}, el("i", { style: `background:${colour}` }), name)),
  );

function anchor(place, attributes, ...children) {
  const onclick = (event) => {
    event.preventDefault();
    go(place);
  };
  return el("a", { href: `#${addressOf(place)}`, onclick, ...attributes }, children);
}
const link = (kind, index) => anchor({ kind, index }, {}, D.ids[kind][index]);

function meter(part, colour = "var(--blue)") {
  if (part === null) return "–";
  const bar = el("i", { style: `width:${100 * Math.min(part, 1)}%;background:${colour}` });
  return el("div", { class: "meter" }, el("div", {}, bar), el("span", {}, percent(part)));
}

// A column has a name, `value(row)` to sort by if it can be sorted, and `show(row)`.
const textColumn = (name, value, show = value) => ({ name, value, show });
const numberColumn = (name, value, format = whole) => ({
  name,
  value,
  show: (row) => format(value(row)),
  style: "number",
});
const periodColumn = (periodOf) => numberColumn("Period", periodOf, (t) => D.period_labels[t]);
const meterColumn = (name, value, colour) => ({ name, value, show: (row) => meter(value(row), colour) });
const linkColumn = (name, kind, indexOf) =>
  textColumn(
    name,
    (row) => D.ids[kind][indexOf(row)],
    (row) => link(kind, indexOf(row)),
  );

const alphabet = new Intl.Collator("en", { numeric: true });

function sortedBy(rows, column, direction) {
  const compare = (a, b) => (typeof a === "string" ? alphabet.compare(a, b) : a - b);
  const keyed = rows.map((row) => [column.value(row), row]);
  keyed.sort(([a], [b]) => (a === null) - (b === null) || direction * compare(a, b));
  return keyed.map(([, row]) => row);
}

// Draws one page of rows at a time, so that its size does not matter.
function table(columns, rows, { size = 10, empty = "None." } = {}) {
  if (!rows.length) return note(empty);
  const box = el("div");
  let first = 0,
    sorted = null,
    direction = 1;

  function sort(column) {
    direction = sorted === column ? -direction : column.style === "number" ? -1 : 1;
    [sorted, first, rows] = [column, 0, sortedBy(rows, column, direction)];
    draw();
  }
  function heading(column) {
    const name = column.name + (sorted === column ? (direction > 0 ? " ▲" : " ▼") : "");
    const label =
      column.value && rows.length > 1 ? el("button", { title: "Sort", onclick: () => sort(column) }, name) : name;
    return el("th", { class: column.style ?? null }, label);
  }
  function turn(label, to) {
    const onclick = () => {
      first = to;
      draw();
    };
    return el("button", { disabled: to < 0 || to >= rows.length, onclick }, label);
  }
  function draw() {
    const shown = rows.slice(first, first + size);
    const line = (row) =>
      el(
        "tr",
        {},
        columns.map((column) => el("td", { class: column.style ?? null }, column.show(row))),
      );
    const grid = el("table", {}, el("thead", {}, el("tr", {}, columns.map(heading))), el("tbody", {}, shown.map(line)));
    box.replaceChildren(el("div", { class: "scroll" }, grid));
    if (rows.length <= size) return;
    const place = note(`${whole(first + 1)}–${whole(first + shown.length)} of ${whole(rows.length)}`);
    box.append(el("div", { class: "pager" }, place, turn("Previous", first - size), turn("Next", first + size)));
  }
  draw();
  return box;
}

// A row for each machine and a cell for each period.
function machineGrid(machines, { style, heading, cell }) {
  const head = el("tr", {}, el("th", {}, "Machine"), PERIODS.map(heading));
  const line = (machine) =>
    el(
      "tr",
      {},
      el("th", {}, link("machine", machine)),
      PERIODS.map((t) => cell(machine * T + t)),
    );
  const grid = el("table", { class: style }, el("thead", {}, head), el("tbody", {}, machines.map(line)));
  return el("div", { class: "scroll tall" }, grid);
}
