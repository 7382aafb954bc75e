"""All of a meter's inputs: how a row of sums is laid out, and the tuning that converts it."""

from .._kernel.kernel import Kernel
from .._kernel.window import SHIFT
from .._runtime.compat import TYPE_CHECKING, const
from .._runtime.errors import MeterError
from .channel import Channel, Voltage

if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterator

    from .._config.settings import Settings
    from .._runtime.compat import Any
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
    """A row holds a window's length, then the results of each voltage in use and each current."""

    def __init__(self, settings: "Settings", kernel: Kernel) -> None:
        self._kernel = kernel
        self.width = 1
        currents = settings["currents"]
        used = [current["voltage"] for current in currents]
        voltages = {
            k: Voltage(entry, kernel, self._place())
            for k, entry in enumerate(settings["voltages"])
            if k in used
        }
        self.voltages = list(voltages.values())
        self.channels = [
            Channel(current, voltages.get(current["voltage"]), kernel, self._place())
            for current in currents
        ]
        self.inputs: list[Any] = self.voltages + self.channels  # type: ignore[operator]
        self.weights: list[Weights] = []
        self._period = self._tuned_at = 0  # for which the weights hold, and since when
        self._usual_period = (kernel.frames.rate << 10) // 50  # until one is measured
        turns = [channel.turns for channel in self.channels]
        kernel.lock.reach(int(max(turns) * 360) + 91, int(max(0, -360 * min(turns))))
        # A drift of 1/2048 turns a correction of 45 degrees by 0.02; a long delay needs more care.
        self._drift_bits = 13 if max(turns) > 0.125 else 11

    def mistuned(self, exactly: bool) -> bool:
        period = self._kernel.lock.period >> 3 or self._usual_period
        return abs(period - self._period) > period >> (self._drift_bits if exactly else 5)

    def tune(self, count: int) -> "Iterator[bool]":
        """Follow the frequency, in steps. `count` is the number of windows so far.

        Tuning is slow, so a jump of 3 % is followed at once, but a drift only at leisure.
        """
        if not self.mistuned(count > self._tuned_at + 8):
            return
        kernel, weights = self._kernel, []
        period = kernel.lock.period >> 3 or self._usual_period
        frames = min(period / 1024, kernel.lock.longest)
        for voltage in self.voltages:
            voltage.tune(kernel, frames)
        for channel in self.channels:
            yield True
            weights.append(channel.tune(kernel, frames))
        self.weights, self._period, self._tuned_at = weights, period, count

    def expect(self, lowest: float, highest: float) -> None:
        """Set the range of volts squared that is `usual`."""
        for voltage in self.voltages:
            voltage.expect(lowest, highest, self._kernel.frames.sampler.rate_hz)

    def usual(self, rows: "array[int]", row: int) -> bool:
        """Whether no voltage in this row can begin or end an event."""
        sixty_fourths = rows[row] >> 4
        for voltage in self.voltages:
            if not voltage.lowest <= rows[row + voltage.at] // sixty_fourths <= voltage.highest:
                return False
        return True

    def live(self, voltage: "Voltage | None", rows: "array[int]", row: int) -> bool:
        """Whether a voltage is there in the latest window, which is in this row."""
        if not voltage:
            return False
        kernel = self._kernel
        squares = rows[row + voltage.at] << kernel.window[SHIFT]
        least = (_LIVE * kernel.frames.sampler.swing) ** 2 * (rows[row] >> 10)
        return voltage.column == kernel.lock.following or squares > least

    def _place(self) -> int:
        self.width += self._kernel.results
        return self.width - self._kernel.results
