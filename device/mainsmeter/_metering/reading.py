"""The figures of a record, worked out only on demand, and which are known.

Outputs read `Figures`, and leave out what is unknown. In a `Reading`, that is named in `unknown`.
"""

from math import sqrt

from .._kernel import FAILED_CURRENT, FAILED_VOLTAGE
from .._runtime import TYPE_CHECKING, const
from . import AMPS2_S, GUESSED, INTEGRALS, JOULES, TICKS_PER_US, UNTIMED, VAR_S, VOLTS2_S, floats

if TYPE_CHECKING:
	from .._config.settings import Settings
	from .._runtime import Any
	from . import Record

FLAGS = ("no_voltage", "clipped", "gap", "settling", "sensor")  # in the order of the kernel's bits
_FIGURES = ("vrms", "irms", "watts", "va", "pf", "var")  # a current has all, and a sum its watts
_WATTS = const(2)
_FORMS = const(("%7.1f V", "%8.3f A", "%9.1f W", "%9.1f VA", "%6.3f PF", "%9.1f var"))


class Figures:
	"""A *circuit* is an index into the currents and then the sums, or None for the total."""

	def __init__(self, record: "Record", settings: "Settings") -> None:
		self.record, self.settings = record, settings
		self.start_us = (record.start + TICKS_PER_US // 2) // TICKS_PER_US
		self.flags = [FLAGS[bit] for bit in range(5) if record.flags >> bit & 1]
		self._currents = len(settings.names)
		self._without_watts = record.without_watts(settings)
		self._values = values = floats(6 * self._currents + len(settings.sums) + 1)
		integrals, seconds, each_watts = record.integrals, record.duration_s, []
		for k in range(self._currents):
			at, noise_a = INTEGRALS * k, settings["currents"][k]["noise_a"]
			vrms = sqrt(max(0, integrals[at + VOLTS2_S] / seconds))
			watts, amps2 = integrals[at + JOULES] / seconds, integrals[at + AMPS2_S] / seconds
			irms = sqrt(max(0, amps2 - noise_a * noise_a if noise_a else amps2))
			va = vrms * irms
			if va < abs(watts):  # taking the noise out must not leave less than the watts need
				va, irms = abs(watts), abs(watts) / vrms if vrms else irms
			values[6 * k], values[6 * k + 1], values[6 * k + _WATTS] = vrms, irms, watts
			values[6 * k + 3], values[6 * k + 4] = va, watts / va if va else 0
			values[6 * k + 5] = integrals[at + VAR_S] / seconds
			each_watts.append(watts)
		for k in range(len(settings.sums)):
			values[6 * self._currents + k] = settings.sums[k].of(each_watts)
		values[-1] = settings.total.of(each_watts)

	def number(self, figure: str, circuit: "int | None") -> float:
		"""It means nothing unless it is `known`."""
		if figure == "hz":
			return 1 / self.record.cycle_s if self.record.cycle_s else 0.0
		if circuit is None:
			return self._values[-1]
		if circuit >= self._currents:
			return self._values[5 * self._currents + circuit]
		return self._values[6 * circuit + _FIGURES.index(figure)]

	def known(self, figure: str, circuit: "int | None") -> bool:
		"""The one rule for every output. What follows from `assumed_volts` is known."""
		flags = self.record.flags
		if flags < UNTIMED or flags & GUESSED:
			return flags < UNTIMED
		if figure == "hz":
			return self.record.cycle_s > 0
		if circuit is None:
			return not self.settings.total.parts & self._without_watts
		if circuit >= self._currents:
			return not self.settings.sums[circuit - self._currents].parts & self._without_watts
		if figure == "irms":
			return not flags & FAILED_CURRENT << circuit
		if figure == "vrms":
			return self.has_voltage(circuit) or bool(self.settings["assumed_volts"])
		if figure == "var" and (flags & UNTIMED or not self.has_voltage(circuit)):
			return False
		return not self._without_watts >> circuit & 1

	def has_voltage(self, current: int) -> bool:
		"""Whether its voltage was measured."""
		voltage = self.settings["currents"][current]["voltage"]
		return not self.record.flags & FAILED_VOLTAGE << voltage

	def named(self, circuit: "int | None") -> "tuple[str, ...]":
		if circuit is None:
			return "hz", "watts"
		return _FIGURES if circuit < self._currents else ("watts",)

	def unknown(self, circuit: "int | None") -> "Any":
		if self.record.flags < UNTIMED:
			return ()
		return tuple([figure for figure in self.named(circuit) if not self.known(figure, circuit)])

	def name(self, circuit: int) -> str:
		if circuit < self._currents:
			return self.settings.names[circuit]
		return self.settings.sum_names[circuit - self._currents]

	def entry(self, circuit: int) -> "dict[str, Any]":
		name, values, at = self.name(circuit), self._values, 6 * circuit
		if circuit >= self._currents:
			entry = {"name": name, "watts": self.number("watts", circuit)}
			return self._with_unknown(entry, circuit)
		entry = {  # written out, since a dict that grows leaves garbage
			"name": name, "vrms": values[at], "irms": values[at + 1], "watts": values[at + 2],
			"va": values[at + 3], "pf": values[at + 4], "var": values[at + 5],
		}  # fmt: skip
		current = self.settings["currents"][circuit]
		if current["voltage_lag_deg"] or current["voltage_ratio"] != 1:
			entry["derived_voltage"] = True
		return self._with_unknown(entry, circuit)

	def outline(self) -> "dict[str, Any]":
		"""As `Reading.as_dict`, but with iterators, to spare memory."""
		currents = self._currents
		outline = {
			"cycle": self.record.cycle,
			"start_us": self.start_us,
			"duration_s": self.record.duration_s,
			"hz": self.number("hz", None),
			"flags": list(self.flags),
			"watts": self.number("watts", None),
			"channels": map(self.entry, range(currents)),
			"sums": map(self.entry, range(currents, currents + len(self.settings.sums))),
		}
		return self._with_unknown(outline, None)

	def _with_unknown(self, entry: "dict[str, Any]", circuit: "int | None") -> "dict[str, Any]":
		if self.record.flags >= UNTIMED and (unknown := self.unknown(circuit)):
			entry["unknown"] = list(unknown)
		return entry


class CircuitReading:
	"""A current's or a sum's part of a reading, with an attribute for each figure."""

	def __init__(self, figures: Figures, circuit: int) -> None:
		self._figures, self._circuit = figures, circuit
		self.name, self.unknown = figures.name(circuit), figures.unknown(circuit)
		for figure in figures.named(circuit):
			setattr(self, figure, figures.number(figure, circuit))

	def as_dict(self) -> "dict[str, Any]":
		return self._figures.entry(self._circuit)

	def __repr__(self) -> str:
		entry = self.as_dict()
		text = self.name
		for figure, form in zip(_FIGURES, _FORMS) if "va" in entry else [("watts", "%30.1f W")]:
			text += " " + _shown(form, entry[figure], figure in self.unknown)
		return text + "  (V derived)" * ("derived_voltage" in entry)


class Reading:
	def __init__(self, figures: Figures) -> None:
		self._figures = figures
		self.cycle, self.duration_s = figures.record.cycle, figures.record.duration_s
		self.start_us, self.flags = figures.start_us, list(figures.flags)
		self.hz, self.watts = figures.number("hz", None), figures.number("watts", None)
		self.unknown = figures.unknown(None)
		self.channels: list[Any] = []
		self.sums: list[Any] = []
		currents = len(figures.settings.names)
		for circuit in range(currents + len(figures.settings.sums)):
			listed = self.channels if circuit < currents else self.sums
			listed.append(CircuitReading(figures, circuit))

	def __getitem__(self, name: str) -> "Any":
		names = self._figures.settings.names + self._figures.settings.sum_names
		if name not in names:
			raise KeyError("no channel is named %s; there is %s" % (name, ", ".join(names)))
		return (self.channels + self.sums)[names.index(name)]

	def as_dict(self) -> "dict[str, Any]":
		whole = self._figures.outline()
		whole["channels"], whole["sums"] = list(whole["channels"]), list(whole["sums"])
		return whole

	def __repr__(self) -> str:
		hz = _shown("%.2f Hz", self.hz, "hz" in self.unknown)
		lines = ["  ".join(["cycle %d  %.3f s" % (self.cycle, self.duration_s), hz] + self.flags)]
		width = max([len(circuit.name) for circuit in self.channels + self.sums])
		for circuit in self.channels + self.sums:
			name = circuit.name
			lines.append(name + " " * (width - len(name)) + repr(circuit)[len(name) :])
		return "\n".join(lines)


def _shown(form: str, value: float, unknown: bool) -> str:
	if not unknown:
		return form % value
	number, _, unit = (form % 0).rpartition(" ")
	return " " * (len(number) - 1) + "- " + unit
