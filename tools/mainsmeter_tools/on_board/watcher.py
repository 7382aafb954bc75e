"""The board's half of `mainsmeter watch`. Cycles travel packed, since JSON's floats are slow."""

import binascii
import json
import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from mainsmeter._service import Service

# Each line starts with one of these, since the meter's own output may come between lines.
CYCLE_TAG = "~c"
STATE_TAG = "~s"
HEAD = "<qqffB"  # cycle, start_us, duration_s, hz, a bit for each of FLAGS
CHANNEL = "<6f"  # vrms, irms, watts, va, pf, var
FLAGS = ("no_voltage", "clipped", "gap")
_MOST_CYCLES = 96  # so that a batch ends even if the link is slower than the mains
_MOST_EVENTS = 8


class Watcher:
    def __init__(self, service: "Service") -> None:
        self._service = service
        self._waiting = service.follow()

    def lines(self, with_state: bool) -> "Iterator[str]":
        """The cycles since the last call, after the figures that change slowly if asked."""
        meter = self._service.meter
        self._service.poll()
        if with_state:
            status = meter.status()
            state = {key: status[key] for key in ("board", "lost_samples", "problems")}
            state["in_total"] = self._service.view.settings["total"]
            state["energy"] = meter.energy()
            state["events"] = meter.events()[-_MOST_EVENTS:]
            yield STATE_TAG + json.dumps(state)
        for _, r in zip(range(_MOST_CYCLES), self._waiting()):
            flags = sum(1 << FLAGS.index(flag) for flag in r.flags)
            packed = struct.pack(HEAD, r.cycle, r.start_us, r.duration_s, r.hz, flags)
            for c in r.channels:
                packed += struct.pack(CHANNEL, c.vrms, c.irms, c.watts, c.va, c.pf, c.var)
            yield CYCLE_TAG + binascii.b2a_base64(packed)[:-1].decode()
