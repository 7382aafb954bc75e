"""The pins of an ADS131M: its clock, slow SPI to set it up, and a state machine to read it."""
# The PIO assembler supplies the names in its programs.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, call-arg, untyped-decorator"

import rp2
from machine import PWM, Pin

from ..._runtime.compat import TYPE_CHECKING, const
from .bus import Bus

if TYPE_CHECKING:
    from array import array

    from ..._runtime.compat import Any

_WORDS = const(2)


def _reader(drdy: int) -> "Any":
    """A frame each time DRDY falls. MOSI stays low, which asks for the status."""

    @rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW, set_init=rp2.PIO.OUT_HIGH, autopush=True)
    def program() -> None:
        pull().side(0)  # the bits in a frame, less two
        set(y, 1).side(0)  # two frames the first time, to empty the chip's queue
        wrap_target()
        wait(1, gpio, drdy).side(0)
        wait(0, gpio, drdy).side(0)
        label("frame")
        set(pins, 0).side(0)
        mov(x, osr).side(1)
        label("bit")
        in_(pins, 1).side(0)
        jmp(x_dec, "bit").side(1)
        in_(pins, 1).side(0)
        in_(null, 16).side(0)  # to fill the last word
        set(pins, 1).side(0)
        jmp(y_dec, "frame").side(0)
        set(y, 0).side(0)

    return program


class AdsBus(Bus):
    spi_phase = 1
    as_bytes = True

    def __init__(self, adc: "dict[str, Any]", profile: "dict[str, Any]") -> None:
        super().__init__(adc, profile)
        self._clock: PWM | None = None
        self._program = _reader(adc["drdy"])

    def drive_clock(self, clock_hz: int) -> None:
        """Feed the chip's CLKIN until `stop`, unless it has an oscillator of its own."""
        if self._adc["clock"] is not None:
            self._clock = PWM(Pin(self._adc["clock"]), freq=clock_hz, duty_u16=32768)

    def start(self, ring: "array[int]", frame_bits: int, sck_hz: int) -> None:
        adc = self._adc
        self._input("drdy")
        reader = self._load(
            self._program, freq=2 * sck_hz, sideset_base=Pin(adc["sck"]),
            set_base=Pin(adc["cs"][0]), in_base=self._input("miso"),
        )  # fmt: skip
        rp2.StateMachine(reader).put(frame_bits - 2)
        self._stream(reader, ring, _WORDS)

    def stop(self) -> None:
        super().stop()
        if self._clock:
            self._clock.deinit()
            self._clock = None
