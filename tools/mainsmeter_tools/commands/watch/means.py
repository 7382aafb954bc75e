"""Readings gathered into spans that are long enough to read."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .update import Reading, channel


def mean(readings: Sequence[Reading]) -> Reading:
    """One reading that spans them all, with every flag that any has.

    A figure is that of the time in which it was known, unless that is the lesser part.
    """
    durations = [reading["duration_s"] for reading in readings]

    def average(parts: Sequence[dict[str, Any]], key: str, power: int = 1) -> float:
        pairs = zip((part[key] for part in parts), durations, strict=True)
        known = [(figure, s) for figure, s in pairs if not math.isnan(figure)]
        known_s = sum(s for _, s in known)
        if 2 * known_s <= sum(durations):
            return math.nan
        return float(sum(figure**power * s for figure, s in known) / known_s)

    def of_channel(parts: Sequence[dict[str, Any]]) -> dict[str, Any]:
        vrms, irms = (math.sqrt(average(parts, key, 2)) for key in ("vrms", "irms"))
        made = channel(parts[0]["name"], vrms, irms, average(parts, "watts"), average(parts, "var"))
        assumed = any(part["voltage"] == "assumed" for part in parts)
        return made | {"voltage": "assumed" if assumed else parts[0]["voltage"]}

    def circuits(key: str) -> Iterator[Sequence[dict[str, Any]]]:
        return zip(*(reading[key] for reading in readings), strict=True)

    return {
        "start_us": readings[0]["start_us"],
        "duration_s": sum(durations),
        "hz": average(readings, "hz"),
        "flags": list(dict.fromkeys(flag for reading in readings for flag in reading["flags"])),
        "watts": average(readings, "watts"),
        "channels": [of_channel(parts) for parts in circuits("channels")],
        "sums": [parts[0] | {"watts": average(parts, "watts")} for parts in circuits("sums")],
    }


class Spans:
    """Gives the mean of each `span_s` of the meter's time. None reaches across a reconnection."""

    def __init__(self, span_s: float) -> None:
        self._span_us = round(span_s * 1e6)
        self._readings: list[Reading] = []

    def add(self, readings: Iterable[Reading], whole: bool = False) -> Iterator[Reading]:
        """Readings that are `whole` are long enough as they are, and do not wait for the next."""
        for reading in readings:
            began_us = self._readings[0]["start_us"] if self._readings else 0
            moved_on = reading["start_us"] // self._span_us != began_us // self._span_us
            if moved_on or "unplugged" in reading["flags"]:
                yield from self.flush()
            self._readings.append(reading)
            if whole:
                yield from self.flush()

    def flush(self) -> Iterator[Reading]:
        readings, self._readings = self._readings, []
        if readings:
            yield mean(readings)

    def covered(self, span: Reading) -> int:
        """How many times `span_s` it stands for: several, if one of its readings was long."""
        end_us = span["start_us"] + round(span["duration_s"] * 1e6)
        return max(1, int(end_us // self._span_us - span["start_us"] // self._span_us))
