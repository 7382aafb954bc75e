// What energy costs, by the viewer's clock. The command's history/tariff.py does the same.

const DAY_MIN = 1440, WEEK_MIN = 7 * DAY_MIN;

// Null if there is none. `grain_s` is how long a price is sure to last, clock changes included.
let tariff = null;

function learnTariff(text) {
	if (!text) return (tariff = null);
	const [currency, buy, sell, daily, periods] = JSON.parse(text);
	const fits = (grain) => periods.every(([first, minutes]) => !(first % grain || minutes % grain));
	tariff = { currency, buy, sell, daily, periods, grain_s: 60 * [15, 5, 1].find(fits) };
}

// At a minute of the week, from Monday's midnight. A period belongs to the day on which it starts.
function pricesAt(minute) {
	for (const [first, minutes, days, buy, sell] of tariff.periods) {
		const holds = (day) => (minute - day * DAY_MIN - first + WEEK_MIN) % WEEK_MIN < minutes;
		if (days.some(holds)) return { buy, sell };
	}
	return tariff;
}

function meanImportPrice() {
	let sum = 0;
	for (let minute = 0; minute < WEEK_MIN; minute++) sum += pricesAt(minute).buy;
	return sum / WEEK_MIN;
}

// A step, cut wherever its prices change. Before `hourlySince` the meter has only whole days, so
// cutting would tell nothing: that part is one piece, `blended` at its mean prices.
function piecesOf(step, hourlySince) {
	const pieces = [], { grain_s } = tariff;
	for (let start = step.start, end; start < step.end; start = end) {
		end = Math.min(step.end, start - (start % grain_s) + grain_s);
		const date = new Date(start * 1000), last = pieces.at(-1);
		const minute = ((date.getDay() + 6) % 7) * DAY_MIN + 60 * date.getHours() + date.getMinutes();
		const { buy, sell } = pricesAt(minute);
		if (last && !last.blended && last.buy === buy && last.sell === sell) last.end = end;
		else if (last && end <= hourlySince) {
			const weight = (end - start) / (end - last.start);
			last.buy += weight * (buy - last.buy);
			last.sell += weight * (sell - last.sell);
			Object.assign(last, { end, blended: true });
		} else pieces.push({ start, end, buy, sell });
	}
	return pieces;
}

// `wh` gives a piece's Wh to buy, and any to sell.
function worth(steps, wh) {
	return sumOf(steps.flatMap((step) => step.pieces), (piece) => {
		const [bought, sold = 0] = wh(piece);
		return (bought * piece.buy - sold * piece.sell) / 1000;
	});
}

// A day of 23 hours has one daily charge too. It is counted only for the time that was measured.
function dailyCharge({ start, end, row }) {
	const midnight = (days) => SCALES.hours.start(new Date(start * 1000), days) / 1000;
	const days = end > midnight(1)
		? Math.round((end - start) / DAY_S)
		: (end - start) / (midnight(1) - midnight(0));
	return tariff.daily * days * Math.min(1, row.seconds / (end - start));
}

// With no name, the bill. A circuit pays the import price of its time, whatever covered it.
function costOf(steps, name) {
	if (name) return worth(steps, (piece) => [flows(energyOf(piece, name), name)[0]]);
	const measured = steps.filter((step) => energyOf(step));
	return worth(measured, (piece) => flows(energyOf(piece))) + sumOf(measured, dailyCharge);
}

const isCostEstimated = ({ pieces }) =>
	pieces.some(({ row, blended }) => row && (blended || row.estimated));

function money(value) {
	const { currency } = tariff, figure = fixed(value, 2);
	// A sign goes before the figure, and letters after it.
	if (/\p{L}$/u.test(currency)) return `${figure} ${currency}`;
	return figure.replace(/^−?/, (minus) => minus + currency);
}
