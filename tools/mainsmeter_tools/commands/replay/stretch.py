"""The stretch of a recording whose waveform and harmonics are shown."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from mainsmeter_tools.configs import config_file
from mainsmeter_tools.display.voltages import is_derived
from mainsmeter_tools.recordings.harmonics import Floats, harmonics, highest, mains_hz

from .job import Job

_LENGTH_S = 0.195  # reached by 10 cycles of 50 Hz, or 12 of 60
_JUMP_S = 0.001  # between two readings, which otherwise join
_ADC_VOLTS = 3.3
_LEAST_PIN_V = 0.001  # a fundamental under this is lost in a 12-bit ADC's steps
_LEAST_WIDE_PIN_V = 0.00002  # and under this, in the noise of a converter of over 16 bits


@dataclass(frozen=True)
class Wave:
    name: str
    seconds: Floats
    values: Floats  # volts or amps
    levels: Floats | None  # from `harmonics`; None if there is no signal
    derived: bool = False


@dataclass(frozen=True)
class Stretch:
    start_s: float
    end_s: float
    hz: float
    voltages: list[Wave]
    currents: list[Wave]
    derived: list[Wave]  # the voltages that currents use and no adapter measures


class Chooser:
    """Looks for the heaviest steady load, since the harmonics of a changing one mean little."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float, float, float]] = deque()  # start, end, hz, amps
        self._best = list(self._recent)
        self._score = (False, -1.0)

    def add(self, reading: dict[str, Any]) -> None:
        recent, start_s = self._recent, reading["start_us"] / 1e6
        end_s = start_s + reading["duration_s"]
        amps = sum(channel["irms"] for channel in reading["channels"])
        if recent and start_s - recent[-1][1] > _JUMP_S:
            recent.clear()
        recent.append((start_s, end_s, reading["hz"], amps))
        while len(recent) > 1 and end_s - recent[1][0] >= _LENGTH_S:
            recent.popleft()
        if end_s - recent[0][0] < _LENGTH_S:  # all that a short recording has
            self._best = max(self._best, list(recent), key=len)
            return
        least, most = min(cycle[3] for cycle in recent), max(cycle[3] for cycle in recent)
        score = all(cycle[2] for cycle in recent), least * (least / most) ** 8 if most else 0
        if score > self._score:
            self._best, self._score = list(recent), score

    def read(self, job: Job) -> Stretch:
        """Go through the recording again, as far as the chosen stretch."""
        recording, rate_hz = job.recording, job.recording.rate_hz
        start_s, end_s = self._best[0][0], self._best[-1][1]
        timed = all(cycle[2] for cycle in self._best)
        if not timed and end_s - start_s < _LENGTH_S:  # finding the frequency needs all there is
            around = [s for s in recording.stretches if s.start_s < end_s][-1]
            start_s = around.start_s
            end_s = start_s + min(around.frames / rate_hz, 2 * _LENGTH_S)
        first = math.floor(start_s * rate_hz)
        pins_v = job.codes(first, math.ceil(end_s * rate_hz)) * _ADC_VOLTS / 2**recording.bits
        pins_v -= pins_v.mean(axis=0)
        if timed:
            hz = len(self._best) / (end_s - start_s)
        else:
            hz = mains_hz(pins_v[:, pins_v.std(axis=0).argmax()], rate_hz)

        settings = config_file.check(job.plan["config"], "the config", wired=False)
        inputs, waves = settings["voltages"] + settings["currents"], []
        least_v = _LEAST_WIDE_PIN_V if recording.bits > 16 else _LEAST_PIN_V
        # Resampling adds no harmonics that the file could not hold.
        all_levels = harmonics(pins_v, rate_hz, hz).T[:, : highest(recording.file_rate_hz, hz)]
        for k, (entry, cal) in enumerate(zip(inputs, job.plan["cals"], strict=True)):
            scale = (cal or entry["cal"]) * (-1 if entry.get("reverse") else 1)
            levels = all_levels[k]
            late_s = entry["pin"] * recording.skew_us / 1e6  # a job's pins are places in a row
            waves.append(
                Wave(
                    name=entry.get("name") or recording.voltages[k].name,
                    seconds=(first + np.arange(len(pins_v))) / rate_hz + late_s,
                    values=pins_v[:, k] * scale,
                    levels=levels * abs(scale) if levels[0] >= least_v else None,
                )
            )
        count = len(settings["voltages"])
        derived = _derived(waves[:count], settings["currents"], hz)
        currents = waves[count:] if recording.currents else []  # else they are flat stand-ins
        return Stretch(start_s, end_s, hz, waves[:count], currents, derived)


def _derived(voltages: list[Wave], currents: list[dict[str, Any]], hz: float) -> list[Wave]:
    keys = "voltage", "voltage_lag_deg", "voltage_ratio"
    kinds = {tuple(c[key] for key in keys) for c in currents if voltages and is_derived(c)}
    waves = []
    for voltage, lag_deg, ratio in sorted(kinds):
        source = voltages[voltage]
        # A cycle earlier than the lag, so that it starts with the others.
        seconds = source.seconds + (lag_deg / 360 - bool(lag_deg)) / hz
        waves.append(Wave(source.name, seconds, source.values * ratio, None, derived=True))
    return waves
