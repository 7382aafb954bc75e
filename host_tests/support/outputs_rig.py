"""A meter on 230 V, for CPython or MicroPython to run. It evaluates each line that it is sent.

The outputs' clock is simulated too, so back-off and time-outs pass only by `skip`.
"""

import gc
import json
import math
import os
import sys
from array import array

from mainsmeter import _service

LOOPBACK = "127.0.0.1"
FRAMES = 100  # five cycles at 1 kHz
VOLTS_PER_CODE = 3.3 / 65536


class Radio:
    """Stands in for the `network` module, and for its station."""

    STA_IF, STAT_NO_AP_FOUND, STAT_WRONG_PASSWORD, PM_NONE = 0, -2, -3, 16

    def __init__(self):
        self.in_range, self.joined, self.given = True, False, None
        self.joins, self.calls, self.name = 0, [], "PicoW"

    def WLAN(self, interface):
        return self

    def hostname(self, name=None):
        if name:
            self.name = name
            self.calls.append(["hostname", name])
        return self.name

    def country(self, code):
        self.calls.append(["country", code])

    def active(self, on):
        self.calls.append(["active", on])

    def config(self, pm):
        self.calls.append(["pm", pm])

    def connect(self, ssid, password):
        self.given = ssid, password
        self.joined = self.status() == 3
        self.joins += 1

    def disconnect(self):
        self.joined = False

    def isconnected(self):
        return self.joined and self.in_range

    def ifconfig(self):
        return LOOPBACK, "255.0.0.0", LOOPBACK, LOOPBACK

    def status(self, what=None):
        if what == "rssi":
            return -61
        if not self.in_range:
            return self.STAT_NO_AP_FOUND
        return 3 if self.given == ("home", "wifi-secret") else self.STAT_WRONG_PASSWORD


class Chip:
    """Stands in for the `machine` module."""

    def __init__(self, unique_id):
        self.unique_id = lambda: bytes.fromhex(unique_id)


class Rig:
    def __init__(self, dns_port):
        self.now_ms = 0
        self.radio = sys.modules["network"] = Radio()
        self._dns_port = dns_port

    def start(self, config, amps, folder=None):
        """Each current is in phase with the voltage; a negative one is export.

        With a `folder`, the totals are kept in it.
        """
        if "mqtt" in config or "wifi" in config:
            from mainsmeter._outputs import network
            from mainsmeter._outputs.network import sockets

            sockets.DNS_PORT, sockets.MULTICAST = self._dns_port, (LOOPBACK, self._dns_port)
            network.ticks_ms = lambda: self.now_ms
            if not hasattr(self, "nap"):
                self.nap, network.sleep_ms = network.sleep_ms, self.sleep_ms
        settings = _service.check_config(config, None, False)
        self._amps, self._voltages = amps, len(settings["voltages"])
        self.set_volts(230)
        here = os.getcwd()
        os.chdir(folder or here)
        self.service, self.sampler = _service.fed(settings, 10**9, 16, 0, bool(folder))
        os.chdir(here)
        self.meter = self.service.meter

    @property
    def mqtt(self):
        return self.meter._outputs._parts["mqtt"]

    def set_chip(self, unique_id):
        sys.modules["machine"] = Chip(unique_id)

    def set_volts(self, volts):
        peaks = [volts / 270] * self._voltages + [a / 60.6 for a in self._amps]
        wave = [math.sqrt(2) * math.sin(k * math.pi / 10 + 1) for k in range(FRAMES)]
        self.codes = array(
            "H", [32768 + round(w * p / VOLTS_PER_CODE) for w in wave for p in peaks]
        )

    def sleep_ms(self, ms):
        self.now_ms += ms
        self.nap(ms)

    def run(self, seconds):
        for _ in range(round(seconds * 10)):
            self.sampler.feed(self.codes, FRAMES)

    def skip(self, seconds):
        """Give the outputs a turn, so long after the last. Returns their status."""
        self.now_ms += round(seconds * 1000)
        self.service.attend_outputs()
        return self.meter.status()["outputs"]

    def heap(self):
        gc.collect()
        return gc.mem_alloc()


def serve(dns_port):
    names = {"rig": Rig(dns_port), "sys": sys, "gc": gc}
    while line := sys.stdin.readline():
        names["answer"] = None
        exec(json.loads(line), names)
        print("=" + json.dumps(names["answer"]))
        sys.stdout.flush()
