// The two charts, drawn in pixels so that their text is the same size on every screen.

const LETTER_PX = 7;

// Clears a chart and draws its scale. Gives its edges, and `y` to place a value.
function frame(chart, values, unit) {
	const { width, height } = chart.getBoundingClientRect();
	const least = Math.min(0, ...values), most = Math.max(least < -10 ? 0 : 10, ...values);
	const decade = 10 ** Math.floor(Math.log10((most - least) / 5));
	const step = [1, 2, 5, 10].map((n) => n * decade).find((size) => size * 5 >= most - least);
	const low = Math.floor(least / step), high = Math.ceil(most / step);
	const [divisor, prefix] = Math.max(high, -low) * step >= 1000 ? [1000, "k"] : [1, ""];
	const labels = Array.from({ length: high - low + 1 }, (_, k) => {
		const figure = (((low + k) * step) / divisor).toLocaleString().replace("-", "−");
		return low + k ? `${figure} ${prefix}${unit}` : "0";
	});
	const left = 12 + LETTER_PX * Math.max(...labels.map((label) => label.length));
	const right = Math.max(left + 1, width), top = 8, bottom = height - 22;
	const y = (value) => bottom - ((value / step - low) / (high - low)) * (bottom - top);
	chart.replaceChildren(...chart.querySelectorAll("pattern"));
	labels.forEach((label, k) => {
		const at = Math.round(y((low + k) * step)) + 0.5;
		chart.append(
			svg("line", { x1: left, x2: right, y1: at, y2: at, class: low + k ? "" : "zero" }),
			svg("text", { x: left - 6, y: at + 4, "text-anchor": "end" }, label),
		);
	});
	return {
		left, right, top, bottom, y,
		band: (x, width, name) => svg("rect", { x, width, y: top, height: bottom - top, class: name }),
		label: (x, text, anchor = "middle") =>
			chart.append(svg("text", { x, y: height - 4, "text-anchor": anchor }, text)),
	};
}

// `points` are [seconds, watts or null, whether it has a gap], oldest first.
function drawTrace(chart, points) {
	const plot = frame(chart, points.map(([, watts]) => watts ?? 0), "W");
	const { left, right, y } = plot;
	const end = points.at(-1)?.[0] ?? 0, known = end - (points[0]?.[0] ?? 0);
	const span = Math.max(60, known);
	const x = (seconds) => right - ((end - seconds) / span) * (right - left);
	const tick = [15, 30, 60, 120, 300, 600, 1800].find((s) => right - x(end - s) > 80) ?? 7200;
	for (let ago = tick; x(end - ago) > left; ago += tick) {
		plot.label(x(end - ago), `−${tick < 60 ? `${ago} s` : `${ago / 60} min`}`);
	}
	plot.label(right, "latest", "end");
	if (points.length < 2) return;

	const runs = [[]]; // of what is known, with a break in the curve between them
	points.forEach(([seconds, watts, gap], k) => {
		const from = x(points[Math.max(0, k - 1)][0]);
		if (gap || watts === null) chart.append(plot.band(from, x(seconds) - from, "gap"));
		if (watts === null) runs.push([]);
		else runs.at(-1).push([x(seconds), y(watts)]);
	});
	for (const run of runs) if (run.length) drawCurve(chart, plot, run);
}

function drawCurve(chart, plot, run) {
	const { right, y } = plot, curve = run.join(" ");
	const area = `${run[0][0]},${y(0)} ${curve} ${run.at(-1)[0]},${y(0)}`;
	// One curve, drawn twice: through a window above the zero line, and through one below it.
	const split = y(0) + 1;
	for (const [name, from, height] of [["import", 0, split], ["export", split, plot.bottom]]) {
		const window = { y: from, width: right, height, viewBox: `0 ${from} ${right} ${height}` };
		chart.append(
			svg("svg", { ...window, class: name },
				svg("polygon", { points: area, class: "area" }),
				svg("polyline", { points: curve, class: "curve" })),
		);
	}
}

// Each of `bars` has a `tick`, `words`, `missing`, the [tone, Wh] to stack `up`, and Wh `down`.
// `on` hears of the one that the mouse `point`s at, a tap or a key `pick`s, or Enter `open`s.
function drawBars(chart, bars, picked, on) {
	const focused = [...chart.querySelectorAll(".target")].indexOf(document.activeElement);
	const ends = bars.flatMap((bar) => [sumOf(bar.up, ([, wh]) => wh), -bar.down]);
	const plot = frame(chart, ends, "Wh"), { left, right, y } = plot;
	const pitch = (right - left) / bars.length;
	const room = 12 + LETTER_PX * Math.max(...bars.map((bar) => bar.tick.length));
	const every = [1, 2, 3, 4, 6].find((count) => count * pitch >= room) ?? 12;
	const targets = bars.map((bar, k) => {
		const x = left + k * pitch, middle = x + pitch / 2;
		const block = (tone, from, wh) => {
			const height = Math.max(1, Math.abs(y(wh) - y(0)));
			const box = { x: x + pitch * 0.14, width: pitch * 0.72, y: y(from) - (wh > 0) * height, height };
			if (wh) chart.append(svg("rect", { ...box, rx: 2, class: `bar ${tone}` }));
			return from + wh;
		};
		if (bar.missing) chart.append(plot.band(x, pitch, "missing"));
		bar.up.reduce((from, [tone, wh]) => block(tone, from, wh), 0);
		block("export", 0, -bar.down);
		if (k % every === 0 && middle + room / 3 < right + 2) plot.label(middle, bar.tick);
		return build(plot.band(x, pitch, "target"), { role: "option", "aria-label": bar.words }, []);
	});
	chart.append(...targets);
	operate(chart, bars, targets, bars.indexOf(picked), on);
	// The old bars took the keyboard's place with them.
	if (focused >= 0) targets[Math.max(0, bars.indexOf(picked))].focus({ preventScroll: true });
}

// The bars are one stop for Tab, and the arrow keys move among them.
function operate(chart, bars, targets, at, on) {
	const mark = (chosen) => targets.forEach((target, k) =>
		build(target, { tabindex: k === Math.max(0, chosen) ? 0 : -1, "aria-selected": k === chosen }, []));
	mark(at);
	targets.forEach((target, k) => {
		target.onclick = () => {
			mark(k);
			on.pick(bars[k]);
		};
		target.addEventListener("focus", target.onclick);
		target.onpointerenter = () => on.point(bars[k]);
		target.ondblclick = on.open;
		target.onkeydown = (event) => {
			if (event.key === "Enter") return on.open();
			const to = { ArrowLeft: k - 1, ArrowRight: k + 1, Home: 0, End: bars.length - 1 }[event.key];
			if (to === undefined || event.altKey) return; // with Alt, an arrow is Back
			event.preventDefault();
			targets[to]?.focus();
		};
	});
	chart.onpointerleave = (event) => event.pointerType === "mouse" && on.point();
	// A month's bars are narrower than a thumb, so one can slide along them.
	chart.onpointermove = ({ pointerType, clientX, clientY }) => {
		const under = document.elementFromPoint(clientX, clientY);
		if (pointerType !== "mouse" && targets.includes(under)) under.onclick();
	};
}
