"""The pins of one or two MCP3x08s.

A state machine can drive only three groups of neighbouring pins. So that any GPIOs will do, one
drives SCK and MOSI, and signals to a second, which drives the chip selects.
"""
# The PIO assembler supplies the names in its programs.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, untyped-decorator"

import rp2
from machine import Pin

from ..._runtime.compat import TYPE_CHECKING, const
from .bus import Bus

if TYPE_CHECKING:
    from array import array

_SIGNAL = const(7)  # one of the block's IRQ flags
_HALFWORDS = const(1)


@rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW, out_init=rp2.PIO.OUT_LOW, autopush=True, push_thresh=16)
def _convert() -> None:
    """A chip's eight channels, at 44 cycles each. It waits for nothing, so its rate is exact."""
    set(y, 7).side(0)
    label("channel")
    mov(osr, invert(y)).side(0)
    out(null, 27).side(0)  # which leaves the start bit, "single-ended", and the channel
    irq(_SIGNAL).side(0)
    label("command")
    out(pins, 1).side(0)
    jmp(not_osre, "command").side(1)
    in_(y, 3).side(0)
    nop().side(1)
    set(x, 12).side(0)  # the chip holds its input as this, the sixth clock, falls
    label("reply")
    in_(pins, 1).side(1)
    jmp(x_dec, "reply").side(0)
    irq(_SIGNAL).side(0)
    jmp(y_dec, "channel").side(0)


@rp2.asm_pio(set_init=rp2.PIO.OUT_HIGH, out_init=rp2.PIO.OUT_HIGH)
def _select() -> None:
    """Lowers CS at one signal and raises it at the next: eight times for each chip."""
    irq(clear, _SIGNAL)
    wrap_target()
    set(y, 7)
    label("first")
    wait(1, irq, _SIGNAL)
    set(pins, 0)
    wait(1, irq, _SIGNAL)
    set(pins, 1)
    jmp(y_dec, "first")
    set(y, 7)
    label("last")
    wait(1, irq, _SIGNAL)
    mov(pins, null)
    wait(1, irq, _SIGNAL)
    mov(pins, invert(null))
    jmp(y_dec, "last")


class McpBus(Bus):
    def start(self, ring: "array[int]", cycles_hz: int) -> None:
        adc = self._adc
        self._load(_select, set_base=Pin(adc["cs"][0]), out_base=Pin(adc["cs"][-1]))
        reader = self._load(
            _convert, freq=cycles_hz, sideset_base=Pin(adc["sck"]),
            out_base=Pin(adc["mosi"]), in_base=self._input("miso"),
        )  # fmt: skip
        self._stream(reader, ring, _HALFWORDS)
