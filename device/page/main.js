// Asking the meter, and saying so when its figures have stopped coming.

const POLL_S = 2, CONTEXT_S = 10, HISTORY_S = 300, PATIENCE_S = 8, STALE_S = 6;

// `countedAt` is when a new reading last came.
const meter = { now: null, context: null, countedAt: Date.now(), failure: "" };
const ageS = (time) => (Date.now() - time) / 1000;
const isStale = () => ageS(meter.countedAt) > STALE_S;
let historyAt = 0;

async function poll() {
	const now = await ask("/_live", PATIENCE_S), receivedAt = Date.now(), before = meter.now;
	const namesOf = ({ energy }) => JSON.stringify(circuitsOf(energy).map(({ name }) => name));
	const restarted =
		before && (now.status.cycles < before.status.cycles || namesOf(now) !== namesOf(before));
	const setupOf = (context) => JSON.stringify([context?.tariff, context?.kinds, context?.parts]);
	const setup = setupOf(meter.context);
	if (!meter.context || restarted || ageS(meter.context.receivedAt) > CONTEXT_S) {
		meter.context = { ...(await ask("/_context", PATIENCE_S)), receivedAt: Date.now() };
		byId("name").textContent = document.title = meter.context.name;
		learnHouse(meter.context, now.energy);
		learnTariff(meter.context.tariff);
		showEvents(meter.context);
	}
	if (now.reading && now.reading.cycle !== before?.reading?.cycle) meter.countedAt = receivedAt;
	meter.now = now;
	showLive();
	attendHistory(restarted || setup !== setupOf(meter.context));
}

function showLive() {
	const { now, context } = meter;
	if (!now) return;
	const blank = { start_us: context.uptime_us, duration_s: 0, ...now.energy };
	const reading = now.reading && !isStale() ? now.reading : forgotten(now.reading ?? blank);
	showPower(reading, context);
	showTrace(reading, context);
	showCircuits({ ...now, reading }, context);
	showDiverter(now.status, isStale());
	showAbout(now.status, context);
}

// As at midnight, if the latest page is shown.
const hasTurnedOver = () => shown.steps && shown.steps[0].start !== pageStart(0) / 1000;

function attendHistory(renewed) {
	const kept = meter.context.history;
	byId("energy").classList.toggle("off", !kept);
	if (!kept) {
		shown.loads += shown.loads > 0; // drops any that is under way
		byId("summary").hidden = byId("went").hidden = true;
		byId("detail").textContent = 'No history is kept. Add "history": {} to the config.';
		return;
	}
	const due = ageS(historyAt) > (shown.problem ? CONTEXT_S : HISTORY_S);
	if (!shown.loads) startHistory();
	else if (renewed || hasTurnedOver()) loadAnew();
	else if (due && (shown.problem || (shown.steps ?? pageSteps()).at(-1).end > historyAt / 1000)) loadHistory();
	else return;
	historyAt = Date.now();
}

function clockNotices({ history, unix_time, receivedAt }) {
	if (!history) return [];
	if (unix_time === null) {
		return ["The meter does not know the date, so its latest energy is not in the chart yet."];
	}
	const apart = Math.abs(unix_time - receivedAt / 1000);
	return apart > 300 ? [`The meter's clock and this device's differ by ${lasting(apart)}.`] : [];
}

// A meter with no voltage, measured or assumed, is there for its amps.
function liveness({ channels }, { voltages, assumed_volts }) {
	const live = channels.filter((each) => knows(each, voltages || assumed_volts ? "watts" : "irms"));
	return live.length === channels.length ? "Live" : live.length ? "Partly live" : "Not live";
}

// It runs on a timer of its own, so a request that hangs cannot keep old figures looking new.
function showHealth() {
	const { now, context, countedAt, failure } = meter;
	const stale = isStale();
	if (stale && !document.body.classList.contains("stale")) showLive();
	const notices = now ? [...liveNotices(now, context), ...clockNotices(context)] : [];
	if (stale) {
		const since = dated(countedAt, ageS(countedAt) > 43200 ? { ...DAY, ...CLOCK } : CLOCK);
		const cause = failure || "the meter has sent nothing new";
		notices.unshift(`No new figures since ${since}: ${cause}. Still trying.`);
	}
	const state = stale ? "Not live" : now?.reading ? liveness(now.reading, context) : "Connecting";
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
	if (meter.context?.history && shown.loads) showHistory();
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
