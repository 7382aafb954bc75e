"""Adding up each input over a window, into a row: a length, and then each lane's results.

A sample less its bias is within 1.02 * 2**14, so a product is under 1.05 * 2**28. Products go
into running sums, in runs short enough for those to stay under 2**31, and then are carried into
the results. A result counts units of 2**SHIFT, which is over 2/15 of the frames in the longest
window, so it stays under 7.9 * 2**28; for one cycle, under 1.7 * 2**28.
"""

from .._runtime.compat import const, micropython, ptr16, ptr32

LENGTH = const(0)  # slots of a row, which its owner fills
OFFSET = const(1)
HEAD = const(2)  # the first lane's results follow

_SQUARES = const(0)  # as in lane.py
_NOW = const(1)
_BEFORE = const(2)
_ACROSS = const(3)
_REMAINDER = const(4)
_COLUMN = const(5)
_VOLTAGE = const(6)
_DELAY = const(7)
_QUARTER = const(8)
_AT = const(9)
_LOWEST = const(10)
_HIGHEST = const(11)
_BLOCK_SUM = const(12)
_BLOCK_LENGTH = const(13)
_ZERO = const(1 << 29)
_START = const(0)  # as in window.py
_END = const(1)
_SIZE = const(3)
_SHIFT = const(4)


@micropython.viper
def add_window(
    lanes: object, x: object, window: object, biases: object, rows: object, row: object
) -> int:
    """Write each lane's results into the row at rows[row]. Returns 1 if a voltage is unusual.

    The arrays stay objects, since they are only passed on.
    """
    unusual = 0
    count = int(len(lanes))  # type: ignore[arg-type]
    while count:
        count -= 1
        lane = lanes[count]  # type: ignore[index]
        add_edges(x, lane, window, biases)  # type: ignore[arg-type]
        unusual |= int(add_frames(0, 0, x, lane, window, biases, rows, row))  # type: ignore[arg-type]
    return unusual


@micropython.viper
def add_edges(x: ptr16, lane: ptr32, window: ptr32, biases: ptr32) -> object:
    """Start a lane's sums with what the window's edges add to those of its whole frames.

    The edges fall between frames. Integrating the line between each two frames changes the
    weights of the four frames around them, by no more than one frame's in all.
    """
    i_bias = (biases[lane[_COLUMN]] + 512) >> 10
    v_bias = (biases[lane[_VOLTAGE]] + 512) >> 10
    plane = lane[_COLUMN] * window[_SIZE]
    to_voltage = lane[_VOLTAGE] * window[_SIZE] - lane[_DELAY] + _ZERO
    squares = now = before = across = remainder = _ZERO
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
        weighed = (i * weight + 2048) >> 12
        remainder += weighed
        squares = weighed * i + squares
        n += to_voltage
        now = (((x[n] - v_bias) * weight + 2048) >> 12) * i + now
        before = (((x[n - 1] - v_bias) * weight + 2048) >> 12) * i + before
        across = (((x[n - lane[_QUARTER]] - v_bias) * weight + 2048) >> 12) * i + across
    lane[_SQUARES] = squares
    lane[_NOW] = now
    lane[_BEFORE] = before
    lane[_ACROSS] = across
    lane[_REMAINDER] = remainder


@micropython.viper
def add_frames(
    n: int, i: int, x: ptr16, lane: ptr32, window: ptr32, biases: ptr32, rows: ptr32, row: int
) -> int:
    """The hot loop. It finishes a lane's sums, and returns 1 if they are an unusual voltage's.

    `n`, a frame of the input, and `i`, its sample, are arguments only to get registers.
    """
    i_bias = (biases[lane[_COLUMN]] + 512) >> 10
    v_bias = (biases[lane[_VOLTAGE]] + 512) >> 10
    plane = lane[_COLUMN] * window[_SIZE]
    to_now = lane[_VOLTAGE] * window[_SIZE] - lane[_DELAY] + _ZERO - plane
    to_across = to_now - lane[_QUARTER]
    paired = lane[_VOLTAGE] != lane[_COLUMN]
    shift = window[_SHIFT]
    mask = (1 << shift) - 1
    rounding = (mask >> 1) - _ZERO
    squares = lane[_SQUARES] + rounding
    now = lane[_NOW] + rounding
    before = lane[_BEFORE] + rounding
    across = lane[_ACROSS] + rounding
    remainder = lane[_REMAINDER]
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
        if paired:
            while n - stop:
                n += 1
                i = x[n + 0] - i_bias
                remainder = i + remainder
                squares = i * i + squares
                before = i * v + before
                v = x[n + to_now] - v_bias
                now = i * v + now
                across = (x[n + to_across] - v_bias) * i + across
        while n - stop:  # a voltage needs no more than this
            n += 1
            i = x[n + 0] - i_bias
            remainder = i + remainder
            squares = i * i + squares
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
    row += lane[_AT]
    rows[row] = squares_out
    rows[row + _NOW] = now_out
    rows[row + _BEFORE] = before_out
    rows[row + _ACROSS] = across_out
    length = window[_END] - window[_START]
    lane[_REMAINDER] = remainder
    lane[_BLOCK_SUM] = lane[_BLOCK_SUM] + (remainder - _ZERO)
    lane[_BLOCK_LENGTH] = lane[_BLOCK_LENGTH] + length
    level = squares_out // (length >> 4)
    return int(lane[_HIGHEST] > 0) & (int(level < lane[_LOWEST]) | int(level > lane[_HIGHEST]))


@micropython.viper
def add_row(total: ptr32, rows: ptr32, row: int, width: int) -> int:
    """Add a cycle's row to a total, and return 1 if there may be no room for another.

    That is at 5 * 2**28 of any lane's squares. Its products are no larger than the squares.
    """
    total[LENGTH] += rows[row + LENGTH]
    full = 0
    at = HEAD
    while at < width:
        total[at] += rows[row + at]
        total[at + _NOW] += rows[row + at + _NOW]
        total[at + _BEFORE] += rows[row + at + _BEFORE]
        total[at + _ACROSS] += rows[row + at + _ACROSS]
        if ((total[at] >> 28) + 1) & 15 > 5:  # a total of -1 is rounding
            full = 1
        at += 4
    return full
