"""What a fake board has in place of PIO and DMA: buses that fill a ring from the chips' models.

They do what the device's `bus` modules do, a frame at a time. The emulator tests those modules.
"""

import sys
import time
from array import array
from collections.abc import Callable, Mapping
from typing import Any

from .chips import ADS_CHANNELS, Ads, Mcp
from .house import Signal

_MCP_CONVERSION_CYCLES = 44  # of the state machine, which takes one more for each chip
_MCP_HOLD_CYCLES = 16
_MCP_CHIP_CYCLES = 8 * _MCP_CONVERSION_CYCLES + 1


class Converters:
    """Whichever chips a config names are on the board. `latest` is the bus that was made last."""

    def __init__(
        self,
        signals: Callable[[], Mapping[int, Signal]],
        seconds: Callable[[], float],
        noise_steps: float | None,
    ) -> None:
        self.latest: Any = None
        self.seconds = seconds
        self.noise_steps = noise_steps
        self._signals = signals

    def bus(self, adc: Mapping[str, Any]) -> "Bus":
        made = self.latest = (AdsBus if adc["chip"] in ADS_CHANNELS else McpBus)(adc, self)
        return made

    def volts(self, number: int, seconds: float) -> float:
        signal = self._signals().get(number)
        return signal(seconds) if signal else 0.0


class Bus:
    """While it is not `plugged`, MISO and DRDY follow their pull-ups."""

    def __init__(self, board: Converters) -> None:
        self.plugged = True
        self.seen_us = 0
        self._board = board
        self._ring: array[int] | None = None
        self._next_word = 0
        self._due_s = 0.0
        self._timer = sys.modules["machine"].Timer(-1)

    def position(self) -> int:
        self._catch_up()
        self.seen_us = vars(time)["ticks_us"]()
        return self._next_word * self._ring.itemsize if self._ring else 0

    def stop(self) -> None:
        self._timer.deinit()
        self._ring, self._next_word = None, 0

    def _stream(self, ring: "array[int]") -> None:
        self._ring, self._due_s = ring, self._board.seconds() + self._period_s()
        # Often, so that a signal that a test replaces has been sampled up to that moment.
        self._timer.init(period=2, callback=self._catch_up, hard=True)

    def _catch_up(self, _timer: object = None) -> None:
        now = self._board.seconds()
        while self._ring and self._due_s <= now:
            for word in self._frame(self._due_s):
                self._ring[self._next_word] = word
                self._next_word = (self._next_word + 1) % len(self._ring)
            self._due_s += self._period_s()

    def _period_s(self) -> float:
        raise NotImplementedError

    def _frame(self, end_s: float) -> list[int]:
        raise NotImplementedError


class McpBus(Bus):
    def __init__(self, adc: Mapping[str, Any], board: Converters) -> None:
        super().__init__(board)
        self.chips = [
            Mcp(adc["chip"], board.volts, 8 * k, board.noise_steps or 0)
            for k in range(len(adc["cs"]))
        ]

    def exchange(self, cs: int, frame: bytes) -> bytes:
        return b"\xff" * len(frame)  # the device sends no start bit this way

    def start(self, ring: "array[int]", cycles_hz: int) -> None:
        self._cycle_s = 1 / cycles_hz
        self._stream(ring)

    def _period_s(self) -> float:
        return len(self.chips) * _MCP_CHIP_CYCLES * self._cycle_s

    def _frame(self, end_s: float) -> list[int]:
        words, start_s = [], end_s - self._period_s()
        for k, chip in enumerate(self.chips):
            for channel in range(8):
                cycles = k * _MCP_CHIP_CYCLES + channel * _MCP_CONVERSION_CYCLES + _MCP_HOLD_CYCLES
                code = chip.convert(channel, start_s + cycles * self._cycle_s) << 12 - chip.bits
                words.append(7 - channel << 13 | (code if self.plugged else 0x1FFF))
        return words


def as_stored(frame: bytes) -> bytes:
    """An ADS's frame without the last bytes of its status and its CRC."""
    return frame[:2] + frame[3:-1]


class AdsBus(Bus):
    """The bits of `noise` are flipped in the next frame, counted from its end."""

    def __init__(self, adc: Mapping[str, Any], board: Converters) -> None:
        super().__init__(board)
        self.chip = Ads(adc["chip"], board.volts, board.noise_steps)
        self.noise = 0

    def drive_clock(self, clock_hz: float) -> None:
        self._clock_hz = clock_hz

    def exchange(self, cs: int, frame: bytes) -> bytes:
        if not self.plugged:
            return b"\xff" * len(frame)
        reply = self.chip.frame()
        self.chip.finish(frame)
        return reply

    def start(self, ring: "array[int]", frame_bits: int, sck_hz: int) -> None:
        self._stream(ring)

    def _period_s(self) -> float:
        return 2 * self.chip.osr / self._clock_hz

    def _frame(self, end_s: float) -> list[int]:
        if not self.plugged:
            return []
        self.chip.convert(end_s, self._clock_hz)
        size = self.chip.frame_bytes
        bits, self.noise = int.from_bytes(self.exchange(0, bytes(size))) ^ self.noise, 0
        return list(array("I", as_stored(bits.to_bytes(size))))
