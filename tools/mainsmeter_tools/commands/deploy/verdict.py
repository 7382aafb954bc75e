"""After a deploy: whether the meter started, and whether its outputs work."""

import re
from collections.abc import Callable
from typing import Any

import mainsmeter
from mainsmeter_tools.board.link import Link, OutOfMemory, Restart
from mainsmeter_tools.display import status
from mainsmeter_tools.display.terminal import err, out, printable, warn
from mainsmeter_tools.errors import UserError

_LOADED = "getattr(__import__('sys').modules.get('mainsmeter'), {!r}, None)"
_REFUSAL = "mainsmeter did not start:"  # as main.py has it
_TOO_LITTLE = re.compile(f"{_REFUSAL} (too little memory.*)")
_MEMORY_ERROR = re.compile(r"^(Traceback .*\n(  .*\n)*)?MemoryError\b.*$", re.M)
_RAN_OUT = (
    "the board ran out of memory; turn off an output or the history, measure fewer circuits, "
    "or load less in boot.py"
)
_OUTPUTS_PATIENCE_S = 35  # the board names a failure to join Wi-Fi within 30
_POLL_S = 0.5
_CROWDED_WAITS_S = (1, 3)


def check_start(link: Link, restart: Restart) -> None:
    """Raise an error that says why, unless the meter that was just copied is running."""
    version, path = link.ask(f"[{_LOADED.format('__version__')}, {_LOADED.format('__file__')}]")
    if version not in (None, mainsmeter.__version__):
        raise UserError(
            f"mainsmeter {version} at {path} hides the one in /lib; delete that copy, or if it is "
            "frozen install other firmware, and deploy again"
        )
    if not link.ask("'meter' in globals()"):
        if refusal := _TOO_LITTLE.search(restart.printed):
            raise OutOfMemory(printable(refusal[1]))
        if "MemoryError" in restart.printed:
            raise OutOfMemory(_RAN_OUT)
        raise UserError(
            f"{restart.printed}\n{_explain(link, restart)} The totals are safe.".strip()
        )
    if restart.interrupted_after_s:
        warn(f"The prompt took over {restart.interrupted_after_s:g} s to come back.")


def _explain(link: Link, restart: Restart) -> str:
    if restart.interrupted_after_s:
        slow = f"The prompt did not come back in {restart.interrupted_after_s:g} s"
        return f"{slow}: {_why_slow(link, restart.printed)}."
    if _REFUSAL in restart.printed:
        return "The files are copied. Put that right, and deploy again."
    return "The files are copied, but the meter did not start; reset the board and deploy again."


def _why_slow(link: Link, printed: str) -> str:
    if '"boot.py"' in printed:
        return "boot.py does not return, so main.py never runs; move its loop out of boot.py"
    if link.ask(f"bool({_LOADED.format('_running')})"):
        problems = link.ask(f"{_LOADED.format('_running')}.status()['problems']")
        problems.pop("config", None)
        return "; ".join(problems.values()) or "the meter leaves it no time; lower rate_hz"
    return "the meter was still starting; reset the board, and run mainsmeter status"


def show_reading_and_outputs(link: Link, restart: Restart) -> None:
    if restart.printed:
        warn(_MEMORY_ERROR.sub(f"mainsmeter: {_RAN_OUT}", restart.printed))
    link.find_meter()
    reading = _when_there_is_room(link, link.run, "print(meter.read())")
    out.print(reading.replace("\r", "").rstrip(), soft_wrap=True)
    report = _settled_status(link)
    for name, part in status.parts(report).items():
        (err.print if part["state"] == "working" else warn)(f"{name}: {status.in_words(part)}")
    said = [restart.printed, *(part["problem"] for part in status.parts(report).values())]
    for name, problem in status.problems(report).items():
        if not any(report["problems"][name] in text for text in said):
            warn(problem)


def _settled_status(link: Link) -> dict[str, Any]:
    report: dict[str, Any] = _when_there_is_room(link, link.ask, "meter.status()")
    for polls in range(round(_OUTPUTS_PATIENCE_S / _POLL_S)):
        starting = [name for name, p in status.parts(report).items() if p["state"] == "starting"]
        if not starting:
            break
        if not polls:
            err.print(f"Waiting for {', '.join(starting)}.")
        _wait(link, _POLL_S)
        report = _when_there_is_room(link, link.ask, "meter.status()")
    return report


def _when_there_is_room(link: Link, send: Callable[[str], Any], code: str) -> Any:
    """The outputs take the most memory while they connect, so a lack of it may pass."""
    for seconds in _CROWDED_WAITS_S:
        try:
            return send(code)
        except OutOfMemory:
            _wait(link, seconds)
    return send(code)


def _wait(link: Link, seconds: float) -> None:
    """The board does the waiting, so that an emulated one has as long as a real one."""
    link.run(f"__import__('time').sleep({seconds})")
