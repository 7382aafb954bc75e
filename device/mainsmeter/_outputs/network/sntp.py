"""Keeping the date by SNTP. The board's own clock proves nothing: tools set it to local time."""

import os
import sys
import time

from ..._runtime import MeterError, clock
from ..._runtime.compat import TYPE_CHECKING, const
from ..task import Task, describe
from .waiting import back_off, exchange, pause

if TYPE_CHECKING:
    from ..._runtime.compat import Any
    from ..task import Steps
    from .base import Network

_PORT = const(123)
_EVERY_MS = const(3_600_000)  # a crystal drifts about 0.1 s in this time
_FAILURES_IGNORED = const(10)  # once the date is known, a few lost datagrams do no harm
_PACKET_BYTES = const(48)
_VERSION_4_CLIENT = b"\x23"
_SERVER = const(4)
_UNSYNCHRONISED = const(3)
_ORIGIN = const(24)  # the server copies the question's `_SENT` to here
_SENT = const(40)  # seconds since 1900, and then their fraction
_FROM_1900_TO_1970_S = 2_208_988_800
_FROM_1970_TO_2000_S = const(946_684_800)


class Sntp(Task):
    def __init__(self, network: "Network", server: str) -> None:
        super().__init__()
        self._network = network
        self._host, _, port = server.partition(":")
        self._port = int(port) if port else _PORT
        self._failures = 0
        self.ready = False

    def status(self) -> "dict[str, Any]":
        return {"unix_time": clock.now(), "problem": self.problem}

    def _run(self) -> "Steps":
        while True:
            yield from back_off(self._failures)
            while not self._network.up:
                yield False
            self._failures += 1
            try:
                yield from self._ask()
            except OSError as error:
                if clock.now() is None or self._failures > _FAILURES_IGNORED:
                    cause = describe(error)
                    raise MeterError("no time from %s (%s); check wifi.ntp" % (self._host, cause))
            else:
                self._failures, self.problem, self.ready = 0, "", True
                yield from pause(_EVERY_MS)

    def _ask(self) -> "Steps":
        address = yield from self._network.resolve(self._host, self._port)
        nonce = os.urandom(8)
        answer = yield from exchange(address, _VERSION_4_CLIENT + bytes(_SENT - 1) + nonce)
        self._network.heard()
        unix_s = _unix_s(answer, nonce)
        _set_board_clock(unix_s)
        clock.set_time(unix_s)


def _unix_s(answer: bytes, nonce: bytes) -> int:
    if len(answer) < _PACKET_BYTES or answer[_ORIGIN : _ORIGIN + 8] != nonce:
        raise OSError("not an answer to our question")
    leap, mode, stratum = answer[0] >> 6, answer[0] & 7, answer[1]
    seconds = int.from_bytes(answer[_SENT : _SENT + 4], "big")
    if mode != _SERVER or leap == _UNSYNCHRONISED or not 1 <= stratum <= 15 or not seconds:
        raise OSError("it does not know the time")
    # The count wraps in 2036, and this reads it rightly until 2106.
    return (seconds - _FROM_1900_TO_1970_S) & 0xFFFFFFFF


def _set_board_clock(unix_s: int) -> None:
    """TLS checks a certificate's dates against this one."""
    if sys.platform in ("rp2", "esp32"):
        from machine import RTC

        epoch_s = _FROM_1970_TO_2000_S if time.gmtime(0)[0] == 2000 else 0
        year, month, day, hour, minute, second, weekday = time.gmtime(unix_s - epoch_s)[:7]
        RTC().datetime((year, month, day, weekday, hour, minute, second, 0))
