"""Opening the history at the start, and beginning an era when its rows change their meaning.

A new era begins when the date is lost or found, when the clock steps back, and when the names
change. It begins on a new day of meter time, so that no hour's or day's row lies in two.
The list is kept in two files alike, each a sealed record.
"""

import os
from binascii import a2b_base64

from ..._runtime import TYPE_CHECKING, clock, const
from .. import Later, explain, seal, unpack, unseal
from .archive import Row, Tier, append, slot_end

if TYPE_CHECKING:
    from . import Recorder

    Names = list[list[str]]  # those of the currents, and those of the sums
    # start, end, offset, sure, names: the rows from `start` to `end`, though the newest era's `end`
    # means nothing. `offset` turns meter time into Unix time, and is None until the date is known.
    # The dates of rows before `sure` are guessed.
    Era = tuple[int, int, int | None, int, Names]

_VERSION = const(1)
_DAY_S = const(86_400)
_SMALL_STEP_S = const(60)  # a clock that moves by less is only being trimmed
_MOST_ERAS = const(100)
_LONGEST_GAP_S = const(40 * 86_400)  # longer ones are left out of meter time, to keep it small
_ENOENT = const(2)
# Name, period and share. With 25 segments in all, these hold a week, three months and two years
# of four currents.
_TIERS = const((("minutes", 300, 32), ("hours", 3600, 44), ("days", 86_400, 24)))


def resume(recorder: "Recorder", note: "str | None") -> None:
    """Give a new recorder what is in flash. `note` is the row that was open at the last save."""
    try:
        files = os.listdir(recorder.folder)
    except OSError:
        files = []
    for name, period_s, share in _TIERS:
        tier = Tier("%s/%s-" % (recorder.folder, name), period_s, share)
        _scan(tier, [file[len(name) + 1 :] for file in files if file.startswith(name + "-")])
        recorder.tiers.append(tier)
    try:
        eras = _load(recorder)
    except Later:
        recorder.problem = "history is not being kept: it is from a later mainsmeter; upgrade again"
        return
    if recorder.stored_to() and not eras:  # rows that nothing explains
        recorder.problem = (
            "the history was damaged and has begun anew; restore a backup if you have one"
        )
    if note and eras:
        _recover(recorder, note, eras[-1])

    start = recorder.stored_to()
    undated = eras and eras[-1][2] is None
    if undated:  # nobody knows how long the meter was off
        first, end, _, _, names = eras[-1]
        start = max(start, first)
        eras[-1] = first, end, None, start, names
    if not (undated and names == recorder.names):
        start = _begin(eras, start, None, recorder.names)
    _adopt(recorder, eras, start, 0)
    if (unix_s := clock.now()) is not None:
        set_clock(recorder, unix_s)


def set_clock(recorder: "Recorder", unix_s: int) -> None:
    """Have the rows go on from this time."""
    uptime_s, eras = recorder.uptime_s, recorder.eras[:]
    start, _, offset, _, _ = eras[-1]
    if offset is None and recorder.stored_to() <= start:
        # The usual start: the date comes within the first row, which then needs no era.
        eras.pop()
        age_s = uptime_s + recorder.shift - recorder.opened[0]
        unix_s, uptime_s = unix_s - age_s, uptime_s - age_s
    else:
        recorder.flush()
    _adopt(recorder, eras, _date(eras, recorder.stored_to(), unix_s, recorder.names), uptime_s)


def _adopt(recorder: "Recorder", eras: "list[Era]", start: int, uptime_s: int) -> None:
    """Go on with these eras. The open row begins at `start` in meter time, which was `uptime_s`."""
    oldest = min([tier.start for tier in recorder.tiers])  # eras that end before it have no rows
    eras = [era for era in eras[-_MOST_ERAS:-1] if era[1] > oldest] + eras[-1:]
    names: list[Names] = []
    for era in eras:
        if era[4] not in names:
            names.append(era[4])
    listed = [era[:4] + (names.index(era[4]),) for era in eras]
    record = seal({"version": _VERSION, "names": names, "eras": listed})
    unsaved, opened = [(path, record) for path in _paths(recorder)], (start, recorder.opened[1])
    recorder.shift = start - uptime_s
    recorder.eras, recorder.unsaved, recorder.opened = eras, unsaved, opened


