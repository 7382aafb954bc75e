"""The mains frequency and its harmonics in a short run of samples."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
HIGHEST = 40


def mains_hz(samples: Floats, rate_hz: float) -> float:
    """The strongest frequency that mains could have. It takes five cycles to be right."""
    windowed = (samples - samples.mean()) * np.hanning(len(samples))
    seconds = np.arange(len(samples)) / rate_hz
    best = 55.0
    for step in (1, 0.1, 0.01, 0.001):
        tried = best + step * np.arange(-11, 12)
        best = tried[np.abs(np.exp(-2j * np.pi * np.outer(tried, seconds)) @ windowed).argmax()]
    return float(best)


def highest(rate_hz: float, hz: float) -> int:
    """A harmonic right at the Nyquist rate cannot be told from its alias, hence the margin."""
    return min(HIGHEST, int(rate_hz / 2 / hz - 0.25))


def harmonics(samples: Floats, rate_hz: float, hz: float) -> Floats:
    """The RMS of the fundamental and each harmonic under the Nyquist rate, to the 40th.

    Of each column, if there are several.

    A least-squares fit, since an FFT leaks unless a cycle is a whole number of samples.
    """
    count = highest(rate_hz, hz)
    angles = np.outer(np.arange(len(samples)), np.arange(1, count + 1)) * 2 * np.pi * hz / rate_hz
    basis = np.hstack([np.cos(angles), np.sin(angles), np.ones((len(samples), 1))])
    fit = np.linalg.lstsq(basis, samples, rcond=None)[0]
    return np.asarray(np.hypot(fit[:count], fit[count:-1]) / np.sqrt(2), np.float64)


def thd(levels: Floats) -> float:
    """All the harmonics together, as a fraction of the fundamental."""
    return float(np.linalg.norm(levels[1:]) / levels[0])
