"""Arduino's EmonLib, as a thin layer over the meter. All monitors share one meter."""

from math import sqrt

from . import Meter, MeterError, start
from ._runtime.compat import Any

__all__ = ("EnergyMonitor",)

# PHASECAL is tied to the speed of an Arduino's loop: this value of it means no sensor lead.
_NO_LEAD = 1.28
_DEG_PER_UNIT_HZ = 6.79 / 50
_MOST_DEG = 15

_monitors: "dict[int, EnergyMonitor]" = {}  # by the pin of the current
_meter: "Meter | None" = None


def _config(hz: float) -> "dict[str, Any]":
    cals = {m._voltage[0]: m._voltage[1] for m in _monitors.values() if m._voltage}
    pins, currents = sorted(cals), []
    for pin, monitor in sorted(_monitors.items()):
        current = {"name": monitor._name, "pin": pin, "cal": monitor._ical}
        if monitor._voltage:
            current["voltage"] = pins.index(monitor._voltage[0])
            current["phase_deg"] = (monitor._voltage[2] - _NO_LEAD) * _DEG_PER_UNIT_HZ * hz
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
        self._voltage: tuple[int, float, float] | None = None
        self._name = ""

    def voltage(self, pin: int, VCAL: float, PHASECAL: float) -> None:
        global _meter
        if abs(PHASECAL - _NO_LEAD) * _DEG_PER_UNIT_HZ * 60 > _MOST_DEG:
            raise MeterError("PHASECAL: %s is out of range; use -0.5 to 3.1" % PHASECAL)
        self._voltage, _meter = (pin, VCAL, PHASECAL), None

    def current(self, pin: int, ICAL: float) -> None:
        global _meter
        for old in [old for old, monitor in _monitors.items() if monitor is self]:
            del _monitors[old]
        _monitors[pin], self._name, self._ical, _meter = self, "gpio%s" % pin, ICAL, None

    def calcVI(self, half_cycles: int, timeout_ms: float) -> None:
        """Measure the next whole cycles that cover `half_cycles`, and set the five fields."""
        self.Vrms, self.Irms, self.realPower = self._measure(half_cycles / 2, timeout_ms / 1000)
        va = self.apparentPower = self.Vrms * self.Irms
        self.powerFactor = max(-1.0, min(1.0, self.realPower / va)) if va else 0.0

    def calcIrms(self, samples: int) -> float:
        """Measure the next whole cycles that cover so many samples."""
        self.Irms = self._measure(samples, samples / self._meter().status()["rate_hz"])[1]
        return self.Irms

    def serialprint(self) -> None:
        figures = self.realPower, self.apparentPower, self.Vrms, self.Irms, self.powerFactor
        print("%.2f %.2f %.2f %.2f %.2f" % figures)

    def _meter(self) -> Meter:
        if not self._name:
            raise MeterError("this monitor has no clamp; call current(pin, ICAL) first")
        return _running_meter()

    def _measure(self, cycles: float, most_s: float) -> "tuple[float, float, float]":
        v2 = i2 = joules = seconds = 0.0
        for reading in self._meter().cycles():
            channel, duration_s = reading[self._name], reading.duration_s
            v2 += channel.vrms**2 * duration_s
            i2 += channel.irms**2 * duration_s
            joules += channel.watts * duration_s
            seconds += duration_s
            cycles -= 1
            if cycles <= 0 or seconds >= most_s:
                return sqrt(v2 / seconds), sqrt(i2 / seconds), joules / seconds
        raise MeterError("the meter was stopped while it measured; call again")
