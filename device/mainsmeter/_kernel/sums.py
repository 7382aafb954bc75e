"""Adding up a pair over a window: an input, and the voltage that it is multiplied by.

A sample less its bias is within 1.02 * 2**14, so a product is under 1.05 * 2**28. Products go
into running sums, in runs short enough for those to stay under 2**31, and then are carried into
the results. A result counts units of 2**SHIFT, which is over 2/15 of the frames in the longest
window, so it stays under 7.9 * 2**28.
"""

from .._runtime.compat import const, micropython, ptr16, ptr32

# A window's results: the sums of the input times itself, and times the voltage as delayed, one
# frame earlier than that, and a quarter cycle earlier.
SQUARES = const(0)
NOW = const(1)
BEFORE = const(2)
ACROSS = const(3)
RESULTS = const(4)

# A pair's first four slots pass those sums from `add_edges` to `add_frames`. Then come:
COLUMN = const(4)
VOLTAGE = const(5)  # a column
DELAY = const(6)  # of the voltage, in frames
QUARTER = const(7)  # frames in a quarter cycle
SLOTS = const(8)
ZERO = const(1 << 29)  # is added to slots that may be negative: 64-bit ports load them unsigned

LOUD = const(1 << 26)  # SQUARES of a full-scale sine stays under this

_START = const(0)  # as in window.py
_END = const(1)
_SIZE = const(2)
_SHIFT = const(3)


@micropython.viper
def add_edges(x: ptr16, pair: ptr32, window: ptr32, biases: ptr32) -> object:
    """Start a pair's sums with what the window's edges add to those of its whole frames.

    The edges fall between frames. Integrating the line between each two frames changes the
    weights of the four frames around them, by no more than one frame's in all.
    """
    i_bias = (biases[pair[COLUMN]] + 512) >> 10
    v_bias = (biases[pair[VOLTAGE]] + 512) >> 10
    plane = pair[COLUMN] * window[_SIZE]
    to_voltage = pair[VOLTAGE] * window[_SIZE] - pair[DELAY] + ZERO
    squares = now = before = across = ZERO
    edge = 4
    while edge:
        edge -= 1
        position = window[edge >> 1]
        part = position & 1023 if edge & 1 else 1024 - (position & 1023)
        weight = (part * part + 256) >> 9  # 12 fraction bits
        if (edge + 1) & 2:
            weight = 0 - weight
        n = (position >> 10) + (edge & 1)
        i = x[n + plane] - i_bias
        squares = ((i * weight + 2048) >> 12) * i + squares
        n += to_voltage
        now = (((x[n] - v_bias) * weight + 2048) >> 12) * i + now
        before = (((x[n - 1] - v_bias) * weight + 2048) >> 12) * i + before
        across = (((x[n - pair[QUARTER]] - v_bias) * weight + 2048) >> 12) * i + across
    pair[SQUARES] = squares
    pair[NOW] = now
    pair[BEFORE] = before
    pair[ACROSS] = across


@micropython.viper
def add_frames(
    n: int, i: int, x: ptr16, pair: ptr32, window: ptr32, biases: ptr32, out: ptr32, at: int
) -> int:
    """The hot loop. It writes a pair's results from out[at], and returns SQUARES.

    `n`, a frame of the input, and `i`, its sample, are arguments only to get registers.
    """
    i_bias = (biases[pair[COLUMN]] + 512) >> 10
    v_bias = (biases[pair[VOLTAGE]] + 512) >> 10
    plane = pair[COLUMN] * window[_SIZE]
    to_now = pair[VOLTAGE] * window[_SIZE] - pair[DELAY] + ZERO - plane
    to_across = to_now - pair[QUARTER]
    shift = window[_SHIFT]
    mask = (1 << shift) - 1
    start = (mask >> 1) - ZERO  # so that the results are rounded
    squares = pair[SQUARES] + start
    now = pair[NOW] + start
    before = pair[BEFORE] + start
    across = pair[ACROSS] + start
    squares_out = now_out = before_out = across_out = 0
    # With both biases within 512 of mid-scale, samples are within 8,850 and 27 products fit.
    run = 7 if ((v_bias - 7680) | (i_bias - 7680)) >> 10 else 27
    n = (window[_START] >> 10) + plane
    last = (window[_END] >> 10) + plane
    stop = n + run - 1  # the edges weigh as one frame
    v = x[n + to_now] - v_bias
    while True:
        if stop > last:
            stop = last
        while n - stop:
            n += 1
            i = x[n + 0] - i_bias
            squares = i * i + squares
            before = i * v + before
            v = x[n + to_now] - v_bias
            now = i * v + now
            across = (x[n + to_across] - v_bias) * i + across
        squares_out = (squares >> shift) + squares_out
        now_out = (now >> shift) + now_out
        before_out = (before >> shift) + before_out
        across_out = (across >> shift) + across_out
        if n == last:
            break
        squares &= mask
        now &= mask
        before &= mask
        across &= mask
        stop = n + run
    out[at] = squares_out
    out[at + NOW] = now_out
    out[at + BEFORE] = before_out
    out[at + ACROSS] = across_out
    return squares_out


@micropython.viper
def add_rows(rows: ptr32, total: ptr32, width: int, start: int, stop: int) -> object:
    """Add up each column of rows[start:stop]. Up to 19 rows that are not LOUD fit 32 bits."""
    n = start
    while n < stop:
        column = 0
        while column < width:
            total[column] += rows[n]
            column += 1
            n += 1
