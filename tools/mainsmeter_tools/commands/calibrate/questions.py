"""What the user is asked."""

import math
from enum import Enum

import typer

from mainsmeter_tools.display.terminal import warn

_NOISE = "1. Is the clamp off its wire, to measure noise?"


class Noise(Enum):
    MEASURE = "yes"
    LEAVE = "no"
    MEASURE_ALL = "all"
    SKIP_CIRCUIT = "skip"


def noise(several: bool) -> Noise:
    if not several:
        return Noise.MEASURE if typer.confirm(f"{_NOISE} (n skips)", True) else Noise.LEAVE
    while True:
        answer = typer.prompt(f"{_NOISE} [Y/n/all/skip]", "y", show_default=False).strip().lower()
        for choice in Noise:
            if choice.value.startswith(answer):
                return choice
        warn("Type y, n, all or skip.")


def figure(question: str) -> float | None:
    while answer := typer.prompt(f"{question} (Enter skips)", "", show_default=False).strip():
        try:
            value = float(answer.upper().rstrip("VA ").replace(",", "."))
        except ValueError:
            value = math.nan
        if 0 < value < 1e6:
            return value
        warn("Type a number above 0, such as 230.4.")
    return None


def again() -> bool:
    return typer.confirm("Try again?", default=True)


def gain_alone() -> bool:
    return typer.confirm("Solve the gain alone, and keep the phase and the direction?", True)


def anyway() -> bool:
    return typer.confirm("Use all that was solved, all the same?", False)
