// Moving between views, and the search. A place is { kind, index }, or { section } on the overview.
const view = document.getElementById("view");
const SEARCHED = ["run", "customer", "product", "machine", "grade"];
const MOST_MATCHES = 12;
// A sandboxed frame, such as MLflow's artifact viewer, may not touch its address or history.
const framed = window.self !== window.top;

const sections = Object.fromEntries(Object.entries(SECTIONS).map(([name, build]) => [name, build().filter(Boolean)]));
const trail = [];
let here = null;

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

function placeOf(address) {
  const kind = address.split("/")[0],
    section = Object.keys(SECTIONS).find((name) => encodeURIComponent(name) === kind);
  if (section) return { section };
  if (!Object.hasOwn(VIEWS, kind)) return {};
  const subjects = { pair: PAIRS, lists: every(D.capacity), cutting: RUNS }[kind] ?? every(D.ids[kind]);
  const index = subjects.find((i) => addressOf({ kind, index: i }) === address);
  return index === undefined ? {} : { kind, index };
}

function show(place) {
  here = place;
  if (place.kind) {
    const back = el("a", { href: "#", onclick: goBack }, "← Back");
    view.replaceChildren(el("p", { class: "screen" }, back), ...VIEWS[place.kind](place.index));
  } else {
    view.replaceChildren(...Object.values(sections).flat());
  }
  const first = place.section && place.section !== "Summary" && sections[place.section][0];
  const below = first
    ? first.getBoundingClientRect().top + scrollY - document.querySelector("header").offsetHeight - 12
    : 0;
  scrollTo(0, place.scrolled ?? below);
}

function go(place) {
  closeMatches();
  const left = { ...here, scrolled: scrollY };
  trail.push(left);
  if (!framed) {
    history.replaceState(left, "");
    history.pushState(place, "", `#${addressOf(place)}`);
  }
  show(place);
}

function goBack(event) {
  event.preventDefault();
  if (!trail.length) go({});
  else if (framed) show(trail.pop());
  else history.back();
}

addEventListener("popstate", (event) => {
  trail.pop();
  show(event.state ?? placeOf(location.hash.slice(1)));
});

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
show(framed ? {} : placeOf(location.hash.slice(1)));
