"""Made-up recordings, and the panels of their pictures."""

import math
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from mainsmeter_tools.commands.replay import runtimes
from mainsmeter_tools.commands.replay.job import make_job
from mainsmeter_tools.commands.replay.picture import ReplayPlot
from mainsmeter_tools.recordings import open_recording

VOLTS, AMPS = {1: 230, 5: 6.9}, {1: 10, 3: 3, 7: 4}  # RMS by harmonic: THDs of 3 % and 50 %


def wave(levels, rate_hz=4000, seconds=0.5, hz=49.7):
    angle = 2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz
    return sum(rms * math.sqrt(2) * np.sin(order * angle) for order, rms in levels.items())


def write(path, title="rate_hz=4000", **columns):
    header = f"# {title}\n{','.join(columns)}"
    np.savetxt(
        path, np.column_stack(list(columns.values())), "%.6g", ",", header=header, comments=""
    )
    return path


def panels(path, config=None, **columns):
    """The picture's axes by the start of their titles. The currents' waveform may have none."""
    job = make_job(open_recording(path, **columns), config or {})
    picture, figure = ReplayPlot(job, Path(tempfile.gettempdir()) / "unwritten.png"), Figure()
    for reading in list(runtimes.on_cpython(job))[:-1]:
        picture.add(reading)
    picture.draw(figure)
    return {axes.get_title().split(",")[0]: axes for axes in figure.axes}


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]
