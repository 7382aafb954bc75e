"""Finding where a wave rises through a level, to end a window there."""

from .._runtime.compat import const, micropython, ptr16, ptr32

_START = const(0)  # as in window.py
_END = const(1)
_PENDING = const(2)
_SIZE = const(3)
_PERIOD = const(5)
_READY = const(6)
_AHEAD = const(7)
_STEP = const(8)
_SOURCE = const(9)
_DEPTH = const(10)
_CLEAR = const(11)
_NEAREST = const(12)
_FARTHEST = const(13)
_WHOLE = const(14)
_STARVED = const(-3)  # as in flags.py
_NO_CROSSING = const(-4)


@micropython.viper
def next_crossing(x: ptr16, n: int, window: ptr32, biases: ptr32, lenient: int) -> int:
    """Move the window on to the next crossing and return 0; or return STARVED or NO_CROSSING.

    Noise, a notch or a dropout also crosses, but is not clear of the level from 1 to 3 ms on both
    sides. Of five looks on each side, one may fail, since it may hit a dropout itself. If
    `lenient` is 1, three may fail, but the rest must be 8 times as clear. `n` is scratch.
    """
    level = ((biases[window[_SOURCE]] + 512) >> 10) - window[_DEPTH]
    clear = window[_CLEAR] << 3 * lenient
    step = window[_STEP]
    plane = window[_SOURCE] * window[_SIZE]
    n = (window[_END] >> 10) + plane
    last = window[_FARTHEST] + n
    n += window[_NEAREST]
    missing = _NO_CROSSING
    ready = window[_READY] - window[_AHEAD] + plane
    if last > ready:
        last = ready
        missing = _STARVED
    while n < last:
        if x[n + 1] >= level and x[n + 0] < level:
            failed_low = failed_high = 0
            look = step * 6
            while look > step:
                if x[n + 1 - look] >= level - clear:
                    failed_low += 1
                if x[n + look] <= level + clear:
                    failed_high += 1
                look -= step
            if failed_low | failed_high < 2 << lenient:
                position = int(_place_rise(x, 0, n, level, window[_CLEAR], step))
                if position >= 0:
                    end_window(window, position - (plane << 10))
                    return 0
        n += 1
    return missing


@micropython.viper
def _place_rise(x: ptr16, k: int, n: int, level: int, clear: int, step: int) -> int:
    """The position near frame `n` at which the mean of 2 ms rises through `level`.

    The mean leaves out its highest and lowest samples, so neither a harmonic nor a dropout moves
    it much. Returns -1 if the wave is flat there. `k` is scratch.
    """
    move = before = 0
    tries = 3 * step + 2
    while tries:
        k = n - 2 * step
        total = lowest = highest = x[k + 0]
        stop = n + 2 * step
        while k < stop:
            k += 1
            sample = x[k + 0]
            total = sample + total
            if sample < lowest:
                lowest = sample
            if sample > highest:
                highest = sample
        total -= lowest + highest + level * (4 * step - 1)
        towards = 1 if total < 0 else -1
        if towards + move == 0:  # just past it; `total` has moved by under 2**15
            rise = (total - before) * move
            return (n << 10) - (total << 10) // rise if rise > clear else -1
        move = towards
        before = total
        n += move
        tries -= 1
    return -1


@micropython.viper
def end_window(window: ptr32, end: int) -> object:
    """Make the next window end at a position. If it is a whole cycle, the period follows it."""
    length = end - window[_END]
    window[_START] = window[_END]
    window[_END] = end
    window[_PENDING] = length
    if window[_WHOLE]:
        period = window[_PERIOD]
        change = length - (period >> 3)
        if change > period >> 8 or 0 - change > period >> 8:
            window[_PERIOD] = length << 3  # over 3 %: a new frequency, not jitter
        else:
            window[_PERIOD] = period + change  # shift-only smoothing, m = 3


@micropython.viper
def peak(x: ptr16, n: int, stop: int, level: int) -> int:
    """How far x[n:stop] gets from `level`, to either side."""
    most = 0
    while n < stop:
        distance = x[n + 0] - level
        if distance < 0:
            distance = 0 - distance
        if distance > most:
            most = distance
        n += 1
    return most


@micropython.viper
def swings(x: ptr16, n: int, stop: int, level: int, reach: int) -> int:
    """How often x[n:stop] goes over to the other side of `level`, by more than `reach`."""
    count = 0
    side = 1
    while n < stop:
        if (x[n + 0] - level) * side > reach:
            side = 0 - side
            count += 1
        n += 1
    return count
