"""State machines of the first PIO block, and DMA from one of them into a ring.

One channel moves words. When its count runs out it triggers a second, which points it at the
ring's beginning again. The radio of a Pico W keeps to the last PIO block.
"""
# mypy: disable-error-code="attr-defined, call-arg, call-overload"

import time
from array import array

import machine
import rp2
from uctypes import addressof

from ..._runtime import MeterError, soft_reset
from ..._runtime.compat import TYPE_CHECKING, const, micropython, ptr32

if TYPE_CHECKING:
    from ..._runtime.compat import Any

_FIRST_RX_DREQ = const(4)
_UNPACED = const(63)

# Slots of `_hardware`.
_DATA = const(0)  # the addresses of two channels' registers
_RELOAD = const(1)
_ABORT = const(2)
_CHANNEL_MASK = const(3)
_RING = const(4)

# A channel's registers, in words.
_AL1_CTRL = const(4)
_AL2_WRITE_ADDR_TRIG = const(11)


@micropython.viper
def _halt(hardware: ptr32) -> object:
    """Allocates nothing, since it also runs inside a soft reset."""
    # Disabled before the abort, which could otherwise trigger the chain (erratum RP2350-E5).
    ptr32(hardware[_RELOAD])[_AL1_CTRL] = 0
    ptr32(hardware[_DATA])[_AL1_CTRL] = 0
    ptr32(hardware[_ABORT])[0] = hardware[_CHANNEL_MASK]


def _control(
    channel: rp2.DMA, size: int, inc_write: bool, swap: bool, chain_to: int, treq: int
) -> int:
    """It names every field that matters, since 1.25's defaults are wrong on an RP2350."""
    return channel.pack_ctrl(
        enable=True, high_pri=True, size=size, inc_read=False, inc_write=inc_write, ring_size=0,
        ring_sel=False, chain_to=chain_to, treq_sel=treq, irq_quiet=True, bswap=swap,
    )  # fmt: skip


class Bus:
    """It holds no hardware while it is stopped."""

    spi_phase = 0
    as_bytes = False  # if True, a word's bytes lie in the ring in the order in which they came

    def __init__(self, adc: "dict[str, Any]", profile: "dict[str, Any]") -> None:
        self.seen_us = 0  # when `position` last looked
        self._adc = adc
        self._hardware = array("I", (0, 0, profile["dma_abort"], 0, 0))
        self._machines: list[rp2.StateMachine] = []
        self._programs: list[Any] = []
        self._channels: list[rp2.DMA] = []
        self._data: rp2.DMA | None = None
        self._size = 0  # of a word, as a power of two

    def position(self) -> int:
        """The word of the ring that will be written next."""
        data, start = self._data, self._hardware[_RING]
        masked = machine.disable_irq()
        address = data.write if data else start
        self.seen_us = time.ticks_us()
        machine.enable_irq(masked)
        return int(address - start) >> self._size

    def exchange(self, cs: int, frame: bytes) -> bytearray:
        """Send a frame slowly, and return what came back. Only while the bus is stopped."""
        sck, mosi = (
            machine.Pin(self._adc[key], machine.Pin.OUT, value=0) for key in ("sck", "mosi")
        )
        spi = machine.SoftSPI(phase=self.spi_phase, sck=sck, mosi=mosi, miso=self._input("miso"))
        reply = bytearray(len(frame))
        select = machine.Pin(cs, machine.Pin.OUT, value=0)
        spi.write_readinto(frame, reply)
        select.on()
        return reply

    def stop(self) -> None:
        while self._machines:
            self._machines.pop().active(False)
        while self._programs:
            rp2.PIO(0).remove_program(self._programs.pop())
        if self._data:
            _halt(self._hardware)
            soft_reset.watch(None, None)
            self._data = None
        while self._channels:
            self._channels.pop().close()
        # A machine may have stopped in mid-bit, and an ADS's CS must move only while SCK is low.
        machine.Pin(self._adc["sck"], machine.Pin.OUT, value=0)
        for cs in self._adc["cs"]:
            machine.Pin(cs, machine.Pin.OUT, value=1)

    def _input(self, key: str) -> machine.Pin:
        """Pulled up, so that a loose wire reads as something that no chip would send."""
        return machine.Pin(self._adc[key], machine.Pin.IN, machine.Pin.PULL_UP)

    def _load(self, program: "Any", **options: "Any") -> int:
        """Set up the highest idle state machine, since other programs begin from the lowest."""
        for number in (3, 2, 1, 0):
            try:
                chosen = rp2.StateMachine(number)
                if not chosen.active() and chosen not in self._machines:
                    chosen.init(program, **options)
                    self._programs.append(program)
                    self._machines.append(chosen)
                    return number
            except (ValueError, OSError):  # the firmware has that one, or there is no room
                pass
        raise MeterError("PIO block 0 is too full; move other programs to state machines 5 to 7")

    def _stream(self, number: int, ring: "array[int]", size: int) -> None:
        """Start everything, with this state machine's words of 2**size bytes going to the ring."""
        source, hardware = rp2.StateMachine(number), self._hardware
        while source.rx_fifo():  # a word left from before would shift every input
            source.get()
        try:
            while len(self._channels) < 2:
                self._channels.append(rp2.DMA())
        except OSError:
            raise MeterError("two DMA channels are needed; close some that other code holds")
        data, reload = self._channels
        hardware[_DATA], hardware[_RELOAD] = addressof(data.registers), addressof(reload.registers)
        hardware[_CHANNEL_MASK] = 1 << data.channel | 1 << reload.channel
        hardware[_RING] = addressof(ring)
        self._data, self._size = data, size
        soft_reset.watch(_halt, hardware)
        reload.config(
            read=addressof(hardware) + 4 * _RING,
            write=hardware[_DATA] + 4 * _AL2_WRITE_ADDR_TRIG,
            count=1,
            ctrl=_control(reload, 2, False, False, reload.channel, _UNPACED),
        )
        dreq = _FIRST_RX_DREQ + number
        control = _control(data, size, True, self.as_bytes, reload.channel, dreq)
        data.config(read=source, write=ring, count=len(ring), ctrl=control, trigger=True)
        for loaded in self._machines:
            loaded.active(True)
