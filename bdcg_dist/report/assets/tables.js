// Tables that sort and turn pages. A column has a name, `value(row)` to sort by if it can be sorted, and `show(row)`.
const MOST_PRINTED_ROWS = 2000; // Some fifty sheets of paper.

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

// Draws one page of rows at a time, so that its size does not matter. Its buttons are made once, to keep the focus.
// The element has `state`, which is its sort and page, `restore(state)`, and `draw(forPaper)`.
function table(columns, rows, { size = 10, empty = "None." } = {}) {
  if (!rows.length) return note(empty);
  let ordered = rows;

  function restore({ sorted = null, direction = 1, first = 0 } = {}) {
    if (sorted !== box.state?.sorted || direction !== box.state?.direction) {
      ordered = columns[sorted]?.value ? sortedBy(rows, columns[sorted], direction) : rows;
    }
    box.state = { sorted, direction, first: first < rows.length ? first : 0 };
    draw();
  }
  function change(state) {
    restore(state);
    remember();
  }
  function sort(i) {
    const { sorted, direction } = box.state;
    change({ sorted: i, direction: sorted === i ? -direction : columns[i].style === "number" ? -1 : 1 });
  }
  const canTurn = (by) => box.state.first + by >= 0 && box.state.first + by < rows.length;
  const turn = (by) => canTurn(by) && change({ ...box.state, first: box.state.first + by });

  function draw(forPaper = false) {
    const { sorted, direction } = box.state;
    const [first, count] = forPaper ? [0, MOST_PRINTED_ROWS] : [box.state.first, size];
    const shown = ordered.slice(first, first + count);
    const cell = (row) => (column) => el("td", { class: column.style ?? null }, column.show(row));
    body.replaceChildren(...shown.map((row) => el("tr", {}, columns.map(cell(row)))));
    labels.forEach((label, i) => {
      label.textContent = columns[i].name + (sorted === i ? (direction > 0 ? " ▲" : " ▼") : "");
      // Where a heading is repeated on the next sheet, Chromium leaves its buttons out.
      if (forPaper || !label.parentNode) head[i].replaceChildren(forPaper ? label.textContent : label);
    });
    pager.hidden = shown.length === rows.length;
    place.textContent = `${whole(first + 1)}–${whole(first + shown.length)} of ${whole(rows.length)}`;
    if (forPaper) place.append(". The rest are on the screen, and in plan.xlsx.");
    previous.setAttribute("aria-disabled", !canTurn(-size));
    next.setAttribute("aria-disabled", !canTurn(size));
  }

  const labels = columns.map((column, i) =>
    column.value && rows.length > 1 ? el("button", { title: "Sort", onclick: () => sort(i) }) : el("span"),
  );
  const head = columns.map((column) => el("th", { class: column.style ?? null }));
  const body = el("tbody"),
    place = note(),
    previous = el("button", { onclick: () => turn(-size) }, "Previous"),
    next = el("button", { onclick: () => turn(size) }, "Next"),
    pager = el("div", { class: "pager" }, place, previous, next);
  const grid = el("table", {}, el("thead", {}, el("tr", {}, head)), body);
  const box = Object.assign(el("div", { class: "paged" }, el("div", { class: "scroll" }, grid), pager), {
    restore,
    draw,
  });
  restore();
  return box;
}

const tablesShown = () => [...document.querySelectorAll(".paged")];
addEventListener("beforeprint", () => tablesShown().forEach((box) => box.draw(true)));
addEventListener("afterprint", () => tablesShown().forEach((box) => box.draw()));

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
