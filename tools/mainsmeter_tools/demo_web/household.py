"""A made-up household with solar panels and a car: its power at any time, past or present."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CIRCUITS = ["House", "Solar", "Heat pump", "Kitchen", "Car"]
LAG_DEG = [0, 0, 28, 8, 3]
CONFIG: dict[str, Any] = {
    "voltages": [{"pin": 0, "cal": 270}],
    "currents": [{"name": name, "pin": pin, "cal": 60} for pin, name in enumerate(CIRCUITS, 1)],
    "total": ["House"],
    "sums": [{"name": "Everything else", "add": ["House"], "subtract": CIRCUITS[1:]}],
}
_DAY_S = 86_400


def watts(unix_s: Floats) -> Floats:
    """A row for each of CIRCUITS. The days follow this computer's time zone."""
    local_s = unix_s + time.localtime().tm_gmtoff
    hour = local_s % _DAY_S / 3600

    def between(first: float, last: float) -> Floats:
        return ((first <= hour) & (hour < last)).astype(np.float64)

    def chance(every_s: float, salt: int) -> Floats:
        return _scatter(local_s // every_s, salt)

    def drifting(every_s: float, salt: int) -> Floats:
        turn, part = np.divmod(local_s / every_s, 1)
        return np.asarray((1 - part) * _scatter(turn, salt) + part * _scatter(turn + 1, salt))

    daylight = np.clip(np.cos((hour - 12.5) * np.pi / 12), 0, None) ** 1.5
    solar = -4200 * daylight * (0.25 + 0.75 * drifting(_DAY_S, 1)) * (1 - 0.3 * drifting(40, 2))
    warming = 0.35 + between(5.5, 8.5) + 0.8 * between(16, 22)
    heat_pump = warming * (450 + 700 * drifting(3 * _DAY_S, 3)) * (0.9 + 0.2 * drifting(90, 4))
    meals = between(7, 8) + between(12, 13) + between(18, 19.5)
    kettle = 2100 * (chance(45, 5) < 0.03 + 0.12 * between(6.5, 22.5) + 0.35 * meals)
    kitchen = 15 + 110 * (local_s % 200 < 80) + kettle
    car = 3600 * between(0.5, 4.5) * (chance(_DAY_S, 6) < 0.45)
    rest = 110 + 260 * between(17, 23) + 160 * between(6.5, 23) * chance(20, 7)
    measured = [solar, heat_pump, kitchen, car]
    return np.array([sum(measured) + rest, *measured])


def _scatter(number: Floats, salt: int) -> Floats:
    """Between 0 and 1, as if by chance, but always the same for the same number."""
    return np.asarray(np.sin(number % 100_003 * 12.9898 + salt * 78.233) * 43758.5453 % 1)
