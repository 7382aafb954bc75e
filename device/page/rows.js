// Fetching the history. A *stretch* has a `start` and an `end` in Unix seconds, and gains the
// meter's `row` for that time if anything was measured in it.

const SLOT_S = 300, QUARTER_S = 900, HOUR_S = 3600, DAY_S = 86400;
const MOST_ROWS = 96; // in one answer, which then takes a board some seconds
const MOST_FINE_S = 32 * DAY_S;
const MOST_MISSING_S = 300; // a restart or two leave a month whole
const LEEWAY_S = 120; // the meter's clock may be behind, so the newest minutes are not missing

const nowS = () => Date.now() / 1000;
// Answers about times that are over, so that a page left open asks only for what is new.
const answers = new Map();

// A request has one step_s, but its last step may be shorter if it ends where a stored row does.
function requestsFor(stretches) {
	const runs = [];
	for (const { start, end } of stretches) {
		const run = runs.at(-1), step_s = end - start;
		const rows = run?.end === start ? (start - run.start) / run.step_s : NaN;
		const open = Number.isInteger(rows) && rows < MOST_ROWS;
		if (open && (step_s === run.step_s || (step_s < run.step_s && end % SLOT_S === 0))) run.end = end;
		else runs.push({ start, end, step_s });
	}
	return runs;
}

// It gives up once they are not `wanted`.
async function fill(stretches, status, wanted) {
	const rows = new Map(), settled = status.history.dated && !status.problems.history;
	for (const run of requestsFor(stretches.filter(({ start }) => start < nowS()))) {
		if (!wanted()) return;
		const path = `/api/history?${new URLSearchParams(run)}`;
		const answer = answers.get(path) ?? (await ask(path, 60));
		if (settled && run.end < nowS() - 2 * SLOT_S) answers.set(path, answer);
		for (const row of answer) rows.set(row.time, row);
	}
	for (const stretch of stretches) {
		stretch.row = rows.get(stretch.start);
		stretch.past_s = Math.max(0, Math.min(stretch.end, nowS() - LEEWAY_S) - stretch.start);
	}
}

// Since when the meter has rows that are no longer than this.
const keptSince = ({ history }, step_s) =>
	Math.min(...history.tiers.map((tier) => (tier.step_s <= step_s && tier.since) || nowS()));

// Gives each step its `pieces`, each of one price.
async function price(steps, status, wanted) {
	const since = keptSince(status, HOUR_S);
	const cut = steps.map((step) => (step.row ? piecesOf(step, since) : []));
	await fill(cut.filter((pieces) => pieces.length > 1).flat(), status, wanted);
	steps.forEach((step, k) => {
		step.pieces = cut[k];
		if (cut[k].length === 1) cut[k][0].row = step.row;
	});
}

// The finest whole stretches of a period's last month: hours, and quarters since those are kept.
function finest(steps, status) {
	const up = (time, size) => Math.ceil(time / size) * size, stretches = [];
	const end = Math.min(steps.at(-1).end, nowS()), quarters = keptSince(status, SLOT_S);
	const earliest = Math.floor((end - MOST_FINE_S) / DAY_S) * DAY_S;
	const first = Math.max(steps[0].start, keptSince(status, HOUR_S), earliest);
	for (let start = up(first, first < quarters ? HOUR_S : QUARTER_S); ; ) {
		const next = start + (start < quarters ? HOUR_S : QUARTER_S);
		if (next > end) return stretches;
		stretches.push({ start, end: next });
		start = next;
	}
}

// The share of a stretch in which a circuit was measured in full, and whether it falls short.
function coverage(stretch, name) {
	const energy = energyOf(stretch, name), { row, past_s = 0 } = stretch;
	const lacking_s = energy?.missing_s ?? 0; // of its row's time, in which a part of it had failed
	const missing_s = Math.max(0, past_s - (energy ? row.seconds : 0)) + lacking_s;
	const share = Math.max(0, 1 - missing_s / Math.max(past_s, row?.seconds ?? 0, 1));
	return { share, lacking_s, missing: share < 0.98 || missing_s > MOST_MISSING_S };
}

const isPartial = (stretches, names) =>
	stretches.some((stretch) => names.some((name) => coverage(stretch, name).missing));

function namesIn(steps, circuits = circuitsOf) {
	const all = steps.flatMap(({ row }) => (row ? circuits(row) : []));
	return [...new Set(all.map(({ name }) => name))];
}
