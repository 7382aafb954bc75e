"""A house with a surplus, its heaters, and the utility's meter that bills it.

It shares no code with the diverter, and sees nothing of it but its pins.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

VOLTS = 230
_PEAK_V = VOLTS * math.sqrt(2)
Watts = Callable[[float], float]  # of the time in seconds


def steady(watts: float) -> Watts:
    return lambda seconds: watts


def wandering(seconds: float) -> float:
    """A surplus under passing clouds: from 250 to 2,450 W and back, at up to 680 W a second."""
    return 1350 + 1100 * math.sin(seconds / 3 + 0.9 * math.sin(seconds / 3.2))


@dataclass
class Heater:
    """Behind a relay that takes the `level` of its input at each crossing of the voltage."""

    watts: float
    level: Callable[[float], int]
    thermostat_closed: bool = True


class UtilityMeter:
    """It bills only what spills over either end of one packet."""

    def __init__(self, packet_j: float) -> None:
        self.bought_wh = self.sold_wh = 0.0
        self._packet_j = packet_j
        self._held_j = 0.0

    def take(self, imported_j: float) -> None:
        held_j = self._held_j - imported_j
        self._held_j = min(max(held_j, 0), self._packet_j)
        self.bought_wh += max(0, -held_j) / 3600
        self.sold_wh += max(0, held_j - self._packet_j) / 3600


class SolarHouse:
    """Its power changes only at crossings, and is worked out when a sensor first asks for it."""

    def __init__(
        self, surplus_w: Watts, heaters: Sequence[Heater], packet_j: float, hz: float = 50
    ) -> None:
        self.surplus_w, self.heaters, self.hz = surplus_w, heaters, hz
        self.utility = UtilityMeter(packet_j)
        self.heated_wh = [0.0] * len(heaters)
        self._half_cycles: dict[int, list[float]] = {}  # the grid's watts, and then each heater's
        self._latest = -1

    def volts(self, seconds: float) -> float:
        return _PEAK_V * math.sin(math.tau * self.hz * seconds)

    def amps(self, seconds: float, heater: int | None = None) -> float:
        """Into the house, or into one heater."""
        number = int(seconds * 2 * self.hz) if seconds > 0 else 0
        while self._latest < number:
            self._go_on()
        watts = self._half_cycles[number][0 if heater is None else 1 + heater]
        return self.volts(seconds) * watts / VOLTS**2

    def _go_on(self) -> None:
        self._latest += 1
        half_s = 0.5 / self.hz
        seconds = self._latest * half_s
        drawn = [each.watts * each.thermostat_closed * each.level(seconds) for each in self.heaters]
        imported = sum(drawn) - self.surplus_w(seconds)
        self._half_cycles[self._latest] = [imported, *drawn]
        self._half_cycles.pop(self._latest - 1000, None)
        self.utility.take(imported * half_s)
        for k, watts in enumerate(drawn):
            self.heated_wh[k] += watts * half_s / 3600
