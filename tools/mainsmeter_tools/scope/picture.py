"""`scope --plot`: the volts at each pin, against the range that its ADC can use."""

import numpy as np
from matplotlib.figure import Figure

from ..pictures.canvas import CURRENT_COLOURS, VOLTAGE_COLOURS
from .capture import Capture
from .wiring import Verdict

_RED, _GREEN = "#c62828", "#2e7d32"


def draw(figure: Figure, capture: Capture, verdicts: list[Verdict]) -> None:
    figure.set_size_inches(10, 0.7 + 2 * len(verdicts))
    figure.suptitle(capture.summary, x=0.01, ha="left")
    panels = figure.subplots(len(verdicts), sharex=True, squeeze=False)[:, 0]
    low, high = capture.usable_v
    bottom, top = -0.2, 3.5
    for axes, verdict in zip(panels, verdicts, strict=True):
        probe = verdict.probe
        ms = np.arange(len(probe.volts)) / capture.rate_hz * 1000
        colour = VOLTAGE_COLOURS[0] if probe.is_voltage else CURRENT_COLOURS[0]
        axes.axhspan(bottom, low, color=_RED, alpha=0.1, lw=0)
        axes.axhspan(high, top, color=_RED, alpha=0.1, lw=0)
        axes.axhline((low + high) / 2, color="#999999", linestyle="--", lw=0.8)
        axes.plot(ms, probe.volts, color=colour)
        axes.plot(ms[probe.clipped], probe.volts[probe.clipped], ".", color=_RED, markersize=4)
        axes.set(ylim=(bottom, top), ylabel="V at the pin")
        axes.set_title(probe.label)
        findings = ", ".join(finding.name for finding in verdict.findings) or "good"
        shade = _RED if verdict.faulty else "#666666" if verdict.findings else _GREEN
        axes.set_title(findings, loc="right", color=shade)
    panels[-1].set_xlabel(
        "milliseconds (the bias belongs on the dashed line; the ADC cannot read the red bands)"
    )
