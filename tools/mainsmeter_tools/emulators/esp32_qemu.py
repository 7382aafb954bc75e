"""PICSimLab's QEMU 8.1, as a shared library: the few calls that the ESP32 harness needs.

QEMU starts only once in a process, and may end it, so `esp32.py` gives it a process of its own.
"""

import ctypes
import functools
from collections.abc import Callable, Sequence
from ctypes import CFUNCTYPE, c_char_p, c_int, c_int16, c_int64, c_uint, c_uint8, c_uint64, c_void_p
from pathlib import Path
from typing import Any

_VIRTUAL_CLOCK = 1
_OPAQUE_BYTES = 1024  # more than a timer, a memory region or its table of operations takes
_WORD = 2  # the size of an access, as a power of two

_Alarm = CFUNCTYPE(None, c_void_p)
_Read = CFUNCTYPE(c_uint64, c_void_p, c_uint64, c_uint)
_Write = CFUNCTYPE(None, c_void_p, c_uint64, c_uint64, c_uint)
_Sent = CFUNCTYPE(None, c_uint8, c_uint8)

# name: (result, arguments...)
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "qemu_clock_get_ns": (c_int64, c_int),
    "timer_init_full": (None, c_void_p, c_void_p, c_int, c_int, c_int, _Alarm, c_void_p),
    "timer_mod_ns": (None, c_void_p, c_int64),
    "object_resolve_path": (c_void_p, c_char_p, c_void_p),
    "sysbus_mmio_get_region": (c_void_p, c_void_p, c_int),
    "memory_region_init_io": (None, c_void_p, c_void_p, c_void_p, c_void_p, c_char_p, c_uint64),
    "memory_region_add_subregion": (None, c_void_p, c_uint64, c_void_p),
    "memory_region_dispatch_read": (c_int, c_void_p, c_uint64, c_void_p, c_int, c_uint),
    "memory_region_dispatch_write": (c_int, c_void_p, c_uint64, c_uint64, c_int, c_uint),
    "uart_can_receive": (c_int, c_void_p),
    "uart_receive": (None, c_void_p, c_char_p, c_int),
}


class _TimersState(ctypes.Structure):
    """The start of QEMU's own: the time is `bias_ns + (instructions << shift)`."""

    _fields_ = (
        ("_ticks_and_locks", c_int64 * 3),
        ("_ticks_enabled", c_int16),
        ("shift", c_int16),
        ("_last_delta", c_int64),
        ("bias_ns", c_int64),
    )


class Qemu:
    def __init__(self, library: Path, arguments: Sequence[str]) -> None:
        self._library = ctypes.CDLL(str(library))
        for name, (result, *parameters) in _SIGNATURES.items():
            function = getattr(self._library, name)
            function.restype, function.argtypes = result, parameters
        self._kept: list[object] = []  # QEMU holds only their addresses
        self._timers = _TimersState.in_dll(self._library, "timers_state")
        words = [word.encode() for word in ("qemu", *arguments)]
        self._kept.append(vector := (c_char_p * (len(words) + 1))(*words))
        self._library.qemu_init(len(words), vector)

    def run(self) -> None:
        """Never returns. Alarms and registers call back, and the chip waits for them."""
        self._library.qemu_main_loop()

    @property
    def now_ns(self) -> int:
        return int(self._library.qemu_clock_get_ns(_VIRTUAL_CLOCK))

    def repeat(self, job: Callable[[], int]) -> None:
        """Call `job` now, and again after as many emulated nanoseconds as it returns."""
        timer = ctypes.create_string_buffer(_OPAQUE_BYTES)

        def ring(_: object) -> None:
            wait_ns = job()
            self._library.timer_mod_ns(timer, self.now_ns + wait_ns)

        self._kept += [timer, alarm := _Alarm(ring)]
        self._library.timer_init_full(timer, None, _VIRTUAL_CLOCK, 1, 0, alarm, None)
        self._library.timer_mod_ns(timer, self.now_ns)

    def set_shift(self, shift: int) -> None:
        """Let each instruction take 2**shift nanoseconds from now on. Call it from an alarm."""
        before_ns = self.now_ns
        self._timers.shift = shift
        self._timers.bias_ns += before_ns - self.now_ns

    def intercept(
        self, device: str, offset: int,
        read: Callable[[int], int] = lambda value: value,
        written: Callable[[int], int] = lambda value: value,
    ) -> None:  # fmt: skip
        """Stand before one register of a device: amend what is read, and what is written."""
        library = self._library
        registers = library.sysbus_mmio_get_region(self._find(device), 0)

        def on_read(*_: int) -> int:
            value = c_uint64()
            library.memory_region_dispatch_read(registers, offset, ctypes.byref(value), _WORD, 0)
            return read(value.value)

        def on_write(_opaque: int, _offset: int, value: int, _size: int) -> None:
            library.memory_region_dispatch_write(registers, offset, written(value), _WORD, 0)

        handlers = _Read(on_read), _Write(on_write)
        operations = (c_void_p * (_OPAQUE_BYTES // 8))(
            *(ctypes.cast(handler, c_void_p) for handler in handlers)
        )
        region = ctypes.create_string_buffer(_OPAQUE_BYTES)
        self._kept += [handlers, operations, region]
        library.memory_region_init_io(region, None, operations, None, None, 4)
        library.memory_region_add_subregion(registers, offset, region)

    def write(self, device: str, offset: int, value: int) -> None:
        registers = self._library.sysbus_mmio_get_region(self._find(device), 0)
        self._library.memory_region_dispatch_write(registers, offset, value, _WORD, 0)

    def on_sent(self, receive: Callable[[int], None]) -> None:
        """Call `receive` with each byte that the chip sends on its console."""
        self._kept.append(handler := _Sent(lambda uart, byte: None if uart else receive(byte)))
        slot = c_void_p.in_dll(self._library, "picsimlab_uart_tx_event")
        slot.value = ctypes.cast(handler, c_void_p).value

    def offer(self, uart: str, data: bytes) -> int:
        """Give a UART as much of `data` as it has room for, and say how much that was."""
        device = self._find(uart)
        count = min(len(data), int(self._library.uart_can_receive(device)))
        self._library.uart_receive(device, data, count)
        return count

    @functools.cache  # noqa: B019 - there is one Qemu, for as long as the process lasts
    def _find(self, device: str) -> int:
        address = self._library.object_resolve_path(device.encode(), None)
        if not address:
            raise LookupError(f"this QEMU has no device {device}; use PICSimLab's")
        return int(address)
