// What is happening now. `now` is the answer from /_live, and `context` that from /_context.

const FLAGS = {
	gap: "Samples were lost, so these figures are partly estimated.",
	clipped: "A signal is too large for its input, so these figures may be wrong.",
	sensor: "A current's sensor has failed, so its power and energy are not counted.",
	settling: "An input's bias is not known yet or has just jumped, so these figures may be off.",
};
const PARTS = { config: "Configuration", mqtt: "MQTT", divert: "Diverter", fault: "Internal fault" };

const isAssumed = ({ flags }, context) => context.assumed_volts && flags.includes("no_voltage");

// The meter names the figures of a reading, or of a circuit, that it did not measure.
const knows = (figures, key) => !figures.unknown?.includes(key);

// A reading that has gone stale says nothing of now.
function forgotten(reading) {
	const blank = (figures) => ({ ...figures, unknown: ["watts", "irms", "vrms", "hz"] });
	const channels = reading.channels.map(blank), sums = reading.sums.map(blank);
	return { ...blank(reading), flags: [], channels, sums };
}

const isGuessed = (reading) =>
	reading.flags.includes("gap") && !reading.channels.some((channel) => knows(channel, "irms"));

function liveNotices({ reading, status }, context) {
	const notices = (reading?.flags ?? []).map((flag) => {
		if (flag === "gap" && isGuessed(reading)) return "No samples are coming, so nothing is measured.";
		if (flag !== "no_voltage") return FLAGS[flag] ?? `These figures are flagged: ${flag}.`;
		const cause = context.voltages ? "A voltage is missing" : "No voltage is measured";
		return context.assumed_volts
			? `${cause}, so power is estimated from an assumed ${context.assumed_volts} V.`
			: `${cause}, so power and energy are not counted without it.`;
	});
	for (const [part, text] of Object.entries(status.problems)) {
		notices.push(`${PARTS[part] ?? capital(part)}: ${text}`);
	}
	return notices;
}

function showPower(reading, context) {
	const assumed = isAssumed(reading, context), way = direction(reading.watts);
	const known = knows(reading, "watts");
	const partly = reading.channels.some((channel) => knows(channel, "watts"));
	const flow = assumed ? "Estimated power" : `${capital(way)}ing`;
	byId("flow").textContent = known ? flow : `Power unknown${partly ? ": a part is missing" : ""}`;
	byId("power").textContent = known ? amount(Math.abs(reading.watts), "W") : "–";
	byId("power").className = way;

	const facts = hasSolar() ? sunFacts(reading) : [];
	const direct = reading.channels.find((channel) => !channel.derived_voltage && knows(channel, "vrms"));
	if (assumed) facts.push(fact("Assumed voltage", `${context.assumed_volts} V`));
	else if (direct) {
		const label = context.voltages > 1 ? `Voltage at ${direct.name}` : "Voltage";
		facts.push(fact(label, `${fixed(direct.vrms, 1)} V`));
	}
	if (knows(reading, "hz")) facts.push(fact("Frequency", `${fixed(reading.hz, 2)} Hz`));
	byId("supply").replaceChildren(...facts);
}

function sunFacts(reading) {
	const supplied = (supplies) => sumOf(supplies, ({ name, sign }) => {
		const channel = reading.channels.find((each) => each.name === name);
		return knows(channel, "watts") ? sign * channel.watts : NaN;
	});
	const solar = supplied(house.supplies.filter(({ role }) => role === "solar"));
	const used = knows(reading, "watts") && !house.muddled ? reading.watts + supplied(house.supplies) : NaN;
	return [
		fact("Solar", isNaN(solar) ? "–" : amount(solar, "W"), "solar"),
		fact("House", used >= 0 && solar > -2 * IDLE_W ? amount(used, "W") : "–"),
	];
}

