// Elements and numbers. Text only ever enters the page as text nodes and attribute values, never as markup.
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
