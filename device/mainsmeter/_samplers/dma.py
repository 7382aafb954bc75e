"""Oversampling on the RP2040 and RP2350: the ADC runs free and DMA fills a ring.

One channel moves conversions. When its count runs out it triggers a second, which points it at
the ring's beginning again. So no interrupt is needed, and flash writes cannot stop it.
"""

import gc
from array import array
from math import sin

import machine
import rp2
from uctypes import addressof

from .._runtime import soft_reset
from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr32
from .live import LiveSampler
from .oversampling import choose_decimator, choose_rates, make_plan
from .ring import ADC_CLOCK_MHZ, FIRST, MORE, RELAUNCH, advance, make_cursor, round_robin

if TYPE_CHECKING:
    from collections.abc import Callable

    from .._config.settings import Settings

_FASTEST_CLOCKS = const(96)  # 500 kS/s
_RING_MS = const(208)  # a stall of 150 ms, on top of a poll's interval
_MOST_RING_BYTES = const(40_000)
_POLL_MS = const(50)

# Slots of `_hardware`: addresses, and then what `_observe` keeps.
_ADC = const(0)
_DATA = const(1)
_RELOAD = const(2)
_ABORT = const(3)
_CLOCK = const(4)
_RING = const(5)
_CHANNEL_MASK = const(6)
_SEEN_US = const(7)
_ELAPSED_US = const(8)
_PINS = const(9)
_STEP = const(10)  # from 1; 0 until it is first seen

# Registers, in words from the start of the ADC or of a DMA channel, and their bits.
_CS = const(0)
_FCS = const(2)
_FIFO = const(3)
_DIV = const(4)
_WRITE_ADDR = const(1)
_AL1_CTRL = const(4)
_AL2_WRITE_ADDR_TRIG = const(11)
_CS_EN = const(1)
_CS_TS_EN = const(2)
_CS_START_MANY = const(8)
_CS_READY = const(256)
_FCS_EMPTY = const(256)
_FCS_OVER = const(2048)
_FCS_RUN = const(0x01000C09)  # THRESH 1, DREQ_EN and EN; clears OVER and UNDER
_TICKS_MASK = const(0x3FFFFFFF)

_memory = bytearray()  # kept for the next start, since a heap in use has no such hole left


@micropython.viper
def _observe(hardware: ptr32) -> int:
    """The place of the next conversion, or -1 if the pins may have changed places in the ring.

    A FIFO overflow does that, and so does any other use of the ADC, such as `read_u16`, which
    moves the selector. So the selector must keep the same step with the ring as at the launch.
    """
    adc = ptr32(hardware[_ADC])
    data = ptr32(hardware[_DATA])
    now = ptr32(hardware[_CLOCK])[0] & _TICKS_MASK
    hardware[_ELAPSED_US] = (now - hardware[_SEEN_US]) & _TICKS_MASK
    hardware[_SEEN_US] = now
    tries = 0
    while tries < 50 and not adc[_FCS] & _FCS_OVER:
        tries += 1
        address = data[_WRITE_ADDR]
        control = adc[_CS]
        if not adc[_FCS] & _FCS_EMPTY or data[_WRITE_ADDR] != address:
            continue  # a conversion ended between the reads
        head: int = (address - hardware[_RING]) >> 1
        before = (control >> 16) & ((1 << ((control >> 12) & 15)) - 1)  # pins below the selected
        step = head + hardware[_PINS]
        while before:
            step -= before & 1
            before >>= 1
        step = step % hardware[_PINS] + 1
        if not hardware[_STEP]:
            hardware[_STEP] = step
        if hardware[_STEP] == step:
            return head
    return -1


@micropython.viper
def _halt(hardware: ptr32) -> object:
    """Allocates nothing, since it also runs inside a soft reset."""
    adc = ptr32(hardware[_ADC])
    adc[_CS] = adc[_CS] & _CS_TS_EN | _CS_EN
    # Disabled before the abort, which could otherwise trigger the chain (erratum RP2350-E5).
    ptr32(hardware[_RELOAD])[_AL1_CTRL] = 0
    ptr32(hardware[_DATA])[_AL1_CTRL] = 0
    ptr32(hardware[_ABORT])[0] = hardware[_CHANNEL_MASK]
    while adc[_CS] & _CS_READY == 0:
        pass
    while adc[_FCS] & _FCS_EMPTY == 0:
        hardware[_STEP] = adc[_FIFO]
    hardware[_STEP] = 0
    adc[_FCS] = 0
    adc[_DIV] = 0


