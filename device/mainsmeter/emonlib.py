"""Arduino's EmonLib, as a thin layer. All monitors share one meter."""

from math import sqrt

from . import Meter, MeterError, start
from ._runtime import Any

__all__ = ("EnergyMonitor",)

# PHASECAL is tied to the speed of an Arduino's loop. This one means no lead.
_NO_LEAD = 1.28
_DEG_PER_UNIT_HZ = 6.79 / 50
_MOST_DEG = 45

_meter: "Meter | None" = None


class _Wiring:
	"""What a monitor was told."""

	def __init__(self) -> None:
		self.name = ""  # once it has a clamp
		self.current_cal = self.voltage_cal = self.lead_deg_per_hz = 0.0
		self.voltage_pin: int | None = None


_monitors: "dict[int, _Wiring]" = {}  # by the pin of the current


def _config(hz: float) -> "dict[str, Any]":
	cals = {w.voltage_pin: w.voltage_cal for w in _monitors.values() if w.voltage_pin is not None}
	pins, currents = sorted(cals), []
	for pin, wiring in sorted(_monitors.items()):
		current = {"name": wiring.name, "pin": pin, "cal": wiring.current_cal}
		if wiring.voltage_pin is not None:
			current["voltage"] = pins.index(wiring.voltage_pin)
			current["phase_deg"] = wiring.lead_deg_per_hz * hz
		currents.append(current)
	return {"voltages": [{"pin": pin, "cal": cals[pin]} for pin in pins], "currents": currents}


def _running_meter() -> Meter:
	global _meter
	if not (_meter and _meter.status()["running"]):
		_meter = start(_config(50))
		if _meter.read().hz > 55:
			_meter = start(_config(60))
	return _meter


class EnergyMonitor:
	def __init__(self) -> None:
		self.realPower = self.apparentPower = self.powerFactor = self.Vrms = self.Irms = 0.0
		self._wiring = _Wiring()

	def voltage(self, pin: int, VCAL: float, PHASECAL: float) -> None:
		global _meter
		lead_deg_per_hz = (PHASECAL - _NO_LEAD) * _DEG_PER_UNIT_HZ
		if abs(lead_deg_per_hz) * 60 > _MOST_DEG:
			raise MeterError("PHASECAL: %s is out of range; use -4.2 to 6.8" % PHASECAL)
		wiring, _meter = self._wiring, None
		wiring.voltage_pin, wiring.voltage_cal, wiring.lead_deg_per_hz = pin, VCAL, lead_deg_per_hz

	def current(self, pin: int, ICAL: float) -> None:
		global _meter
		wiring, _meter = self._wiring, None
		for old in [old for old, other in _monitors.items() if other is wiring]:
			del _monitors[old]
		_monitors[pin], wiring.name, wiring.current_cal = wiring, "gpio%s" % pin, ICAL

	def calcVI(self, half_cycles: int, timeout_ms: float) -> None:
		"""Set the five fields from the next whole cycles that cover so many."""
		self.Vrms, self.Irms, self.realPower = self._measure(half_cycles / 2, timeout_ms / 1000)
		va = self.apparentPower = self.Vrms * self.Irms
		self.powerFactor = max(-1.0, min(1.0, self.realPower / va)) if va else 0.0

	def calcIrms(self, samples: int) -> float:
		"""Likewise, for so many samples."""
		self.Irms = self._measure(samples, samples / self._meter().status()["rate_hz"])[1]
		return self.Irms

	def serialprint(self) -> None:
		figures = self.realPower, self.apparentPower, self.Vrms, self.Irms, self.powerFactor
		print("%.2f %.2f %.2f %.2f %.2f" % figures)

	def _meter(self) -> Meter:
		if not self._wiring.name:
			raise MeterError("this monitor has no clamp; call current(pin, ICAL) first")
		return _running_meter()

	def _measure(self, cycles: float, most_s: float) -> "tuple[float, float, float]":
		v2 = i2 = joules = seconds = 0.0
		for reading in self._meter().cycles():
			channel, duration_s = reading[self._wiring.name], reading.duration_s
			v2 += channel.vrms**2 * duration_s
			i2 += channel.irms**2 * duration_s
			joules += channel.watts * duration_s
			seconds += duration_s
			cycles -= 1
			if cycles <= 0 or seconds >= most_s:
				return sqrt(v2 / seconds), sqrt(i2 / seconds), joules / seconds
		raise MeterError("the meter was stopped while it measured; call again")
