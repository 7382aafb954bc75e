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

// `points` are [seconds, watts, whether it has a gap], oldest first.
function drawTrace(chart, points) {
  const plot = frame(chart, points.map(([, watts]) => watts), "W");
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

  points.forEach(([seconds, , gap], k) => {
    const from = x(points[Math.max(0, k - 1)][0]);
    if (gap) chart.append(plot.band(from, x(seconds) - from, "gap"));
  });
  const curve = points.map(([seconds, watts]) => `${x(seconds)},${y(watts)}`).join(" ");
  const area = `${x(points[0][0])},${y(0)} ${curve} ${right},${y(0)}`;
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

// Each of `bars` has `tick`, `imported`, `exported` and `missing`. `point` hears which is touched.
function drawBars(chart, bars, point) {
  const plot = frame(chart, bars.flatMap((bar) => [bar.imported, -bar.exported]), "Wh");
  const { left, right, y } = plot;
  const pitch = (right - left) / bars.length;
  const room = 12 + LETTER_PX * Math.max(...bars.map((bar) => bar.tick.length));
  const every = [1, 2, 3, 4, 6].find((count) => count * pitch >= room) ?? 12;
  bars.forEach((bar, k) => {
    const x = left + k * pitch;
    if (bar.missing) chart.append(plot.band(x, pitch, "missing"));
    for (const [name, wh] of [["import", bar.imported], ["export", -bar.exported]]) {
      const height = Math.max(1, Math.abs(y(wh) - y(0)));
      const box = { x: x + pitch * 0.14, width: pitch * 0.72, y: y(0) - (wh > 0) * height, height };
      if (wh) chart.append(svg("rect", { ...box, rx: 2, class: `bar ${name}` }));
    }
    const middle = x + pitch / 2;
    if (k % every === 0 && middle + room / 3 < right + 2) plot.label(middle, bar.tick);
    const target = plot.band(x, pitch, "target");
    target.onpointerenter = () => point(bar);
    chart.append(target);
  });
  chart.onpointerleave = (event) => event.pointerType === "mouse" && point(null);
}
