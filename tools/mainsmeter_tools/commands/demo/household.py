"""A made-up household with solar panels and a car: its power at any time, past or present."""

import re
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mainsmeter_tools.configs.roles import is_grid, is_solar

Floats = NDArray[np.float64]

_LOADS = ["Heat pump", "Kitchen", "Car", "Hot water"]
_CURRENTS = {"Grid": "grid", "Solar": "solar"} | dict.fromkeys(_LOADS, "load")
CONFIG: dict[str, Any] = {
    "voltages": [{"pin": 0}],
    "currents": [
        {"name": name, "kind": kind, "pin": pin}
        for pin, (name, kind) in enumerate(_CURRENTS.items(), 1)
    ],
    "total": ["Grid"],
    "sums": [
        {"name": "House", "add": ["Grid", "Solar"]},
        {"name": "Everything else", "add": ["House"], "subtract": _LOADS},
    ],
    "tariff": {
        "currency": "€",
        "import": 0.30,
        "export": 0.08,
        "daily": 0.50,
        "periods": [{"from": "23:00", "to": "05:00", "import": 0.10}],
    },
    "divert": {"loads": [{"name": "Hot water", "pin": 15, "watts": 1500, "current": "Hot water"}]},
}
_HOT_AT_H = 13  # when the thermostats of the diverter's loads open
_DAY_S = 86_400
_LAG_DEG = {"heat": 28, "kitchen": 8, "car": 3, "small": 15}  # of each kind of load
_WORDS = {"heat": "heat|pump|boiler", "kitchen": "kitchen|oven|hob|kettle", "car": r"\b(car|ev)\b"}


class Household:
    """Loads for a config's currents. The grid's clamps share what the others leave."""

    def __init__(self, settings: Any) -> None:
        names, total = settings.names, settings.given.get("total")
        kinds = [current.get("kind") for current in settings.given["currents"]]
        self._solar = [
            kind == "solar" if kind else is_solar(name)
            for name, kind in zip(names, kinds, strict=True)
        ]
        some = total is not None and len(total) < len(names)
        self._grid = [name in total if some else is_grid(name) for name in names]
        if "grid" in kinds:
            self._grid = [kind == "grid" for kind in kinds]
        if len(names) == 1:
            self._grid = [not self._solar[0]]
        self._kinds = [
            next((kind for kind, words in _WORDS.items() if re.search(words, name, re.I)), "small")
            for name in names
        ]
        self.loads: list[dict[str, Any]] = settings["divert"]["loads"] if settings["divert"] else []
        self._clamped = [any(load["current"] == name for load in self.loads) for name in names]
        self._names = names

    def shares(self, load: dict[str, Any]) -> Floats:
        """How much of what a diverter's load draws each current carries."""
        grid = np.array(self._grid) & ~np.array(self._solar)
        return np.asarray(grid / max(1, grid.sum()) + (np.array(self._names) == load["current"]))

    def is_cold(self, unix_s: Floats) -> NDArray[np.bool_]:
        return np.asarray((unix_s + time.localtime().tm_gmtoff) % _DAY_S < _HOT_AT_H * 3600)

    def watts(self, unix_s: Floats) -> Floats:
        """A row for each current. Generation is positive, and so is import."""
        rows = self.powers(unix_s).real
        for load in self.loads:
            surplus = -rows[self._grid].sum(axis=0) * self.is_cold(unix_s)
            rows = rows + np.outer(self.shares(load), surplus.clip(0, load["watts"]))
        return rows

    def powers(self, unix_s: Floats) -> NDArray[np.complex128]:
        """Watts, less var as the imaginary part. The diverter's loads are left out."""
        rows = np.zeros((len(self._kinds), len(unix_s)), complex)
        net = _load("rest", unix_s, 0).astype(complex)
        for k, kind in enumerate(self._kinds):
            if self._solar[k]:
                rows[k] = _load("solar", unix_s, 0) / sum(self._solar)
                net -= rows[k]
            elif not (self._grid[k] or self._clamped[k]):
                number = self._kinds[:k].count(kind)
                lag = np.tan(np.radians(_LAG_DEG[kind]))
                rows[k] = _load(kind, unix_s, number) / (1 + number % 4) * (1 - 1j * lag)
                net += rows[k]
        grid = np.array(self._grid) & ~np.array(self._solar)
        rows[grid] = net / max(1, grid.sum())
        return rows


def _load(kind: str, unix_s: Floats, number: int) -> Floats:
    """The watts of one of a kind. The days follow this computer's time zone."""
    local_s = unix_s + time.localtime().tm_gmtoff
    hour = local_s % _DAY_S / 3600

    def between(first: float, last: float) -> Floats:
        return ((first <= hour) & (hour < last)).astype(np.float64)

    def chance(every_s: float, salt: int) -> Floats:
        return _scatter(local_s // every_s, salt + 10 * number)

    def drifting(every_s: float, salt: int) -> Floats:
        turn, part = np.divmod(local_s / every_s, 1)
        return np.asarray((1 - part) * _scatter(turn, salt) + part * _scatter(turn + 1, salt))

    if kind == "solar":
        daylight = np.clip(np.cos((hour - 12.5) * np.pi / 12), 0, None) ** 1.5
        cloud = (0.25 + 0.75 * drifting(_DAY_S, 1)) * (1 - 0.3 * drifting(40, 2))
        return np.asarray(4200 * daylight * cloud)
    if kind == "heat":
        warming = 0.35 + between(5.5, 8.5) + 0.8 * between(16, 22)
        return warming * (450 + 700 * drifting(3 * _DAY_S, 3)) * (0.9 + 0.2 * drifting(90, 4))
    if kind == "kitchen":
        meals = between(7, 8) + between(12, 13) + between(18, 19.5)
        kettle = 2100 * (chance(45, 5) < 0.03 + 0.12 * between(6.5, 22.5) + 0.35 * meals)
        return np.asarray(15.0 + 110 * (local_s % 200 < 80) + kettle)
    if kind == "car":
        return 3600 * between(0.5, 4.5) * (chance(_DAY_S, 6) < 0.45)
    if kind == "small":
        return 12 + 320 * (chance(600, 8) < 0.15 + 0.3 * between(7, 23)) * chance(3600, 9)
    return 110 + 260 * between(17, 23) + 160 * between(6.5, 23) * chance(20, 7)


def _scatter(number: Floats, salt: int) -> Floats:
    """Between 0 and 1, as if by chance, but always the same for the same number."""
    return np.asarray(np.sin(number % 100_003 * 12.9898 + salt * 78.233) * 43758.5453 % 1)
