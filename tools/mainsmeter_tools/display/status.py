"""What `meter.status()` gives, in words."""

import re
from datetime import datetime
from typing import Any

from rich.table import Table
from rich.text import Text

from .terminal import printable

_RUNTIMES = {"micropython": "MicroPython", "circuitpython": "CircuitPython"}


def parts(report: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The outputs, after the network and the clock that they need. Each has a `state`."""
    needed = {name: report[name] for name in ("network", "clock") if name in report}
    return needed | dict(report.get("outputs", {}))


def problems(report: dict[str, Any]) -> dict[str, str]:
    """The board's own words, and how to learn more of a fault that has no line number."""
    found = {name: printable(text) for name, text in report["problems"].items()}
    if "fault" in found and not re.search(r", line \d+(, in \S+)?$", found["fault"]):
        found["fault"] += "; mainsmeter deploy --debug gives the line too"
    return found


def in_words(part: dict[str, Any]) -> str:
    if part["state"] == "failed":
        return printable(f"does not work: {part['problem']}")
    if part["state"] == "starting":
        return "still starting; run mainsmeter status in a while"
    details = {
        "address": "at {}", "rssi_dbm": "{} dBm", "node": "as {}", "url": "at {}",
        "port": "on port {}", "clients": "{} connected", "sent": "{:,} sent",
    }  # fmt: skip
    known = [form.format(part[key]) for key, form in details.items() if part.get(key)]
    return printable(", ".join(["works", *known]))


def summary(report: dict[str, Any]) -> Table:
    rows = {
        "Version": f"mainsmeter {report['version']}, for {report['board']}",
        "Firmware": _firmware(report) if "runtime" in report else "",
        "Sampling": f"{report['sampler']}, {report['rate_hz']:,.0f} Hz",
        "Measured": f"{report['cycles']:,} cycles",
        "Losses": f"{report['lost_samples']:,} samples, {report['faults']:,} faults",
    }
    if "heap_bytes" in report:
        rows["Free"] = (
            f"{report['heap_bytes'] // 1024:,} KiB of memory, "
            f"{report['flash_bytes'] // 1024:,} KiB of flash"
        )
    if "history" in report:
        rows["History"] = _reach(report["history"])
    if not report.get("outputs"):
        rows["Outputs"] = "none"
    for name, part in parts(report).items():
        rows[name] = "does not work" if part["state"] == "failed" else in_words(part)
    made = Table.grid(padding=(0, 2))
    loads = [("divert", _load(load)) for load in report.get("divert", {}).get("loads", ())]
    for name, text in [*rows.items(), *loads]:
        if text:
            made.add_row(Text(printable(name)), Text(printable(text)))
    return made


def _firmware(report: dict[str, Any]) -> str:
    runtime, release = report["runtime"], ".".join(map(str, report["release"]))
    return f"{_RUNTIMES.get(runtime, runtime)} {release} on {report['machine']}"


def _load(load: dict[str, Any]) -> str:
    reason = f" ({load['reason']})" if load["reason"] else ""
    words = f"{load['name']} is {load['state']}{reason}, on {100 * load['share']:.0f} % of the time"
    return words if load["diverted_wh"] is None else f"{words}, {load['diverted_wh']:,} Wh diverted"


def _reach(history: dict[str, Any]) -> str:
    dates = [tier["since"] for tier in history["tiers"] if tier["since"] is not None]
    return f"since {datetime.fromtimestamp(min(dates)):%Y-%m-%d %H:%M}" if dates else "none yet"
