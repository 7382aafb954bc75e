"""Solving a current's constants from what it reads under a known load, or none."""

from math import atan2, cos, degrees, radians, sin, sqrt

from .._kernel.flags import NO_VOLTAGE
from .._runtime import MeterError
from .._runtime.compat import TYPE_CHECKING, const
from .reading import ChannelReading
from .record import Integrals

if TYPE_CHECKING:
    from .._config.settings import Settings
    from .._runtime.compat import Any
    from .record import Record

# Volts RMS at the pin.
_LEAST_LOAD_V = 0.025  # under this, the ADC's own errors would end up in `cal`
_MOST_NOISE_V = 0.02
_MOST_CROSSTALK_V = 0.001
_MOST_SWING = 1.1  # between the largest and the smallest cycle of a steady load
_MOST_DEG = const(45)


class Trial:
    """What one current has read so far."""

    def __init__(self, settings: "Settings", index: int, rate_hz: float) -> None:
        self._current = settings["currents"][index]
        self._voltages = settings["voltages"]
        self._index = index
        self._rate_hz = rate_hz
        self._sums = Integrals()
        self._least, self._most = 1e30, 0.0  # amps squared
        self.seconds = 0.0
        self.flags = 0
        # Floats for every cycle of many currents would hold the meter up.
        self.cycles_at_once = 1 + len(settings.names) // 4

    def add(self, record: "Record") -> None:
        integrals = record.integrals[self._index]
        self._sums.add(integrals)
        self.seconds += record.duration_s
        self.flags |= record.flags
        amps2 = integrals.amps2_s / record.duration_s
        self._least, self._most = min(self._least, amps2), max(self._most, amps2)

    @property
    def has_voltage(self) -> bool:
        return not self.flags & NO_VOLTAGE

    def solve_voltage(self, volts: float) -> float:
        return self._voltage_cal() * volts / self._figures().vrms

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

    def _figures(self) -> ChannelReading:
        return ChannelReading(self._current, self._sums, self.seconds)

    def _voltage_cal(self) -> float:
        cal: float = self._voltages[self._current["voltage"]]["cal"]
        return cal

    def _solve_phase(self, figures: ChannelReading) -> "dict[str, Any]":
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
        return solved

    def _idle_amps(self) -> "tuple[float, float, float]":
        """All the current, the part that follows the voltage, and what chance adds to that part."""
        noise_a = sqrt(max(0, self._sums.amps2_s / self.seconds))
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
        current, sums = self._current, self._sums
        scale = current["voltage_ratio"] * self._voltage_cal() / current["cal"] / sums.volts2_s
        if current["reverse"]:
            scale = -scale
        turn = radians(current["voltage_lag_deg"] - current["phase_deg"])
        real, imaginary = current["crosstalk"] or (0, 0)  # what is already being taken out
        return (
            real + scale * (sums.joules * cos(turn) - sums.var_s * sin(turn)),
            imaginary + scale * (sums.joules * sin(turn) + sums.var_s * cos(turn)),
        )
