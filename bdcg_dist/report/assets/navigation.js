// Moving between views, and the search. A place is { kind, index }, or { section } on the overview.
const view = document.getElementById("view");
const SEARCHED = ["order", "run", "customer", "product", "machine", "grade"];
const MOST_MATCHES = 12;
// A sandboxed frame, such as MLflow's artifact viewer, may not touch its address or history.
const framed = window.self !== window.top;

const sections = Object.fromEntries(Object.entries(SECTIONS).map(([name, build]) => [name, build().filter(Boolean)]));
// A visit is a place with its `depth` in this page's history, how far it was `scrolled`, and its `tables`' states.
let here = null;
const framedTrail = [];

// The ids that name a view's subject in its address.
function idsOf(kind, index) {
  if (kind === "pair") return ["product", "customer"].map((of) => D.ids[of][D.pairs[of][index]]);
  if (kind === "lists") return [D.ids.machine[Math.floor(index / T)], D.period_labels[index % T]];
  return [D.ids[kind === "cutting" ? "run" : kind][index]];
}

function addressOf({ kind, index, section }) {
  if (!kind) return encodeURIComponent(section ?? "");
  return [kind, ...idsOf(kind, index).map(encodeURIComponent)].join("/");
}

const subjectsOf = (kind) => ({ pair: PAIRS, lists: every(D.capacity), cutting: RUNS })[kind] ?? every(D.ids[kind]);

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // A percent sign that was typed as it is.
  }
}

// The overview, with `unknown` set, if the plan has nothing at this address.
function placeOf(address) {
  const [kind, ...ids] = address.split("/").map(decoded);
  if (!address) return {};
  if (Object.hasOwn(SECTIONS, kind)) return { section: kind };
  if (!Object.hasOwn(VIEWS, kind)) return { unknown: `view “${decoded(address)}”` };
  const index = subjectsOf(kind).find((i) => idsOf(kind, i).join("/") === ids.join("/"));
  const noun = { pair: "product and customer", lists: "machine and period", cutting: "run" }[kind] ?? kind;
  return index === undefined ? { unknown: `${noun} “${ids.join("/")}”` } : { kind, index };
}

function show(visit) {
  here = visit;
  if (visit.kind) {
    const back = el("a", { href: "#", onclick: goBack }, "← Back");
    view.replaceChildren(el("p", { class: "screen" }, back), ...VIEWS[visit.kind](visit.index).flat().filter(Boolean));
    view.querySelector("h1").parentNode.append(scopeLine());
  } else {
    const text = `This plan has no ${visit.unknown}, so here is its summary. The link may be to another plan.`;
    const alert = visit.unknown ? [el("p", { class: "caution", role: "alert" }, text)] : [];
    view.replaceChildren(...alert, ...Object.values(sections).flat());
  }
  if (visit.tables) tablesShown().forEach((box, i) => box.restore(visit.tables[i]));
  const first = visit.section && visit.section !== "Summary" && sections[visit.section][0];
  const below = first
    ? first.getBoundingClientRect().top + scrollY - document.querySelector("header").offsetHeight - 12
    : 0;
  scrollTo(0, visit.scrolled ?? below);
}

// The browser keeps this with the address, through Back and a reload.
function remember() {
  const state = { depth: here.depth, scrolled: scrollY, tables: tablesShown().map((box) => box.state) };
  Object.assign(here, state);
  if (!framed) history.replaceState(state, "");
}

function go(place) {
  closeMatches();
  remember();
  if (framed) framedTrail.push(here);
  else history.pushState(null, "", `#${addressOf(place)}`);
  show({ ...place, depth: here.depth + 1 });
  remember();
}

function goBack(event) {
  event.preventDefault();
  if (!here.depth) go({});
  else if (framed) show(framedTrail.pop());
  else history.back();
}

// `depth` is for an address that has no state yet, because it was opened or typed.
function showAddress(depth) {
  show({ depth, ...(framed ? {} : { ...placeOf(location.hash.slice(1)), ...history.state }) });
  remember();
}

addEventListener("popstate", () => showAddress(here.depth + 1));

const search = document.getElementById("search"),
  matches = document.getElementById("matches");
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
let catalogue = null,
  chosen = 0;

// Whole ids first, then those that start with the text, then those that contain it.
function find(text) {
  catalogue ??= SEARCHED.flatMap((kind) => D.ids[kind].map((id, index) => ({ kind, index, id, name: plain(id) })));
  const wanted = plain(text);
  const rank = ({ id, name }) => (id === text ? 0 : name === wanted ? 1 : name.startsWith(wanted) ? 2 : 3);
  return catalogue.filter(({ name }) => name.includes(wanted)).sort((a, b) => rank(a) - rank(b));
}

function closeMatches() {
  matches.hidden = true;
  search.setAttribute("aria-expanded", "false");
}

function choose(position) {
  const options = [...matches.querySelectorAll("a")];
  chosen = (position + options.length) % options.length;
  options.forEach((option, i) => option.setAttribute("aria-selected", i === chosen));
}

function listMatches() {
  const text = search.value.trim();
  if (!text) return closeMatches();
  const found = find(text);
  const option = ({ kind, index, id }) =>
    anchor({ kind, index }, { role: "option" }, el("span", {}, id), el("span", { class: "note" }, kind));
  matches.replaceChildren(...found.slice(0, MOST_MATCHES).map(option));
  if (!found.length) matches.append(note("Nothing in this plan has such an id."));
  if (found.length > MOST_MATCHES) matches.append(note(`${whole(found.length - MOST_MATCHES)} more: keep typing.`));
  matches.hidden = false;
  search.setAttribute("aria-expanded", "true");
  choose(0);
}

search.addEventListener("input", listMatches);
search.addEventListener("focus", listMatches);
search.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) {
    event.preventDefault();
    choose(chosen + step);
  } else if (event.key === "Enter") {
    if (matches.hidden) listMatches();
    if (!matches.hidden) matches.querySelector('[aria-selected="true"]')?.click();
  } else if (event.key === "Escape") closeMatches();
});
addEventListener("click", (event) => event.target.closest(".search") || closeMatches());

document.getElementById("sections").append(...Object.keys(SECTIONS).map((section) => anchor({ section }, {}, section)));
if (!framed) history.scrollRestoration = "manual";
showAddress(0);
