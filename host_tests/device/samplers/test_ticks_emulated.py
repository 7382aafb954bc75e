"""The timer's tick and its ring under a locked heap, on the emulated Pico and the unix port."""

UNDER_HEAP_LOCK = """
import micropython, sys, time
from array import array
from mainsmeter_boards.pico import PROFILE

if sys.platform != "rp2":
    class machine:
        Pin = int
        class ADC:
            def __init__(self, pin): pass
            def read_u16(self): return 0x8008
    sys.modules["machine"] = machine
    now = array("i", [2_000_000])  # a computer's clock is too unsteady
    class time:
        ticks_us = lambda: now[0]
        def sleep_us(us): now[0] += us
from mainsmeter._samplers import timer as ticks
from mainsmeter._samplers.timer import connect, tick
ticks.time = time
ring, codes = ticks.make_ring(2, 500, 80_000)
connect(ring, codes, [26, 27], PROFILE)
ticks.expect(ring, 500)
ticks.clear(ring, 2)
planes, waits_us = array("H", bytes(400)), [500, 350, 650] * 4 + [4000] + [500] * 4

def measure():
    read = lost = 0
    micropython.heap_lock()
    try:
        for k in range(len(waits_us)):
            time.sleep_us(waits_us[k])
            tick(None)
            if not k:
                ticks.begin(ring, ring[4])  # LATEST, whose name a board lacks
        while frames := ticks.drain(ring, read, codes, planes, 100):
            read, lost = read + max(0, frames), lost - min(0, frames)
    finally:
        micropython.heap_unlock()
    return [read, lost, min(planes[:read] + planes[100 : 100 + read])]

answer = measure()
"""


def test_tick_and_drain_allocate_nothing(run):
    """Some ticks are early, some late, and there is a hole of 4 ms."""
    read, lost, lowest = run(UNDER_HEAP_LOCK)
    assert read >= 10 and lost >= 6 and lowest > 2000
