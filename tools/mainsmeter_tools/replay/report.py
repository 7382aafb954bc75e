"""What `mainsmeter replay` prints."""

import json
from collections import Counter
from collections.abc import Callable
from typing import Any

from rich.table import Table
from rich.text import Text

from ..errors import UserError
from ..tables import energy_table, events_table, table
from ..terminal import out, printable, progress
from .job import Job
from .runtimes import Results

_ORDER = (
    "name", "kind", "cycle", "cycles", "seconds", "start_us", "duration_s", "hz", "flags", "total",
    "channels", "sums", "events", "vrms", "irms", "watts", "va", "pf", "var", "import_wh",
    "export_wh", "net_wh",
)  # fmt: skip


def as_json(result: Any) -> str:
    """With its keys in one order: MicroPython's dicts have none."""

    def ordered(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: ordered(value[key]) for key in _ORDER if key in value}
        return [ordered(item) for item in value] if isinstance(value, list) else value

    return json.dumps(ordered(result))


def follow(job: Job, results: Results, *takers: Callable[[dict[str, Any]], None]) -> dict[str, Any]:
    """Hand each reading to every taker, and return the totals."""
    seconds = job.recording.frames / job.recording.rate_hz
    with progress("Replaying") as advance:
        for result in results:
            if "cycle" in result:
                advance(result["start_us"] / 1e6 / seconds)
                for take in takers:
                    take(result)
    if not result["cycles"]:
        raise UserError(
            f"the recording's {seconds * 1000:.0f} ms hold no whole reading; it takes 65 ms, "
            "or 125 ms with no voltage. Is the rate right (--rate)?"
        )
    return result


class Summary:
    """Means and extremes, in memory that does not grow with the recording."""

    def __init__(self) -> None:
        self._flags: Counter[str] = Counter()
        self._sums: dict[str, Counter[str]] = {}
        self._watts: dict[str, tuple[float, float]] = {}
        self._timed = 0
        self._timed_s = 0.0

    def add(self, reading: dict[str, Any]) -> None:
        self._flags.update(reading["flags"])
        seconds = reading["duration_s"]
        if reading["hz"]:
            self._timed += 1
            self._timed_s += seconds
        for channel in reading["channels"]:
            name, watts = channel["name"], channel["watts"]
            sums = self._sums.setdefault(name, Counter())
            sums.update({key: channel[key] ** 2 * seconds for key in ("vrms", "irms")})
            sums.update({key: channel[key] * seconds for key in ("watts", "var")})
            least, most = self._watts.get(name, (watts, watts))
            self._watts[name] = min(least, watts), max(most, watts)

    def show(self, totals: dict[str, Any], means: bool) -> None:
        seconds = totals["seconds"]
        hz = f" at {self._timed / self._timed_s:.2f} Hz" if self._timed else ""
        flags = "".join(f", {count} {flag}" for flag, count in self._flags.items())
        out.print(f"{totals['cycles']} cycles in {seconds:.3f} s{hz}{flags}")
        if means:
            out.print(self._means(seconds))
        out.print(energy_table(totals))
        out.print(events_table(totals["events"]))

    def _means(self, seconds: float) -> Table:
        means = table("Mean", "V", "A", "W", "var", "PF", "least W", "most W")
        for name, sums in self._sums.items():
            vrms, irms = (sums["vrms"] / seconds) ** 0.5, (sums["irms"] / seconds) ** 0.5
            watts, var = sums["watts"] / seconds, sums["var"] / seconds
            pf = max(-1, min(1, watts / (vrms * irms))) if vrms * irms else 0
            figures = f"{vrms:.1f}", f"{irms:.3f}", f"{watts:.1f}", f"{var:.1f}", f"{pf:.3f}"
            means.add_row(Text(printable(name)), *figures, *(f"{w:.1f}" for w in self._watts[name]))
        return means
