"""External converters on the emulated Pico's pins, edge by edge."""

from collections.abc import Mapping
from typing import Any

from mainsmeter_tools.simulation.chips import ADS_CHANNELS, Ads, Mcp
from mainsmeter_tools.simulation.house import Signal

from .pio import PacedPio

_LOW, _HIGH = 0, 1  # of the emulator's pin states; the rest are inputs
_PWM = 4  # a pin's function
_SYSTEM_HZ = 125e6
_MCP_CLOCK_S = {10: 1 / 1.35e6, 12: 1 / 1e6}  # the shortest, by bits, at 2.7 V
_MCP_REST_S = {10: 270e-9, 12: 500e-9}
_MCP_HOLD_S = 1.2e-3


class Wired:
    """A chip on an SPI bus. `abuses` says which of its datasheet's rules have been broken."""

    def __init__(self, mcu: Any, pio: PacedPio, pins: Mapping[str, Any]) -> None:
        self.plugged = True
        self.abuses: set[str] = set()
        self._pio = pio
        self._sck, self._mosi, self._miso = (mcu.gpio[pins[key]] for key in ("sck", "mosi", "miso"))
        self._selected = False
        self._sending: int | None = None
        self._clocks = self._received = 0
        mcu.gpio[pins["cs"]].add_listener(self._on_cs)
        self._sck.add_listener(self._on_sck)

    def _on_cs(self, state: int, _last: int) -> None:
        selected = state == _LOW and self.plugged
        if selected == self._selected:
            return
        self._selected = selected
        if selected:
            self._select()
        else:
            self._deselect()
            self._sending = None
            self._miso.release_input()
        self._clocks = self._received = 0

    def _on_sck(self, state: int, last: int) -> None:
        if self._selected:
            if state == _HIGH:
                self._rise()
            elif last == _HIGH:
                self._fall()

    def _send(self, bit: int) -> None:
        if bit != self._sending:
            self._sending = bit
            self._miso.set_input_value(bit)

    def _select(self) -> None:
        raise NotImplementedError

    def _deselect(self) -> None:
        raise NotImplementedError

    def _rise(self) -> None:
        raise NotImplementedError

    def _fall(self) -> None:
        raise NotImplementedError


class WiredMcp(Wired):
    """It listens as the clock rises, and answers as it falls."""

    def __init__(self, mcu: Any, pio: PacedPio, pins: Mapping[str, Any], chip: Mcp) -> None:
        super().__init__(mcu, pio, pins)
        self.chip = chip
        self._code = 0
        self._started_s = self._deselected_s = -1.0

    def _select(self) -> None:
        if self._pio.seconds - self._deselected_s < _MCP_REST_S[self.chip.bits]:
            self.abuses.add("CS was high too briefly")

    def _deselect(self) -> None:
        self._deselected_s = self._pio.seconds

    def _rise(self) -> None:
        if self._clocks < 5:
            self._received = self._received << 1 | (self._mosi.value == _HIGH)
            if not self._clocks:
                self._started_s = self._pio.seconds
        if self._received:  # clocks count from the start bit
            self._clocks += 1

    def _fall(self) -> None:
        sent, bits = self._clocks - 6, self.chip.bits
        if sent == 0:
            self._hold()
        elif sent == bits and self._pio.seconds - self._started_s > _MCP_HOLD_S:
            self.abuses.add("the conversion took too long")
        if sent >= 0:
            # A null bit, the code from its highest bit down and up again, and then zeros.
            self._send(self._code >> abs(bits - sent) & 1)

    def _hold(self) -> None:
        now = self._pio.seconds
        if not self._received & 8:
            self.abuses.add("differential inputs are not modelled")
        if now - self._started_s < 5.5 * _MCP_CLOCK_S[self.chip.bits]:
            self.abuses.add("SCK was too fast")
        self._code = self.chip.convert(self._received & 7, now)


