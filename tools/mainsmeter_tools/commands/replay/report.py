"""Following a replay's results, and printing them as JSON."""

import json
from collections.abc import Callable
from typing import Any

from mainsmeter_tools.display.terminal import progress
from mainsmeter_tools.errors import UserError

from .job import Job
from .runtimes import Results

_ORDER = (
    "name", "kind", "cycle", "cycles", "seconds", "start_us", "duration_s", "hz", "flags", "total",
    "channels", "sums", "events", "vrms", "irms", "watts", "va", "pf", "var", "import_wh",
    "export_wh", "net_wh", "derived_voltage",
)  # fmt: skip


def as_json(result: Any) -> str:
    """With its keys in one order: MicroPython's dicts have none."""

    def ordered(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: ordered(value[key]) for key in sorted(value, key=_place)}
        return [ordered(item) for item in value] if isinstance(value, list) else value

    return json.dumps(ordered(result))


def _place(key: str) -> tuple[int, str]:
    return _ORDER.index(key) if key in _ORDER else len(_ORDER), key


def follow(job: Job, results: Results, *takers: Callable[[dict[str, Any]], None]) -> dict[str, Any]:
    """Hand each reading to every taker, and return the totals."""
    seconds = job.recording.seconds
    with progress("Replaying") as advance:
        for result in results:
            if "cycle" in result:
                advance(result["start_us"] / 1e6 / seconds)
                for take in takers:
                    take(result)
    if not result["cycles"]:
        raise UserError(
            f"the recording's {seconds * 1000:.0f} ms hold no whole reading; that takes a cycle "
            "between two rising crossings, or else 125 ms. Is the rate right (--rate)?"
        )
    return result
