"""Serial lines on a UART of their own."""

import sys

from .._runtime import MeterError
from .._runtime.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Generator

    from .._runtime.compat import Any

_FIELD_BYTES = const(21)  # "PF12":-1.23456e-05, or a counter of 13 digits
_LEAST_BUFFER = const(256)  # an ESP32 takes none as small as its FIFO
_LONGEST_LINE = const(1024)  # ESPHome drops a longer one


def fold(line: str) -> str:
    """A flat JSON object, as one or more objects that are each a line short enough."""
    if len(line) <= _LONGEST_LINE:
        return line + "\r\n"
    cut = line.rfind(",", 0, _LONGEST_LINE)
    return line[:cut] + "}\r\n" + fold("{" + line[cut + 1 :])


class Uart:
    def __init__(self, config: "dict[str, Any]", profile: "dict[str, Any]", fields: int) -> None:
        tx, rx, baud = config["tx"], config["rx"], config["baud"]
        self._uart: Any
        self._buffered = sys.implementation.name != "circuitpython"
        if self._buffered:
            import machine

            number = (tx + 4) >> 3 & 1 if profile["chip"].startswith("rp2") else 1
            room = max(_LEAST_BUFFER, 2 * _FIELD_BYTES * (fields + 1))  # for two lines
            pins: Any = {"tx": machine.Pin(tx), "rx": machine.Pin(rx)}
            self._uart = machine.UART(number, baud, txbuf=room, **pins)
        else:
            import busio  # type: ignore[import-not-found]
            import microcontroller  # type: ignore[import-not-found]

            self._uart = busio.UART(getattr(microcontroller.pin, "GPIO%d" % tx), baudrate=baud)

    def send(self, line: str) -> "Generator[bool, None, bool]":
        uart = self._uart
        if self._buffered:
            uart.read()  # what emonHub or ESPHome writes back
            if not uart.txdone():
                raise MeterError("lines come faster than they go; raise serial.baud or report_s")
        yield True
        uart.write(fold(line).encode())
        return True

    def close(self) -> None:
        if self._buffered:
            self._uart.flush()
        self._uart.deinit()