class WiredAds(Wired):
    """It answers as the clock rises, and listens as it falls.

    Its CLKIN is the PWM on the pin `clock`, or else `clock_hz`. The bits of `noise` are flipped
    in the next frame that it sends, counted from the frame's end.
    """

    def __init__(self, mcu: Any, pio: PacedPio, pins: Mapping[str, Any], chip: Ads) -> None:
        super().__init__(mcu, pio, pins)
        self.chip = chip
        self.clock_hz: float = pins.get("clock_hz") or 8_192_000
        self.noise = 0
        self._mcu = mcu
        self._clock_pin: int | None = pins.get("clock")
        self._drdy = mcu.gpio[pins["drdy"]]
        self._frame = self._frame_bits = 0
        self._skipping = False
        self._alarm = mcu.clock.create_alarm(self._convert)
        self._alarm.schedule(0)

    def _clkin_hz(self) -> float:
        if self._clock_pin is None:
            return self.clock_hz
        pwm = self._mcu.pwm.channels[self._clock_pin >> 1 & 7]
        if self._mcu.gpio[self._clock_pin].function_select != _PWM or not pwm.csr & 1:
            return 0
        duty = (pwm.cc >> 16 * (self._clock_pin & 1) & 0xFFFF) / (pwm.top + 1)
        hz = float(_SYSTEM_HZ * 16 / pwm.div / (pwm.top + 1))
        if not (0.4 <= duty <= 0.6 and 0.3e6 <= hz <= 8.4e6):
            self.abuses.add("CLKIN was out of range")
        return hz

    def _convert(self) -> None:
        clock_hz = self._clkin_hz() if self.plugged else 0
        self._alarm.schedule(2e9 * self.chip.osr / clock_hz if clock_hz else 1e6)
        self._pio.catch_up()
        if not self.plugged:
            self._drdy.release_input()
        elif clock_hz:
            # While samples go unread, DRDY falls for only every other one.
            self._skipping = bool(self.chip.unread) and not self._skipping
            self.chip.convert(self._pio.seconds, clock_hz)
            self._drdy.set_input_value(True)
            self._drdy.set_input_value(self._skipping)
            self._pio.catch_up()

    def _select(self) -> None:
        if self._sck.value == _HIGH:
            self.abuses.add("CS moved while SCK was high")

    def _deselect(self) -> None:
        self._select()
        self._finish()

    def _rise(self) -> None:
        if not self._clocks:
            self._frame = int.from_bytes(self.chip.frame()) ^ self.noise
            self._frame_bits, self.noise = 8 * self.chip.frame_bytes, 0
        self._clocks += 1
        self._send(self._frame >> self._frame_bits - self._clocks & 1)

    def _fall(self) -> None:
        self._received = self._received << 1 | (self._mosi.value == _HIGH)
        if self._clocks == self._frame_bits:
            self._drdy.set_input_value(True)
            self._finish()

    def _finish(self) -> None:
        self.chip.finish((self._received >> self._clocks % 8).to_bytes(self._clocks // 8))
        self._clocks = self._received = 0


def wire(
    mcu: Any, adc: Mapping[str, Any], signals: Mapping[int, Signal], noise_steps: float = 0
) -> list[Any]:
    """Connect the chips that a config's `adc` describes. The ADS has its datasheet's noise."""

    def inputs(number: int, seconds: float) -> float:
        return signals[number](seconds) if number in signals else 0.0

    pio, name = PacedPio(mcu), adc["chip"]
    selects = adc["cs"] if isinstance(adc["cs"], list) else [adc["cs"]]
    if name in ADS_CHANNELS:
        _mute_pwm(mcu)
        return [WiredAds(mcu, pio, {**adc, "cs": selects[0]}, Ads(name, inputs))]
    return [
        WiredMcp(mcu, pio, {**adc, "cs": cs}, Mcp(name, inputs, 8 * k, noise_steps))
        for k, cs in enumerate(selects)
    ]


def _mute_pwm(mcu: Any) -> None:
    """Its registers still work. Emulating each edge of 8 MHz would take minutes a second."""
    for pwm in mcu.pwm.channels:
        pwm.alarm_a.enable = pwm.alarm_b.enable = pwm.alarm_bottom.enable = False
