// Which period and circuit are shown. The meter knows only Unix time; the calendar is the viewer's.
// They live in the address, as #scale=days&date=2031-03-30&circuit=Car, for Back and a reload.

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
		step: { weekday: "short", ...DAY }, finer: "hours",
	},
	months: {
		start: (date, pages) => new Date(date.getFullYear() + pages, 0),
		next: (date) => SCALES.days.start(date, 1),
		title: { year: "numeric" }, tick: { month: "short" }, step: { month: "long" }, finer: "days",
	},
};

// `date` is null to follow the clock, and `picked` is the start of the step that was last tapped.
// `steps`, and then `fine`, are null until they are loaded.
const shown = {
	scale: "", date: null, circuit: "", picked: null, steps: null, fine: null, problem: "", loads: 0,
};
const pageStart = (pages) => SCALES[shown.scale].start(shown.date ?? new Date(), pages);
const isLatest = () => pageStart(1) > new Date();
const dayOf = (date) => (date ? localTime(date / 1000).slice(0, 10) : "");

function periodTitle() {
	if (shown.scale === "hours" && isLatest()) return "Today";
	const thisYear = pageStart(0).getFullYear() === new Date().getFullYear();
	return dated(pageStart(0), { ...SCALES[shown.scale].title, ...(!thisYear && { year: "numeric" }) });
}

function pageSteps() {
	const steps = [], last = pageStart(1), { next } = SCALES[shown.scale];
	for (let date = pageStart(0); date < last; date = next(date)) {
		steps.push({ start: date / 1000, end: Math.min(next(date), last) / 1000 });
	}
	return steps;
}

// Whatever it does not understand is as on a first visit.
function readAddress() {
	const given = new URLSearchParams(location.hash.slice(1));
	const scale = Object.keys(SCALES).find((name) => name === given.get("scale")) ?? "hours";
	const asked = new Date(`${given.get("date")}T12:00`);
	const date = asked.getFullYear() > 1970 && asked < SCALES.hours.start(new Date(), 0) ? asked : null;
	const moved = scale !== shown.scale || dayOf(date) !== dayOf(shown.date);
	Object.assign(shown, { scale, date, circuit: given.get("circuit") ?? "" });
	if (moved) loadAnew();
	else showHistory();
}

function goTo(scale, date, circuit = shown.circuit) {
	const parts = Object.entries({ scale, date: dayOf(date), circuit }).filter(([, value]) => value);
	const address = `#${new URLSearchParams(parts)}`;
	if (address !== location.hash) history.pushState(null, "", address);
	readAddress();
}

// A step that was tapped decides which page of the other scale opens.
function changeScale(scale) {
	if (shown.picked === null) return goTo(scale, shown.date);
	const date = new Date(shown.picked * 1000);
	goTo(scale, SCALES[shown.scale].next(date) > new Date() ? null : date);
}

function turn(pages) {
	goTo(shown.scale, pageStart(pages + 1) > new Date() ? null : pageStart(pages));
}

function loadAnew() {
	answers.clear();
	Object.assign(shown, { picked: null, steps: null, fine: null, problem: "" });
	showHistory();
	loadHistory();
}

// The bars come first, since costs and peaks can take a board much longer.
async function loadHistory() {
	const load = ++shown.loads, steps = pageSteps(), { status } = meter.now;
	const wanted = () => load === shown.loads; // or else the viewer has turned to another page
	const show = (news) => wanted() && Object.assign(shown, news) && showHistory();
	let loaded = null;
	try {
		await fill(steps, status, wanted);
		loaded = steps;
		if (tariff && !shown.steps) show({ steps, problem: "" });
		if (tariff) await price(steps, status, wanted);
		show({ steps, problem: "" });
		const fine = finest(steps, status);
		await fill(fine, status, wanted);
		show({ fine });
	} catch (error) {
		show({ steps: loaded, fine: null, problem: `The history could not be read: ${error.message}.` });
	}
}
