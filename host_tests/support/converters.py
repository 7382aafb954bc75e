"""Meters on external converters, on the fake board and on the emulated Pico."""

import ast
import contextlib
import functools
from types import SimpleNamespace

from pytest import approx

import mainsmeter
from mainsmeter._config import check
from mainsmeter_tools.emulators.converters import wire
from mainsmeter_tools.fake import FakeBoard
from mainsmeter_tools.simulation.circuits import Circuit, config_for, signals_for
from support.emulated import ask, boot

# No two alike, so that an input out of place shows; and lagging, so that skew does.
CIRCUITS = [Circuit(f"i{k}", 8 + k, 4 * k) for k in range(15)]
_DMA_WRITE_ADDRS = range(0x50000004, 0x50000304, 0x40)
_PIO0_CTRL = 0x50200000


def assert_watts(readings, tolerance=0.002):
    assert readings
    for reading in readings:
        found = [channel["watts"] for channel in reading["channels"]]
        assert found == approx([c.watts for c in CIRCUITS[: len(found)]], rel=tolerance)


@contextlib.contextmanager
def faked(config, circuits=CIRCUITS, **options):
    """A running meter. `take(n)` gives its next cycles."""
    with FakeBoard(signals_for(check(config, "pico"), circuits), **options) as board:
        meter = mainsmeter.start(config)
        meter.read()
        cycles = meter.cycles()
        yield SimpleNamespace(
            board=board,
            meter=meter,
            bus=board._converters.latest,
            take=lambda count: [next(cycles).as_dict() for _ in range(count)],
            problem=lambda: meter.status()["problems"].get("sampler", ""),
        )


class Emulated:
    """A Pico with these chips, and with `config` checked once, since that is slow."""

    def __init__(self, image, chip):
        self.config = config_for(chip, CIRCUITS)
        self.pico = boot(image)
        signals = signals_for(check(self.config, "pico"), CIRCUITS)
        self.chips = wire(self.pico.mcu, self.config["adc"], signals)
        self.ask = functools.partial(ask, self.pico)
        self.pico.exec(
            "import gc, machine, mainsmeter, rp2, time\ngc.collect()\n"
            "from mainsmeter._config import check\n"
            "from mainsmeter._samplers import choose\n"
            f"settings, meter = check({self.config!r}), None\n"
            "del check\ngc.collect()"
        )

    def start(self):
        self.stop()
        self.pico.exec("meter = cycles = r = None\ngc.collect()")
        self.pico.exec("meter = mainsmeter.Meter(settings, choose(settings), None)")
        self.pico.exec("meter.read()\ncycles = meter.cycles()")

    def stop(self):
        self.pico.exec("meter and meter.stop()")

    def readings(self, after_ms):
        self.pico.exec(f"time.sleep_ms({after_ms})\nmeter.stop()")
        lines = self.pico.exec("for r in cycles: print((r.flags, [c.watts for c in r.channels]))")
        return [
            {"flags": flags, "channels": [{"watts": watts} for watts in each]}
            for flags, each in map(ast.literal_eval, lines.splitlines())
        ]

    def refusal(self, **adc):
        """What the start says with these keys of `adc` changed."""
        self.stop()
        return self.pico.exec(
            f"kept = dict(settings['adc'])\nsettings['adc'].update({adc!r})\n"
            "try: choose(settings)\n"
            "except mainsmeter.MeterError as error: print(error)\n"
            "settings['adc'].update(kept)"
        )

    def stall(self, ms):
        """With interrupts masked, as in a flash write, until `ms` after the next poll is due."""
        self.pico.exec(f"""
meter.energy()
began = time.ticks_us()
meter.energy()  # a poll, with little left to do
masked = machine.disable_irq()
while time.ticks_diff(time.ticks_us(), began) < {(50 + ms) * 1000}: pass
machine.enable_irq(masked)
""")

    def running(self):
        """Whether any DMA channel moves, and whether any state machine is enabled."""
        read = self.pico.mcu.read_uint32
        before = [read(address) for address in _DMA_WRITE_ADDRS]
        self.pico.run(0.003)
        return before != [read(address) for address in _DMA_WRITE_ADDRS], bool(read(_PIO0_CTRL))
