"""What a window of samples holds, in float64. It shares no code with the meter."""

from types import SimpleNamespace

import numpy as np


def _mean_over(reading, rate_hz, series):
    start = reading["start_us"] * 1e-6 * rate_hz
    end = start + reading["duration_s"] * rate_hz
    at = np.concatenate([[start], np.arange(np.floor(start) + 1, np.ceil(end)), [end]])
    values = np.interp(at, np.arange(len(series)), series)
    return np.sum((values[1:] + values[:-1]) / 2 * np.diff(at)) / (end - start)


def without_mean(readings, rate_hz, series):
    """Less the whole recording's mean. That is over whole cycles, or the wave would add to it."""
    whole = {
        "start_us": readings[0]["start_us"],
        "duration_s": sum(r["duration_s"] for r in readings),
    }
    return series - _mean_over(whole, rate_hz, series)


def over(reading, rate_hz, volts, amps):
    """The figures of two columns over a reading's window."""

    def mean(series):
        return _mean_over(reading, rate_hz, series)

    seconds = np.arange(len(volts)) / rate_hz
    turn = np.exp(-2j * np.pi * seconds / reading["duration_s"])
    vrms, irms = mean(volts * volts) ** 0.5, mean(amps * amps) ** 0.5
    var = 2 * (mean(volts * turn) * np.conj(mean(amps * turn))).imag
    return SimpleNamespace(vrms=vrms, irms=irms, va=vrms * irms, watts=mean(volts * amps), var=var)
