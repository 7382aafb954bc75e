"""All of a meter's inputs together, kept in tune with the mains frequency."""

from .._kernel.kernel import Kernel
from .._kernel.window import PENDING, PERIOD, SHIFT
from .._runtime import MeterError
from .._runtime.compat import TYPE_CHECKING, const
from .channel import Channel, Voltage

if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterator

    from .._config.settings import Settings
    from .._samplers.base import Sampler
    from .channel import Weights

_LIVE = const(4)  # times the noise: under this, a voltage that is not followed is missing


def make_kernel(settings: "Settings", sampler: "Sampler") -> Kernel:
    voltages = [sampler.pins.index(entry["pin"]) for entry in settings["voltages"]]
    currents = [sampler.pins.index(entry["pin"]) for entry in settings["currents"]]
    name = settings["offset_filter"]
    if name != "cycle":
        if sampler.wide:
            raise MeterError('offset_filter: only "cycle" keeps over 16 bits; remove this key')
        from .._kernel.running_filter import FilteringKernel

        return FilteringKernel(sampler, voltages, currents, name, settings["shared_bias"])
    if sampler.wide:
        from .._kernel.wide import WideKernel

        return WideKernel(sampler, voltages, currents)
    return Kernel(sampler, voltages, currents)


class Circuits:
    """The kernel's lanes are those of the voltages, and then those of the currents."""

    def __init__(self, settings: "Settings", kernel: Kernel) -> None:
        self._kernel = kernel
        currents, lanes = settings["currents"], kernel.lanes
        voltages = [
            Voltage(entry, kernel, lanes[k]) for k, entry in enumerate(settings["voltages"])
        ]
        self.channels = [
            Channel(current, voltages[current["voltage"]] if voltages else None, kernel, lane)
            for current, lane in zip(currents, lanes[len(voltages) :])
        ]
        # Only those that a current uses are watched for events.
        self.voltages = [v for v in voltages if any(c.voltage is v for c in self.channels)]
        self.weights: list[Weights] = []
        self._period = self._tuned_at = 0  # for which the weights hold, and since when
        self._usual_period = (kernel.frames.rate << 10) // 50  # until one is measured
        self._expected = (0.0, 0.0)
        turns = [channel.turns for channel in self.channels]
        kernel.lock.reach(int(max(turns) * 360) + 91, int(max(0, -360 * min(turns))))
        # A drift of 1/2048 turns a correction of 45 degrees by 0.02; a long delay needs more care.
        self._drift_bits = 13 if max(turns) > 0.125 else 11

    def mistuned(self, count: int) -> bool:
        """Tuning is slow, so a jump of 3 % is followed at once, but a drift only at leisure.

        `count` is the number of windows so far.
        """
        period = self._kernel.window[PERIOD] >> 3 or self._usual_period
        rested = count > self._tuned_at + 8 + 2 * len(self.channels)
        return abs(period - self._period) > period >> (self._drift_bits if rested else 5)

    def tune(self, count: int) -> "Iterator[bool]":
        """Follow the frequency, in steps."""
        kernel, weights = self._kernel, []
        period = kernel.window[PERIOD] >> 3 or self._usual_period
        frames = min(period / 1024, kernel.lock.longest)
        for voltage in self.voltages:
            voltage.tune(kernel, frames)
        for channel in self.channels:
            yield True
            weights.append(channel.tune(kernel, frames))
        self.weights, self._period, self._tuned_at = weights, period, count
        self._expected = (0.0, 0.0)

    def expect(self, usual: "tuple[float, float]") -> None:
        """Set the range of volts squared that the kernel lets pass."""
        if usual != self._expected:
            self._expected = usual
            for voltage in self.voltages:
                voltage.expect(usual[0], usual[1], self._kernel.frames.sampler.rate_hz)

    def live(self, voltage: "Voltage | None", rows: "array[int]", row: int) -> bool:
        """Whether a voltage is there in the latest window, which is in this row."""
        if not voltage:
            return False
        kernel = self._kernel
        squares = rows[row + voltage.at] << kernel.window[SHIFT]
        least = (_LIVE * kernel.frames.sampler.swing) ** 2 * (kernel.window[PENDING] >> 10)
        return voltage.column == kernel.lock.following or squares > least
