"""From one pair's integer sums to physical units."""

from array import array
from math import ceil, cos, pi, sin, sqrt

from .._kernel import CLIPPED, NO_VOLTAGE, sums
from .._runtime.compat import TYPE_CHECKING, const
from .record import Integrals

if TYPE_CHECKING:
    from .._config.settings import Settings
    from .._kernel import Kernel
    from .._runtime.compat import Any
    from .._samplers.base import Sampler


_NEVER = const(1 << 29)


def integrate(weights: "tuple[float, ...]", results: "array[int]", at: int) -> "Integrals":
    """Convert `add_up`'s results, or a sum of them, with a channel's weights."""
    v2 = weights[0] * results[at]
    joules = weights[2] * results[at + 2] + weights[3] * results[at + 3]
    reactive = weights[4] * results[at + 2] + weights[5] * results[at + 3]
    reactive += weights[6] * results[at + 4]
    return Integrals(v2, weights[1] * results[at + 1], joules, reactive)


class Channel:
    """One current with its voltage. Anything that needs trigonometry is done in `tune`."""

    def __init__(
        self, current: "dict[str, Any]", settings: "Settings", sampler: "Sampler", kernel: "Kernel"
    ) -> None:
        self._kernel = kernel
        self._sampler = sampler
        voltage = settings["voltages"][current["voltage"]] if settings["voltages"] else None
        self._i = sampler.pins.index(current["pin"])
        self._v = sampler.pins.index(voltage["pin"]) if voltage else self._i
        self._first_voltage = current["voltage"] == 0
        self._volts = sampler.volts_per_unit * voltage["cal"] if voltage else 0
        self._amps = sampler.volts_per_unit * current["cal"] * (-1 if current["reverse"] else 1)
        self._lead_turns = current["phase_deg"] / 360
        self._noise = current["noise_a"] ** 2
        self._assumed = settings["assumed_volts"]
        self.flags = 0  # of the latest window
        self.pair = pair = array("i", bytes(4 * sums.SLOTS))
        pair[sums.SHIFT] = kernel.shift
        pair[sums.V_PLANE] = self._v * kernel.size
        pair[sums.V_BIAS] = self._v if kernel.shared is None else kernel.shared
        pair[sums.I_BIAS] = self._i if kernel.shared is None else kernel.shared

    def tune(self, period: float) -> None:
        """Work out the weights for a cycle of `period` frames."""
        sampler = self._sampler
        frame_s = 1 / sampler.rate_hz
        step = 2 * pi / period
        v_gain, v_lead = self._response(self._v, step)
        i_gain, i_lead = self._response(self._i, step)
        volts, amps = self._volts / v_gain, self._amps / i_gain
        unit_s = frame_s * (1 << self._kernel.shift)

        # The current is early by `lead` frames. Delay it by whole frames, which is exact for
        # every harmonic, and then delay the voltage by the `rest` that this overshoots.
        lead = (
            self._lead_turns * period
            + (sampler.delay_us(self._i) - sampler.delay_us(self._v)) * 1e-6 / frame_s
            + (i_lead - v_lead) / step
        )
        delay = ceil(lead - 0.1)
        rest = (delay - lead) * step
        quarter = round(period / 4)
        scale = volts * amps * unit_s
        # Both earlier voltages give var, and the 3rd harmonic leaks into them with opposite
        # signs. The nearer one is the noisier, so it counts for an eighth.
        near = cos(rest) / sin(step) / 8
        across = cos(rest) / sin(quarter * step) * 7 / 8
        self._level_scale = frame_s / 64 / (volts * volts * unit_s) if volts else 0
        self.weights = (
            volts * volts * unit_s,
            amps * amps * unit_s,
            scale * sin(step - rest) / sin(step),
            scale * sin(rest) / sin(step),
            scale * -(near * cos(step) + across * cos(quarter * step) + sin(rest)),
            scale * near,
            scale * across,
        )
        self.pair[sums.I_PLANE] = self._i * self._kernel.size - delay
        self.pair[sums.QUARTER] = quarter

    def _response(self, column: int, step: float) -> "tuple[float, float]":
        """The gain and the lead, in radians, of the decimator and the offset filter together."""
        count = self._sampler.averaged
        gain = sin(step / 2) / (count * sin(step / 2 / count)) if count > 1 else 1
        if not self._kernel.filter:
            return gain, 0
        filter_gain, lead = self._kernel.filter.response(column, step)
        return gain * filter_gain, lead

    def expect(self, lowest: float, highest: float) -> None:
        """Set the range of volts squared that `add_up` may pass as usual, erring inwards."""
        scale = self._level_scale
        self.pair[sums.LOWEST] = min(_NEVER, int(lowest * scale * 1.002) + 1)
        self.pair[sums.HIGHEST] = min(_NEVER, int(highest * scale * 0.998) - 1)

    def amend(self, integrals: "Integrals", flags: int, length: int) -> "Integrals":
        """Deal with clipping and a missing voltage in the latest window, and set `flags`."""
        v2, i2 = integrals.volts2_s, integrals.amps2_s
        joules, reactive = integrals.joules, integrals.var_s
        self.flags = 0
        if flags & CLIPPED:
            gain = self._unclip(length)
            i2, joules, reactive = i2 * gain * gain, joules * gain, reactive * gain
        if self._first_voltage:
            absent = bool(flags & NO_VOLTAGE)
        else:
            absent = (
                v2 < (self._volts * self._sampler.swing) ** 2 * length / 512 / self._sampler.rate_hz
            )
        if not absent:
            return Integrals(v2, i2, joules, 0 if flags & NO_VOLTAGE else reactive)
        self.flags |= NO_VOLTAGE
        return self._assume(v2, i2, length)

    def _unclip(self, length: int) -> float:
        """Flag clipping, and return the gain that would give a flattened sine its peaks back."""
        clipping = self._kernel.clipping(self._i)
        if clipping or self._kernel.clipping(self._v):
            self.flags = CLIPPED
        if clipping <= 1:
            return 1
        # `clipping` misses one frame of each of the two tops. Past 60 % flat, it is a guess.
        angle = pi * min(0.6, ((clipping + 1) << 10) / length)
        return 1 / (1 - (angle - sin(angle)) / pi)

    def _assume(self, v2: float, i2: float, length: int) -> "Integrals":
        if not self._assumed:
            return Integrals(v2, i2)
        duration_s = length / 1024 / self._sampler.rate_hz
        noise = self._noise * duration_s
        # Noise varies from window to window, and its excess would add up as energy.
        if i2 < noise * (1 + 4 * sqrt(2048 / length)):
            i2 = noise
        joules = self._assumed * sqrt((i2 - noise) * duration_s)
        return Integrals(self._assumed**2 * duration_s, i2, joules)
