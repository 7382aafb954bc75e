// What is happening now. `now` is the answer from /api/now, and `context` that from /_context.

const FLAGS = {
  gap: "Samples were lost, so these figures are partly estimated.",
  clipped: "A signal is too large for its input, so these figures may be wrong.",
};
const PARTS = { config: "Configuration", mqtt: "MQTT", fault: "Internal fault" };
const capital = (word) => word[0].toUpperCase() + word.slice(1);

// Where the voltages in a reading come from. With several, the flag does not say which is absent.
function voltageSource(reading, context) {
  if (!reading.flags.includes("no_voltage")) return "measured";
  if (context.assumed_volts) return "assumed";
  return context.voltages > 1 ? "measured" : "absent";
}

function liveNotices({ reading, status }, context) {
  const notices = (reading?.flags ?? []).map((flag) => {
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
  const source = voltageSource(reading, context), way = direction(reading.watts);
  const known = source !== "absent";
  const mean = reading.duration_s > 2 ? `, mean of ${lasting(reading.duration_s)}` : "";
  const flow = source === "assumed" ? "Estimated power" : `${capital(way)}ing`;
  byId("flow").textContent = known ? flow + mean : "Power unknown";
  byId("power").textContent = known ? amount(Math.abs(reading.watts), "W") : "–";
  byId("power").className = way;

  const facts = [];
  const direct = reading.channels.find((channel) => !channel.derived_voltage);
  if (source === "assumed") facts.push(fact("Assumed voltage", `${context.assumed_volts} V`));
  else if (known && direct) {
    const label = context.voltages > 1 ? `Voltage at ${direct.name}` : "Voltage";
    facts.push(fact(label, `${fixed(direct.vrms, 1)} V`));
  }
  if (reading.hz) facts.push(fact("Frequency", `${fixed(reading.hz, 2)} Hz`));
  byId("supply").replaceChildren(...facts);
}

function describeChannel(channel, source, context) {
  const words = [`${fixed(channel.irms, 2)} A`], volts = `${fixed(channel.vrms, 0)} V`;
  if (source === "assumed") words.push(`${volts} assumed`);
  else if (source === "measured") {
    if (channel.derived_voltage) words.push(`${volts} derived`);
    else if (context.voltages > 1) words.push(volts);
    if (Math.abs(channel.watts) >= 5) words.push(`PF ${fixed(Math.abs(channel.pf), 2)}`);
  }
  return words.join(" · ");
}

function showCircuits({ reading, energy }, context) {
  const source = voltageSource(reading, context);
  const circuits = [...reading.channels, ...reading.sums];
  const counters = [...energy.channels, ...energy.sums];
  const most = Math.max(100, ...circuits.map((circuit) => Math.abs(circuit.watts)));
  const items = circuits.map((circuit, k) => {
    const share = html("div", "");
    share.style.width = `${(100 * Math.abs(circuit.watts)) / most}%`;
    const { import_wh, export_wh } = counters[k];
    const lifetime = import_wh || !export_wh ? [`${amount(import_wh, "Wh")} in`] : [];
    if (export_wh) lifetime.push(`${amount(export_wh, "Wh")} out`);
    const kept = energy.in_doubt ? "totals not known yet" : lifetime.join(" · ");
    const watts = source === "absent" ? "–" : amount(circuit.watts, "W");
    const figures = "irms" in circuit ? describeChannel(circuit, source, context) : "Sum of others";
    return html("li", direction(circuit.watts),
      html("div", "row title", html("span", "", circuit.name), html("b", "", watts)),
      html("div", "share", share),
      html("div", "row note", html("span", "", figures), html("span", "", kept)));
  });
  byId("circuits").replaceChildren(...items);
}

// The meter's own record, carried on to the latest reading.
function showTrace(reading, context) {
  const points = [...context.trace];
  const end = reading.start_us / 1e6 + reading.duration_s;
  if (end > (points.at(-1)?.[0] ?? 0) + 0.5) {
    points.push([end, reading.watts, reading.flags.includes("gap")]);
  }
  // With no voltage at all, a flat 0 W would be a claim that nothing is used.
  if (!context.voltages && !context.assumed_volts) points.length = 0;
  const from = end - Math.max(600, 10 * context.report_s);
  drawTrace(byId("trace"), points.filter(([seconds]) => seconds >= from));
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
