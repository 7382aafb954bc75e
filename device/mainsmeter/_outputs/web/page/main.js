// Asking the meter, and saying so when its figures have stopped coming.

const POLL_S = 2, CONTEXT_S = 10, HISTORY_S = 300, STALE_S = 8;

// `countedAt` is when its count of cycles was last seen to move.
const meter = { now: null, context: null, countedAt: Date.now(), failure: "" };
const ageS = (time) => (Date.now() - time) / 1000;
let historyAt = 0;

async function poll() {
  const now = await ask("/api/now", STALE_S), receivedAt = Date.now();
  const before = meter.now?.status.cycles;
  const restarted = now.status.cycles < before;
  if (!meter.context || restarted || ageS(meter.context.receivedAt) > CONTEXT_S) {
    meter.context = { ...(await ask("/_context", STALE_S)), receivedAt: Date.now() };
    byId("name").textContent = document.title = meter.context.name;
    showEvents(meter.context);
  }
  if (now.status.cycles !== before) meter.countedAt = receivedAt;
  meter.now = now;
  showLive();
  attendHistory();
}

function showLive() {
  const { now, context } = meter;
  if (!now?.reading) return;
  showPower(now.reading, context);
  showTrace(now.reading, context);
  showCircuits(now, context);
  showAbout(now.status, context);
}

function attendHistory() {
  const kept = meter.context.history;
  byId("energy").classList.toggle("off", !kept);
  if (!kept) {
    byId("detail").textContent = 'No history is kept. Add "history": {} to the config.';
  } else if (ageS(historyAt) > (shown.problem ? CONTEXT_S : HISTORY_S)) {
    offerCircuits(circuitsOf(meter.now.energy).map((circuit) => circuit.name));
    historyAt = Date.now();
    if (!shown.loads) startHistory();
    else if (shown.problem || !shown.date) loadHistory();
  }
}

function clockNotices({ history, unix_time, receivedAt }) {
  if (!history) return [];
  if (unix_time === null) {
    return ["The meter does not know the date, so its latest energy is not in the chart yet."];
  }
  const apart = Math.abs(unix_time - receivedAt / 1000);
  return apart > 300 ? [`The meter's clock and this device's differ by ${lasting(apart)}.`] : [];
}

// It runs on a timer of its own, so a request that hangs cannot keep old figures looking new.
function showHealth() {
  const { now, context, countedAt, failure } = meter;
  const stale = ageS(countedAt) > STALE_S;
  const notices = now ? [...liveNotices(now, context), ...clockNotices(context)] : [];
  if (stale) {
    const since = dated(countedAt, ageS(countedAt) > 43200 ? { ...DAY, ...CLOCK } : CLOCK);
    const cause = failure || "the meter has sent nothing new";
    notices.unshift(`No new figures since ${since}: ${cause}. Still trying.`);
  }
  const state = stale ? "Not live" : !now?.reading ? "Connecting" : "Live";
  byId("state").textContent = state;
  byId("state").className = state === "Live" && !notices.length ? "well" : "";
  document.body.classList.toggle("stale", stale);
  const list = byId("notices");
  // Only on a change, or a screen reader would say them again and again.
  if (list.textContent !== notices.join("")) {
    list.replaceChildren(...notices.map((text) => html("li", "", text)));
  }
}

onresize = () => {
  showLive();
  if (meter.context?.history) showHistory();
};
setInterval(showHealth, 1000);

for (;;) {
  if (!document.hidden) {
    meter.failure = await poll().then(() => "", (error) => error.message);
    showHealth();
  }
  await new Promise((wake) => {
    document.onvisibilitychange = wake;
    setTimeout(wake, POLL_S * 1000);
  });
}
