"""What every sampler does alike: correct the chip's errors, watch the limits, count losses."""

from array import array

from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr16

if TYPE_CHECKING:
    from collections.abc import Callable

    from .._runtime.compat import Any

_E11_WIDTH = const(36)  # by which each wide code exceeds the others: 9 steps, in 14-bit units
_E11_STEP = 0.9984  # the width of those others, in ideal steps


@micropython.viper
def _correct_e11(n: int, code: int, x: ptr16, stop: int, low: int, high: int) -> int:
    """Open out the RP2040's four wide codes in place, then do as `_check_limits` does.

    They are 511, 1535, 2559 and 3583: in 14 bits, 2052 short of each multiple of 4096. Half the
    width is added just below each and half just above, which suits averages too.
    """
    inside = 0
    while n < stop:
        code = x[n + 0]
        code = (((code + 2054) >> 12) + ((code + 2050) >> 12)) * (_E11_WIDTH >> 1) + code
        x[n + 0] = code
        inside = (code - low) * (high - code) | inside
        n += 1
    return inside


@micropython.viper
def _check_limits(n: int, code: int, x: ptr16, stop: int, low: int, high: int) -> int:
    """Negative if a sample is outside the limits. `code` is scratch; products are under 2**29."""
    inside = 0
    while n < stop:
        code = x[n + 0]
        inside = (code - low) * (high - code) | inside
        n += 1
    return inside


class Sampler:
    """A source of frames: one 14-bit sample of each pin, at a steady rate.

    A subclass calls `_set_period`, sets the attributes that differ, and provides `_take`.
    """

    name = ""
    period_ps = 0  # from one frame to the next
    skew_us = 0.0  # from one pin to the next
    averaged = 1  # conversions in each sample
    wide = False  # True if each column's low 10 bits follow, in plane `len(pins) + column`
    sliced = False  # True if a long step of the meter's work would delay the sampling
    sets_clipped = False  # True if `_take` watches the limits itself
    glitchy = True  # False if the samples are true volts and amps, with no outliers to mend
    problem = ""  # for the user to read

    def __init__(self, pins: "list[int]", profile: "dict[str, Any]", correct: bool) -> None:
        self.pins = pins  # in the order in which they are read
        self.volts_per_unit: float = profile["full_scale_v"] / 16384
        low, high = (round(mv / 1000 / self.volts_per_unit) for mv in profile["usable_mv"])
        self.swing = round(profile["noise_mv"] / 1000 / self.volts_per_unit)
        self._finish = _check_limits
        if correct and profile.get("erratum_e11"):
            self._finish = _correct_e11
            high += 4 * _E11_WIDTH
            self.volts_per_unit *= _E11_STEP
        self.limits = low, high
        self.clipped = False  # whether the last `read` met the limits
        self.lost = 0  # frames
        self.more = False  # whether it left frames behind, or lost some: read again at once
        self.caught_up = False  # whether it took all there were; the reader clears this
        self._working = False

    def __getattr__(self, name: str) -> float:
        if name != "rate_hz":
            raise AttributeError(name)
        return 1e12 / self.period_ps

    def _set_period(self, period_ps: int) -> None:
        """`rate_hz` is no property, since one makes every store into the object far slower."""
        self.period_ps, self.rate_hz = period_ps, 1e12 / period_ps

    def delay_us(self, column: int) -> float:
        """How long after the start of a frame a column is read."""
        return column * self.skew_us

    def gain(self, step: float) -> float:
        """By how much sampling scales a sine that turns through `step` radians in a frame."""
        return 1

    def planes(self, words: int) -> "Any":
        """Room for the kernel's planes, in 16-bit words. It may hold anything."""
        return array("H", bytes(2 * words))

    def start(self, work: "Callable[[], bool]") -> None:
        """Begin, and call `work` now and then for as long as it returns True."""
        self._work = work

    def stop(self) -> None:
        pass

    def poll(self) -> None:
        """Bring the meter up to date, from the prompt."""
        self._work_until_idle()

    def nap(self, ms: int) -> None:
        """Let time pass, and callbacks run."""

    def chore(self) -> None:
        """Called once for each second measured."""

    def true_hz(self) -> float:
        """How often the pins are read. It is under `rate_hz` while frames are interpolated."""
        return self.rate_hz

    def problems(self) -> str:
        return self.problem

    def read(self, planes: "array[int]", size: int, at: int) -> int:
        """Write frames from index `at` of each plane of `size`, and return how many.

        A negative count says that so many frames are missing before the next.
        """
        self.caught_up = False
        frames = self._take(planes, size, at)
        self.more = frames != 0 and not self.caught_up
        if frames < 0:
            self.lost -= frames
        elif frames and not self.sets_clipped:
            low, high = self.limits
            clipped = 0
            for _ in self.pins:
                clipped |= self._finish(at, 0, planes, at + frames, low + 1, high - 1)
                at += size
            self.clipped = clipped < 0
        return frames

    def _take(self, planes: "array[int]", size: int, at: int) -> int:
        raise NotImplementedError

    def _work_until_idle(self, _timer: object = None) -> None:
        if self._working:  # the timer has come while the prompt polls
            return
        work = self._work
        try:
            self._working = True
            while work():
                pass
        finally:
            self._working = False
