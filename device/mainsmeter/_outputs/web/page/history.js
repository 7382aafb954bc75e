// Energy by hour, day and month. The meter knows only Unix time; the calendar is the viewer's.

// `start` gives the first moment of the page that is so many pages after the one that holds `date`.
const SCALES = {
  hours: {
    start: (date, pages) => new Date(date.getFullYear(), date.getMonth(), date.getDate() + pages),
    next: (date) => new Date(+date + 3600e3),
    title: { weekday: "short", ...DAY }, tick: { hour: "numeric" }, step: CLOCK,
  },
  days: {
    start: (date, pages) => new Date(date.getFullYear(), date.getMonth() + pages),
    next: (date) => SCALES.hours.start(date, 1),
    title: { month: "long", year: "numeric" }, tick: { day: "numeric" },
    step: { weekday: "short", ...DAY },
  },
  months: {
    start: (date, pages) => new Date(date.getFullYear() + pages, 0),
    next: (date) => SCALES.days.start(date, 1),
    title: { year: "numeric" }, tick: { month: "short" }, step: { month: "long" },
  },
};
const LEEWAY_S = 120; // the meter's clock may be behind, so the newest minutes are not missing

// `steps` is null until it is loaded. `date` is null on the latest page, which follows the clock.
const shown = { scale: "hours", date: null, steps: null, problem: "", loads: 0 };
const pageStart = (pages) => SCALES[shown.scale].start(shown.date ?? new Date(), pages);

// The steps of the page, each from `start` to `end` in Unix seconds.
function pageSteps() {
  const steps = [], last = pageStart(1), { next } = SCALES[shown.scale];
  for (let date = pageStart(0); date < last; date = next(date)) {
    steps.push({ start: date / 1000, end: Math.min(next(date), last) / 1000 });
  }
  return steps;
}

// Months differ in length, and so do days when the clocks change. A request has one step_s.
function equalRuns(steps) {
  const runs = [];
  for (const { start, end } of steps) {
    if (runs.at(-1)?.step_s === end - start) runs.at(-1).end = end;
    else runs.push({ start, end, step_s: end - start });
  }
  return runs;
}

async function loadHistory() {
  const load = ++shown.loads, steps = pageSteps(), rows = new Map();
  let problem = "";
  try {
    for (const run of equalRuns(steps.filter((step) => step.start < Date.now() / 1000))) {
      const answer = await ask(`/api/history?${new URLSearchParams(run)}`, 60);
      for (const row of answer) rows.set(row.time, row);
      if (load !== shown.loads) return; // the viewer has turned to another page
    }
  } catch (error) {
    problem = `The history could not be read: ${error.message}.`;
  }
  if (load !== shown.loads) return;
  for (const step of steps) {
    step.row = rows.get(step.start);
    step.past_s = Math.max(0, Math.min(step.end, Date.now() / 1000 - LEEWAY_S) - step.start);
  }
  Object.assign(shown, { steps: problem ? null : steps, problem });
  showHistory();
}

function turnTo(scale, date) {
  const latest = !date || SCALES[scale].start(date, 1) > new Date();
  Object.assign(shown, { scale, date: latest ? null : date, steps: null, problem: "" });
  showHistory();
  loadHistory();
}

const circuitsOf = (row) => (row ? [...row.channels, ...row.sums] : []);

// A circuit's Wh in a step, or the total's if there is no name. Undefined if it was not measured.
function energyOf({ row }, name) {
  return name ? circuitsOf(row).find((circuit) => circuit.name === name) : row?.total;
}

function barOf(step, name) {
  const energy = energyOf(step, name), scale = SCALES[shown.scale];
  const measured = step.past_s ? (energy ? step.row.seconds : 0) / step.past_s : 1;
  const bar = { imported: energy?.import_wh ?? 0, exported: energy?.export_wh ?? 0 };
  let words = `${amount(bar.imported, "Wh")} imported, ${amount(bar.exported, "Wh")} exported`;
  bar.missing = measured < 0.98;
  if (bar.missing) words += `; only ${Math.floor(100 * measured)} % was measured`;
  if (step.row?.estimated) words += " (estimated)";
  if (!energy) words = bar.missing ? "not measured" : "nothing yet";
  bar.words = `${dated(step.start * 1000, scale.step)}: ${words}`;
  bar.tick = dated(step.start * 1000, scale.tick);
  return bar;
}

