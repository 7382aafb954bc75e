"""`meter.calibrate`: measuring a known load, and saving what is solved. Loaded only when used."""

import json
from array import array
from math import atan2, cos, degrees, radians, sin, sqrt

from .._kernel import CLIPPED, FAILED_CURRENT, GAP, NO_VOLTAGE, SETTLING
from .._metering import AMPS2_S, INTEGRALS, Record, floats
from .._metering.reading import CircuitReading, Figures
from .._runtime import TYPE_CHECKING, MeterError, const, unload
from .cycles import Cursor

if TYPE_CHECKING:
	from .._config.settings import Settings
	from .._metering.pipeline import Pipeline
	from .._runtime import Any
	from . import Background

_NOTES = "mainsmeter-calibration.json"
_MOST_ROUNDS = const(10)  # of `seconds`, to tell crosstalk from noise
# Volts RMS at the pin.
_LEAST_LOAD_V = 0.025  # under this, the ADC's own errors would end up in `cal`
_MOST_NOISE_V = 0.02
_MOST_CROSSTALK_V = 0.001
_MOST_SWING = 1.1  # between the largest and the smallest cycle of a steady load
_MOST_DEG = const(45)
# Clamps lead, and adapters lead by less. So a current that lags is likely to be a motor's.
_USUAL_DEG = const((-10, 30))
_MOST_CHANGE_DEG = const(10)  # from an earlier calibration
_LEAST_SATURATED_V = 0.5  # a current that is flat nearer to its mean has that shape of its own
_MOST_SETTLING_S = const(3)
_CYCLES_KEPT = const(16)  # of a converter's many currents


def calibrate(
	pipeline: "Pipeline", background: "Background", volts: "float | None", amps: "float | None",
	channel: "str | None", zero: bool, resistive: bool, seconds: float, cautious: bool = False,
) -> "dict[str, Any]":  # fmt: skip
	"""If `cautious`, what comes with a warning is only returned, and not put to use."""
	unload(__name__)  # its memory comes back when this call ends
	_check_arguments(volts, amps, zero, seconds)
	settings = pipeline.settings
	index = _index(settings, channel)
	trial = Trial(settings, index, pipeline.sampler.rate_hz)
	background.poll()
	cycles = Cursor(pipeline, _CYCLES_KEPT if settings["adc"] else 0)
	try:
		for _ in range(_MOST_ROUNDS):
			_measure(trial, cycles, background, seconds)
			if not (zero and trial.crosstalk_is_unsure()):
				break
	finally:
		cycles.close()
	trial.refuse_flaws(bool(volts or (amps and settings["voltages"])))
	solved = trial.solve_load(amps, resistive) if amps else trial.solve_zero() if zero else {}
	if volts:
		solved["voltage_cal"] = trial.solve_voltage(volts)
	warnings = trial.warnings + ([] if zero and not volts else _saturated(pipeline, index))
	if not (cautious and warnings):
		_apply(pipeline, index, solved)
		tuned = pipeline.cycles + 8  # from when readings are made with the new constants
		background.wait(lambda: pipeline.cycles >= tuned)
	solved["warning"] = "; ".join(warnings) or None
	return {key: value for key, value in solved.items() if value is not None}


def saturates(volts: "list[float]", is_voltage: bool) -> bool:
	"""Whether whole cycles of a pin's volts are cut flat. A sine spends 6 % of its time at a top.

	An inverter's stepped wave is flat too, but it also rests in the middle.
	"""
	count, top, bottom = len(volts), max(volts), min(volts)
	mean, near = sum(volts) / count, (top - bottom) * 0.0075
	if sum(abs(each - mean) < 7 * near for each in volts) > count / 4:
		return False
	return any(
		sum(abs(each - end) < near for each in volts) > 0.18 * count
		for end in (top, bottom)
		if is_voltage or abs(end - mean) > _LEAST_SATURATED_V
	)


