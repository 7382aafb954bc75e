"""What a feed gives, and how it is made from the lines of `scripts.watcher`."""

import base64
import json
import math
import struct
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from mainsmeter_tools.board.scripts.watcher import CHANNEL, HEAD, READING_TAG, STATE_TAG, SUM
from mainsmeter_tools.display.voltages import is_assumed, is_derived

FIGURES = ("vrms", "irms", "watts", "va", "pf", "var")
# As from `as_dict()`, of one cycle or several. A channel's `voltage` is "measured", "derived" or
# "assumed". A figure that was not measured is NaN.
Reading = dict[str, Any]
FRESH_S = 3
_STALE = "The meter has stopped giving readings."


@dataclass(frozen=True)
class Update:
    state: dict[str, Any]  # the latest known: see `Watcher.lines`
    readings: list[Reading] = field(default_factory=list)
    trouble: str = ""  # why the board is out of reach, if it is
    heard_at: float = field(default_factory=lambda: time.monotonic())  # of the latest reading
    every_s: float = 0  # if readings are means that come so seldom, and are shown as they are

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.heard_at

    @property
    def warning(self) -> str:
        """Why the figures are not to be taken for the present ones, if that is so by now."""
        return self.trouble or (_STALE if self.age_s > FRESH_S + self.every_s else "")


def channel(name: str, vrms: float, irms: float, watts: float, var: float) -> dict[str, Any]:
    va = watts if math.isnan(watts) else max(vrms * irms, abs(watts))
    figures = vrms, irms, watts, va, watts / va if va else 0, var
    return dict(zip(FIGURES, figures, strict=True), name=name)


def flags_of(reading: Reading, circuit: dict[str, Any]) -> list[str]:
    """For a line or a row that is about one circuit."""
    return [*reading["flags"], *["derived_voltage"] * (circuit.get("voltage") == "derived")]


def count_cycles(reading: Reading) -> int:
    hz = 50 if math.isnan(reading["hz"]) else reading["hz"]
    return max(1, round(float(reading["duration_s"] * hz)))


def shown(figure: float, form: str, unknown: str = "-") -> str:
    """In a format, or if it was not measured, a mark in as much room."""
    if math.isnan(figure):
        return unknown and unknown.rjust(len(format(0, form)))
    return format(figure, form)


class Decoder:
    """Lasts from one connection to the next, to flag the reading that follows a hole."""

    def __init__(self) -> None:
        self.state: dict[str, Any] = {}
        self._owed: list[str] = []
        self._heard_at = 0.0

    def note_hole(self, *causes: str) -> None:
        self._owed += ["gap", *causes]

    def trouble(self, text: str) -> Update:
        return Update(self.state, trouble=text, heard_at=self._heard_at)

    def decode(self, lines: Iterable[str]) -> Update:
        readings = []
        for line in lines:
            try:
                if line.startswith(STATE_TAG):
                    self.state = _named(self.state | json.loads(line.removeprefix(STATE_TAG)))
                elif line.startswith(READING_TAG):
                    readings.append(self._reading(line.removeprefix(READING_TAG)))
            except (ValueError, KeyError, struct.error):  # a callback printed into the line
                if line.startswith(READING_TAG):
                    self.note_hole()
        if readings or not self._heard_at:
            self._heard_at = time.monotonic()
        return Update(self.state, readings, heard_at=self._heard_at)

    def _reading(self, text: str) -> Reading:
        *flags, packed = text.split()
        data = base64.b64decode(packed, validate=True)
        cycle, start_us, duration_s, hz, watts = struct.unpack_from(HEAD, data)
        channels_at = struct.calcsize(HEAD)
        sums_at = channels_at + struct.calcsize(CHANNEL) * len(self.state["currents"])
        rows = struct.iter_unpack(CHANNEL, data[channels_at:sums_at])
        channels = [
            channel(current["name"], *row) | {"voltage": self._origin(row[0], flags, current)}
            for current, row in zip(self.state["currents"], rows, strict=True)
        ]
        rows = struct.iter_unpack(SUM, data[sums_at:])
        sums = [{"name": n, "watts": w} for n, (w,) in zip(self.state["sums"], rows, strict=True)]
        flags, self._owed = list(dict.fromkeys(flags + self._owed)), []
        return {
            "cycle": cycle, "start_us": start_us, "duration_s": duration_s, "hz": hz,
            "flags": flags, "watts": watts, "channels": channels, "sums": sums,
        }  # fmt: skip

    def _origin(self, vrms: float, flags: list[str], current: dict[str, Any]) -> str:
        if is_assumed(vrms, flags, current, self.state["assumed_volts"]):
            return "assumed"
        return "derived" if is_derived(current) else "measured"


def _named(state: dict[str, Any]) -> dict[str, Any]:
    """With `energy` as `meter.energy()` gives it: the counters travel without their names."""
    keys, count = ("import_wh", "export_wh", "net_wh"), len(state["currents"])
    names = [current["name"] for current in state["currents"]] + state["sums"] + ["total"]
    rows = [
        dict(zip(keys, counter, strict=True), name=name)
        for name, counter in zip(names, state["wh"], strict=True)
    ]
    return state | {"energy": {"channels": rows[:count], "sums": rows[count:-1], "total": rows[-1]}}
