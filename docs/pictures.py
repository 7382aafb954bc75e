"""Draws the pictures of pictures.md from the real code: `python docs/pictures.py`."""

import contextlib
import io
import math
import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from rich.console import Console
from rich.style import Style

import mainsmeter
from mainsmeter._service import Service
from mainsmeter_tools.board.link import Link
from mainsmeter_tools.board.scripts.watcher import Watcher
from mainsmeter_tools.commands.replay import runtimes
from mainsmeter_tools.commands.replay.job import make_job
from mainsmeter_tools.commands.replay.picture import ReplayPlot
from mainsmeter_tools.commands.scope import picture, wiring
from mainsmeter_tools.commands.scope.capture import capture
from mainsmeter_tools.commands.watch.screen import Screen
from mainsmeter_tools.commands.watch.update import Decoder
from mainsmeter_tools.display import canvas
from mainsmeter_tools.fake import FakeBoard, sine
from mainsmeter_tools.recordings import open_recording
from mainsmeter_tools.simulation import house

IMAGES = Path(__file__).resolve().parent / "images"
PAPER, INK, DIM = "#171a21", "#e6e6e6", "#8b919c"
COLOURS = {"yellow": "#e8b44a", "green": "#63c07b", "red": "#ef6461"}
EIGHTHS = " ▁▂▃▄▅▆▇█"


def _watch() -> None:
    config = house.CONFIG | {
        "currents": [
            {"name": "grid", "pin": 27, "cal": 60.6},
            {"name": "heat pump", "pin": 28, "cal": 30, "voltage_lag_deg": 120},
        ],
        "sums": [{"name": "rest", "add": ["grid"], "subtract": ["heat pump"]}],
        "total": ["grid"],
    }
    screen, decoder = Screen("simulated house"), Decoder()
    with FakeBoard(house.SIGNALS | {28: sine(0.5 / 30, lag_deg=145)}, noise_steps=1) as board:
        watcher = Watcher(Service(mainsmeter.start(config)), every_cycle=True)
        for _ in range(78):
            board.run(0.25)
            screen.add(decoder.decode(watcher.lines(with_state=True)))
    photograph(screen, 88, 25, IMAGES / "watch.png")


def photograph(screen: Screen, width: int, height: int, path: Path) -> None:
    """As a terminal would show it, a character at a time."""
    lines = Console(width=width, height=height).render_lines(screen)
    figure = Figure(figsize=((width + 4) / 10, (len(lines) + 2) / 5), facecolor=PAPER)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-2, width + 2), ylim=(len(lines) + 1, -1))
    axes.axis("off")
    for y, line in enumerate(lines):
        cells = [(c, segment.style or Style()) for segment in line for c in segment.text]
        for x, (character, style) in enumerate(cells):
            colour = COLOURS[style.color.name] if style.color else DIM if style.dim else INK
            if character not in EIGHTHS:
                weight = "bold" if style.bold else "normal"
                axes.text(x, y + 0.75, character, color=colour, family="monospace", size=12,
                          weight=weight, parse_math=False)  # fmt: skip
            elif character != " ":
                empty = 1 - EIGHTHS.index(character) / 8
                top, tall = (y, empty) if style.reverse else (y + empty, 1 - empty)
                axes.add_patch(Rectangle((x, top), 1, tall, color=colour, lw=0, antialiased=False))
    figure.savefig(path, dpi=100)


def _scope() -> None:
    names: dict[str, Any] = {}

    def run_here(code: str, timeout: float) -> tuple[bytes, bytes]:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        return printed.getvalue().encode(), b""

    currents = [{"name": "oven", "pin": 27, "cal": 30}, {"name": "car", "pin": 28, "cal": 30}]
    signals = {26: sine(0.85), 27: sine(0.9, bias_v=1.1), 28: sine(0.4, lag_deg=120)}
    with FakeBoard(signals, noise_steps=2):
        mainsmeter.start(house.CONFIG | {"currents": currents})
        link = Link(SimpleNamespace(exec_raw=run_here))
        link.find_meter()
        taken = capture(link, 0.2)
    verdicts = wiring.check(taken)
    canvas.save(lambda figure: picture.draw(figure, taken, verdicts), IMAGES / "scope.png")


def _replay() -> None:
    seconds = np.arange(6 * 4000) / 4000
    angle = 2 * np.pi * 50 * seconds
    kettle = 9 * ((seconds > 1.5) & (seconds < 4))
    volts = math.sqrt(2) * ((232 - 0.4 * kettle) * np.sin(angle) + 5 * np.sin(5 * angle))
    fridge = (seconds > 0.6) * (1 + 6 * np.exp(8 * (0.6 - seconds))) * np.sin(angle - 0.8)
    sockets = math.sqrt(2) * (kettle * np.sin(angle) + 2.5 * np.sin(angle) ** 9)
    config = {
        "voltages": [{"pin": 26}],
        "currents": [{"name": "sockets", "pin": 27}, {"name": "fridge", "pin": 28}],
    }
    with tempfile.TemporaryDirectory() as folder:
        path, columns = Path(folder) / "kitchen.csv", np.column_stack([volts, sockets, fridge])
        np.savetxt(path, columns, "%.3f", ",", header="# rate_hz=4000\nv1,i1,i2", comments="")
        job = make_job(open_recording(path), config)
        plot = ReplayPlot(job, IMAGES / "replay.png", title=path.name)
        for reading in list(runtimes.on_cpython(job))[:-1]:
            plot.add(reading)
        plot.save()


if __name__ == "__main__":
    _watch()
    _scope()
    _replay()
