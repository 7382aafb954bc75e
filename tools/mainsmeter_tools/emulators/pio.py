"""Running the emulator's state machines at their true speed.

rp2040py runs at most one PIO instruction for each of the CPU's, and next to none while the CPU
sleeps. Here the first block runs in bursts instead, which catch it up with the clock: at an alarm,
and before anything that could tell that it was behind. So do the slow machines of either block.
"""

from bisect import bisect_right
from typing import Any

from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals.pio_registers import WaitType
from rp2040py.utils.fifo import FIFO

_PIO0 = 0x50200  # its key among the emulator's peripherals
_PER_NS = 32  # the block counts 256ths of an 8 ns cycle
_NEVER = 1 << 62
_BURST = 64  # instructions; few enough not to fill a FIFO before DMA can empty it
_SLOW = 1000 * 256  # a divider that only a lease has
_LOOK_NS = 100_000
_JOIN_TX = 1 << 30


class PacedPio:
    """Takes the block's place on the bus."""

    def __init__(self, mcu: Any) -> None:
        self._pio = mcu.pio[0]
        self._clock = mcu.clock
        self._alarm = mcu.clock.create_alarm(self.catch_up)
        self._behind = False
        mcu.peripherals[_PIO0] = self

    @property
    def seconds(self) -> float:
        """The moment of the pin change that a listener is hearing of."""
        return float(self._pio.cycle_fp / _PER_NS if self._behind else self._clock.nanos) / 1e9

    def catch_up(self) -> None:
        """Call this before and after changing a pin that a state machine may be waiting for."""
        pio, now = self._pio, int(self._clock.nanos * _PER_NS)
        self._behind = True
        while (due := pio.next_due_fp) <= now:
            pio.cycle_fp = due
            pio.advance(0)
        self._behind = False
        pio.cycle_fp = now
        if due < _NEVER:
            dividers = [each.div_fp for each in pio.machines if each.enabled]
            divider = max((each for each in dividers if each < _SLOW), default=_SLOW)
            self._alarm.schedule((due - now + _BURST * divider) / _PER_NS)

    def read_uint32(self, offset: int) -> int:
        self.catch_up()
        value = int(self._pio.read_uint32(offset))
        self.catch_up()
        return value

    def write_uint32(self, offset: int, value: int) -> None:
        self.write_uint32_atomic(offset, value, 0)

    def write_uint32_atomic(self, offset: int, value: int, kind: int) -> None:
        self.catch_up()
        self._pio.write_uint32_atomic(offset, value, kind)
        self._pio.stopped = True  # or the emulator would run it too
        for machine in self._pio.machines:
            # rp2040py lets a machine that was stopped while it waited go on taking IRQ flags.
            if not machine.enabled and machine.wait_type == WaitType.IRQ:
                machine.waiting = False
        self._pio.check_changed_pins()
        self.catch_up()


class LeasedPins:
    """It runs the slow state machines, and notes these pins' levels every 0.1 ms."""

    def __init__(self, mcu: Any, pins: tuple[int, ...]) -> None:
        self._mcu = mcu
        self.edges: dict[int, list[float]] = {pin: [] for pin in pins}  # rises and falls, in turn
        self._alarm = mcu.clock.create_alarm(self._look)
        self._due_ns = mcu.clock.nanos
        self._look()

    def level(self, pin: int, seconds: float) -> int:
        return bisect_right(self.edges[pin], seconds) % 2

    def _look(self) -> None:
        for pio in self._mcu.pio:
            for machine in pio.machines:
                if machine.enabled and machine.div_fp >= _SLOW:
                    self._run(pio, machine)
        for pin, edges in self.edges.items():
            if (self._mcu.gpio[pin].value == GPIOPinState.HIGH) != len(edges) % 2:
                edges.append(self._mcu.clock.nanos / 1e9)
        self._due_ns += _LOOK_NS
        self._alarm.schedule(self._due_ns - self._mcu.clock.nanos)

    def _run(self, pio: Any, machine: Any) -> None:
        if machine.shift_ctrl & _JOIN_TX and machine.tx_fifo.size < 8:  # rp2040py joins none
            machine.tx_fifo = FIFO(8)
        for _ in range(_LOOK_NS * _PER_NS // machine.div_fp):
            machine.step()
        machine.next_due_fp = _NEVER  # or the emulator would run it too
        pio.recompute_due()
        pio.check_changed_pins()
