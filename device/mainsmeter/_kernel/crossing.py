"""Finding the rising zero crossing that ends a cycle.

A position is a frame number with 10 fraction bits. A plane holds under 2**13 frames, so
positions stay under 2**23 and the smoothed period under 2**24.
"""

from .._runtime.compat import const, micropython, ptr16, ptr32

# Slots of the search's state.
START = const(0)  # the latest window's positions
END = const(1)
FILLED = const(2)  # frames in each plane
PLANE = const(3)  # where the searched input's plane begins
COLUMN = const(4)  # and which bias is its own
SWING = const(5)  # how far it must go to each side of the bias
STEP = const(6)  # frames in about half a millisecond
NEAREST = const(7)  # the stretch to search, in frames after END
FARTHEST = const(8)
PERIOD = const(9)  # the length of a cycle, smoothed, with 3 more fraction bits
WHOLE = const(10)  # 1 if END is itself a crossing, so that the next one closes a whole cycle
LENIENT = const(11)  # 1 lets three looks fail on each side, if the rest swing 8 times as far
SLOTS = const(12)

FOUND = const(1)
NOT_YET = const(0)
NONE = const(-1)


@micropython.viper
def next_crossing(x: ptr16, n: int, search: ptr32, biases: ptr32) -> int:
    """Move the window on to end at the next crossing, if there is one. `n` is scratch."""
    bias = (biases[search[COLUMN]] + 8) >> 4
    step = search[STEP]
    reach = (step + 1) >> 1
    plane = search[PLANE]
    start = search[END]
    n = (start >> 10) + plane
    last = search[FARTHEST] + n
    soon = (search[PERIOD] >> 13) - step - 2 + n  # just before the crossing is expected
    n += search[NEAREST]
    missing = NONE
    k = step * -6 - 2 + plane + search[FILLED]
    if last > k:
        last = k
        missing = NOT_YET
    if search[WHOLE] and n < soon:
        if soon >= last and missing == NOT_YET:
            return missing
        if soon < last and x[soon] < bias and x[soon - 1] < bias:
            n = soon

    while True:
        while n < last and x[n + 0] >= bias:
            n += 1
        while n < last and x[n + 1] < bias:
            n += 1
        if n >= last:
            return missing
        # Noise, a notch or a dropout also crosses, but does not stay clear of the bias from
        # 1 to 3 ms on both sides. One look on each side may fail: it may hit a dropout itself.
        high = search[SWING] << 3 * search[LENIENT]
        low = bias - high
        high += bias
        failed_low = failed_high = 0
        k = step * 6
        while k > step:
            if x[n + 1 - k] >= low:
                failed_low += 1
            if x[n + k] <= high:
                failed_high += 1
            k -= step
        if failed_low | failed_high < 2 << search[LENIENT] and x[n + 1 + reach] >= bias:
            break
        n += 1

    # Draw three nested lines across the crossing. The innermost is exact on a clean wave;
    # where a bad sample has moved it, the median of the three is not moved.
    inner = ((bias - x[n + 0]) << 10) // (x[n + 1] - x[n + 0])
    low = inner
    high = inner
    median = inner
    k = reach
    while k <= 2 * reach:
        rise = x[n + 1 + k] - x[n - k]
        at = inner
        if rise > 0:
            at = ((bias - x[n - k]) << 10) // rise * (2 * k + 1) - (k << 10)
        median += at
        if at < low:
            low = at
        if at > high:
            high = at
        k += reach
    median -= low + high
    moved = median - inner
    if moved < 0:
        moved = 0 - moved
    if moved > 128 and moved < 1024 + (reach << 11):
        inner = median

    end = ((n - plane) << 10) + inner
    search[START] = start
    search[END] = end
    if search[WHOLE]:
        period = search[PERIOD]
        change = end - start - (period >> 3)
        if change > period >> 8 or 0 - change > period >> 8:
            search[PERIOD] = (end - start) << 3  # over 3 %: a new frequency, not jitter
        else:
            search[PERIOD] = period + change  # shift-only smoothing, m = 3
    return FOUND
