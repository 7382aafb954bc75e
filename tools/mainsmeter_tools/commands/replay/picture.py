"""`replay --plot`: every cycle on the left, and one stretch in detail on the right."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mainsmeter_tools.configs import config_file
from mainsmeter_tools.display import canvas
from mainsmeter_tools.display.canvas import CURRENT_COLOURS, VOLTAGE_COLOURS
from mainsmeter_tools.display.cycles import Cycles
from mainsmeter_tools.display.terminal import printable
from mainsmeter_tools.recordings.harmonics import HIGHEST, thd

from .job import Job
from .stretch import Chooser, Stretch, Wave

_SHOWN_CYCLES = 3
_MOST_BARS = 3  # side by side at one harmonic; more inputs get dots


class ReplayPlot:
    """Give `add` every reading, then call `save`. Its memory does not grow with their number."""

    def __init__(self, job: Job, path: Path, title: str = "") -> None:
        canvas.check_path(path)
        self._job, self._path, self._title = job, path, title
        settings = config_file.check(job.plan["config"], "the config", wired=False)
        self._cycles = Cycles(settings, job.recording)
        self._chooser = Chooser()

    def add(self, reading: dict[str, Any]) -> None:
        self._cycles.add(reading)
        self._chooser.add(reading)

    def save(self) -> None:
        canvas.save(self.draw, self._path)

    def draw(self, figure: Figure) -> None:
        stretch, left = self._chooser.read(self._job), self._cycles.panels
        right = [
            "wave",
            *["voltages"] * bool(stretch.voltages),
            *["currents"] * bool(stretch.currents),
        ]
        rows, many = len(right), len(stretch.currents) > _MOST_BARS
        figure.set_size_inches((15, 1 + 2.9 * rows) if many else (12, 0.6 + 2.3 * rows))
        mosaic: Any = [[left[min(k, len(left) - 1)], right[k]] for k in range(rows)]
        panels = figure.subplot_mosaic(mosaic)
        figure.suptitle(printable(self._title, 100), x=0.01, ha="left")

        for key in left:
            self._cycles.draw(panels[key], key)
            panels[key].axvspan(stretch.start_s, stretch.end_s, color="#fdf6c3", lw=2, zorder=0)
        self._cycles.draw_legend(figure)
        panels[left[-1]].set_xlabel("seconds (the yellow stretch is shown on the right)")
        _draw_waves(panels["wave"], stretch)
        if stretch.voltages:
            _draw_harmonics(panels["voltages"], "Voltage", stretch.voltages, VOLTAGE_COLOURS)
        if stretch.currents:
            _draw_harmonics(panels["currents"], "Current", stretch.currents, CURRENT_COLOURS)
        panels[right[-1]].set_xlabel(f"harmonic of {stretch.hz:.2f} Hz")


def _draw_waves(axes: Axes, stretch: Stretch) -> None:
    def draw(on: Axes, waves: list[Wave], colours: Sequence[str], label: str, room: float) -> None:
        for wave, colour in zip(waves, colours, strict=False):
            ms = (wave.seconds - stretch.start_s) * 1000
            on.plot(ms, wave.values, color=colour, linestyle=":" if wave.derived else "-")
        peak = room * max(np.abs(wave.values).max() for wave in waves) or 1
        on.set(ylim=(-peak, peak), ylabel=label)  # so that the two scales share their zero

    axes.set_title(f"Waveform, from {stretch.start_s:.3f} s")
    axes.set_xlabel("milliseconds")
    axes.set_xlim(0, 1000 * min(_SHOWN_CYCLES / stretch.hz, stretch.end_s - stretch.start_s))
    if stretch.voltages:
        colours = VOLTAGE_COLOURS[: len(stretch.voltages)]
        colours += VOLTAGE_COLOURS[1:2] * len(stretch.derived)
        label = "V (grey; dotted is derived)" if stretch.derived else "V (grey)"
        draw(axes, stretch.voltages + stretch.derived, colours, label, 1.05)
    if stretch.voltages and stretch.currents:
        axes = axes.twinx()
        axes.grid(False)
        axes.spines.right.set_visible(True)
    if stretch.currents:
        # More room, or a resistive load's current would hide its voltage.
        draw(axes, stretch.currents, CURRENT_COLOURS, "A", 1.3)


def _draw_harmonics(axes: Axes, kind: str, waves: list[Wave], colours: Sequence[str]) -> None:
    labels, highest, tallest = [], HIGHEST, 1.0
    for k, wave in enumerate(waves):
        name = printable(wave.name, 24)
        if wave.levels is None:
            labels.append(f"{name}: no signal")
            continue
        labels.append(f"{name}: THD {100 * thd(wave.levels):.1f} %")
        highest, percents = len(wave.levels), 100 * wave.levels[1:] / wave.levels[0]
        orders, tallest = np.arange(2, highest + 1), max(tallest, percents.max())
        if len(waves) <= _MOST_BARS:
            width = 0.8 / len(waves)
            axes.bar(orders - 0.4 + k * width, percents, width, align="edge", color=colours[k])
        else:
            axes.plot(orders, percents, ".", color=colours[k])
    if highest < HIGHEST:
        axes.axvspan(highest + 0.5, HIGHEST + 1, color="#f3f3f3", lw=0)
    limit = f", to number {highest} at this sample rate" if highest < HIGHEST else ""
    axes.set_title(f"{kind} harmonics{limit}")
    axes.set(xlim=(1, HIGHEST + 1), ylim=(0, 1.15 * tallest), ylabel="% of the fundamental")
    axes.set_xticks([3, 5, 7, 9, 11, 15, 20, 25, 30, 35, 40])
    keys = [Line2D([], [], color=colour, lw=5) for colour in colours[: len(waves)]]
    beside = {"loc": "upper left", "bbox_to_anchor": (1, 1.08), "fontsize": 8, "labelspacing": 0.25}
    place = beside if len(waves) > _MOST_BARS else {"loc": "upper right"}
    canvas.legend(axes, keys, labels, handlelength=1, **place)
