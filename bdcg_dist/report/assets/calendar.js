// Days, which count from 0, and the runs on a calendar. An undated instance has only periods to show.
const WEEK = 7;
const periodOfDay = (day) => D.period_start.findLastIndex((start) => start <= day);
const dateOf = (day) => new Date(Date.parse(D.first_date) + day * 24 * 3600 * 1000);
const isoDate = (day) => dateOf(day).toISOString().slice(0, 10);
const weekday = (day) => dateOf(day).toLocaleDateString("en-US", { weekday: "short", timeZone: "UTC" });
const dayOfPeriod = (day) => day - D.period_start[periodOfDay(day)] + 1;

function dayName(day) {
  if (day === null) return "–";
  if (!D.is_dated) return D.period_labels[periodOfDay(day)];
  return D.first_date ? isoDate(day) : `${periodName(periodOfDay(day))}, day ${dayOfPeriod(day)}`;
}
const dayColumn = (name, dayOf) => numberColumn(name, dayOf, dayName);

function calendarWeek(machines, t, first) {
  const days = range(first, Math.min(first + WEEK, D.period_start[t + 1]));
  const title = (day) => el("th", {}, D.first_date ? `${weekday(day)} ${isoDate(day)}` : `Day ${dayOfPeriod(day)}`);
  const block = (run) =>
    anchor(
      { kind: "run", index: run },
      { style: `background:${tint(D.runs.grade[run])}`, title: runTitle(run) },
      el("div", {}, D.ids.run[run]),
      `${decimal(runHours(run))} h`,
    );
  const line = (machine) => {
    const runs = busyRuns(machine * T + t);
    const cell = (day) => el("td", {}, runs.filter((run) => D.runs.ready[run] === day).map(block));
    return el("tr", {}, el("th", {}, link("machine", machine)), days.map(cell));
  };
  return el("tbody", {}, el("tr", { class: "days" }, el("th", {}, periodName(t)), days.map(title)), machines.map(line));
}

function calendarCard(machines) {
  if (!D.has_ready_days) return false;
  const weeks = PERIODS.flatMap((t) =>
    range(D.period_start[t], D.period_start[t + 1])
      .filter((_, i) => i % WEEK === 0)
      .map((first) => calendarWeek(machines, t, first)),
  );
  return card(
    "Calendar",
    "Each run that makes anything, with its hours, on the day when its rolls leave the mill.",
    el("div", { class: "scroll tall" }, el("table", { class: "calendar" }, weeks)),
  );
}
