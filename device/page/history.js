// The chart of energy by hour, day and month, and its controls.

const wordsFor = (name) => WORDS[circuitNamed(name).kind ?? "grid"];
const toneOf = (name) => (circuitNamed(name).kind === "solar" ? "solar" : "import");
const hasCost = (name) => tariff && (!name || isLoad(name));

// Solar and loads seldom flow backwards, so that is named only if they did.
function flowsInWords(pair, name) {
	const twoWay = pair[1] || !["solar", "load"].includes(circuitNamed(name).kind);
	return pair.slice(0, twoWay ? 2 : 1).map((wh, k) => [wordsFor(name)[k], amount(wh, "Wh")]);
}

// On the total's bars, the solar that the house used is stacked upon the import if `sunny`.
function barOf(step, name, sunny) {
	const energy = energyOf(step, name), scale = SCALES[shown.scale], pair = flows(energy, name);
	const { share, lacking_s, missing } = coverage(step, name);
	const solar = sunny && energy ? balanceOf([step]).solar : 0;
	let words = flowsInWords(pair, name).map(([word, wh]) => `${wh} ${word}`).join(", ");
	if (solar) words += `, ${amount(solar, "Wh")} of solar used`;
	const priced = hasCost(name) && step.pieces;
	if (priced) words += `, ${money(costOf([step], name))}`;
	if (missing) words += `; only ${Math.floor(100 * share)} % was measured`;
	if (missing && lacking_s) words += " in full";
	if (step.row?.estimated) words += " (estimated)";
	else if (priced && isCostEstimated(step)) words += " (cost estimated)";
	if (!energy) words = missing ? "not measured" : "nothing yet";
	return {
		start: step.start, missing, up: [[toneOf(name), pair[0]], ["solar", solar]], down: pair[1],
		words: `${dated(step.start * 1000, scale.step)}: ${words}`,
		tick: dated(step.start * 1000, scale.tick),
	};
}

// The circuits on offer include any that have since been renamed or removed.
function offerCircuits() {
	const names = ["", ...house.circuits.keys(), ...namesIn(shown.steps ?? []), shown.circuit];
	const select = byId("circuit"), offered = [...new Set(names)];
	const before = [...select.options].map((option) => option.value);
	// Only on a change, since it closes the list under the viewer's finger.
	if (JSON.stringify(before) !== JSON.stringify(offered)) {
		select.replaceChildren(...offered.map((name) => new Option(name || "Total", name)));
	}
	select.value = shown.circuit;
	byId("chosen").textContent = shown.circuit || "Total";
}

function showSums(steps, name) {
	const any = steps?.some((step) => energyOf(step, name));
	const partial = any && isPartial(steps, [name]);
	const pair = [0, 1].map((k) => sumOf(steps ?? [], (step) => flows(energyOf(step, name), name)[k]));
	const facts = flowsInWords(pair, name).map(([word, wh], k) =>
		fact(marked(capital(word), partial), any ? wh : "–", k ? "export" : toneOf(name)));
	if (hasCost(name)) {
		const priced = any && isPriced(steps);
		const label = marked("Cost", partial, priced && steps.some(isCostEstimated));
		facts.push(fact(label, priced ? money(costOf(steps, name)) : any && !shown.problem ? "…" : "–"));
	}
	byId("sums").replaceChildren(...facts);
}

function showHistory() {
	const { scale, steps, problem, circuit: name } = shown;
	offerCircuits();
	for (const button of byId("scales").children) {
		button.setAttribute("aria-pressed", button.value === scale);
	}
	byId("period").textContent = periodTitle();
	byId("later").disabled = isLatest();
	byId("download").disabled = !(tariff ? isPriced(steps) : steps);
	showSums(steps, name);
	showSummary(shown);

	const sunny = steps && !name && hasSolar() && !balanceOf(steps).doubt;
	const bars = (steps ?? pageSteps()).map((step) => barOf(step, name, sunny));
	let hint = `${sunny ? "Yellow is solar that the house used. " : ""}Point at a bar for its figures.`;
	if (bars.some((bar) => bar.missing)) hint = "Hatched times were not measured, or only in part.";
	if (isEstimated(steps ?? [])) hint += " Some times are estimated.";
	if (!steps) for (const bar of bars) bar.words = problem || "Loading…";
	const picked = () => bars.find((bar) => bar.start === shown.picked);
	const point = (bar = picked()) => {
		byId("detail").textContent = problem || (bar?.words ?? (steps ? hint : "Loading…"));
	};
	const pick = (bar) => {
		shown.picked = bar.start;
		point();
	};
	const open = () => SCALES[scale].finer && changeScale(SCALES[scale].finer);
	drawBars(byId("bars"), bars, picked(), { point, pick, open });
	point();
}

function startHistory() {
	for (const button of byId("scales").children) button.onclick = () => changeScale(button.value);
	byId("earlier").onclick = () => turn(-1);
	byId("later").onclick = () => turn(1);
	byId("circuit").onchange = ({ target }) => goTo(shown.scale, shown.date, target.value);
	byId("download").onclick = downloadCsv;
	onhashchange = readAddress;
	readAddress();
}
