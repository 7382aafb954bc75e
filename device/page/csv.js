// The period that is shown, as a file for a spreadsheet.

// As 2031-03-30T02:00+01:00, which is the viewer's time and still says which hour is meant.
function localTime(seconds) {
	const east = -new Date(seconds * 1000).getTimezoneOffset() * 60;
	const text = (unix) => new Date(unix * 1000).toISOString().slice(0, 16);
	return text(seconds + east) + (east < 0 ? "-" : "+") + text(Math.abs(east)).slice(11);
}

function downloadCsv() {
	const names = ["", ...namesIn(shown.steps)];
	const lacking = names.filter((name) => shown.steps.some((step) => energyOf(step, name)?.missing_s));
	// No heading starts with a name, so a spreadsheet takes none for a formula.
	const heading = (key, name) => (name ? `"${key} ${name.replaceAll('"', '""')}"` : key);
	const columns = (cell) => [
		...names.flatMap((name) => [cell("import_wh", name), cell("export_wh", name)]),
		...lacking.map((name) => cell("missing_s", name)),
	];
	const lines = [["time", "seconds", "estimated", ...columns(heading)]];
	if (tariff) lines[0].push("cost", "cost_estimated", "cost_partial");
	for (const step of shown.steps.filter((step) => step.row || step.past_s)) {
		const cells = columns((key, name) => (energyOf(step, name) ? energyOf(step, name)[key] ?? 0 : ""));
		const { seconds = 0, estimated = false } = step.row ?? {};
		if (tariff) {
			const cost = energyOf(step) ? Number(costOf([step]).toFixed(4)) : "";
			cells.push(cost, Number(isCostEstimated(step)), Number(coverage(step).missing));
		}
		lines.push([localTime(step.start), seconds, Number(estimated), ...cells]);
	}
	// The byte-order mark makes Excel read it as UTF-8.
	const file = new Blob(["\ufeff", ...lines.map((cells) => cells.join() + "\r\n")]);
	const link = html("a", "");
	link.href = URL.createObjectURL(file);
	link.download = `energy-${shown.scale}-${localTime(shown.steps[0].start).slice(0, 10)}.csv`;
	link.click();
}
