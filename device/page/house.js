// What each circuit is, and how the house's use follows from theirs. The command's
// history/house.py does the same, and one file of examples tests both.

const KINDS = { g: "grid", s: "solar", b: "battery", l: "load" };
const WORDS = {
	grid: ["imported", "exported"], solar: ["generated", "drawn"],
	battery: ["discharged", "charged"], load: ["used", "returned"],
};
const JITTER_S = 2;
const IDLE_W = 25; // more than an inverter draws at night

// `circuits` has each one's `kind` as given, its `role`, and the `sign` of what it supplies.
const house = { circuits: new Map(), supplies: [], muddled: false, hasGrid: false };

function learnHouse({ kinds, parts: [total, ...sums] }, energy) {
	const currents = energy.channels.map(({ name }, k) => {
		const kind = KINDS[kinds[k]], counted = Boolean((total >> k) & 1);
		const role = kind ?? (counted && total < 2 ** kinds.length - 1 ? "grid" : "load");
		// In the total, a supply can only be what takes away from the loads.
		return { name, kind, role, counted, sign: counted && isSupply(role) ? -1 : 1 };
	});
	const made = energy.sums.map(({ name }, n) => {
		const [first, ...rest] = currents.filter((_, k) => (sums[n] >> k) & 1);
		const alike = rest.length && rest.every((each) => each.role === first.role);
		return { ...(alike ? first : { role: "load", sign: 1 }), name };
	});
	house.circuits = new Map([...currents, ...made].map((circuit) => [circuit.name, circuit]));
	house.supplies = currents.filter(({ role }) => isSupply(role));
	house.hasGrid = currents.some(({ role }) => role === "grid");
	house.muddled = currents.some(({ kind }) => kind === "grid") &&
		currents.some(({ role, counted }) => counted !== (role === "grid"));
	if (house.muddled) for (const circuit of house.circuits.values()) circuit.sign = 1;
}

const isSupply = (role) => role === "solar" || role === "battery";
const hasSolar = () => house.supplies.some(({ role }) => role === "solar");
// The history may hold a name that the config no longer has.
const circuitNamed = (name) => house.circuits.get(name) ?? { role: "load", sign: 1 };
const isLoad = (name) => circuitNamed(name).role === "load";
const circuitsOf = (row) => (row ? [...row.channels, ...row.sums] : []);

// A circuit's Wh in a stretch, or the total's if there is no name. Undefined if not measured.
function energyOf({ row }, name) {
	const energy = name ? circuitsOf(row).find((circuit) => circuit.name === name) : row?.total;
	const idle = energy && !energy.import_wh && !energy.export_wh;
	return idle && energy.missing_s >= row.seconds - JITTER_S ? undefined : energy;
}

// Its two counters, in the order of its WORDS.
function flows(energy, name) {
	const pair = [energy?.import_wh ?? 0, energy?.export_wh ?? 0];
	return circuitNamed(name).sign < 0 ? pair.reverse() : pair;
}

// The Wh of the whole house over some stretches. `solar` is what it used of what was generated.
function balanceOf(stretches) {
	let imported = 0, exported = 0, generated = 0, drawn = 0, discharged = 0, charged = 0;
	let clamped = 0, seconds = 0;
	for (const stretch of stretches.filter(({ row }) => row)) {
		const { total, channels } = stretch.row;
		imported += total.import_wh;
		exported += total.export_wh;
		seconds += stretch.row.seconds;
		for (const channel of channels) {
			const { role } = circuitNamed(channel.name), [forth, back] = flows(channel, channel.name);
			if (role === "solar") [generated, drawn] = [generated + forth, drawn + back];
			if (role === "battery") [discharged, charged] = [discharged + forth, charged + back];
			if (role === "load") clamped += forth;
		}
	}
	const used = imported - exported + generated + discharged - charged;
	const solar = Math.max(0, Math.min(used - imported, generated));
	let doubt = "";
	if (house.muddled) {
		doubt = 'The config\'s "total" is not the grid\'s currents alone, so costs may be wrong too.';
	} else if (drawn > generated + (IDLE_W * seconds) / 3600) {
		doubt = 'Solar draws more than it generates. Check its direction and the config\'s "total".';
	} else if (exceeds(exported, generated + discharged)) {
		doubt = "More was exported than a solar clamp saw. If there is one, check its kind and direction.";
	}
	return { imported, exported, generated, used, solar, clamped, doubt };
}

// By more than clamps and whole Wh are out.
const exceeds = (wh, limit) => wh > 1.02 * limit + 10;
