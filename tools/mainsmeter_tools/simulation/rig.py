"""A meter fed straight with made-up codes: for accuracy figures, and for tests."""

from array import array
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mainsmeter._service import Reading, check_config, fed

Samples = NDArray[np.float64]
Wave = Callable[[Samples], Samples]  # seconds -> volts or amps

CONFIG: dict[str, Any] = {
    "voltages": [{"pin": 0, "cal": 270.0}],
    "currents": [{"name": "house", "pin": 1, "cal": 60.6}],
}


def wave(rms: float, hz: float = 50, lag_deg: float = 0) -> Wave:
    return lambda t: rms * np.sqrt(2) * np.sin(2 * np.pi * hz * t - np.radians(lag_deg))


class Rig:
    """An ideal ADC over 3.3 V. Each input of the config, in order, is given a wave."""

    def __init__(
        self, config: dict[str, Any] = CONFIG, *, rate_hz: float = 4000, bits: int = 12,
        skew_us: float = 0, noise_steps: float = 0, bias: float = 0.5, stored: bool = False,
    ) -> None:  # fmt: skip
        settings = check_config(config, None, False)
        self._inputs = [(e["pin"], e["cal"]) for e in settings["voltages"] + settings["currents"]]
        self.service, self.sampler = fed(settings, round(1e12 / rate_hz), bits, skew_us, stored)
        self.meter = self.service.meter
        self._waiting = self.service.follow()
        self._codes = 1 << bits
        self._noise_steps = noise_steps
        self._bias = bias
        self._random = np.random.default_rng(0)
        self._frames = 0

    def play(self, seconds: float, *waves: Wave) -> list[Reading]:
        """Every reading that comes out in the next so many seconds."""
        rate_hz = self.sampler.rate_hz
        readings: list[Reading] = []
        end = self._frames + round(seconds * rate_hz)
        while self._frames < end:
            frames = min(end - self._frames, round(rate_hz / 4))
            codes = self._sample(np.arange(self._frames, self._frames + frames) / rate_hz, waves)
            self.sampler.feed(array("i" if self.sampler.wide else "H", codes), frames)
            self._frames += frames
            readings += self._waiting()
        return readings

    def lose(self, seconds: float) -> None:
        frames = round(seconds * self.sampler.rate_hz)
        self.sampler.lose(frames)
        self._frames += frames

    def _sample(self, t: Samples, waves: Sequence[Wave]) -> list[int]:
        columns = [
            made(t + pin * self.sampler.skew_us * 1e-6) / cal
            for made, (pin, cal) in zip(waves, self._inputs, strict=True)
        ]
        steps = (np.column_stack(columns) / 3.3 + self._bias) * self._codes
        steps += self._random.normal(0, self._noise_steps, steps.shape)
        return list(np.clip(np.rint(steps), 0, self._codes - 1).astype(int).ravel().tolist())
