"""A meter on 230 V, for CPython or MicroPython to run. It evaluates each line that it is sent.

The outputs' clock is simulated too, so back-off and time-outs pass only by `skip`.
"""

import gc
import json
import math
import sys
from array import array

from mainsmeter import Meter, _config
from mainsmeter._samplers.feed import FeedSampler

FRAMES = 100  # five cycles at 1 kHz
VOLTS_PER_CODE = 3.3 / 65536


class Radio:
    """Stands in for the `network` module, and for its station."""

    STA_IF, STAT_NO_AP_FOUND, STAT_WRONG_PASSWORD = 0, -2, -3

    def __init__(self):
        self.in_range, self.joined, self.given = True, False, None

    def WLAN(self, interface):
        return self

    def active(self, on):
        pass

    def connect(self, ssid, password):
        self.given = ssid, password
        self.joined = self.status() == 3

    def disconnect(self):
        self.joined = False

    def isconnected(self):
        return self.joined and self.in_range

    def status(self):
        if not self.in_range:
            return self.STAT_NO_AP_FOUND
        return 3 if self.given == ("home", "wifi-secret") else self.STAT_WRONG_PASSWORD


class Rig:
    def __init__(self):
        self.now_ms = 0
        self.radio = sys.modules["network"] = Radio()

    def start(self, config, amps):
        """Each current is in phase with the voltage; a negative one is export."""
        if "mqtt" in config:
            from mainsmeter._outputs.network import sockets

            sockets.ticks_ms = lambda: self.now_ms
            if not hasattr(self, "nap"):
                self.nap, sockets.sleep_ms = sockets.sleep_ms, self.sleep_ms
        settings = _config.check(config, None, False)
        peaks = [230 / 270] * len(settings["voltages"]) + [a / 60.6 for a in amps]
        wave = [math.sqrt(2) * math.sin(k * math.pi / 10 + 1) for k in range(FRAMES)]
        self.codes = array(
            "H", [32768 + round(w * p / VOLTS_PER_CODE) for w in wave for p in peaks]
        )
        self.sampler = FeedSampler(list(range(len(peaks))), 10**9, 16, 0)
        self.meter = Meter(settings, self.sampler, None)

    def sleep_ms(self, ms):
        self.now_ms += ms
        self.nap(ms)

    def run(self, seconds):
        for _ in range(round(seconds * 10)):
            self.sampler.feed(self.codes, FRAMES)

    def skip(self, seconds):
        """Give the outputs a turn, so long after the last. Returns their status."""
        self.now_ms += round(seconds * 1000)
        self.sampler.feed(self.codes, 0)
        return self.meter.status()["outputs"]

    def heap(self):
        gc.collect()
        return gc.mem_alloc()


def serve():
    names = {"rig": Rig(), "sys": sys, "gc": gc}
    while line := sys.stdin.readline():
        names["answer"] = None
        exec(json.loads(line), names)
        print("=" + json.dumps(names["answer"]))
        sys.stdout.flush()
