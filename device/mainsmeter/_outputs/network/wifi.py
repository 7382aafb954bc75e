"""Joining a Wi-Fi network, and again whenever it is lost or falls silent."""

import network  # type: ignore[import-not-found]

from ..._runtime import MeterError
from ..._runtime.compat import TYPE_CHECKING, const
from . import dns, sockets
from .base import Network
from .waiting import back_off, since_ms

if TYPE_CHECKING:
    from collections.abc import Generator

    from ..._config.settings import Settings
    from ..._runtime.compat import Any
    from ..task import Steps

_JOINING_MS = const(30_000)
_LOOK_EVERY_MS = const(250)
_PROBE_AFTER_MS = const(60_000)
_FIRST_SILENCE_MS = const(180_000)
_LONGEST_SILENCE_MS = const(3_600_000)


class Wifi(Network):
    listen_on = "0.0.0.0"

    def __init__(self, settings: "Settings") -> None:
        super().__init__(settings)
        self.up, self.address = False, ""
        self._config = config = settings["wifi"]
        self._name_server = ""
        self._failures = 0
        self._heard_at = 0
        self._silence_ms = _FIRST_SILENCE_MS  # so long with nothing heard, and it joins anew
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

    def heard(self) -> None:
        self._heard_at = sockets.ticks_ms()
        self._silence_ms = _FIRST_SILENCE_MS

    def resolve(self, host: str, port: int) -> "Generator[bool, None, Any]":
        address: str | None = host
        if not host.replace(".", "").isdigit():
            address = yield from dns.look_up(host, self._name_server)
            self.heard()
        if not address:
            raise OSError("no such name")
        return sockets.resolve(address, port)

    def rssi_dbm(self) -> "int | None":
        try:
            return int(self._station.status("rssi")) if self.up else None
        except OSError:  # the link has just gone
            return None

    def _run(self) -> "Steps":
        self.up, self.address = False, ""
        yield from back_off(self._failures)
        self._failures += 1
        try:
            if self.problem or not self._station.isconnected():  # it may outlast a soft reset
                yield from self._join()
            self.address, _, _, self._name_server = self._station.ifconfig()
        except OSError as error:
            raise MeterError("the Wi-Fi radio failed (%s); check the board's firmware" % error)
        self.up, self.problem, self._failures = True, "", 0
        yield from self._watch()

    def _switch_on(self) -> None:
        self._station.active(True)
        self._station.config(pm=self._station.PM_NONE)  # power saving delays and drops replies

    def _join(self) -> "Steps":
        station, config = self._station, self._config
        self._switch_on()
        yield False
        station.disconnect()  # an ESP32 refuses to connect while it is still trying
        yield False
        station.connect(config["ssid"], config["password"])
        began = sockets.ticks_ms()
        while not station.isconnected():
            self.problem = self._refusal() or self.problem
            if since_ms(began) > _JOINING_MS:
                cause = "cannot be joined (status %s); check wifi.password and the router"
                raise MeterError(self._refusal() or self._about(cause % station.status()))
            yield False

    def _refusal(self) -> str:
        status = self._station.status()
        if status == network.STAT_WRONG_PASSWORD:
            return self._about("refused the password; check wifi.password")
        if status == network.STAT_NO_AP_FOUND:
            return self._about("is not in range; check wifi.ssid, and that it is on 2.4 GHz")
        return ""

    def _watch(self) -> "Steps":
        """Ends with an error when the link is down, or says it is up but carries nothing."""
        self._heard_at = looked_at = probed_at = sockets.ticks_ms()
        while self._station.isconnected():
            if since_ms(self._heard_at) > self._silence_ms:
                # Ever more seldom, in case this is just a network on which nobody answers.
                self._silence_ms = min(2 * self._silence_ms, _LONGEST_SILENCE_MS)
                raise MeterError(self._about("carried nothing, so is rejoined; check the router"))
            if since_ms(self._heard_at) < _PROBE_AFTER_MS:
                probed_at = self._heard_at
            elif since_ms(probed_at) > _PROBE_AFTER_MS // 2:
                probed_at = sockets.ticks_ms()
                yield from self._probe()
            while since_ms(looked_at) < _LOOK_EVERY_MS:
                yield False
            looked_at = sockets.ticks_ms()
        raise MeterError(self._about("was lost, and is being rejoined; check the router"))

    def _probe(self) -> "Steps":
        """Any answer from the name server will do, and it need ask nobody else for this one."""
        try:
            yield from dns.look_up("localhost", self._name_server)
        except OSError:
            return
        self.heard()

    def _about(self, text: str) -> str:
        return "Wi-Fi %s %s" % (self._config["ssid"], text)
