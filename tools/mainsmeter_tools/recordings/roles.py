"""Decides which columns are the voltages and which the currents."""

from collections.abc import Sequence
from pathlib import PurePath

from mainsmeter_tools.errors import UserError

from .headings import BETWEEN_LINES, NOT_A_WAVE, Heading, Kind, fold
from .table import Table

MAX_VOLTAGES = 3
MAX_CURRENTS = 15
_MOST_LISTED = 40


def choose_columns(
    table: Table, voltage: Sequence[str], current: Sequence[str]
) -> tuple[list[Heading], list[Heading]]:
    """Follow the flags, then what the file says. With several voltages, the two lists pair up."""
    try:
        return _choose(table, voltage, current)
    except UserError:
        unread = {fold(key): cause for key, cause in table.unread.items()}
        asked = [unread[fold(flag)] for flag in (*voltage, *current) if fold(flag) in unread]
        if all(heading.is_clock for heading in table.headings):
            asked += unread.values()
        if asked:
            raise UserError(asked[0]) from None
        raise


def _choose(
    table: Table, voltage: Sequence[str], current: Sequence[str]
) -> tuple[list[Heading], list[Heading]]:
    headings = table.headings
    flagged = _resolve(headings, [*voltage, *current])
    voltages, currents = flagged[: len(voltage)], flagged[len(voltage) :]
    free = [heading for heading in headings if heading not in flagged and not heading.is_clock]
    phases = [heading for heading in _without_neutral(free) if heading.phase != NOT_A_WAVE]
    if not current:
        currents = _of_kind(phases, "current", by_unit=True)
    if not voltage:
        # Volts mark the voltage only in a file whose currents are not in a probe's volts too.
        in_amps = all(heading.measures == "current" for heading in currents)
        voltages = _of_kind(phases, "voltage", by_unit=in_amps)
    if not currents and not voltage:
        voltages = _voltages_alone(headings, phases)
    elif not voltages and not current and any(heading not in currents for heading in phases):
        raise _ask(headings, "the file does not say which column is the voltage")
    if currents and table.count_bits is None and not (voltage and current):
        voltages, currents = _pair(headings, voltages, currents, bool(voltage), bool(current))
    if len(voltages) > MAX_VOLTAGES or len(currents) > MAX_CURRENTS:
        raise _ask(headings, f"the limit is {MAX_VOLTAGES} voltages and {MAX_CURRENTS} currents")
    return voltages, currents


def _voltages_alone(headings: list[Heading], phases: list[Heading]) -> list[Heading]:
    """With no current in sight: the only signal, or the voltages if no other could be a current."""
    if len(phases) == 1:
        return phases
    voltages = _of_kind(phases, "voltage", by_unit=False)
    if not voltages or any(not h.kind and h.phase != BETWEEN_LINES for h in phases):
        raise _ask(headings, "the file does not say which column is the current")
    return voltages


def _pair(
    headings: list[Heading], voltages: list[Heading], currents: list[Heading],
    voltages_flagged: bool, currents_flagged: bool,
) -> tuple[list[Heading], list[Heading]]:  # fmt: skip
    """Where flags chose one side, keep only the same phases of the other."""
    if sum(heading.kind == "voltage" for heading in headings) > 1:
        if currents_flagged:
            voltages = _same_phases(voltages, currents) or voltages
        elif voltages_flagged:
            currents = _same_phases(currents, voltages) or currents
    if not _paired(voltages, currents):
        raise _ask(headings, "cannot tell which voltage belongs to which current")
    return voltages, currents


def _answers_to(heading: Heading) -> list[str]:
    names = [heading.text, heading.name, heading.file, PurePath(heading.file).stem]
    return [fold(name) for name in names if name]


def _resolve(headings: list[Heading], flags: list[str]) -> list[Heading]:
    wanted = [fold(flag) for flag in flags]
    named = [[h for h in headings if want in _answers_to(h)] for want in wanted]
    chosen: list[Heading] = []
    for flag, want, found in zip(flags, wanted, named, strict=True):
        # Keysight's channels are called 1 and 2: digits are names only if every flag is a name.
        if want.isdecimal() and not all(named):
            found = [heading for heading in headings if str(heading.index + 1) == want]
        if len(found) != 1:
            raise _ask(headings, f"{'more than one' if found else 'no'} column is {flag!r}")
        if found[0].is_clock:
            raise _ask(headings, f"{found[0].label} is the {found[0].kind}, not a signal")
        if found[0] in chosen:
            raise _ask(headings, f"{found[0].label} is chosen twice")
        chosen.append(found[0])
    return chosen


def _without_neutral(headings: list[Heading]) -> list[Heading]:
    """Analysers call the neutral N, or 4 when they have a fourth voltage."""
    has_fourth = any(heading.kind == "voltage" and heading.phase == "4" for heading in headings)
    neutral = ("n", "4") if has_fourth else ("n",)
    return [heading for heading in headings if not (heading.kind and heading.phase in neutral)]


def _of_kind(headings: list[Heading], kind: Kind, by_unit: bool) -> list[Heading]:
    found = [heading for heading in headings if heading.kind == kind]
    if not found and by_unit:
        return [heading for heading in headings if not heading.kind and heading.measures == kind]
    if all(heading.phase for heading in found):
        found.sort(key=lambda heading: heading.phase.zfill(4))
    return found


def _same_phases(headings: list[Heading], others: list[Heading]) -> list[Heading]:
    return [h for other in others for h in headings if h.phase and h.phase == other.phase]


def _paired(voltages: list[Heading], currents: list[Heading]) -> bool:
    if not voltages:
        return True
    if any(heading.phase == BETWEEN_LINES for heading in voltages):
        return False
    lettered = {heading.phase for heading in voltages + currents if heading.phase.isalpha()}
    if len(voltages) == 1:
        return len(lettered) <= 1
    ours, theirs = ([heading.phase for heading in side] for side in (voltages, currents))
    if lettered and len(theirs) > len(ours):
        return False
    distinct = all(h.kind and h.phase for h in voltages) and len(set(ours)) == len(ours)
    return distinct and ours[: len(theirs)] == theirs[: len(ours)]


def _ask(headings: list[Heading], cause: str) -> UserError:
    listed = [
        f"{h.index + 1} {h.text[:40] or h.name or (h.kind if h.is_clock else '')}".strip()
        for h in headings[:_MOST_LISTED]
    ]
    more = ", ..." if len(headings) > len(listed) else ""
    return UserError(
        f"{cause}; choose with --voltage COL and --current COL, by name or number "
        f"(columns: {', '.join(listed)}{more})"
    )