// The circuits on offer include any that have since been renamed or removed.
function offerCircuits(names) {
  const select = byId("circuit");
  for (const name of ["", ...names]) {
    const offered = [...select.options].some((option) => option.value === name);
    if (!offered) select.add(new Option(name || "Total", name));
  }
}

function namesShown() {
  const circuits = (shown.steps ?? []).flatMap((step) => circuitsOf(step.row));
  return [...new Set(circuits.map((circuit) => circuit.name))];
}

function showHistory() {
  const { scale, steps, problem } = shown;
  offerCircuits(namesShown());
  for (const button of byId("scales").children) {
    button.setAttribute("aria-pressed", button.value === scale);
  }
  const today = scale === "hours" && !shown.date;
  byId("period").textContent = today ? "Today" : dated(pageStart(0), SCALES[scale].title);
  byId("later").disabled = !shown.date;
  byId("download").disabled = !steps;

  const name = byId("circuit").value;
  const bars = (steps ?? pageSteps()).map((step) => barOf(step, name));
  const any = steps?.some((step) => energyOf(step, name));
  const sum = (key) => (any ? amount(bars.reduce((wh, bar) => wh + bar[key], 0), "Wh") : "–");
  byId("sums").replaceChildren(
    fact("Imported", sum("imported"), "import"), fact("Exported", sum("exported"), "export"));
  let hint = "Point at a bar for its figures.";
  if (bars.some((bar) => bar.missing)) hint = "Hatched times were not measured, or only in part.";
  if (steps?.some((step) => step.row?.estimated)) hint += " Some times are estimated.";
  if (!steps) hint = problem || "Loading…";
  const point = (bar) => (byId("detail").textContent = bar && steps ? bar.words : hint);
  drawBars(byId("bars"), bars, point);
  point(null);
}

// As 2031-03-30T02:00+01:00, which is the viewer's time and still says which hour is meant.
function localTime(seconds) {
  const east = -new Date(seconds * 1000).getTimezoneOffset() * 60;
  const text = (unix) => new Date(unix * 1000).toISOString().slice(0, 16);
  return text(seconds + east) + (east < 0 ? "-" : "+") + text(Math.abs(east)).slice(11);
}

function downloadCsv() {
  const names = ["", ...namesShown()], keys = ["import_wh", "export_wh"];
  // No heading starts with a name, so a spreadsheet takes none for a formula.
  const heading = (key, name) => (name ? `"${key} ${name.replaceAll('"', '""')}"` : key);
  const columns = (cell) => names.flatMap((name) => keys.map((key) => cell(key, name)));
  const lines = [["time", "seconds", "estimated", ...columns(heading)]];
  for (const step of shown.steps.filter((step) => step.row || step.past_s)) {
    const cells = columns((key, name) => energyOf(step, name)?.[key] ?? "");
    const { seconds = 0, estimated = false } = step.row ?? {};
    lines.push([localTime(step.start), seconds, Number(estimated), ...cells]);
  }
  // The byte-order mark makes Excel read it as UTF-8.
  const file = new Blob(["\ufeff", ...lines.map((cells) => cells.join() + "\r\n")]);
  const link = html("a", "");
  link.href = URL.createObjectURL(file);
  link.download = `energy-${shown.scale}-${localTime(shown.steps[0].start).slice(0, 10)}.csv`;
  link.click();
}

function startHistory() {
  for (const button of byId("scales").children) {
    button.onclick = () => turnTo(button.value, shown.date);
  }
  byId("earlier").onclick = () => turnTo(shown.scale, pageStart(-1));
  byId("later").onclick = () => turnTo(shown.scale, pageStart(1));
  byId("circuit").onchange = showHistory;
  byId("download").onclick = downloadCsv;
  turnTo("hours", null);
}
