import subprocess
import tempfile
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated

from typer import Option

from .. import build
from ..emulator.firmware import DEFAULT, find
from ..tables import table
from ..terminal import out, progress
from .options import Firmware


class Part(StrEnum):
    accuracy = "accuracy"
    speed = "speed"
    scaling = "scaling"
    day = "day"
    wear = "wear"


def bench(
    only: Annotated[Part | None, Option(help="One part; else accuracy and speed.")] = None,
    port: Annotated[str | None, Option(help="Time this board, not the emulated Pico.")] = None,
    firmware: Firmware = DEFAULT,
    seconds: Annotated[float, Option(min=0.1, max=60, help="For each CPU share.")] = 1,
) -> None:
    """Measure accuracy on simulated samples, and speed and memory on a board or the emulator."""
    if only == Part.accuracy or (only is None and port is None):
        _accuracy()
    if only == Part.day:
        _day()
    elif only == Part.wear:
        _wear()
    elif only != Part.accuracy:
        _speed(port, firmware, seconds, only == Part.scaling)


def _accuracy() -> None:
    from ..bench.accuracy import FILTERS, ROWS, errors

    made = table("Real power, % error: worst cycle / mean", *FILTERS)
    with progress("Simulating") as advance:
        for done, (name, cases) in enumerate(ROWS.items(), 1):
            made.add_row(name, *("{:.3f} / {:.3f}".format(*errors(cases, f)) for f in FILTERS))
            advance(done / len(ROWS))
    out.print("Simulated 12-bit samples at 4 kHz:", made)


def _speed(port: str | None, firmware: str, seconds: float, scaling: bool) -> None:
    from ..bench import speed
    from ..deploy import inspect
    from ..link import connect

    def show(board: speed.Board, name: str, unload: Callable[[bool], None] | None) -> None:
        setups = speed.setups(build.profile(name)["samplers"], scaling)
        made = speed.load_table(emulated=unload is not None)
        with progress("Timing") as advance:
            arithmetic = speed.arithmetic(board)
            for done, row in enumerate(speed.loads(board, setups, seconds, unload), 1):
                made.add_row(*row)
                advance(done / len(setups))
        out.print(arithmetic, made)

    if port is None:
        image = find(firmware)
        out.print(f"An emulated 125 MHz Pico with {image.name} (this takes some minutes):")
        pico, unload = speed.emulated_pico(image)
        show(pico, "pico", unload)
        return
    with connect(port) as link:
        name, _ = inspect(link, None)
        link.stop_meter()
        out.print(f"The {name} at {port}, with whatever is on its default pins:")
        try:
            show(link, name, None)
        finally:
            link.restart(wait=False)


def _wear() -> None:
    from mainsmeter._service import SAVE_S

    from .. import unix_port

    saves, in_ten_years = 200_000, 3652.5 * 86_400 / SAVE_S
    cases = {  # counters, free blocks, and the page size that the firmware gives littlefs
        "RP2, 2 currents, 640 KiB free": (2, 160, 256),
        "RP2, 12 counters, 640 KiB free": (12, 160, 256),
        "ESP32, 9 currents, 1.75 MiB free": (9, 448, 32),
    }
    made = table("littlefs", "saves an erase", "busiest block", "in 10 years")
    with progress("Simulating") as advance:
        for done, (name, case) in enumerate(cases.items(), 1):
            script = f"from wear import erases\nprint(*erases({saves}, *{case}))"
            erases = [int(count) for count in unix_port.run(script).split()]
            scaled = round(max(erases) * in_ten_years / saves, -2)
            made.add_row(name, f"{saves / sum(erases):.1f}", f"{max(erases):,}", f"{scaled:,.0f}")
            advance(done / len(cases))
    out.print(f"Erases in {saves:,} saves, on a model of the flash:", made)


def _day() -> None:
    from .. import unix_port

    heaps = []
    script = "from endurance import heap_by_hour\nheap_by_hour(24)"
    with (
        tempfile.TemporaryDirectory() as folder,
        unix_port.launch(script, stdout=subprocess.PIPE, cwd=folder) as process,
        progress("Simulating") as advance,
    ):
        for line in process.stdout or ():
            heaps.append(int(line))
            advance(len(heaps) / 24)
    made = table("After hour", "heap bytes")
    for hour in (1, 6, 12, 18, 24):
        made.add_row(str(hour), f"{heaps[hour - 1]:,}")
    out.print("A simulated day on 64-bit MicroPython:", made)
