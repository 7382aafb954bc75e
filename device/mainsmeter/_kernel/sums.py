"""Adding up one voltage and one current over a window.

A sample less its bias is within 1.01 * 2**14, so a product is under
1.03 * 2**28. Products go into running sums, in runs short enough for those to stay under 2**31,
and then are carried into the results. A result counts units of 2**SHIFT, which is over 2/15 of
the frames in the longest window, so it stays under 7.8 * 2**28.
"""

from .._runtime.compat import const, micropython, ptr16, ptr32

# Slots of a pair.
V_PLANE = const(0)
I_PLANE = const(1)  # less the whole frames by which the current is delayed
V_BIAS = const(2)  # indices into `biases`; the same index means a shared bias
I_BIAS = const(3)
QUARTER = const(4)  # frames in a quarter cycle
SHIFT = const(5)
LOWEST = const(6)  # the usual range of 16 * the first result / the window's length
HIGHEST = const(7)
SLOTS = const(8)

# A window's results, in order: the sums of v * v, of i * i, of v * i, of (v a frame earlier) * i,
# and of (v a quarter cycle earlier) * i.
RESULTS = const(5)

# What `add_up` is to do besides.
CENTRE = const(1)  # take the window's means out of the sums, which is right for whole cycles
TRACK = const(2)  # correct the biases by those means: the once-a-cycle filter

_START = const(0)  # as in crossing.py: a constant folds only in its own module
_END = const(1)
_SLEW = const(256)  # a dip or an inrush has a large mean that is not bias


@micropython.viper
def add_up(
    n: int, i: int, x: ptr16, pair: ptr32, window: ptr32, biases: ptr32, also: int, out: ptr32,
    at: int,
) -> bool:  # fmt: skip
    """Write the results from out[at], and say whether the voltage is unusual.

    `n` and `i` are scratch.
    """
    v_bias = (biases[pair[V_BIAS]] + 8) >> 4
    i_bias = (biases[pair[I_BIAS]] + 8) >> 4
    plane = pair[V_PLANE]
    to_i = pair[I_PLANE] - plane
    quarter = pair[QUARTER]
    shift = pair[SHIFT]
    mask = (1 << shift) - 1
    sum_v = sum_i = vv_out = ii_out = vi_out = before_out = across_out = 0
    vv = ii = vi = before = across = mask >> 1  # so that the results are rounded

    # The window's edges fall between frames. Integrating the line between each two frames
    # changes the weights of the four frames around the edges. `weight` has 12 fraction bits.
    edge = 4
    while edge:
        edge -= 1
        n = window[edge >> 1]
        i = n & 1023 if edge & 1 else 1024 - (n & 1023)
        weight = (i * i + 256) >> 9
        if (edge + 1) & 2:
            weight = 0 - weight
        n = (n >> 10) + plane + (edge & 1)
        v = x[n + 0] - v_bias
        i = (v * weight + 2048) >> 12
        sum_v = i + sum_v
        vv = i * v + vv
        current = x[n + to_i] - i_bias
        vi = i * current + vi
        before = (((x[n - 1] - v_bias) * weight + 2048) >> 12) * current + before
        across = (((x[n - quarter] - v_bias) * weight + 2048) >> 12) * current + across
        i = (current * weight + 2048) >> 12
        sum_i = i + sum_i
        ii = i * current + ii

    # With both biases within 512 of mid-scale, samples are within 8,850 and 27 products fit.
    run = 7 if ((v_bias - 7680) | (i_bias - 7680)) >> 10 else 27
    n = (window[_START] >> 10) + plane
    last = (window[_END] >> 10) + plane
    frames = last - n
    stop = n + run - 1  # the edges weigh as one frame
    v = x[n + 0] - v_bias
    while True:
        if stop > last:
            stop = last
        while n - stop:
            n += 1
            i = x[n + to_i] - i_bias
            before = i * v + before
            v = x[n + 0] - v_bias
            sum_v += v
            sum_i = i + sum_i
            vv = v * v + vv
            ii = i * i + ii
            vi = i * v + vi
            across = (x[n - quarter] - v_bias) * i + across
        vv_out = (vv >> shift) + vv_out
        ii_out = (ii >> shift) + ii_out
        vi_out = (vi >> shift) + vi_out
        before_out = (before >> shift) + before_out
        across_out = (across >> shift) + across_out
        if n == last:
            break
        vv &= mask
        ii &= mask
        vi &= mask
        before &= mask
        across &= mask
        stop = n + run

    # Each sum holds sum_a * sum_b / frames of offset that the filter has not removed.
    length = window[_END] - window[_START]
    sixteenths = length >> 6
    which = 3 if also & CENTRE else 0
    while which:
        which -= 1
        n = sum_i if which & 1 else sum_v
        i = sum_i if which else sum_v
        up = 4 - shift
        while (n + 0x4000) >> 15:  # 15 bits each, so that the product fits
            n >>= 1
            up += 1
        while (i + 0x4000) >> 15:
            i >>= 1
            up += 1
        i = n * i // sixteenths
        if (i + 256) >> 9:  # large enough for the rest of the length to matter
            i -= i * (length & 63) // length
        i = i << up if up >= 0 else ((i >> (-1 - up)) + 1) >> 1
        if which & 2:
            vi_out -= i
            before_out -= i
            across_out -= i
        elif which:
            ii_out -= i
        else:
            vv_out -= i
    out[at] = vv_out
    out[at + 1] = ii_out
    out[at + 2] = vi_out
    out[at + 3] = before_out
    out[at + 4] = across_out

    if also & TRACK:  # a bias has 4 fraction bits, so it moves by 1/16 of the mean
        which = V_BIAS
        while True:
            i = ((frames >> 1) + sum_v) // frames
            if (i + _SLEW) >> 9:
                i = _SLEW if i > 0 else 0 - _SLEW
            n = pair[which]
            biases[n + 0] = i + biases[n + 0]
            if n == pair[I_BIAS]:
                break
            which = I_BIAS
            sum_v = sum_i

    i = vv_out // (length >> 4)
    return i < pair[LOWEST] or i > pair[HIGHEST]


@micropython.viper
def add_rows(rows: ptr32, total: ptr32, width: int, stop: int) -> object:
    """Add up each column of rows[:stop].

    A quarter of a second of centred, unclipped squares is under 18 * 2**26.
    """
    n = 0
    while n < stop:
        column = 0
        while column < width:
            total[column] += rows[n]
            column += 1
            n += 1
