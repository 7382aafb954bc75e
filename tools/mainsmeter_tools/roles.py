"""What a circuit is likely to be, going by its name."""

import re

_GRID = re.compile(r"\b(grid|mains?|house|home|total|supply|incomer|utility|netz)\b", re.I)
_SOLAR = re.compile(r"\b(solar|pv|inverter|panels)\b", re.I)


def is_grid(name: str) -> bool:
    return bool(_GRID.search(_words(name)))


def is_solar(name: str) -> bool:
    return bool(_SOLAR.search(_words(name)))


def _words(name: str) -> str:
    return re.sub(r"[_\d]", " ", name)
