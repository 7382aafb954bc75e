"""External converters as their datasheets describe them, a conversion or a frame at a time.

Nothing here comes from the device code, so that a mistake there shows. The emulator puts pins on
these models, and the fake board reads them directly.
"""

import math
import random
from binascii import crc_hqx
from collections import deque
from collections.abc import Callable

Inputs = Callable[[int, float], float]  # (input, seconds) -> volts

MCP_BITS = {"mcp3008": 10, "mcp3208": 12}
ADS_CHANNELS = {"ads131m04": 4, "ads131m08": 8}

_VREF_V = 3.3

_RESET, _RREG, _WREG = 0x0011, 0b101, 0b011
_ID, _STATUS, _MODE, _CLOCK = range(4)
_WORD_BYTES = (2, 3, 4, 4)
_HAS_RESET = 1 << 10
_FULL_SCALE_V = 1.2
_OFFSET_V = 240e-6
_NOISE_V = {128: 15.1e-6, 256: 10.7e-6, 512: 7.6e-6, 1024: 5.35e-6, 2048: 4.25e-6, 4096: 3.4e-6}
ADS_NOISE_STEPS = _NOISE_V[1024] / _FULL_SCALE_V * 2**23  # at 4000 samples a second
_UNSETTLED = 2  # samples after a change, while the filter fills
# The sinc3 filter as three taps: (periods before the sample, weight). They share its first five
# moments, so they give its gain to 0.1 % up to a fifth of the rate.
_SINC3 = ((1.5 - 0.65**0.5, 5 / 26), (1.5, 16 / 26), (1.5 + 0.65**0.5, 5 / 26))


class Mcp:
    """An MCP3008 or MCP3208 with 3.3 V on VREF. `first` is the input on its channel 0."""

    def __init__(self, chip: str, inputs: Inputs, first: int = 0, noise_steps: float = 0) -> None:
        self.bits = MCP_BITS[chip]
        self._inputs = inputs
        self._first = first
        self._noise_steps = noise_steps
        self._random = random.Random(first)

    def convert(self, channel: int, seconds: float) -> int:
        steps = self._inputs(self._first + channel, seconds) / _VREF_V * (1 << self.bits)
        if self._noise_steps:
            steps += self._random.gauss(0, self._noise_steps)
        return min((1 << self.bits) - 1, max(0, math.floor(steps + 0.5)))


class Ads:
    """An ADS131M04 or ADS131M08 at gain 1. Its noise is the datasheet's, unless one is given."""

    def __init__(self, chip: str, inputs: Inputs, noise_steps: float | None = None) -> None:
        self.channels = ADS_CHANNELS[chip]
        self.unread: deque[list[int]] = deque(maxlen=2)
        self._inputs = inputs
        self._noise_steps = noise_steps
        self._random = random.Random(0)
        self.reset()

    def reset(self) -> None:
        """As at power-up, or after a brown-out."""
        every_channel = (1 << self.channels) - 1
        identity = (0x20 | self.channels) << 8 | 0x05  # the low byte varies from chip to chip
        self._registers = {_ID: identity, _MODE: 0x0510, _CLOCK: every_channel << 8 | 0x0E}
        self._reply: int | None = 0xFF20 | self.channels
        self._latest = [0] * self.channels
        self._unsettled = _UNSETTLED
        self.unread.clear()

    @property
    def osr(self) -> int:
        return 128 << (self._registers[_CLOCK] >> 2 & 7)

    @property
    def frame_bytes(self) -> int:
        return (self.channels + 2) * self._word_bytes

    def convert(self, seconds: float, clock_hz: float) -> None:
        """Finish a sample of every channel at this moment."""
        self.unread.append([self._code(c, seconds, clock_hz) for c in range(self.channels)])
        self._unsettled = max(0, self._unsettled - 1)

    def frame(self) -> bytes:
        """What it sends next: a reply, the oldest unread sample and a CRC."""
        reply = self._read(_STATUS) if self._reply is None else self._reply
        codes = self.unread[0] if self.unread else self._latest
        body = self._padded(reply) + b"".join(map(self._data_word, codes))
        return body + self._padded(crc_hqx(body, 0xFFFF))

    def finish(self, received: bytes) -> None:
        """End a frame, whole or cut short, in which these bytes came in."""
        size, whole = self._word_bytes, len(received) >= self.frame_bytes
        if whole and self.unread:
            self._latest = self.unread.popleft()
        words = [int.from_bytes(received[k : k + 2]) for k in range(0, len(received), size)]
        if len(received) >= size:
            self._obey(words[0], words[1:], whole)

    @property
    def _word_bytes(self) -> int:
        return _WORD_BYTES[self._registers[_MODE] >> 8 & 3]

    def _obey(self, command: int, values: list[int], whole: bool) -> None:
        address, count = command >> 7 & 63, (command & 127) + 1
        self._reply = None
        if command == _RESET and whole:
            self.reset()
        elif command >> 13 == _RREG:
            self._reply = self._read(address)
        elif command >> 13 == _WREG:
            for target, value in enumerate(values[:count], address):
                if target > _STATUS:
                    self._registers[target] = value
            self._reply = command ^ 0x2000
            self._unsettled = _UNSETTLED

    def _read(self, address: int) -> int:
        if address != _STATUS:
            return self._registers.get(address, 0)
        fresh = self._registers[_CLOCK] >> 8 if self.unread else 0
        return self._registers[_MODE] & (_HAS_RESET | 0x0300) | fresh

    def _code(self, channel: int, seconds: float, clock_hz: float) -> int:
        if not self._registers[_CLOCK] >> 8 + channel & 1:
            return 0
        # Beyond an OSR of 1024, it averages the sinc3 filter's results.
        averaged, period_s = max(1, self.osr >> 10), 2 * min(1024, self.osr) / clock_hz
        volts = sum(
            weight * self._inputs(channel, seconds - (back + earlier) * period_s)
            for back, weight in _SINC3
            for earlier in range(averaged)
        )
        volts = volts / averaged / (1 + self._unsettled) + _OFFSET_V
        step_v = _FULL_SCALE_V / 2**23
        noise = self._noise_steps
        if noise is None:
            noise = _NOISE_V[min(4096, self.osr)] / step_v
        return min(2**23 - 1, max(-(2**23), round(self._random.gauss(volts / step_v, noise))))

    def _padded(self, value: int) -> bytes:
        return value.to_bytes(2).ljust(self._word_bytes, b"\0")

    def _data_word(self, code: int) -> bytes:
        if self._registers[_MODE] >> 8 & 3 == 3:
            return code.to_bytes(4, signed=True)
        return (code << 8).to_bytes(4, signed=True)[: self._word_bytes]
