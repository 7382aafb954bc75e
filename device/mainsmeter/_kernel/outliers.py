"""Mending lone samples that are far from their neighbours: an ADC's glitches, not current."""

from array import array

from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr16, ptr32

if TYPE_CHECKING:
    from .._samplers.base import Sampler

_JUMP = const(512)  # a 32nd of the range
_LEAST_RATE_HZ = const(1900)  # below this, a real peak can be a single sample
_MOST_PER_S = const(30)  # spikes that come with every cycle are the load's own
_CLOCK_MASK = const((1 << 29) - 1)
_BURST = const(6)  # spikes
_MOST_DEBT = const(300)  # ten seconds' worth


@micropython.viper
def _next_jump(
    x: ptr16, n: int, stop: int, columns: ptr32, first: int, count: int, size: int
) -> int:
    """Where a sample first jumps away from both its neighbours, or 0.

    It looks at frames `n` to `stop` in each of columns[first:count]. A spike shows in the step to
    either side of it, so every other step is enough to look at.
    """
    start = n
    while first < count:
        n = columns[first] * size + start
        last = n - start + stop
        while n < last:
            if (x[n + 1] - x[n + 0] + _JUMP) >> 10:
                k = n
                while k < n + 2 and k < last:
                    rise = x[k] - x[k - 1]
                    fall = x[k] - x[k + 1]
                    if (rise + _JUMP) >> 10 and (fall + _JUMP) >> 10 and rise ^ fall >= 0:
                        return k
                    k += 1
            n += 2
        first += 1
    return 0


class Outliers:
    def __init__(
        self, sampler: "Sampler", currents: "list[int]", x: "array[int]", size: int
    ) -> None:
        self.mended = 0
        self._limits = sampler.limits
        self._x = x
        self._size = size
        voltages = [column for column in range(len(sampler.pins)) if column not in currents]
        self._columns = array("i", currents + voltages)
        # So many are always looked at. In the rest, only a sample at a rail can be an outlier.
        # A wide converter's own filter lets no lone spike through.
        glitchy = sampler.rate_hz >= _LEAST_RATE_HZ and not sampler.wide
        self._watched = len(currents) if glitchy else 0
        self._cost = int(sampler.rate_hz) // _MOST_PER_S
        # Each spike adds to a debt that time pays off. With too much debt, none is mended.
        self._paid_at = array("i", bytes(4 * len(sampler.pins)))
        self._now = 0  # counts frames

    def mend(self, start: int, stop: int, clipped: bool) -> None:
        """Look at new frames, but for the last two, which wait for their neighbours."""
        self._now = self._now + stop - start & _CLOCK_MASK
        count = len(self._columns) if clipped else self._watched
        start, stop = start - 2 if start > 4 else 2, stop - 2
        if _next_jump(self._x, start, stop, self._columns, 0, count, self._size):
            for k in range(count):
                self._mend_column(k, start, stop)

    def _mend_column(self, k: int, start: int, stop: int) -> None:
        x, size = self._x, self._size
        while n := _next_jump(x, start, stop, self._columns, k, k + 1, size):
            start = n % size + 1
            if self._is_lone(k, n) and self._is_rare(k, self._now - stop + start):
                x[n] = (x[n - 1] + x[n + 1]) >> 1
                self.mended += 1

    def _is_lone(self, k: int, n: int) -> bool:
        """Whether two samples on each side of a jump lie on one line, as if nothing happened."""
        x = self._x
        low, high = self._limits
        if low < x[n] < high and k >= self._watched:
            return False
        slope = (x[n + 1] - x[n - 1]) >> 1
        roughness = abs(x[n - 1] - x[n - 2] - slope) + abs(x[n + 2] - x[n + 1] - slope)
        return 4 * roughness < abs(x[n] - x[n - 1] - slope)

    def _is_rare(self, k: int, now: int) -> bool:
        debt, most = self._paid_at[k] - now & _CLOCK_MASK, _MOST_DEBT * self._cost
        debt = self._cost + (min(debt, most - self._cost) if debt <= most else 0)
        self._paid_at[k] = now + debt & _CLOCK_MASK
        return debt <= _BURST * self._cost
