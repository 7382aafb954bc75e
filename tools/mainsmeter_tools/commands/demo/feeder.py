"""The real device code, fed with the samples that given loads would make."""

from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np

from mainsmeter import _service
from mainsmeter_tools.simulation.leases import Pio

TURN_S = 0.05  # as on a board, from one background turn to the next

_RATE_HZ = 2000
_FRAMES = round(_RATE_HZ * TURN_S)
_HZ = 50
_BITS = 14
_FULL_SCALE_V = 3.3


class Feeder:
    """Its meter keeps its files in the current folder."""

    def __init__(self, config: dict[str, Any]) -> None:
        settings = _service.check_config(config, wired=False)
        self.seconds = 0.0
        self._pio = Pio(lambda: self.seconds)
        self.service, self.sampler = _service.fed(
            settings, 10**12 // _RATE_HZ, _BITS, stored=True, pio=self._pio
        )
        self._voltages = len(settings["voltages"])
        self._cals = np.array(
            [entry["cal"] for entry in settings["voltages"] + settings["currents"]]
        )

    def turn(
        self, volts: float, amps: Iterable[complex], relays: Iterable[tuple[int, Any]] = ()
    ) -> None:
        """Measure for TURN_S. Each current is a phasor, RMS, against the voltage.

        Each of the `relays` is a pin, and the amps that it adds to each current while it is on.
        """
        seconds = self.seconds + np.arange(_FRAMES) / _RATE_HZ
        phasors = np.tile(np.array([volts] * self._voltages + list(amps), complex), (_FRAMES, 1))
        crossings = np.floor(seconds * 2 * _HZ) / (2 * _HZ)
        for pin, more in relays:
            levels = [self._pio.level(pin, crossing) for crossing in crossings]
            phasors[:, self._voltages :] += np.outer(levels, more)
        turning = np.exp(2j * np.pi * _HZ * seconds)[:, None]
        at_pins = (turning * phasors).imag * np.sqrt(2) / self._cals
        codes = np.clip(np.rint((0.5 + at_pins / _FULL_SCALE_V) * 2**_BITS), 0, 2**_BITS - 1)
        self.seconds += TURN_S
        self.sampler.feed(array("H", codes.astype(np.uint16).tobytes()), _FRAMES)
