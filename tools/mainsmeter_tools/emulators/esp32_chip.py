"""The process in which an emulated ESP32 runs: its speed, its console and its ADC's pins.

It obeys one `Order` after another from `esp32.py`. No emulated time passes between them.
"""

import math
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mainsmeter_tools.simulation.house import Signal

from .esp32_qemu import Qemu

CODES = np.arange(4096)

_TURN_NS = 1_000_000
_BYTE_NS = 10 * 10**9 // 115_200
_UART_STATUS = 0x1C
_WAITING_BYTES_SHIFT = 16
_SYSTIMER_LOAD_HIGH, _SYSTIMER_LOAD_LOW, _SYSTIMER_LOAD = 0x0C, 0x10, 0x5C
_SYSTIMER_MHZ = 16
_CODE_MASK = 0xFFF
_DPORT, _CACHE_ENABLE = "/machine/soc/dport", 8


class Model(NamedTuple):
    """What differs between the chips."""

    machine: str
    library: str
    image_at: int  # in the flash
    revision: dict[int, int]  # eFuse bytes, by their offsets, with which the firmware boots
    calibration: dict[int, int]  # and with which `read_uv` works
    efuse_bytes: int
    systimer: str | None
    cache_controls: tuple[int, ...]  # the offsets of each core's register in _DPORT
    uart: str
    adc: str
    adc_select: int  # the offsets of two of its registers
    adc_result: int
    selected_pin: Callable[[int], int | None]  # from what is written to `adc_select`


def _esp32_pin(select: int) -> int | None:
    pads = select >> 19 & 0xFF
    return (36, 37, 38, 39, 32, 33, 34, 35)[pads.bit_length() - 1] if pads else None


MODELS = {
    "esp32": Model(
        machine="esp32-picsimlab", library="libqemu-xtensa.so", image_at=0x1000, revision={},
        calibration={17: 0x10},  # ADC_VREF: the nominal 1100 mV
        efuse_bytes=124, systimer=None, cache_controls=(0x40, 0x58),
        uart="/machine/soc/uart0", adc="/machine/soc/sens",
        adc_select=0x54, adc_result=0x54, selected_pin=_esp32_pin,
    ),
    "esp32c3": Model(
        machine="esp32c3-picsimlab", library="libqemu-riscv32.so", image_at=0,
        revision={38: 3 << 2},  # WAFER_VERSION_MINOR: v0.3
        calibration={64: 1},  # BLK_VERSION_MAJOR: the blank values after it mean "nominal"
        efuse_bytes=1024, systimer="/machine/systimer", cache_controls=(),
        uart="/machine/uart0", adc="/machine/saradc",
        adc_select=0x20, adc_result=0x2C, selected_pin=lambda select: select >> 25 & 7,
    ),
}  # fmt: skip


@dataclass
class Order:
    """Change these things, then run for `seconds` or until the console shows `until`."""

    seconds: float = 0
    until: bytes | None = None
    send: bytes = b""
    instruction_ns: float | None = None
    signals: dict[int, Callable[[], Signal]] = field(default_factory=dict)  # makers, by GPIO
    curve: list[float] | None = None  # volts at CODES; until it is known, reads go through them


