"""What a dashboard needs besides the figures: flags, problems, diagnostics and events."""

import json

from ..._runtime.compat import TYPE_CHECKING, const
from ..network import sockets
from ..network.waiting import since_ms

if TYPE_CHECKING:
    from ..._view import View
    from ..task import Steps
    from .client import Client
    from .names import Names

FLAGS = ("no_voltage", "clipped", "gap")
_EVERY_MS = const(60_000)


class Health:
    def __init__(self, view: "View", names: "Names") -> None:
        self._view = view
        self._names = names
        self._flags: list[str] | None = None  # of the latest report
        self._told_at: int | None = None
        self._events_told = 0

    def note(self, flags: "list[str]") -> None:
        if flags != self._flags:
            self._flags = flags
            self.repeat()

    def repeat(self) -> None:
        self._told_at = None

    def due(self) -> bool:
        if self._events_told < self._view.events_ended:
            return True
        return self._told_at is None or since_ms(self._told_at) > _EVERY_MS

    def tell(self, client: "Client") -> "Steps":
        if self._events_told < self._view.events_ended:
            return self._tell_event(client)
        return self._tell_state(client)

    def _tell_state(self, client: "Client") -> "Steps":
        self._told_at = sockets.ticks_ms()
        status = self._view.status()
        yield True
        state = {
            "problem": "ON" if status["problems"] else "OFF",
            "problems": status["problems"],
            "uptime_s": self._now_us() // 1_000_000,
            "lost_samples": status["lost_samples"],
            "rssi_dbm": status["network"]["rssi_dbm"],
        }
        flags = self._flags
        for flag in FLAGS:  # to Home Assistant, null is "unknown"
            state[flag] = None if flags is None else "ON" if flag in flags else "OFF"
        yield True
        yield from client.publish(self._names.health, json.dumps(state).encode())

    def _tell_event(self, client: "Client") -> "Steps":
        event = self._view.ended_event(self._events_told)
        if event:  # the meter keeps only the latest
            message = {
                "event_type": event["kind"],
                "vrms": round(event["vrms"], 1),
                "duration_s": round(event["duration_s"], 3),
                # Home Assistant stamps it on arrival, which after an outage is late.
                "age_s": max(0, self._now_us() - event["start_us"]) // 1_000_000,
            }
            yield True
            yield from client.publish(self._names.event, json.dumps(message).encode())
        self._events_told += 1
        yield True

    def _now_us(self) -> int:
        reading = self._view.cycle()
        return reading.start_us if reading else 0
