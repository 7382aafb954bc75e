"""Joining a Wi-Fi network, and again whenever it is lost or falls silent."""

import errno
import socket  # type: ignore[import-not-found]
import sys

import network  # type: ignore[import-not-found]

from ..._runtime import MeterError
from ..._runtime.compat import TYPE_CHECKING, const
from ..output import borrow
from . import SEGMENT_BYTES, Network, back_off, now_ms, resolve, since_ms, words

if TYPE_CHECKING:
    from ..._config.settings import Settings
    from ..._runtime.compat import Any
    from ..output import Steps

if TYPE_CHECKING or sys.platform == "rp2":
    from uctypes import bytearray_at

_JOINING_MS = const(30_000)
_PROBE_AFTER_MS = const(60_000)
_FIRST_SILENCE_MS = const(180_000)
_LONGEST_SILENCE_MS = const(3_600_000)
_SEGMENT_HEADERS = const(100)
_NOWHERE = ("127.0.0.1", 9)  # an RP2 has no loopback
_ANY_BYTES = const(0x1000_0000)  # its flash


class Wifi(Network):
    listen_on = "0.0.0.0"

    def __init__(self, settings: "Settings") -> None:
        super().__init__(settings)
        self.ready, self.address = False, ""
        self._config = config = settings["wifi"]
        self._name_server = ""
        self._failures = 0
        self._heard_at = 0
        self._silence_ms = _FIRST_SILENCE_MS  # so long with nothing heard, and it joins anew
        self._gauge: Any = None
        if sys.platform == "rp2" and settings["web"] is not None:  # MQTT alone leaves room
            self._gauge = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._station = network.WLAN(network.STA_IF)
        if config["country"]:
            network.country(config["country"])
        if config["hostname"] or settings["web"] is not None:
            network.hostname(self.hostname)
        self.hostname = network.hostname()
        try:
            self._switch_on()  # now, since the radio is slow to start and sampling has not begun
        except OSError:
            pass  # `_run` tries again, and says why it cannot

    def has_room(self, segments: int) -> bool:
        """An RP2 has 8,000 bytes for all that is not yet acknowledged, on all connections.

        When they run out, even a non-blocking write blocks, for up to 10 s, and `poll` gives no
        warning. A datagram takes the same memory but fails at once, so one is sent, to nowhere.
        """
        if self._gauge:
            try:
                size = segments * (SEGMENT_BYTES + _SEGMENT_HEADERS)
                self._gauge.sendto(bytearray_at(_ANY_BYTES, size), _NOWHERE)
            except OSError as error:
                return bool(error.errno != errno.ENOMEM)
        return True

    def heard(self) -> None:
        self._heard_at = now_ms()
        self._silence_ms = _FIRST_SILENCE_MS

    def resolve(self, host: str, port: int) -> "Steps":
        address = host
        if not host.replace(".", "").isdigit():
            address = yield from borrow("network.sockets").look_up(host, self._name_server)
            self.heard()
        if not address:
            raise OSError("no such name")
        return resolve(address, port)

    def status(self) -> "dict[str, Any]":
        report = super().status()
        try:
            if self.ready:
                report["rssi_dbm"] = int(self._station.status("rssi"))
        except OSError:  # the link has just gone
            pass
        return report

    def _finish(self) -> None:
        if self._gauge:
            self._gauge.close()

    def _run(self) -> "Steps":
        yield from back_off(self._failures)
        self._failures += 1
        try:
            if self.problem or not self._station.isconnected():  # it may outlast a soft reset
                yield from self._join()
            self.address, _, _, self._name_server = self._station.ifconfig()
        except OSError as error:
            raise MeterError(words().BAD_RADIO % error)
        self.ready, self.problem, self._failures = True, "", 0
        try:
            yield from self._watch()
        finally:
            self.ready, self.address = False, ""

    def _switch_on(self) -> None:
        self._station.active(True)
        self._station.config(pm=self._station.PM_NONE)  # power saving delays and drops replies

    def _join(self) -> "Steps":
        station, ssid = self._station, self._config["ssid"]
        self._switch_on()
        yield False
        station.disconnect()  # an ESP32 refuses to connect while it is still trying
        yield False
        station.connect(ssid, self._config["password"])
        began, told, refusal = now_ms(), None, ""
        while not station.isconnected():
            status = station.status()
            if status != told:
                told, refusal = status, ""
                if status == network.STAT_WRONG_PASSWORD:
                    refusal = words().WRONG_KEY % ssid
                elif status == network.STAT_NO_AP_FOUND:
                    refusal = words().NO_ROUTER % ssid
                self.problem = refusal or self.problem
            if since_ms(began) > _JOINING_MS:
                raise MeterError(refusal or words().NOT_JOINED % (ssid, status))
            yield False

    def _watch(self) -> "Steps":
        """Ends with an error when the link is down, or says it is up but carries nothing."""
        self._heard_at = probed_at = now_ms()
        while self._station.isconnected():
            quiet_ms = since_ms(self._heard_at)
            if quiet_ms > self._silence_ms:
                # Ever more seldom, in case this is just a network on which nobody answers.
                self._silence_ms = min(2 * self._silence_ms, _LONGEST_SILENCE_MS)
                raise MeterError(words().SILENT % self._config["ssid"])
            if quiet_ms < _PROBE_AFTER_MS:
                probed_at = self._heard_at
            elif since_ms(probed_at) > _PROBE_AFTER_MS // 2:
                probed_at = now_ms()
                try:  # any answer will do, and the name server need ask nobody else for this one
                    yield from borrow("network.sockets").look_up("localhost", self._name_server)
                    self.heard()
                except OSError:
                    pass
            yield None
        raise MeterError(words().LOST % self._config["ssid"])