def _reserve(size: int) -> memoryview:
    global _memory
    if len(_memory) < size:
        _memory = bytearray()
        gc.collect()
        # A large ring gets the most, since there would be no room for a larger one beside it.
        _memory = bytearray(size if size < _MOST_RING_BYTES // 2 else _MOST_RING_BYTES)
    return memoryview(_memory)[:size]


class DmaSampler(LiveSampler):
    name = "dma"

    def __init__(self, pins: "list[int]", settings: "Settings") -> None:
        profile = self._profile = settings.profile
        # Round robin always goes in rising order.
        super().__init__(sorted(pins), profile, settings["adc_correction"])
        self.averaged, adc_rate_hz = choose_rates(len(pins), settings)
        clocks = max(_FASTEST_CLOCKS, round(ADC_CLOCK_MHZ * 1e6 / adc_rate_hz))
        frame_bytes = 2 * len(pins) * self.averaged
        frames = _RING_MS * 1000 * ADC_CLOCK_MHZ * 2 // (clocks * frame_bytes)
        frames = min(frames, _MOST_RING_BYTES // frame_bytes)
        self.skew_us = clocks / ADC_CLOCK_MHZ
        self._set_period(frame_bytes * clocks * 500_000 // ADC_CLOCK_MHZ)
        self._poll_ms = min(_POLL_MS, frames * self.period_ps // 2_000_000_000)
        # The fastest rate is a divider of 0; 95 would trigger while a conversion is still on.
        self._divider = (clocks - 1) << 8 if clocks > _FASTEST_CLOCKS else 0
        self._cursor = make_cursor(clocks, frame_bytes // 2, frames, 1)
        self._plan, gain = make_plan(len(pins), self.averaged)
        self.volts_per_unit /= gain
        self._ring = _reserve(frames * frame_bytes)
        self._decimate = choose_decimator(len(pins), self.averaged)
        self._timer: machine.Timer | None = None
        self._data, self._reload = rp2.DMA(), rp2.DMA()
        self._hardware = array("I", (
            profile["adc"], addressof(self._data.registers), addressof(self._reload.registers),
            profile["dma_abort"], profile["clock"], addressof(self._ring),
            1 << self._data.channel | 1 << self._reload.channel, 0, 0, len(pins), 0,
        ))  # fmt: skip

    def gain(self, step: float) -> float:
        return sin(step / 2) / (self.averaged * sin(step / 2 / self.averaged))

    def start(self, work: "Callable[[], bool]") -> None:
        super().start(work)
        soft_reset.watch(_halt, self._hardware)
        self._launch()
        self._timer = machine.Timer(period=self._poll_ms, callback=self._on_timer)

    def revive(self) -> str:
        self._launch()
        return "something else used the ADC or its DMA channels"

    def stop(self) -> None:
        if self._timer:
            self._timer.deinit()
        _halt(self._hardware)
        soft_reset.watch(None, None)
        self._data.close()
        self._reload.close()

    def _launch(self) -> None:
        hardware, data, reload = self._hardware, self._data, self._reload
        for pin in self.pins:
            machine.ADC(machine.Pin(pin))  # makes the pad analogue, and powers the ADC
        _halt(hardware)
        adc = hardware[_ADC]
        # On an RP2350, MicroPython 1.25 has wrong defaults for the chain and the ring.
        reload.config(
            read=addressof(hardware) + 4 * _RING,
            write=hardware[_DATA] + 4 * _AL2_WRITE_ADDR_TRIG,
            count=1,
            ctrl=reload.pack_ctrl(
                inc_read=False, inc_write=False, high_pri=True, chain_to=reload.channel,
                ring_size=0, ring_sel=False,
            ),
        )  # fmt: skip
        data.config(
            read=adc + 4 * _FIFO,
            write=self._ring,
            count=len(self._ring) // 2,
            ctrl=data.pack_ctrl(
                size=1, inc_read=False, high_pri=True, chain_to=reload.channel,
                treq_sel=self._profile["adc_dreq"], ring_size=0, ring_sel=False,
            ),
            trigger=True,
        )  # fmt: skip
        machine.mem32[adc + 4 * _DIV] = self._divider
        machine.mem32[adc + 4 * _FCS] = _FCS_RUN
        # The temperature sensor is left as it is, since it moves the reference.
        select = round_robin(self.pins, self._profile) | machine.mem32[adc] & _CS_TS_EN
        machine.mem32[adc] = select | _CS_EN
        machine.mem32[adc] = select | _CS_EN | _CS_START_MANY
        _observe(hardware)

    def _take(self, planes: "array[int]", size: int, at: int) -> int:
        hardware, cursor = self._hardware, self._cursor
        frames = advance(cursor, _observe(hardware), hardware[_ELAPSED_US], size - at)
        if frames > 0:
            self._decimate(self._ring, 0, planes, self._plan, cursor[FIRST], size, at, at + frames)
            self.caught_up = not cursor[MORE]
        elif cursor[RELAUNCH]:
            self._note_restart(self.revive())
            frames -= hardware[_ELAPSED_US] * 1_000_000 // self.period_ps  # the launch's own time
        return frames
