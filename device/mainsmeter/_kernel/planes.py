"""Small jobs on a plane: the run of 14-bit samples that belongs to one input."""

from .._runtime.compat import micropython, ptr16


@micropython.viper
def mean(x: ptr16, start: int, stop: int) -> int:
    total = 0  # 2**13 samples of 16 bits
    n = start
    while n < stop:
        total += x[n]
        n += 1
    return (total + ((stop - start) >> 1)) // (stop - start)


@micropython.viper
def move_back(x: ptr16, n: int, frames: int, stop: int) -> object:
    while n < stop:
        x[n - frames] = x[n + 0]
        n += 1


def interpolate(x: ptr16, before: int, after: int) -> None:
    """Fill in the samples between two indices with a straight line."""
    for n in range(before + 1, after):
        x[n] = x[before] + (x[after] - x[before]) * (n - before) // (after - before)


@micropython.viper
def clipping(x: ptr16, low: int, high: int, n: int, stop: int) -> int:
    """0 if every sample is inside the limits. Otherwise 1, plus the length of the flat tops."""
    outside = 0
    flat = 0
    while n < stop:
        if x[n] <= low or x[n] >= high:
            outside = 1
            if x[n] == x[n - 1]:
                flat += 1
        n += 1
    return outside + flat
