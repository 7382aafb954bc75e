"""A capture as a recording that replays to the board's own figures."""

import re
from pathlib import Path

import numpy as np

from mainsmeter_tools.display import canvas
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.recordings import write_recording
from mainsmeter_tools.recordings.harmonics import Floats

from .capture import Capture, Probe

_ADC_VOLTS = 3.3
_NEAR_RAIL_V = 0.03


def check_path(path: Path) -> None:
    """An earlier capture may be replaced, since mending the wiring takes several; nothing else."""
    if path.suffix.lower() in canvas.SUFFIXES:
        raise UserError(f"{path} would hold numbers; for a picture, give --plot {path}")
    canvas.check_writable(path)
    if path.is_file():
        with path.open("rb") as file:
            title = file.readline(100)
        if title and not re.search(rb" units=counts bits=(14|24) ", title):
            raise UserError(f"{path} exists and is not a capture; move it, or give another name")


def save(capture: Capture, droop: float, path: Path) -> None:
    """What the board allows for, and a replay cannot know, is worked into the samples."""
    # The format has one skew, from each column to the next: so they go in the order of sampling.
    probes = sorted(capture.probes, key=lambda probe: probe.delay_us)
    first_us = probes[0].delay_us
    skew_us = (probes[-1].delay_us - first_us) / max(1, len(probes) - 1)
    columns = []
    for k, probe in enumerate(probes):
        bias = probe.volts.mean()
        frames = (first_us + k * skew_us - probe.delay_us) / 1e6 * capture.rate_hz
        volts = bias + _later(probe.volts - bias, frames) / droop
        columns.append(_with_rails(volts + (0 if capture.biased else _ADC_VOLTS / 2), probe))
    steps = 2**capture.bits
    codes = np.rint(np.column_stack(columns) / _ADC_VOLTS * steps).clip(0, steps - 1)
    names = [probe.column for probe in probes]
    write_recording(path, codes.astype(np.int32), names, capture.rate_hz, capture.bits, skew_us)


def _later(volts: Floats, frames: float) -> Floats:
    """As if sampled a fraction of a frame later, on the parabola through each three samples."""
    padded = np.pad(volts, 1, "reflect", reflect_type="odd")
    slope, bend = (padded[2:] - padded[:-2]) / 2, np.diff(padded, 2)
    return volts + frames * slope + frames**2 / 2 * bend


def _with_rails(volts: Floats, probe: Probe) -> Floats:
    """A chip clips just short of the rails, and a replay sees clipping only at them."""
    volts[probe.clipped & (volts < _NEAR_RAIL_V)] = 0
    volts[probe.clipped & (volts > _ADC_VOLTS - _NEAR_RAIL_V)] = _ADC_VOLTS
    return volts
