"""The panels that follow power, volts and amps from cycle to cycle."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mainsmeter._service import Settings
from mainsmeter_tools.recordings import Recording

from . import canvas
from .canvas import CURRENT_COLOURS, SUM_COLOURS, VOLTAGE_COLOURS
from .envelope import Envelope
from .terminal import printable
from .voltages import is_assumed, is_derived

Reading = dict[str, Any]
_PANELS = {"watts": ("Power", "W"), "vrms": ("Vrms", "V"), "irms": ("Irms", "A")}
_LEGEND_COLUMNS = 8


@dataclass(frozen=True)
class _Curve:
    panel: str
    name: str
    colour: str
    value: Callable[[Reading], float]
    dashes: str = "-"


class Cycles:
    def __init__(self, settings: Settings, recording: Recording) -> None:
        self._settings, self._recording = settings, recording
        self._curves = _voltages(settings)
        if recording.currents:
            self._curves += _currents(settings, "irms")
            if settings["voltages"] or settings["assumed_volts"]:
                self._curves += _currents(settings, "watts") + _sums(settings)
        self._envelope = Envelope(1 + len(self._curves))
        self._assumed = False  # whether a voltage was missing, and its watts are a guess

    @property
    def panels(self) -> list[str]:
        return [key for key in _PANELS if any(curve.panel == key for curve in self._curves)]

    def add(self, reading: Reading) -> None:
        middle_s = reading["start_us"] / 1e6 + reading["duration_s"] / 2
        self._envelope.add([middle_s, *(curve.value(reading) for curve in self._curves)])
        self._assumed |= "no_voltage" in reading["flags"] and bool(self._settings["assumed_volts"])

    def draw(self, axes: Axes, panel: str) -> None:
        envelope = self._envelope
        seconds = envelope.column(0)[1]
        # A NaN breaks the line at each jump in time.
        jumps = np.searchsorted(seconds, [part.start_s for part in self._recording.stretches[1:]])
        seconds = np.insert(seconds, jumps, np.nan)
        for k, curve in enumerate(self._curves, 1):
            if curve.panel == panel:
                least, mean, most = np.insert(envelope.column(k), jumps, np.nan, axis=1)
                marker = "." if len(mean) < 40 else ""
                axes.plot(seconds, mean, color=curve.colour, linestyle=curve.dashes, marker=marker)
                if envelope.cycles_a_point > 1:
                    axes.fill_between(seconds, least, most, color=curve.colour, alpha=0.35, lw=0.8)

        # Scales that do not make a drama of a steady figure's last digits.
        low, high = axes.dataLim.intervaly
        axes.update_datalim([(0, 0.99 * low), (0, 1.01 * high)] if panel == "vrms" else [(0, 0)])
        axes.autoscale_view()
        each = f"mean and range of each {envelope.cycles_a_point} cycles"
        title = f"{self._title(panel)}, {each if envelope.cycles_a_point > 1 else 'each cycle'}"
        axes.set(title=title, ylabel=_PANELS[panel][1], xlim=(0, self._recording.seconds))

    def draw_legend(self, figure: Figure) -> None:
        """One for all the panels, since a circuit has the same colour in each."""
        named = {(curve.name, curve.colour): curve for curve in self._curves if curve.name}
        if len(named) > 1:
            keys = [Line2D([], [], color=c.colour, ls=c.dashes, lw=2) for c in named.values()]
            labels = [printable(name, 20) for name, _ in named]
            canvas.legend(figure, keys, labels, loc="outside lower left", ncols=_LEGEND_COLUMNS)

    def _title(self, panel: str) -> str:
        settings, title = self._settings, _PANELS[panel][0]
        if panel == "vrms" and any(map(is_derived, settings["currents"])):
            return f"{title} at the adapter (derived voltages are not drawn)"
        if panel != "watts" or not self._assumed:
            return title
        assumed = f"at an assumed {settings['assumed_volts']:g} V"
        return f"{title} ({assumed} with none)" if settings["voltages"] else f"{title} {assumed}"


def _figure(group: str, index: int, key: str) -> Callable[[Reading], float]:
    return lambda reading: reading[group][index][key]


def _currents(settings: Settings, key: str) -> list[_Curve]:
    return [
        _Curve(key, name, CURRENT_COLOURS[k], _figure("channels", k, key))
        for k, name in enumerate(settings.names)
    ]


def _sums(settings: Settings) -> list[_Curve]:
    """With the total, unless that would only hide the one current."""
    curves = [
        _Curve("watts", name, SUM_COLOURS[k], _figure("sums", k, "watts"), "--")
        for k, name in enumerate(settings.sum_names)
    ]
    if len(settings.names) > 1:
        curves.append(_Curve("watts", "total", "black", lambda reading: reading["watts"], ":"))
    return curves


def _voltages(settings: Settings) -> list[_Curve]:
    """Each as it was measured, by way of one of the currents that use it."""

    def measured(index: int) -> Callable[[Reading], float]:
        current = settings["currents"][index]

        def value(reading: Reading) -> float:
            vrms: float = reading["channels"][index]["vrms"]
            missing = is_assumed(vrms, reading["flags"], current, settings["assumed_volts"])
            return 0 if missing else vrms / current["voltage_ratio"]

        return value

    # The last user of a voltage is the one that is kept, so those that take it as it is go last.
    currents = sorted(enumerate(settings["currents"]), key=lambda item: not is_derived(item[1]))
    users = {current["voltage"]: k for k, current in currents if settings["voltages"]}
    return [_Curve("vrms", "", VOLTAGE_COLOURS[v], measured(k)) for v, k in sorted(users.items())]
