"""`scope --plot`: the volts at each pin, against the range that its ADC can use."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mainsmeter_tools.display.canvas import CURRENT_COLOURS, VOLTAGE_COLOURS

from .capture import Capture
from .wiring import Verdict

_RED, _GREEN = "#c62828", "#2e7d32"
_MOST_ROWS = 6
_BIASED_V, _ABOUT_GROUND_V = (-0.2, 3.5), (-1.35, 1.35)


def draw(figure: Figure, capture: Capture, verdicts: list[Verdict]) -> None:
    columns = math.ceil(len(verdicts) / _MOST_ROWS)
    rows = math.ceil(len(verdicts) / columns)
    figure.set_size_inches(max(10, 5.5 * columns), 0.7 + (2 if columns == 1 else 1.6) * rows)
    figure.suptitle(capture.summary, x=0.01, ha="left")
    for k, verdict in enumerate(verdicts):
        axes = figure.add_subplot(rows, columns, k + 1)
        _draw_input(axes, capture, verdict)
        axes.set_ylabel("" if k % columns else "V at the pin")
        axes.tick_params(labelbottom=k + columns >= len(verdicts))
    rest = "the bias belongs on" if capture.biased else "an input should swing about"
    figure.supxlabel(
        f"milliseconds ({rest} the dashed line; the ADC cannot read the red bands)", size="medium"
    )


def _draw_input(axes: Axes, capture: Capture, verdict: Verdict) -> None:
    probe, (low, high) = verdict.probe, capture.usable_v
    bottom, top = _BIASED_V if capture.biased else _ABOUT_GROUND_V
    ms = np.arange(len(probe.volts)) / capture.rate_hz * 1000
    colour = VOLTAGE_COLOURS[0] if probe.is_voltage else CURRENT_COLOURS[0]
    axes.axhspan(bottom, low, color=_RED, alpha=0.1, lw=0)
    axes.axhspan(high, top, color=_RED, alpha=0.1, lw=0)
    axes.axhline((low + high) / 2, color="#999999", linestyle="--", lw=0.8)
    axes.plot(ms, probe.volts, color=colour)
    axes.plot(ms[probe.clipped], probe.volts[probe.clipped], ".", color=_RED, markersize=4)
    axes.set_ylim(bottom, top)
    axes.set_title(probe.label)
    findings = ", ".join(finding.name for finding in verdict.findings) or "good"
    shade = _RED if verdict.faulty else "#666666" if verdict.findings else _GREEN
    # On the panel, since beside the title it would run into a long name.
    backing = {"facecolor": "white", "edgecolor": shade, "boxstyle": "round"}
    axes.text(0.99, 0.95, findings, transform=axes.transAxes, ha="right", va="top", color=shade,
              weight="bold", bbox=backing)  # fmt: skip
