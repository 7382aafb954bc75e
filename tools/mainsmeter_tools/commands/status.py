"""`mainsmeter status`: how a running board is."""

from typing import Any

import mainsmeter
from mainsmeter_tools.board import link
from mainsmeter_tools.board.remote import Remote, is_address
from mainsmeter_tools.display.status import problems, summary
from mainsmeter_tools.display.terminal import out

_PATIENCE_S = 5  # for a board that has just been reset to start its meter
_BOARD = """
import gc, os, sys
gc.collect()
_disk = os.statvfs('/')
_facts = {
    'runtime': sys.implementation.name,
    'release': sys.implementation.version[:3],
    'machine': sys.implementation._machine,
    'heap_bytes': gc.mem_free(),
    'flash_bytes': _disk[0] * _disk[3],
}
"""


def status(port: str) -> bool:
    """Returns whether the board is free of problems."""
    if is_address(port):
        report = fetch(Remote(port))
    else:
        for _ in link.await_prompt(port, _PATIENCE_S, 0.25):
            pass
        with link.connect(port) as board:
            report = gather(board)
    out.print(summary(report), "")
    for name, problem in problems(report).items():
        out.print(f"Problem ({name}): {problem}", style="yellow", soft_wrap=True)
    if not report["problems"]:
        out.print("No problems.")
    return not report["problems"]


def gather(board: link.Link) -> dict[str, Any]:
    """`meter.status()`, with the firmware and the free memory."""
    board.find_meter()
    board.run(_BOARD)
    report, facts = board.ask("[_meter.status(), _facts]")
    return dict(report | facts | {"version": mainsmeter.__version__})


def fetch(remote: Remote) -> dict[str, Any]:
    """The same over HTTP, which has neither of those, nor the version of an earlier release."""
    with remote.understood():
        report = dict(remote.get("/api/now")["status"])
        report["version"] = remote.get("/_context").get("version", "0.5.0 or earlier")
        summary(report), problems(report)  # so that what they cannot read is refused here
    return report