def _saturated(pipeline: "Pipeline", index: int) -> "list[str]":
	"""Warnings for a current's clamp and its voltage's sensor, from their latest cycle."""
	settings, warnings = pipeline.settings, []
	current = settings["currents"][index]
	sensors = [("clamp", current, "use a smaller load or burden, or a larger clamp")]
	if settings["voltages"]:
		cure = "lower its gain, or use an AC adapter"
		sensors.append(("voltage sensor", settings["voltages"][current["voltage"]], cure))
	for name, entry, cure in sensors:
		volts = _latest_cycle(pipeline, entry["pin"])
		strong = volts and max(volts) - min(volts) > 8 * _LEAST_LOAD_V
		if strong and saturates(volts, entry is not current):
			warnings.append(
				"the %s saturates, so its wave is flat and reads low: %s" % (name, cure)
			)
	return warnings


def _latest_cycle(pipeline: "Pipeline", pin: int) -> "list[float]":
	"""The volts at a pin, through about the last cycle."""
	frames, lock, sampler = pipeline.kernel.frames, pipeline.kernel.lock, pipeline.sampler
	count, plane = lock.period() >> 10 or lock.longest, sampler.pins.index(pin) * frames.size
	# In one statement with no jump, so that no callback moves the frames meanwhile.
	codes = array("H", frames.samples[plane + max(0, frames.ready - count) : plane + frames.ready])
	return [codes[n] * sampler.volts_per_unit for n in range(0, len(codes), 1 + count // 128)]


def _check_arguments(volts: "Any", amps: "Any", zero: bool, seconds: "Any") -> None:
	if (volts is None and amps is None and not zero) or (zero and amps is not None):
		raise MeterError("give volts= and amps= with a load on, or zero=True with none")
	for name, value in (("volts", volts), ("amps", amps), ("seconds", seconds)):
		if value is not None and not (type(value) in (int, float) and 0 < value < 1e6):
			raise MeterError("%s: must be a number above 0" % name)
	if not 0.1 <= (seconds or 0) <= 60:
		raise MeterError("seconds: use 0.1 to 60")


def _index(settings: "Settings", channel: "str | None") -> int:
	if channel is None and len(settings.names) == 1:
		return 0
	if channel not in settings.names:
		raise MeterError("channel: give one of %s" % ", ".join(settings.names))
	return settings.names.index(channel)


def _measure(trial: "Trial", cycles: Cursor, background: "Background", seconds: float) -> None:
	"""Add so many more seconds to the trial, leaving out gaps and a bias that is settling."""
	until_s, gaps_s, settling_s = trial.seconds + seconds, 0.0, 0.0
	while trial.seconds < until_s:
		record = background.wait(lambda: cycles.take(trial.cycles_at_once))
		if record is None:
			raise MeterError("this meter is stopped; use meter = mainsmeter.start()")
		if record.flags & GAP:
			gaps_s += record.duration_s
			if gaps_s > seconds + 1:
				raise MeterError("too many samples are being lost; see meter.status()")
		elif record.flags & SETTLING and settling_s < _MOST_SETTLING_S:
			settling_s += record.duration_s
		else:
			trial.add(record)


def _apply(pipeline: "Pipeline", index: int, solved: "dict[str, Any]") -> None:
	"""Put a current's new constants to use, and save them. One that is None is removed."""
	try:
		pipeline.sampler.poll()  # CircuitPython compiles what follows, and has no background
		from .._config import FILE, file, fill

		pipeline.sampler.poll()
		from .._config.inputs import CURRENT, VOLTAGE

		pipeline.sampler.poll()
		settings, own = pipeline.settings, dict(solved)
		if cal := own.pop("voltage_cal", None):
			k = settings["currents"][index]["voltage"]
			fill({"cal": cal}, VOLTAGE, "voltages[%d]." % k)
			settings = settings.changed("voltages", k, {"cal": cal})
		# Only these are checked: a whole house has no room for all the config's rules.
		fill({key: own[key] for key in own if own[key]}, CURRENT, "currents[%d]." % index)
		before = pipeline.settings
		pipeline.configure(settings.changed("currents", index, own))
		if notes := _notes(before, pipeline.settings):
			file.replace(settings.folder + _NOTES, notes)
		file.write(settings.folder + FILE, pipeline.settings.given)
	except OSError as error:
		raise MeterError("in use but not saved (%s); put %r in %s" % (error, solved, FILE))
	finally:
		unload("mainsmeter._config")


def _notes(before: "Settings", after: "Settings") -> "str | None":
	"""The text of _NOTES, with each constant that differs added as [the user's, the one found].

	`deploy` reads that, to tell what a user's file has changed since.
	"""
	found = {}
	try:
		with open(before.folder + _NOTES) as file:
			stored = json.load(file)
		if stored["version"] > 1:
			return None
		found = dict(stored["found"])
	except (OSError, ValueError, KeyError, TypeError):
		pass
	for kind in ("voltages", "currents"):
		for old, new in zip(before[kind], after[kind]):
			for key in new:
				if new[key] != old[key]:
					place = "%s %d %s" % (kind, new["pin"], key)
					noted = found.get(place)
					again = noted and str(noted[1]) == str(old[key])  # as text, for single floats
					found[place] = [noted[0] if noted and again else old[key], new[key]]
	return json.dumps({"version": 1, "found": found})


class Trial:
	"""What one current has read so far, under a known load or none, and the constants that fit."""

	def __init__(self, settings: "Settings", index: int, rate_hz: float) -> None:
		self._current = settings["currents"][index]
		self._voltages = settings["voltages"]
		self._index = index
		self._rate_hz = rate_hz
		self._settings = settings
		self._sums = [0.0] * INTEGRALS
		self._least, self._most = 1e30, 0.0  # amps squared
		self.seconds = 0.0
		self.flags = 0
		self.warnings: list[str] = []  # about what has been solved
		# Floats for every cycle of many currents would hold the meter up.
		self.cycles_at_once = 1 + len(settings.names) // 4

	def add(self, record: "Record") -> None:
		integrals = record.integrals[INTEGRALS * self._index : INTEGRALS * (self._index + 1)]
		self._sums = [a + b for a, b in zip(self._sums, integrals)]
		self.seconds += record.duration_s
		self.flags |= record.flags
		amps2 = integrals[AMPS2_S] / record.duration_s
		self._least, self._most = min(self._least, amps2), max(self._most, amps2)

	@property
	def has_voltage(self) -> bool:
		return not self.flags & NO_VOLTAGE

	def refuse_flaws(self, needs_voltage: bool) -> None:
		if self.flags & FAILED_CURRENT << self._index:
			raise MeterError("this input floats or is at a rail; check its plug and its bias")
		if self.flags & CLIPPED:
			raise MeterError("an input is clipping; use a smaller load, burden or divider ratio")
		if self.flags & SETTLING:
			raise MeterError("an input's bias keeps moving; check its divider and its plug")
		if needs_voltage and not self.has_voltage:
			raise MeterError("no voltage is measured; connect the AC adapter")

	def solve_voltage(self, volts: float) -> float:
		return float(self._voltage_cal() * volts / self._figures().vrms)

	def solve_load(self, amps: float, resistive: bool) -> "dict[str, Any]":
		current, figures = self._current, self._figures()
		pin_v = figures.irms / current["cal"]
		if pin_v < _LEAST_LOAD_V or figures.irms < 10 * current["noise_a"]:
			raise MeterError(
				"the load is too small to trust (%.1f mV at the pin); use a kettle or a heater, "
				"and clip around one wire only" % (pin_v * 1000)
			)
		if self._most > self._least * _MOST_SWING**2:
			raise MeterError("the load changed while it was measured; keep it steady and try again")
		ratio = amps / figures.irms
		solved = {"cal": current["cal"] * ratio, "noise_a": current["noise_a"] * ratio}
		if resistive and self.has_voltage:
			solved.update(self._solve_phase(figures))
		return solved

	def solve_zero(self) -> "dict[str, Any]":
		current = self._current
		noise_a, related_a, unsure_a = self._idle_amps()
		# Noise is unrelated to the voltage, so a real load shows as watts or var.
		loaded = related_a > max(noise_a / 2, _MOST_CROSSTALK_V * current["cal"])
		if noise_a > _MOST_NOISE_V * current["cal"] or loaded:
			raise MeterError(
				"%.2f A is a load, not noise; switch it off or unclip the clamp" % noise_a
			)
		solved: dict[str, Any] = {"noise_a": noise_a}
		if self.has_voltage:
			solved["crosstalk"] = list(self._crosstalk()) if related_a > 3 * unsure_a else None
		return solved

	def crosstalk_is_unsure(self) -> bool:
		"""Whether there may be some, of which a longer trial would tell much more."""
		_, related_a, unsure_a = self._idle_amps()
		return 1.5 * unsure_a < related_a < 30 * unsure_a

	def _figures(self) -> "Any":
		integrals = floats(INTEGRALS * len(self._settings.names))
		for at in range(len(integrals)):
			integrals[at] = self._sums[at % INTEGRALS]
		record = Record(0, 0, self.seconds, 0, 0, integrals)
		return CircuitReading(Figures(record, self._settings), self._index)

	def _voltage_cal(self) -> float:
		cal: float = self._voltages[self._current["voltage"]]["cal"]
		return cal

	def _solve_phase(self, figures: "Any") -> "dict[str, Any]":
		"""The sensor's lead, the clamp's direction and, if need be, the phase that it is on."""
		if figures.watts**2 + figures.var**2 < (0.85 * figures.va) ** 2:
			raise MeterError(
				"the current is not a sine, so the load is not resistive; use a kettle or a "
				"heater, or resistive=False"
			)
		current = self._current
		early_deg = current["phase_deg"] - degrees(atan2(figures.var, figures.watts))
		# With the clamp either way round, one of the three phases is always within 30 degrees.
		for lag_deg in (0, 120, 240):
			lead_deg = (early_deg + lag_deg + 90) % 180 - 90
			if abs(lead_deg) <= (30 if lag_deg else _MOST_DEG):
				break
		turned = cos(radians(early_deg + lag_deg)) < 0
		solved = {"phase_deg": lead_deg, "reverse": current["reverse"] != turned}
		if lag_deg and len(self._voltages) > 1:
			raise MeterError(
				"this clamp is on the phase that lags voltages[%d] by %d degrees; set its "
				'"voltage" to that phase\'s adapter, or use a load that is resistive'
				% (current["voltage"], (current["voltage_lag_deg"] + lag_deg) % 360)
			)
		if lag_deg:
			solved["voltage_lag_deg"] = (current["voltage_lag_deg"] + lag_deg) % 360
		self._doubt_phase(lead_deg, turned)
		return solved

	def _doubt_phase(self, lead_deg: float, turned: bool) -> None:
		was_deg = self._current["phase_deg"]
		least, most = _USUAL_DEG
		if was_deg:
			least, most = was_deg - _MOST_CHANGE_DEG, was_deg + _MOST_CHANGE_DEG
		if not least <= lead_deg <= most:
			self.warnings.append(
				"the load does not look resistive, since its current %s by %d degrees: if it is "
				"no kettle or heater, solve the gain alone, with phase_deg left at %.1f"
				% (
					"lags" if lead_deg < was_deg else "leads",
					round(abs(lead_deg - was_deg)),
					was_deg,
				)
			)
		if turned:
			self.warnings.append(
				"the power read negative, which reverses the clamp: that is wrong if the circuit "
				"was exporting, as from solar panels"
			)

	def _idle_amps(self) -> "tuple[float, float, float]":
		"""All the current, the part that follows the voltage, and what chance adds to that part."""
		noise_a = sqrt(max(0, self._sums[AMPS2_S] / self.seconds))
		if not self.has_voltage:
			return noise_a, 0, 0
		real, imaginary = self._crosstalk()
		pin_v = self._figures().vrms / self._current["voltage_ratio"] / self._voltage_cal()
		related_a = sqrt(real * real + imaginary * imaginary) * pin_v * self._current["cal"]
		unrelated2 = max(0, noise_a * noise_a - related_a * related_a)
		return noise_a, related_a, sqrt(unrelated2 / (self.seconds * self._rate_hz))

	def _crosstalk(self) -> "tuple[float, float]":
		"""The share of the voltage's pin that reaches the current's: in phase, and lagging.

		Taken at the pins, it still holds after any other constant has changed.
		"""
		current, (volts2_s, _, joules, var_s) = self._current, self._sums
		scale = current["voltage_ratio"] * self._voltage_cal() / current["cal"] / volts2_s
		if current["reverse"]:
			scale = -scale
		turn = radians(current["voltage_lag_deg"] - current["phase_deg"])
		real, imaginary = current["crosstalk"] or (0, 0)  # what is already being taken out
		return (
			real + scale * (joules * cos(turn) - var_s * sin(turn)),
			imaginary + scale * (joules * sin(turn) + var_s * cos(turn)),
		)
