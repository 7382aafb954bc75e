"""The view for a pipe or a file: a line a second for each circuit."""

from collections.abc import Iterable, Iterator
from typing import Any

from mainsmeter_tools.display.tables import counters
from mainsmeter_tools.display.terminal import printable, warn

from .means import Spans
from .update import Reading, Update, flags_of, shown

_COLUMNS = (
    ("hz", "6.2f", "Hz"), ("vrms", "6.1f", "V"), ("irms", "7.3f", "A"), ("watts", "z8.1f", "W"),
    ("var", "z8.1f", "var"), ("pf", "z6.3f", "PF"),
)  # fmt: skip


def describe(event: dict[str, Any]) -> str:
    return (
        f"{event['kind']} to {event['vrms']:.1f} V for {event['duration_s']:,.2f} s, "
        f"at {event['start_us'] / 1e6:,.2f} s"
    )


class Lines:
    def __init__(self) -> None:
        self._spans = Spans(1)
        self._state: dict[str, Any] = {}
        self._remarks: list[str] = []
        self._told: list[dict[str, Any]] = []
        self._away = self._assumed = False

    def show(self, update: Update) -> None:
        warning = update.warning
        if warning:
            self._print_spans(self._spans.flush())
        elif self._away:
            warn("The board is back.")
        self._away = bool(warning)
        remarks = [*update.state["problems"].values(), warning]
        for remark in remarks:
            if remark and remark not in self._remarks:
                warn(printable(remark))
        self._remarks = remarks
        self._print_spans(self._spans.add(update.readings, whole=bool(update.every_s)))
        if update.state is not self._state:
            # An event is over once it has stopped changing.
            before, self._state = self._state.get("events", []), update.state
            self._print_events([event for event in update.state["events"] if event in before])

    def close(self) -> None:
        self._print_spans(self._spans.flush())
        if self._state:
            self._print_events(self._state["events"])
            for row in counters(self._state["energy"]):
                print(
                    f"energy  {printable(row['name'])}  import {row['import_wh']} Wh  "
                    f"export {row['export_wh']} Wh  net {row['net_wh']:.3f} Wh"
                )

    def _print_spans(self, spans: Iterable[Reading]) -> None:
        for span in spans:
            if not self._assumed and any(c["voltage"] == "assumed" for c in span["channels"]):
                self._assumed = True
                warn("Lines with no_voltage may show assumed_volts, which are not measured.")
            print(*_format(span), sep="\n", flush=True)

    def _print_events(self, events: list[dict[str, Any]]) -> None:
        for event in events:
            if event not in self._told:
                print("event  " + describe(event), flush=True)
        self._told = events


def _format(span: Reading) -> Iterator[str]:
    sums = [*span["sums"], {"name": "total", "watts": span["watts"]}] if span["sums"] else []
    width = max(len(printable(circuit["name"])) for circuit in span["channels"] + sums)
    for c in span["channels"] + sums:
        start = f"{span['start_us'] / 1e6:8.2f} s  {printable(c['name']):{width}}"
        figures = shown(c["watts"], "z37.1f") + " W"
        if "vrms" in c:
            each = c | {"hz": span["hz"]}
            figures = " ".join(f"{shown(each[key], form)} {unit}" for key, form, unit in _COLUMNS)
        yield " ".join([start, figures, *flags_of(span, c)])
