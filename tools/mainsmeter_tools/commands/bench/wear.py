"""How fast the totals and the history wear the flash, and how far back the history reaches."""

import json
from typing import NamedTuple

from mainsmeter_tools.emulators import unix_port

DAYS = 365
FREE_KIB = 292  # a Pico W has at least so much after a deploy, beside its config
COLUMNS = ("erases in 10 years", "of the busiest block", "days of 5 min", "of hours", "of days")
_RP2, _ESP32 = 256, 32  # the page size that each firmware gives littlefs


class Case(NamedTuple):
    currents: int
    sums: int
    history: bool
    free_kib: int
    page: int


ROWS = {
    "RP2, 2 currents": Case(2, 0, False, FREE_KIB, _RP2),
    "RP2, 15 currents": Case(15, 0, False, FREE_KIB, _RP2),
    "RP2, 4 currents, history": Case(4, 0, True, FREE_KIB, _RP2),
    "RP2, 15 currents, history": Case(15, 0, True, FREE_KIB, _RP2),
    "RP2, 15 currents, 8 sums, history": Case(15, 8, True, FREE_KIB, _RP2),
    "ESP32, 9 currents, history": Case(9, 0, True, 1400, _ESP32),
}


def cells(case: Case) -> list[str]:
    config = f"circuits({case.currents}, {case.sums}, {case.history})"
    call = f"simulate({config}, {case.free_kib // 4}, {case.page}, {DAYS})"
    script = f"import json\nfrom wear import circuits, simulate\nprint(json.dumps({call}))"
    found = json.loads(unix_port.run(script))
    scaled = [round(count(found["erases"]) * 3652.5 / DAYS, -2) for count in (sum, max)]
    reach = [f"{days:,.1f}" for days in found["reach_days"]]
    return [*(f"{erases:,.0f}" for erases in scaled), *reach]
