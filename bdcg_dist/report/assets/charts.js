// Small SVG charts. A series has a name, a colour and its values.
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const PLOT = { width: 570, height: 200, left: 52, right: 556, top: 10, bottom: 166 };

// Round steps that cover low..high.
function ticks(low, high, smallest = 0) {
  const span = high - low || Math.abs(high) / 10 || 1;
  const unit = 10 ** Math.floor(Math.log10(span / 4));
  const step = Math.max(smallest, unit * [1, 2, 5, 10].find((size) => size * unit * 5 >= span));
  const first = Math.floor(low / step);
  return range(first, Math.max(Math.ceil(high / step), first + 1) + 1).map((i) => i * step);
}
const scale = (marks, from, to) => (value) => from + ((value - marks[0]) / (marks.at(-1) - marks[0])) * (to - from);
const axisNumber = formatter({ notation: "compact", maximumSignificantDigits: 5 });
const xLabel = (x, text) => svg("text", { x, y: PLOT.bottom + 15, "text-anchor": "middle" }, text);

function chart({ marks, caption, series }, ...shapes) {
  const y = scale(marks, PLOT.bottom, PLOT.top);
  const grid = marks.map((mark) => [
    svg("line", { x1: PLOT.left, x2: PLOT.right, y1: y(mark), y2: y(mark), stroke: "var(--line)" }),
    svg("text", { x: PLOT.left - 6, y: y(mark) + 4, "text-anchor": "end" }, axisNumber(mark)),
  ]);
  const below = svg("text", { x: (PLOT.left + PLOT.right) / 2, y: PLOT.height - 3, "text-anchor": "middle" }, caption);
  const frame = {
    viewBox: `0 0 ${PLOT.width} ${PLOT.height}`,
    style: "max-height:240px",
    role: "img",
    "aria-label": caption,
  };
  return el(
    "div",
    {},
    svg("svg", frame, grid, shapes, below),
    legend(series.map(({ name, colour }) => [name, colour])),
  );
}

// Stacked bars, and optionally a level to hold each against.
function barChart({ labels, caption, bars, level }) {
  const heights = every(labels).map((i) => sum(bars, (bar) => bar.values[i]));
  const marks = ticks(0, Math.max(most(heights), most(level?.values ?? [])), 1);
  const y = scale(marks, PLOT.bottom, PLOT.top);
  const slot = (PLOT.right - PLOT.left) / labels.length,
    width = Math.min(slot * 0.7, 70);
  const series = level ? [...bars, level] : bars;
  const letters = most(labels, (label) => label.length),
    stride = Math.ceil(Math.max(6.5 * letters + 8, 25) / slot);
  const shapes = labels.map((label, i) => {
    const middle = PLOT.left + slot * (i + 0.5),
      x = middle - width / 2;
    let top = 0;
    const stack = bars.map(({ values, colour }) => {
      top += values[i];
      return svg("rect", { x, width, y: y(top), height: y(0) - y(values[i]), fill: colour });
    });
    const rule =
      level && svg("rect", { x: x - 3, width: width + 6, y: y(level.values[i]) - 1.5, height: 3, fill: level.colour });
    const tip = svg("title", {}, series.map(({ name, values }) => `${name}: ${whole(values[i])}`).join("\n"));
    return svg("g", {}, tip, stack, rule ?? null, i % stride ? null : xLabel(middle, label));
  });
  return chart({ marks, caption, series }, shapes);
}

// Each series holds [x, y] points and keeps its last value up to `end`. Values outside low..high run off the chart.
function stepChart({ series, caption, end, low, high }) {
  const marks = ticks(low, high),
    times = ticks(0, end);
  const x = scale(times, PLOT.left, PLOT.right),
    y = scale(marks, PLOT.bottom, PLOT.top);
  const inside = (value) => Math.min(Math.max(y(value), PLOT.top - 8), PLOT.bottom + 3);
  const lines = series
    .filter(({ points }) => points.length)
    .map(({ name, points, colour }) => {
      const first = Math.max(
        points.findIndex(([, value]) => inside(value) === y(value)),
        0,
      );
      const start = `M${x(points[first][0])} ${inside(points[Math.max(first - 1, 0)][1])}`;
      const steps = points
        .slice(first)
        .map(([time, value]) => `H${x(time)}V${inside(value)}`)
        .join("");
      const last = points.at(-1)[1];
      return svg(
        "g",
        {},
        svg("title", {}, `${name}: ${money(last)}`),
        svg("path", { d: `${start}${steps}H${x(end)}`, fill: "none", stroke: colour, "stroke-width": 2 }),
        svg("circle", { cx: x(end), cy: inside(last), r: 3.5, fill: colour }),
      );
    });
  return chart(
    { marks, caption, series },
    times.map((time) => xLabel(x(time), decimal(time))),
    lines,
  );
}

const periodChart = (bars, level) =>
  barChart({ labels: D.period_labels, caption: "Period", bars, level });

function serviceChart(pairs) {
  const lost = byPeriod("lost", pairs);
  return periodChart([
    { name: "Rolls sold", colour: "var(--blue)", values: byPeriod("demand", pairs).map((rolls, t) => rolls - lost[t]) },
    { name: "Rolls lost", colour: "var(--red)", values: lost },
  ]);
}

// Stock of one product does not cover another's shortfall, so the part that counts is drawn apart from the rest.
function inventoryChart(pairs) {
  const [stock, target, short] = ["inventory", "safety_stock", "shortfall"].map((name) => byPeriod(name, pairs));
  const covered = target.map((rolls, t) => rolls - short[t]);
  return periodChart(
    [
      { name: "Inventory up to safety stock", colour: "var(--blue)", values: covered },
      { name: "Inventory above it", colour: "var(--pale)", values: stock.map((rolls, t) => rolls - covered[t]) },
    ],
    { name: "Safety stock", colour: "var(--amber)", values: target },
  );
}
