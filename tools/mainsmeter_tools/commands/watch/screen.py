"""The view for a terminal."""

import math
import threading
from collections import Counter, deque

from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.live import Live
from rich.text import Text

from mainsmeter_tools.display.terminal import out, printable

from . import table
from .lines import describe
from .means import Spans
from .trace import COLUMN_S, trace
from .update import Reading, Update, count_cycles

_NOT_MEASURED = {
    "derived": "derived from the adapter's, not measured",
    "assumed": "assumed, not measured",
}
_EVENTS = 3
_TRACE_ROWS = range(4, 14)


class Screen:
    """Nothing is drawn before the first update, and the last picture stays.

    A thread of rich's draws it too, so that figures are marked as old while a board hangs.
    """

    def __init__(self, source: str) -> None:
        self._source = source
        self._update = Update({})
        self._spans = Spans(COLUMN_S)
        self._latest: Reading | None = None
        self._watts: deque[float | None] = deque(maxlen=1000)
        self._flags: Counter[str] = Counter()
        self._lock = threading.Lock()
        self._live = Live(self, console=out, refresh_per_second=1)

    def add(self, update: Update) -> None:
        with self._lock:
            self._update = update
            for reading in update.readings:
                self._flags.update(dict.fromkeys(reading["flags"], count_cycles(reading)))
            spans = self._spans.add(update.readings, whole=bool(update.every_s))
            for span in self._spans.flush() if update.warning else spans:
                self._latest = span
                if "unplugged" in span["flags"]:
                    self._watts.append(None)
                watts = None if math.isnan(span["watts"]) else span["watts"]
                self._watts += [watts] * self._spans.covered(span)

    def show(self, update: Update) -> None:
        self.add(update)
        self._live.start()
        self._live.refresh()

    def close(self) -> None:
        self._live.stop()

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        """The table and the remarks get their room first, and the trace what is left."""

        def lines(part: RenderableType) -> int:
            return len(console.render_lines(part, options))

        with self._lock:
            width, rows = options.max_width, table.rows(self._update.state["energy"], self._latest)
            top, remarks = (
                Text("\n").join([self._heading(width), *self._problems()]),
                self._remarks(rows),
            )
            room = console.height - lines(top) - lines(remarks) - 1
            figures = table.table(rows, width, room, "dim" if self._update.warning else "")
            spare = room - lines(figures)
            parts: list[RenderableType] = [top, figures, remarks]
            if spare - 3 >= _TRACE_ROWS[0]:
                drawing = trace(self._watts, width, min(_TRACE_ROWS[-1], spare - 3))
                parts = [top, "", drawing, "", figures, "", remarks]
            elif spare >= 2:
                parts = [top, "", figures, "", remarks]
        yield from parts

    def _heading(self, width: int) -> Text:
        update, latest = self._update, self._latest
        if update.warning:
            age = f" These figures are {update.age_s:,.0f} s old." if latest else ""
            return Text(printable(update.warning) + age, "bold red")
        heading = Text()
        if latest:
            heading.append(*_power(latest["watts"]))
            heading.append("" if math.isnan(latest["hz"]) else f"   {latest['hz']:.2f} Hz")
            heading.append("".join(f"   {flag}" for flag in latest["flags"]), "bold red")
            heading.append(f"   up {latest['start_us'] / 1e6:,.0f} s", "dim")
        source = f"   {update.state['board']}: {self._source}   Ctrl-C ends"
        heading.append(printable(source), "dim").truncate(width, overflow="ellipsis")
        return heading

    def _problems(self) -> list[Text]:
        """They go at the top, which even a short terminal shows."""
        problems = self._update.state["problems"].values()
        return [_labelled("Problem", Text(printable(text), "red")) for text in problems]

    def _remarks(self, rows: list[table.Row]) -> Text:
        state, now = self._update.state, self._latest["flags"] if self._latest else []
        lines = [
            _labelled("Volts", Text(f"{table.MARKS[origin]} {meaning}"))
            for origin, meaning in _NOT_MEASURED.items()
            if any(row.get("voltage") == origin for row in rows)
        ]
        flags = [
            Text(f"{flag} ×{n:,}", "bold red" * (flag in now)) for flag, n in self._flags.items()
        ]
        if state["lost_samples"]:
            flags.append(Text(f"{state['lost_samples']:,} samples lost"))
        lines.append(_labelled("Flags", Text(", ").join(flags) or Text("none")))
        events = [describe(event) for event in state["events"][::-1][:_EVENTS]] or ["none"]
        lines += [_labelled("" if k else "Events", Text(event)) for k, event in enumerate(events)]
        return Text("\n").join(lines)


def _power(watts: float) -> tuple[str, str]:
    """Its words and their style."""
    if math.isnan(watts):
        return "Power unknown", "bold red"
    way, colour = ("export", "green") if round(watts) < 0 else ("import", "yellow")
    return f"{abs(watts):9,.0f} W {way}", f"bold {colour}"


def _labelled(label: str, text: Text) -> Text:
    return Text.assemble((f"{label:9}", "dim"), text)