class Chip:
    def __init__(self, qemu: Qemu, model: Model, orders: Connection) -> None:
        self._qemu, self._model, self._orders = qemu, model, orders
        self._order = Order()
        self._order_ends_ns = self._wire_free_ns = self._flash_used_ns = 0
        self._input, self._output = bytearray(), bytearray()
        self._instruction_ns = 8.0
        self._faster = False
        self._signals: dict[int, Signal] = {}
        self._booted = False
        self._curve = np.zeros(0)
        self._pin: int | None = None
        self._reads = 0
        self._selected = False  # since the last read, which the ESP32's firmware repeats
        qemu.on_sent(self._transmit)
        qemu.intercept(model.uart, _UART_STATUS, read=self._add_waiting_bytes)
        if model.adc_select == model.adc_result:
            qemu.intercept(model.adc, model.adc_result, self._convert, self._select)
        else:
            qemu.intercept(model.adc, model.adc_select, written=self._select)
            qemu.intercept(model.adc, model.adc_result, read=self._convert)
        for offset in model.cache_controls:
            qemu.intercept(_DPORT, offset, written=self._keep_cache)
        qemu.repeat(self._turn)
        qemu.repeat(self._pace)

    def _turn(self) -> int:
        until = self._order.until
        while self._qemu.now_ns >= self._order_ends_ns or (until and until in self._output):
            self._next_order()
            until = self._order.until
        if self._model.systimer and self._booted:
            self._set_clock(self._model.systimer)
        if self._input:
            piece = bytes(self._input[: _TURN_NS // _BYTE_NS])
            del self._input[: self._qemu.offer(self._model.uart, piece)]
        return _TURN_NS

    def _next_order(self) -> None:
        until = self._order.until
        end = self._output.find(until) + len(until) if until and until in self._output else 0
        try:
            shown = bytes(self._output)
            self._orders.send((shown[:end], shown, self._qemu.now_ns, self._reads))
            order = self._order = self._orders.recv()
        except (EOFError, OSError):
            os._exit(0)
        del self._output[:end]
        self._order_ends_ns = self._qemu.now_ns + round(order.seconds * 1e9)
        self._input += order.send
        self._instruction_ns = order.instruction_ns or self._instruction_ns
        self._signals |= {pin: make() for pin, make in order.signals.items()}
        if order.curve:
            self._curve, self._booted = np.array(order.curve), True

    def _set_clock(self, systimer: str) -> None:
        """QEMU's C3 drops part of a count whenever it reads the time, so `ticks_us` runs slow."""
        count = self._qemu.now_ns * _SYSTIMER_MHZ // 1000
        self._qemu.write(systimer, _SYSTIMER_LOAD_HIGH, count >> 32)
        self._qemu.write(systimer, _SYSTIMER_LOAD_LOW, count & 0xFFFFFFFF)
        self._qemu.write(systimer, _SYSTIMER_LOAD, 1)

    def _pace(self) -> int:
        """QEMU knows only powers of two, so any other speed is a mix of the two beside it.

        Returns how long this one is to last: its share of each 16,000 instructions.
        """
        shift = int(math.log2(self._instruction_ns))
        slow_share = self._instruction_ns / (1 << shift) - 1
        if not slow_share:
            self._qemu.set_shift(shift)
            # Two cores take turns between alarms, and each use of the flash needs them both.
            flashing = self._qemu.now_ns < self._flash_used_ns + 2 * _TURN_NS
            return _TURN_NS // 16 if flashing else _TURN_NS
        self._faster = not self._faster
        share = 1 - slow_share if self._faster else slow_share
        shift += not self._faster
        self._qemu.set_shift(shift)
        return round(16_000 * share * (1 << shift))

    def _transmit(self, byte: int) -> None:
        self._output.append(byte)
        self._wire_free_ns = max(self._wire_free_ns, self._qemu.now_ns) + _BYTE_NS

    def _add_waiting_bytes(self, status: int) -> int:
        """QEMU's UART sends at once. Once booted, this one's FIFO empties at 115200 baud."""
        if not self._booted:
            self._wire_free_ns = 0
        waiting = max(0, self._wire_free_ns - self._qemu.now_ns) // _BYTE_NS
        return status | waiting << _WAITING_BYTES_SHIFT

    def _keep_cache(self, control: int) -> int:
        """The firmware turns it off for each use of the flash, and QEMU then forgets all code."""
        self._flash_used_ns = self._qemu.now_ns
        return control | _CACHE_ENABLE if self._booted else control

    def _select(self, value: int) -> int:
        pin = self._model.selected_pin(value)
        if pin is not None:  # QEMU's register does not read back
            self._pin, self._selected = pin, True
        return value

    def _convert(self, result: int) -> int:
        signal = None if self._pin is None else self._signals.get(self._pin)
        if not signal:
            return result
        self._reads += self._selected
        self._selected = False
        volts = signal(self._qemu.now_ns / 1e9)
        code = np.interp(volts, self._curve, CODES) if self._booted else self._reads - 1
        return result & ~_CODE_MASK | round(float(code))


def main() -> None:
    orders = Connection(int(sys.argv[1]))
    board, library, arguments = orders.recv()
    qemu = Qemu(Path(library), arguments)
    Chip(qemu, MODELS[board], orders)
    qemu.run()


if __name__ == "__main__":
    main()