def _date(eras: "list[Era]", end: int, unix_s: int, names: "Names") -> int:
    """Go on at a known time, with rows stored up to `end`. Returns the meter time."""
    if eras:
        end = _end_last(eras, end)
        # Lay the undated eras end to end before now, as if the meter had never been off.
        at, before_s = len(eras) - 1, unix_s
        while at >= 0 and eras[at][2] is None:
            first, last, _, sure, theirs = eras[at]
            eras[at] = first, last, before_s - last, sure, theirs
            at, before_s = at - 1, before_s - (last - first)
        offset = eras[-1][2] or 0
        ahead_s = unix_s - offset - end
        in_step = offset % _DAY_S == 0 and -_SMALL_STEP_S <= ahead_s <= _LONGEST_GAP_S
        if in_step and eras[-1][4] == names:
            return end + max(0, ahead_s)
    return _begin(eras, end, unix_s, names)


def _begin(eras: "list[Era]", end: int, unix_s: "int | None", names: "Names") -> int:
    """Add an era after the rows that are stored up to `end`. Returns its start."""
    if eras:
        end = _end_last(eras, end)
    start = end - end % _DAY_S + _DAY_S + (unix_s or 0) % _DAY_S
    eras.append((start, start, None if unix_s is None else unix_s - start, 0, names))
    return start


def _end_last(eras: "list[Era]", end: int) -> int:
    start, _, offset, sure, names = eras[-1]
    eras[-1] = start, max(end, start), offset, sure, names
    return eras[-1][1]


def _paths(recorder: "Recorder") -> "list[str]":
    return [recorder.folder + "/eras-a", recorder.folder + "/eras-b"]


def _load(recorder: "Recorder") -> "list[Era]":
    """The first copy is written first, so it counts if it is sound."""
    eras: list[Era] = []
    for path in _paths(recorder):
        try:
            with open(path, "rb") as file:
                record = file.readline() + file.readline()
            if not record.strip():
                continue  # the power failed as it was made
            stored = unseal(record, _VERSION)
            # The config's names in place of their copies, to spare the heap.
            names = [recorder.names if each == recorder.names else each for each in stored["names"]]
            eras = eras or [
                (start, end, offset, sure, names[which])
                for start, end, offset, sure, which in stored["eras"]
            ]
        except (OSError, ValueError, KeyError, TypeError) as error:
            if getattr(error, "errno", None) != _ENOENT:
                recorder.remark = "%s was damaged; its copy was used, and nothing is lost" % path
    return eras


def _scan(tier: Tier, names: "list[str]") -> None:
    """Find a tier's segments and its open page, and any damage. `names` lack its stem."""
    tier.segments = sorted([int(name) for name in names if name.isdigit()])
    end = 0
    for segment in tier.segments:
        for page in tier.read(segment):
            if page[0] > end > 0:
                tier.damaged = tier.damaged or tier.stem + str(segment)
            end = page[1]
    tier.page = end, end, b""
    for page in tier.read("open"):
        if page[1] > end:
            tier.page = page


def _recover(recorder: "Recorder", note: str, era: "Era") -> None:
    """Store as much of the row that was open at a power cut as is not stored yet."""
    numbers = list(unpack(a2b_base64(note)))
    era_start, start, span, seconds = numbers[:4]
    row, tiers = Row(start, start + span, seconds, numbers[4:]), recorder.tiers
    start = max(start, recorder.stored_to())
    while era_start == era[0] and start < row.end:
        try:
            list(append(row.part(start, slot_end(start)), tiers[0], tiers))
        except OSError as error:
            recorder.failure = explain(error)
        start = slot_end(start)