function describeChannel(channel, assumed, context) {
	if (!knows(channel, "irms")) return "Not measured";
	const words = [`${fixed(channel.irms, 2)} A`], volts = `${fixed(channel.vrms, 0)} V`;
	if (assumed) words.push(`${volts} assumed`);
	else if (knows(channel, "vrms")) {
		if (channel.derived_voltage) words.push(`${volts} derived`);
		else if (context.voltages > 1) words.push(volts);
		if (Math.abs(channel.watts) >= 5) words.push(`PF ${fixed(Math.abs(channel.pf), 2)}`);
	}
	return words.join(" · ");
}

function showCircuits({ reading, energy }, context) {
	const assumed = isAssumed(reading, context);
	const circuits = [...reading.channels, ...reading.sums];
	const counters = [...energy.channels, ...energy.sums];
	const size = (circuit) => (knows(circuit, "watts") ? Math.abs(circuit.watts) : 0);
	const most = Math.max(100, ...circuits.map(size));
	const items = circuits.map((circuit, k) => {
		const { name } = circuit, { kind, sign } = circuitNamed(name);
		const [forth, back] = flows(counters[k], name), words = WORDS[kind] ?? ["in", "out"];
		const lifetime = forth || !back ? [`${amount(forth, "Wh")} ${words[0]}`] : [];
		if (back) lifetime.push(`${amount(back, "Wh")} ${words[1]}`);
		const kept = energy.in_doubt ? "totals not known yet" : lifetime.join(" · ");
		const watts = knows(circuit, "watts") ? amount(circuit.watts, "W") : "–";
		const figures = "irms" in circuit ? describeChannel(circuit, assumed, context) : "Sum of others";
		const tone = kind === "solar" && sign * circuit.watts > 0 ? "solar" : direction(circuit.watts);
		return listed(tone, name, watts, size(circuit) / most, figures, kept);
	});
	byId("circuits").replaceChildren(...items);
}

// Only to be read: nothing on the network can switch a load.
function showDiverter({ divert }, stale) {
	byId("divert").hidden = !divert;
	const items = (divert?.loads ?? []).map(({ name, state, share, reason, diverted_wh }) => {
		const energy = diverted_wh === null ? "" : `${amount(diverted_wh, "Wh")} diverted`;
		if (stale) return listed("rest", name, "–", 0, "Not known", energy);
		const words = [reason && capital(reason), `${reason ? "on" : "On"} ${percent(share)} of the time`];
		const tone = state === "on" || share ? "solar" : "rest";
		return listed(tone, name, capital(state), share, words.filter(Boolean).join(" · "), energy);
	});
	byId("loads").replaceChildren(...items);
}

// The meter's own record, carried on to the latest reading.
function showTrace(reading, context) {
	const points = [...context.trace];
	const end = reading.start_us / 1e6 + reading.duration_s;
	if (end > (points.at(-1)?.[0] ?? 0) + 0.5) {
		points.push([end, knows(reading, "watts") ? reading.watts : null, reading.flags.includes("gap")]);
	}
	drawTrace(byId("trace"), points.filter(([seconds]) => seconds >= end - 600));
}

// Events are timed from the meter's start, so they are dated by this device's clock.
function showEvents(context) {
	const items = context.events.map(({ kind, start_us, duration_s, vrms }) => {
		const began = context.receivedAt - (context.uptime_us - start_us) / 1000;
		const what = `${capital(kind)} to ${fixed(vrms, 0)} V for ${lasting(duration_s)}`;
		const when = dated(began, { ...DAY, ...CLOCK });
		return html("li", "", html("div", "row", html("span", "", what), html("span", "note", when)));
	});
	const none = context.voltages ? "None since the meter started." : "These need a voltage input.";
	byId("events").replaceChildren(...(items.length ? items.reverse() : [html("li", "note", none)]));
}

function showAbout(status, context) {
	const words = [status.board, `running for ${lasting(context.uptime_us / 1e6)}`];
	words.push(`${fixed(status.lost_samples, 0)} samples lost`);
	byId("about").textContent = words.filter(Boolean).join(" · ");
}
