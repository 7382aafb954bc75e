"""What a circuit is likely to be, going by its kind or else its name."""

import re

from mainsmeter._service import Settings

KINDS = {"g": "grid", "s": "solar", "b": "battery", "l": "load"}  # as settings["kinds"] has them
_GRID = re.compile(r"\b(grid|mains?|house|home|total|supply|incomer|utility|netz)\b", re.I)
_SOLAR = re.compile(r"\b(solar|pv|inverter|panels)\b", re.I)


def is_grid(name: str) -> bool:
    return bool(_GRID.search(_words(name)))


def is_solar(name: str) -> bool:
    return bool(_SOLAR.search(_words(name)))


def likely(name: str, settings: Settings) -> set[str]:
    """A current's kind, or else any that its name suggests."""
    if kind := KINDS.get(settings["kinds"][settings.names.index(name)]):
        return {kind}
    return {kind for kind, fits in (("grid", is_grid), ("solar", is_solar)) if fits(name)}


def _words(name: str) -> str:
    return re.sub(r"[_\d]", " ", name)
