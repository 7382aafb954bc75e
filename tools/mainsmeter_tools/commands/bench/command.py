"""Runs the chosen rows of each benchmark, and prints their tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from rich.table import Table

from mainsmeter_tools.display.tables import show, table
from mainsmeter_tools.display.terminal import out, progress
from mainsmeter_tools.emulators.firmware import find
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.packing import build

from . import Deploy

Case = TypeVar("Case")


@dataclass
class Run:
    """One run's options. `names` collects every row that was on offer."""

    row: str
    port: str | None
    firmware: str
    seconds: float
    deploy: Deploy
    names: list[str] = field(default_factory=list)

    def wants(self, name: str) -> bool:
        return self.row.casefold() in name.casefold()

    def choose(self, cases: Mapping[str, Case]) -> dict[str, Case]:
        self.names += cases
        return {name: case for name, case in cases.items() if self.wants(name)}

    def show(
        self, title: str, made: Table, cases: Mapping[str, Case], cells: Callable[[Case], Any]
    ) -> None:
        """Add a row of cells for each chosen case, and print the table if there were any."""
        chosen = self.choose(cases)
        if chosen:
            with progress("Measuring") as advance:
                for done, (name, case) in enumerate(chosen.items(), 1):
                    made.add_row(name, *cells(case))
                    advance(done / len(chosen))
            out.print(title)
            show(made)


def bench(parts: list[str], run: Run) -> None:
    for part in parts:
        _PARTS[part](run)
    if not any(map(run.wants, run.names)):
        rows = "; ".join(run.names)
        raise UserError(f"--row: no row holds {run.row!r}; use part of one of: {rows}")


def _accuracy(run: Run) -> None:
    from .accuracy import FILTERS, ROWS, errors

    run.show(
        "Simulated 12-bit samples at 4 kHz:",
        table("% error: worst cycle / mean", *FILTERS),
        ROWS,
        lambda cases: ("{:.3f} / {:.3f}".format(*errors(cases, name)) for name in FILTERS),
    )


def _speed(run: Run, scaling: bool = False) -> None:
    from mainsmeter_tools.board.firmware import inspect
    from mainsmeter_tools.board.link import connect

    from . import speed

    def show(board: speed.Board, name: str, unload: Callable[[bool], None] | None) -> None:
        if run.wants(speed.ARITHMETIC):
            out.print(speed.arithmetic(board))
        run.show(
            "",
            speed.load_table(emulated=unload is not None),
            speed.setups(build.profile(name)["samplers"], scaling),
            lambda setup: speed.load(board, setup, run.seconds, unload),
        )

    rows = {speed.ARITHMETIC: None} | speed.setups(("timer", "dma"), scaling)
    if not any(map(run.wants, rows)):
        run.names += rows
        return
    run.names.append(speed.ARITHMETIC)
    if run.port is None:
        image = find(run.firmware)
        out.print(f"An emulated 125 MHz Pico with {image.name} (this takes some minutes):")
        pico, unload = speed.emulated_pico(image)
        show(pico, "pico", unload)
        return
    with connect(run.port) as link:
        name, _ = inspect(link, None)
        link.check_version()
        link.stop_meter()
        out.print(f"The {name} at {run.port}, with whatever is on its default pins:")
        try:
            show(link, name, None)
        finally:
            link.restart(wait=False)


def _converters(run: Run) -> None:
    from . import converters

    run.show(
        "An emulated 125 MHz Pico, with models of the converters:",
        table("Whole meter", *converters.COLUMNS),
        converters.SETUPS,
        lambda setup: converters.load(setup, find(run.firmware), run.seconds),
    )


def _range(run: Run) -> None:
    from .converters import RANGE_AMPS, RANGE_SECONDS, range_errors

    run.show(
        f"Simulated converters with noise, as a mean over {RANGE_SECONDS} s:",
        table("Real power, % error", *(f"{amps} A" for amps in RANGE_AMPS)),
        {chip.upper(): chip for chip in ("mcp3008", "mcp3208", "ads131m08")},
        lambda chip: (f"{100 * error:+.3f}" for error in range_errors(chip)),
    )


def _pico_w(run: Run) -> None:
    from . import pico_w

    run.show(
        "An emulated Pico W after a deploy, with MQTT to Mosquitto, history and the page:",
        table("Whole house", *pico_w.COLUMNS),
        pico_w.ROWS,
        lambda row: pico_w.budget(*row, find("pico_w"), run.seconds, run.deploy),
    )


def _pico2(run: Run) -> None:
    from . import pico2

    run.show(
        "An emulated 150 MHz Pico 2 W, with no radio:",
        table("Whole meter", *pico2.COLUMNS),
        pico2.ROWS,
        lambda row: pico2.load(row, find("pico2_w"), run.seconds),
    )


def _esp32(run: Run) -> None:
    from . import esp32

    run.show(
        "Emulated ESP32 boards, by the time that an instruction takes:",
        table("Whole meter", *esp32.COLUMNS),
        esp32.ROWS,
        lambda row: esp32.load(row, run.seconds),
    )


def _wear(run: Run) -> None:
    from .wear import COLUMNS, DAYS, ROWS, cells

    title = f"Scaled up from {DAYS} days of littlefs on a model of the flash:"
    run.show(title, table("Flash wear", *COLUMNS), ROWS, cells)


def _divert(run: Run) -> None:
    from . import divert

    def cells(row: tuple[str, str | None]) -> list[str]:
        sampler, release = row
        billed = divert.emulated(sampler, find(release)) if release else divert.on_the_fake(sampler)
        return [*(f"{wh:.2f}" for wh in billed[:-1]), f"{billed[-1]}"]

    title = f"A minute of wandering surplus, with a packet of {divert.PACKET_J:,} J:"
    run.show(title, table("Diverter", *divert.COLUMNS), divert.ROWS, cells)


def _day(run: Run) -> None:
    from .day import HOURS, heaps

    run.show(
        "A simulated day on 64-bit MicroPython:",
        table("After hour", *map(str, HOURS)),
        {"heap bytes": None},
        lambda _: (f"{heap:,}" for heap in heaps()),
    )


_PARTS: dict[str, Callable[[Run], None]] = {
    "accuracy": _accuracy,
    "speed": _speed,
    "scaling": lambda run: _speed(run, scaling=True),
    "converters": _converters,
    "range": _range,
    "pico_w": _pico_w,
    "pico2": _pico2,
    "esp32": _esp32,
    "day": _day,
    "wear": _wear,
    "divert": _divert,
}
