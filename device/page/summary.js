// The period that is shown, summed up: where its energy went, its solar, its standby and its peak.

const LEAST_QUIET_S = 3 * HOUR_S; // in less, a heater could pass for the standby
const NIGHT_ENDS = 5;

const percent = (share) => `${fixed(100 * share, 0)} %`;
const marked = (label, partial, estimated) => {
	const marks = [partial && "partial", estimated && "estimated"].filter(Boolean).join(", ");
	return marks ? `${label} (${marks})` : label;
};
const houseNames = () => ["", ...house.supplies.map(({ name }) => name)];
const isEstimated = (steps) => steps.some(({ row }) => row?.estimated);
const isPriced = (steps) => tariff && steps?.[0].pieces;

function showSummary({ steps, fine, problem }) {
	const measured = steps?.some((step) => energyOf(step)), balance = measured && balanceOf(steps);
	byId("summary").hidden = !measured;
	byId("went").hidden = !(measured && showRanking(steps, balance));
	if (!measured) return;
	const notes = balance.doubt ? [`The house's use is not known. ${balance.doubt}`] : [];
	byId("solar").replaceChildren(...(hasSolar() ? solarFacts(steps, balance) : []));
	const facts = fine ? [...standbyFacts(fine, balance, notes), ...peakFacts(steps, fine, notes)] : [];
	if (!fine && !problem) notes.push("Looking for the standby and the peak…");
	if (tariff) notes.push("Today's tariff is applied to all history.");
	byId("extremes").replaceChildren(...facts);
	byId("remarks").textContent = notes.join(" ");
}

function solarFacts(steps, { generated, solar, exported, used, doubt }) {
	const partial = isPartial(steps, houseNames()), estimated = isEstimated(steps);
	return [
		["Solar generated", amount(generated, "Wh"), "solar"],
		["Used in the house", doubt ? "–" : amount(solar, "Wh"), "solar"],
		["Exported", amount(exported, "Wh"), "export"],
		["Use met by solar", doubt || used <= 0 ? "–" : percent(solar / used)],
	].map(([label, ...rest]) => fact(marked(label, partial, estimated), ...rest));
}

// Says whether there is anything to rank.
function showRanking(steps, { used, clamped, doubt }) {
	const priced = isPriced(steps), guessed = isEstimated(steps);
	const estimated = guessed || (priced && steps.some(isCostEstimated));
	const ranked = (circuits) => namesIn(steps, circuits).filter(isLoad).map((name) => ({
		name, wh: sumOf(steps, (step) => flows(energyOf(step, name), name)[0]),
		cost: priced && costOf(steps, name), partial: isPartial(steps, [name]),
	}));
	const loads = ranked((row) => row.channels), twice = !doubt && exceeds(clamped, used);
	if (loads.length < (house.hasGrid ? 1 : 2)) return false;

	const sound = !doubt && !twice, whole = sound ? Math.max(used, clamped) : clamped;
	const partial = isPartial(steps, houseNames());
	if (sound && house.hasGrid) {
		const rest = (piece) => [balanceOf([piece]).used - balanceOf([piece]).clamped];
		loads.push({
			name: "Not on any clamp", wh: whole - clamped, style: "rest",
			cost: priced && whole > clamped ? worth(steps, rest) : 0,
			partial: partial || loads.some((load) => load.partial),
		});
	}
	const items = (circuits, lead) => circuits.sort((a, b) => b.wh - a.wh).map((each) => {
		const share = whole ? each.wh / whole : 0;
		const words = marked(lead + percent(share), each.partial);
		const cost = priced ? money(each.cost) : "";
		return listed(each.style ?? "import", each.name, amount(each.wh, "Wh"), share, words, cost);
	});
	// Sums come last, since they count the same energy again.
	const sums = doubt ? [] : ranked((row) => row.sums);
	byId("ranking").replaceChildren(...items(loads, ""), ...items(sums, "Sum of others · "));
	const of = `${amount(whole, "Wh")} ${sound ? "used" : "on these clamps"}`;
	byId("whole").textContent = `${periodTitle()}: ${marked(of, partial, estimated)}`;
	byId("pricing").textContent = [
		twice ? "They exceed the house's use: one may include another, or lack its kind." : "",
		tariff ? "Each is priced at the import price of its time, even while solar covered it." : "",
	].join(" ");
	return true;
}

const meanWatts = (wh, { start, end }) => (wh * HOUR_S) / (end - start);
// Rows that a step back of the clock has added together are no stretch's own.
const isSingle = ({ start, end, row }) => row && row.seconds <= end - start + JITTER_S;

// The least that the house used with no sun, since a small difference of large flows is not exact.
function standbyFacts(fine, { doubt }, notes) {
	const quiet = fine.filter((stretch) => {
		const { start, end, row } = stretch;
		if (!isSingle(stretch) || row.estimated || row.seconds < end - start - JITTER_S) return false;
		const { generated, exported } = balanceOf([stretch]);
		const dark = !doubt || new Date(start * 1000).getHours() < NIGHT_ENDS;
		const whole = houseNames().every((name) => energyOf(stretch, name) && !energyOf(stretch, name).missing_s);
		return dark && whole && meanWatts(generated + exported, stretch) <= IDLE_W;
	});
	if (house.muddled || sumOf(quiet, ({ start, end }) => end - start) < LEAST_QUIET_S) {
		if (!house.muddled) notes.push("The standby needs 3 hours with no sun, kept by the hour or finer.");
		return [fact("Always on", "–")];
	}
	const watts = Math.max(0, Math.min(...quiet.map((each) => meanWatts(balanceOf([each]).used, each))));
	const year = [amount(watts * 8760, "Wh"), tariff && money(watts * 8.76 * meanImportPrice())];
	return [fact("Always on", amount(watts, "W")), fact("For a year", year.filter(Boolean).join(" · "))];
}

function peakFacts(steps, fine, notes) {
	const known = fine.filter((stretch) => isSingle(stretch) && energyOf(stretch));
	if (!known.length) {
		notes.push("The peak needs a whole quarter hour, kept by the hour or finer.");
		return [fact("Highest quarter hour", "–")];
	}
	const watts = (stretch) => meanWatts(stretch.row.total.import_wh, stretch);
	const peak = known.reduce((best, each) => (watts(each) > watts(best) ? each : best));
	const when = (seconds) => dated(seconds * 1000, { ...DAY, ...CLOCK });
	const isHour = ({ start, end }) => end - start === HOUR_S, hours = known.filter(isHour);
	if (steps.some(({ row, start }) => row && start + HOUR_S < fine[0].start)) {
		notes.push(`The standby and the peak are those since ${when(fine[0].start)}.`);
	}
	if (hours.length) {
		notes.push(`Up to ${when(hours.at(-1).end)} only hours are kept: a quarter may be higher.`);
	}
	const label = `Highest ${isHour(peak) ? "hour" : "quarter hour"}`;
	const figure = `${amount(watts(peak), "W")} · ${when(peak.start)}`;
	return [fact(marked(label, isPartial(fine, [""]), peak.row.estimated), figure)];
}
