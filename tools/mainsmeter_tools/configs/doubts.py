"""What a config allows, but its writer is unlikely to mean."""

from itertools import permutations
from typing import Any

from mainsmeter._service import Settings
from mainsmeter_tools.display.terminal import printable

from .roles import likely


def about_total(settings: Settings) -> str:
    """A warning if `total` may count a circuit twice."""
    members = [
        current for k, current in enumerate(settings["currents"]) if settings.total.parts >> k & 1
    ]
    pairs = [(a["name"], b["name"]) for a, b in permutations(members, 2) if _phase(a) == _phase(b)]
    if pairs and "total" not in settings.given:
        grids = [name for name in settings.names if "grid" in likely(name, settings)]
        example = ", ".join(f'"{name}"' for name in grids or settings.names[:1])
        return printable(
            f'"total" is left out, so it adds up all {len(members)} currents, and one that another '
            "clamp also sees is counted twice. Name the clamps on the grid connection alone, as in "
            f'"total": [{example}]'
        )
    for outer, inner in pairs:
        if _sees(outer, inner, settings):
            return printable(
                f'"total" may count {inner} twice, since the clamp of {outer} is likely to see it '
                "too. Name the clamps on the grid connection alone"
            )
    return ""


def _phase(current: dict[str, Any]) -> tuple[int, float]:
    return current["voltage"], current["voltage_lag_deg"]


def _sees(outer: str, inner: str, settings: Settings) -> bool:
    """By their kinds or names, or since a sum takes the one from the other."""
    outer_is, inner_is = likely(outer, settings), likely(inner, settings)
    if "solar" in inner_is or ("grid" in outer_is and "grid" not in inner_is):
        return "solar" not in outer_is
    whole, part = ([name == each for name in settings.names] for each in (outer, inner))
    return any(circuit.of(whole) > 0 > circuit.of(part) for circuit in settings.sums)
