// Figures in words, and elements made from them.

const byId = (id) => document.getElementById(id);

// Children that are strings become text, so no name is ever read as markup.
function build(element, attributes, children) {
	for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
	element.append(...children);
	return element;
}
const html = (tag, classes, ...children) =>
	build(document.createElement(tag), { class: classes }, children);
const svg = (tag, attributes, ...children) =>
	build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const fact = (label, value, classes = "") =>
	html("div", classes, html("dt", "", label), html("dd", "", value));
const capital = (word) => word[0].toUpperCase() + word.slice(1);
const sumOf = (items, figure) => items.reduce((sum, item) => sum + figure(item), 0);

// An item of a list: a name and its figure, a bar for its `share` of 1, and two notes.
function listed(tone, name, figure, share, left, right) {
	const bar = html("div", "");
	bar.style.width = `${100 * Math.min(1, share)}%`;
	return html("li", tone,
		html("div", "row title", html("span", "", name), html("b", "", figure)),
		html("div", "share", bar),
		html("div", "row note", html("span", "", left), html("span", "", right)));
}

const direction = (value) => (Math.round(value) < 0 ? "export" : "import");

function fixed(value, digits) {
	const rounded = Number(value.toFixed(digits)) || 0; // never -0
	const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
	return rounded.toLocaleString([], options).replace("-", "−");
}

// 950 W, 2.35 kW, 12.4 kW, 1,250 kW.
function amount(value, unit) {
	const size = Math.abs(value);
	if (size < 999.5) return `${fixed(value, 0)} ${unit}`;
	return `${fixed(value / 1000, size < 1e4 ? 2 : size < 1e5 ? 1 : 0)} k${unit}`;
}

function lasting(seconds) {
	if (seconds < 1) return `${fixed(seconds * 1000, 0)} ms`;
	if (seconds < 120) return `${Number(seconds.toFixed(seconds < 10 ? 1 : 0))} s`;
	if (seconds < 7200) return `${fixed(seconds / 60, 0)} min`;
	return seconds < 172800 ? `${fixed(seconds / 3600, 0)} h` : `${fixed(seconds / 86400, 0)} days`;
}

const CLOCK = { hour: "numeric", minute: "2-digit" };
const DAY = { day: "numeric", month: "short" };
const dated = (date, options) => new Date(date).toLocaleString([], options);

// The meter's answer, or an Error that says why there is none.
async function ask(path, patienceS) {
	const abort = new AbortController();
	const timer = setTimeout(() => abort.abort(), patienceS * 1000);
	try {
		// The origin leaves out any password in the page's own address, which fetch would refuse.
		const reply = await fetch(location.origin + path, { signal: abort.signal });
		if (reply.ok) return await reply.json();
		throw new RangeError((await reply.text()).trim());
	} catch (error) {
		throw error instanceof RangeError ? error : new Error("the meter does not answer");
	} finally {
		clearTimeout(timer);
	}
}
