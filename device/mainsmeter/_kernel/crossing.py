"""Finding where a wave rises through a level. `step` is the frames in half a millisecond."""

from .._runtime.compat import micropython, ptr16


@micropython.viper
def find_rise(x: ptr16, n: int, last: int, level: int, clear: int, step: int, spare: int) -> int:
    """The first frame of x[n:last] after which the wave rises through `level` for good, or -1.

    Noise, a notch or a dropout also crosses, but is not `clear` of the level from 1 to 3 ms on
    both sides. Of the five looks on each side, `spare` may fail: one may hit a dropout itself.
    """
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
            if failed_low | failed_high <= spare:
                return n
        n += 1
    return -1


@micropython.viper
def place_rise(x: ptr16, k: int, n: int, level: int, clear: int, step: int) -> int:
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
