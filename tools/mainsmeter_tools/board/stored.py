"""The totals files of a board of any release, read on the computer by the meter's own code."""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mainsmeter import _service
from mainsmeter_tools.display.terminal import printable, warn
from mainsmeter_tools.errors import UserError

TOTALS = ("mainsmeter-energy-a.txt", "mainsmeter-energy-b.txt")
BASES = ("mainsmeter-energy-a-base.txt", "mainsmeter-energy-b-base.txt")
CALIBRATION = "mainsmeter-calibration.json"
_ON_FAT = "mainsmeter-energy.txt"


def totals(read: Callable[[str], bytes | None]) -> dict[str, Any] | None:
    """As a format 1 record's JSON. `read` gives a file by its name, if the board has it."""
    with tempfile.TemporaryDirectory() as folder:
        for name in (*BASES, *TOTALS, _ON_FAT):
            if (data := read(name)) is not None:
                Path(folder, name).write_bytes(data)
        found = _service.totals_in(folder, Path(folder, _ON_FAT).exists())
    if found.frozen:
        raise UserError("the board's totals are from a later mainsmeter; upgrade this one")
    if found.problem and not found.totals:
        warn("The board's totals are damaged.")
    elif found.problem:
        warn(printable(found.problem.replace(folder + "/", "the board's ")))
    if not found.totals:
        return None
    record = _service.encode_totals(found.totals, found.notes, found.sequence)
    return dict(json.loads(record.partition(b"\n")[0]))


def named(record: dict[str, Any]) -> dict[str, list[int]]:
    """The import, export and rest of each current and sum."""
    return dict(record["channels"] | record["sums"])
