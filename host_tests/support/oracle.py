"""What a window of samples holds, in float64. It shares no code with the meter."""

from types import SimpleNamespace

import numpy as np


def _mean_over(reading, rate_hz, series):
    start = reading["start_us"] * 1e-6 * rate_hz
    end = start + reading["duration_s"] * rate_hz
    at = np.concatenate([[start], np.arange(np.floor(start) + 1, np.ceil(end)), [end]])
    values = np.interp(at, np.arange(len(series)), series)
    return np.sum((values[1:] + values[:-1]) / 2 * np.diff(at)) / (end - start)


def offsets(readings, rate_hz, series):
    """A transformer passes no steady DC, so the mean that most cycles have had is the recorder's.

    What one cycle's mean has besides is real: an inrush, or a burst of half cycles.
    """
    means = [_mean_over(reading, rate_hz, series) for reading in readings]
    return [np.median(means[: max(3, k + 1)]) for k in range(len(means))]


def over(reading, rate_hz, volts, amps):
    """The figures of two columns over a reading's window."""

    def mean(series):
        return _mean_over(reading, rate_hz, series)

    seconds = np.arange(len(volts)) / rate_hz
    turn = np.exp(-2j * np.pi * seconds / reading["duration_s"])
    vrms, irms = mean(volts * volts) ** 0.5, mean(amps * amps) ** 0.5
    var = 2 * (mean(volts * turn) * np.conj(mean(amps * turn))).imag
    return SimpleNamespace(vrms=vrms, irms=irms, va=vrms * irms, watts=mean(volts * amps), var=var)
