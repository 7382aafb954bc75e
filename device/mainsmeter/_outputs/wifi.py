"""Joining a Wi-Fi network, again whenever it is lost."""

import time

import network  # type: ignore[import-not-found]

from .._runtime.compat import TYPE_CHECKING, const
from .._runtime.errors import MeterError
from .client import sockets

if TYPE_CHECKING:
    from .._runtime.compat import Any
    from .output import Steps

_PATIENCE_MS = const(30_000)
_UNSET_BEFORE = const(2025)  # a board's clock starts in 2000 or 2021


class Wifi:
    def __init__(self, config: "dict[str, Any]") -> None:
        self._config = config
        self._station = network.WLAN(network.STA_IF)
        self._station.active(True)  # the radio is slow to start, and sampling has not begun

    def join(self) -> "Steps":
        station, config = self._station, self._config
        if not station.isconnected():
            try:
                station.active(True)
                station.disconnect()  # an ESP32 refuses to connect while it is still trying
                yield False
                station.connect(config["ssid"], config["password"])
            except OSError as error:
                raise MeterError("the Wi-Fi radio failed (%s)" % error)
            began = sockets.ticks_ms()
            while not station.isconnected():
                if sockets.ticks_diff(sockets.ticks_ms(), began) > _PATIENCE_MS:
                    raise MeterError("Wi-Fi %s %s" % (config["ssid"], self._cause()))
                yield False
        if config["ntp"] and time.gmtime()[0] < _UNSET_BEFORE:
            import ntptime  # type: ignore[import-not-found]

            ntptime.host = config["ntp"]
            try:
                ntptime.settime()
            except OSError as error:
                raise MeterError("no time from %s (%s); check wifi.ntp" % (config["ntp"], error))

    def _cause(self) -> str:
        status = self._station.status()
        if status == network.STAT_WRONG_PASSWORD:
            return "refused the password; check wifi.password"
        if status == network.STAT_NO_AP_FOUND:
            return "is not in range; check wifi.ssid, and that it is on 2.4 GHz"
        return "cannot be joined (status %s); check wifi.password and the router" % status
