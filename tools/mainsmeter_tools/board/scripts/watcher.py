"""The board's half of `mainsmeter watch`. It sends little, since sending takes the meter's time."""

import binascii
import json
import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from mainsmeter._service import Figures, Service

# Each line starts with one of these, since the meter's own output may come between lines.
READING_TAG = "~c"  # then a reading's flags, and the rest of it in base64
STATE_TAG = "~s"  # then JSON
HEAD = "<qqfff"  # cycle, start_us, duration_s, hz, the total's watts
CHANNEL = "<4f"  # vrms, irms, watts, var
SUM = "<f"  # watts
_MOST_MERGED = 16  # cycles in one reading: about a quarter of a second
# Cycles waiting to be sent. The meter keeps 96, or 32 with an external converter.
_MOST_BEHIND = 64
_MOST_BEHIND_ADC = 20
_MOST_EVENTS = 8
_UNKNOWN = float("nan")


class Watcher:
    """Cycles are merged, unless `every_cycle` is asked for and the board can keep up."""

    def __init__(self, service: "Service", every_cycle: bool) -> None:
        self._service = service
        most_behind = _MOST_BEHIND_ADC if service.view.settings["adc"] else _MOST_BEHIND
        self._singly_under = most_behind if every_cycle else 0
        self._waiting = service.follow(lambda figures: figures)  # a Reading takes more memory
        self._sent = service.cycles
        self._told: dict[str, Any] = {}

    def send(self, with_state: bool, anew: bool) -> None:
        for line in self.lines(with_state, anew):
            self._service.say(line)

    def lines(self, with_state: bool, anew: bool = False) -> "Iterator[str]":
        """The readings since the last call, after the figures that change slowly if asked.

        Of those, only what has changed is sent, unless the computer asks for it `anew`.
        """
        self._service.poll()
        if with_state:
            state, told = self._state(), {} if anew else self._told
            news = {key: state[key] for key in state if key == "wh" or state[key] != told.get(key)}
            if not told:
                news.update(self._layout())
            self._told = state
            yield STATE_TAG + json.dumps(news)
        latest = self._service.cycles
        while self._sent < latest:
            single = self._service.cycles - self._sent < self._singly_under
            for figures in self._waiting(1 if single else _MOST_MERGED):
                self._sent = figures.record.cycle
                yield _pack(figures)
                break
            else:
                return

    def _layout(self) -> "dict[str, Any]":
        settings = self._service.view.settings
        keys = "name", "voltage_lag_deg", "voltage_ratio"
        return {
            "board": settings["board"],
            "assumed_volts": settings["assumed_volts"],
            "currents": [{key: current[key] for key in keys} for current in settings["currents"]],
            "sums": settings.sum_names,
        }

    def _state(self) -> "dict[str, Any]":
        meter = self._service.meter
        status, energy = meter.status(), meter.energy()
        counters = energy["channels"] + energy["sums"] + [energy["total"]]
        return {
            "lost_samples": status["lost_samples"],
            "problems": status["problems"],
            "events": meter.events()[-_MOST_EVENTS:],
            "wh": [(c["import_wh"], c["export_wh"], c["net_wh"]) for c in counters],
        }


def _known(figures: "Figures", names: "tuple[str, ...]", k: "int | None") -> "list[float]":
    return [figures.number(each, k) if figures.known(each, k) else _UNKNOWN for each in names]


def _pack(f: "Figures") -> str:
    timing, currents = (f.record.cycle, f.start_us, f.record.duration_s), len(f.settings.names)
    parts = [struct.pack(HEAD, *timing, *_known(f, ("hz", "watts"), None))]
    for k in range(currents):
        parts.append(struct.pack(CHANNEL, *_known(f, ("vrms", "irms", "watts", "var"), k)))
    for k in range(currents, currents + len(f.settings.sums)):
        parts.append(struct.pack(SUM, *_known(f, ("watts",), k)))
    text = binascii.b2a_base64(b"".join(parts))[:-1].decode()
    return READING_TAG + " ".join(f.flags + [text])
