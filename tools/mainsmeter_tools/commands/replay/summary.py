"""The tables that `mainsmeter replay` prints. Their memory does not grow with the recording."""

import math
from collections import Counter, defaultdict
from typing import Any

from rich.table import Table
from rich.text import Text

from mainsmeter_tools.display.tables import energy_table, events_table, show, table
from mainsmeter_tools.display.terminal import out, printable


class _Figure:
    """One figure of one circuit, over all the readings."""

    def __init__(self) -> None:
        self.least, self.most = math.inf, -math.inf
        self._seconds = self._sum = self._squares = 0.0

    def add(self, value: float, seconds: float) -> None:
        self.least, self.most = min(self.least, value), max(self.most, value)
        self._seconds += seconds
        self._sum += value * seconds
        self._squares += value * value * seconds

    @property
    def mean(self) -> float:
        return self._sum / self._seconds

    @property
    def rms(self) -> float:
        return math.sqrt(self._squares / self._seconds)


class Summary:
    def __init__(self, voltage_only: bool) -> None:
        self._voltage_only = voltage_only
        self._flags: Counter[str] = Counter()
        self._channels: dict[str, dict[str, _Figure]] = defaultdict(lambda: defaultdict(_Figure))
        self._sums: dict[str, _Figure] = defaultdict(_Figure)
        self._total = _Figure()
        self._derived: set[str] = set()
        self._timed = 0
        self._timed_s = 0.0

    def add(self, reading: dict[str, Any]) -> None:
        self._flags.update(reading["flags"])
        seconds = reading["duration_s"]
        if reading["hz"]:
            self._timed += 1
            self._timed_s += seconds
        for channel in reading["channels"]:
            for key in ("vrms", "irms", "watts", "var"):
                self._channels[channel["name"]][key].add(channel[key], seconds)
            if channel.get("derived_voltage"):
                self._derived.add(channel["name"])
        for circuit in reading["sums"]:
            self._sums[circuit["name"]].add(circuit["watts"], seconds)
        self._total.add(reading["watts"], seconds)

    def show(self, totals: dict[str, Any], means: bool) -> None:
        hz = f" at {self._timed / self._timed_s:.2f} Hz" if self._timed else ""
        flags = "".join(f", {count} {flag}" for flag, count in self._flags.items())
        cycles = f"{totals['cycles']} cycle{'s' * (totals['cycles'] != 1)}"
        out.print(f"{cycles} in {totals['seconds']:.3f} s{hz}{flags}")
        if means:
            show(self._voltages() if self._voltage_only else self._means())
            if self._derived:
                out.print("A voltage in brackets is derived from the measured one.")
        if not self._voltage_only:
            show(energy_table(totals))
        show(events_table(totals["events"]))

    def _voltages(self) -> Table:
        made = table("Mean", "V", "least V", "most V")
        for name, figures in self._channels.items():
            volts = figures["vrms"]
            # A sound card's fractions of full scale would all be 0.0 or 0.1.
            form = ".1f" if volts.most >= 10 else ".4f"
            cells = (format(value, form) for value in (volts.rms, volts.least, volts.most))
            made.add_row(Text(printable(name)), *cells)
        return made

    def _means(self) -> Table:
        made = table("Mean", "V", "A", "W", "var", "PF", "least W", "most W")
        for name, figures in self._channels.items():
            vrms, irms, watts = figures["vrms"].rms, figures["irms"].rms, figures["watts"]
            pf = max(-1, min(1, watts.mean / (vrms * irms))) if vrms * irms else 0
            volts = f"({vrms:.1f})" if name in self._derived else f"{vrms:.1f}"
            var = figures["var"].mean
            _add_row(made, name, watts, volts, f"{irms:.3f}", f"{var:z.1f}", f"{pf:z.3f}")
        for name, watts in self._sums.items():
            _add_row(made, name, watts)
        if len(self._channels) > 1:
            _add_row(made, "total", self._total)
        return made


def _add_row(
    made: Table, name: str, watts: _Figure, volts: str = "", amps: str = "", var: str = "",
    pf: str = "",
) -> None:  # fmt: skip
    mean, least, most = (f"{value:z.1f}" for value in (watts.mean, watts.least, watts.most))
    made.add_row(Text(printable(name)), volts, amps, mean, var, pf, least, most)
