"""From the integer sums of each voltage and each current to physical units."""

from math import cos, floor, pi, sin

from .._kernel.lane import (
    ACROSS,
    AT,
    BEFORE,
    COLUMN,
    DELAY,
    HIGHEST,
    LOWEST,
    NOW,
    QUARTER,
    RESULTS,
    VOLTAGE,
    ZERO,
)
from .._kernel.window import SHIFT
from .._runtime.compat import TYPE_CHECKING, const
from .record import Integrals

if TYPE_CHECKING:
    from array import array

    from .._kernel.kernel import Kernel
    from .._runtime.compat import Any

_NEVER = const(1 << 29)


def unit_s(kernel: "Kernel") -> float:
    """The time for which one unit of a sum stands."""
    return (1 << kernel.window[SHIFT]) / kernel.frames.sampler.rate_hz


class Voltage:
    """A measured voltage. It is added up once, however many currents use it."""

    def __init__(self, entry: "dict[str, Any]", kernel: "Kernel", lane: "array[int]") -> None:
        self._lane = lane
        self.column, self.at = lane[COLUMN], lane[AT]
        self.volts = kernel.frames.sampler.volts_per_unit * entry["cal"]  # in a unit of a sample
        self.volts2_s = 0.0  # in a unit of its squares, once tuned

    def tune(self, kernel: "Kernel", period: float) -> None:
        step = 2 * pi / period
        gain = kernel.frames.sampler.gain(step) * kernel.response(self.column, step)[0]
        self.volts2_s = (self.volts / gain) ** 2 * unit_s(kernel)

    def expect(self, lowest: float, highest: float, rate_hz: float) -> None:
        """Set the range of volts squared that may pass as usual, erring inwards."""
        scale = 1 / (64 * rate_hz * self.volts2_s)
        self._lane[LOWEST] = min(_NEVER, int(lowest * scale * 1.002) + 2)
        self._lane[HIGHEST] = max(1, min(_NEVER, int(highest * scale * 0.998) - 1))


class Weights:
    """What each of a current's sums is worth at one frequency. They never change."""

    crosstalk_joules = crosstalk_var_s = 0.0  # for each unit of the voltage's squares

    def __init__(self, channel: "Channel", kernel: "Kernel", step: float, rest: float) -> None:
        """A frame is `step` radians of the mains, and the voltage is still `rest` too early."""
        sampler, lane = kernel.frames.sampler, channel.lane
        gain = sampler.gain(step)
        volts = channel.volts / gain / kernel.response(lane[VOLTAGE], step)[0]
        amps = channel.amps / gain / kernel.response(channel.column, step)[0]
        seconds = unit_s(kernel)
        self._at, self._voltage_at = lane[AT], channel.voltage.at if channel.voltage else 0
        self._boosted = kernel.results > RESULTS  # see wide.py
        self._volts2_s = volts * volts * seconds
        self._amps2_s = amps * amps * seconds
        # Mixing the voltage with that of a frame earlier delays it by the rest, with gain 1.
        scale, sine = volts * amps * seconds, sin(step)
        self._joules_now = scale * sin(step - rest) / sine
        self._joules_before = scale * sin(rest) / sine
        # Both earlier voltages give var, and the 3rd harmonic leaks into them with opposite
        # signs. The nearer one is the noisier, so it counts for an eighth.
        quarter = lane[QUARTER] * step
        self._var_before = near = scale * cos(rest) / sine / 8
        self._var_across = across = scale * cos(rest) / sin(quarter) * 7 / 8
        self._var_now = -(near * cos(step) + across * cos(quarter) + scale * sin(rest))
        if channel.crosstalk:
            real, imaginary = channel.crosstalk
            turn = channel.turns * 2 * pi
            self.crosstalk_joules = scale * (real * cos(turn) + imaginary * sin(turn))
            self.crosstalk_var_s = scale * (imaginary * cos(turn) - real * sin(turn))

    def integrals(self, rows: "array[int]", row: int) -> Integrals:
        """Convert a window's results, or a sum of them, in the row that begins at `row`."""
        at, volts2 = row + self._at, rows[row + self._voltage_at]
        now, before = rows[at + NOW], rows[at + BEFORE]
        amps2_s = self._amps2_s * rows[at]
        joules = self._joules_now * now + self._joules_before * before
        var_s = self._var_now * now + self._var_before * before
        var_s += self._var_across * rows[at + ACROSS]
        if self._boosted:
            boost = 1 << rows[at + RESULTS]
            amps2_s, joules, var_s = amps2_s / (boost * boost), joules / boost, var_s / boost
        if self.crosstalk_joules:
            joules -= self.crosstalk_joules * volts2
            var_s -= self.crosstalk_var_s * volts2
        return Integrals(self._volts2_s * volts2, amps2_s, joules, var_s)


class Channel:
    """One current with its voltage."""

    def __init__(
        self, current: "dict[str, Any]", voltage: "Voltage | None", kernel: "Kernel",
        lane: "array[int]",
    ) -> None:  # fmt: skip
        sampler = kernel.frames.sampler
        self.voltage = voltage
        self.lane, self.column = lane, lane[COLUMN]
        if voltage:
            lane[VOLTAGE] = voltage.column
        self.ratio = current["voltage_ratio"]
        self.volts = voltage.volts * self.ratio if voltage else 0
        self.amps = sampler.volts_per_unit * current["cal"] * (-1 if current["reverse"] else 1)
        self.noise_a = current["noise_a"]
        self.crosstalk = current["crosstalk"]
        # How much later than measured the voltage belongs: from -1/8 of a cycle to 7/8.
        self.turns = (current["voltage_lag_deg"] - current["phase_deg"] + 45) % 360 / 360 - 0.125

    def tune(self, kernel: "Kernel", period: float) -> Weights:
        """Set the lane's delays for a cycle of `period` frames, and give the weights to match."""
        sampler, lane = kernel.frames.sampler, self.lane
        voltage, step = lane[VOLTAGE], 2 * pi / period
        # A current that is read later, or filtered, leads by a little more.
        skew_us = sampler.delay_us(self.column) - sampler.delay_us(voltage)
        filter_lead = kernel.response(self.column, step)[1] - kernel.response(voltage, step)[1]
        delay = self.turns * period - skew_us * sampler.rate_hz / 1e6 - filter_lead / step
        # Whole frames of delay are exact for every harmonic. The weights do the rest.
        whole = floor(delay + 0.1)
        lane[DELAY] = ZERO + whole
        lane[QUARTER] = round(period / 4)
        return Weights(self, kernel, step, (delay - whole) * step)
