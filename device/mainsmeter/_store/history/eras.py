"""What the times and the columns of the rows mean.

A new era begins when the date is lost or found, when the clock steps back, and when the names
change. It begins on a new day of meter time, so that no hour's or day's row lies in two.
The list is kept in two files alike, each a line of JSON and then the line's CRC-32.
"""

import os

from ..._runtime.compat import Any, const
from ..plain import Later, seal, unseal
from .archive import DAY_S

SMALL_STEP_S = const(60)  # a clock that moves by less is only being trimmed
_VERSION = const(1)
_MOST_ERAS = const(100)
_LONGEST_GAP_S = const(40 * 86_400)  # longer ones are left out of meter time, to keep it small
_ENOENT = const(2)


class Era:
    """The rows from `start` to `end`; the newest era's `end` means nothing.

    `offset` turns meter time into Unix time, and is None until the date is known. The dates of
    rows before `sure` are guessed. `names` are those of the currents, and those of the sums.
    """

    def __init__(
        self, start: int, end: int, offset: "int | None", sure: int, names: "list[list[str]]"
    ) -> None:
        self.start = start
        self.end = end
        self.offset = offset
        self.sure = sure
        self.names = names


class Eras:
    def __init__(self, folder: str) -> None:
        self.all: list[Era] = []
        self.later = False  # whether a later release wrote the history
        self.damaged = ""  # the path of a copy that could not be read
        self._folder = folder
        self._paths = [folder + "/eras-a", folder + "/eras-b"]
        self._unsaved = False
        for path in self._paths:
            self._load(path)
        if self.later:
            self.all = []

    def resume_undated(self, end: int, names: "list[list[str]]") -> int:
        """Go on after a start, with rows stored up to `end`. Returns the meter time."""
        self._unsaved = True
        last = self.all[-1] if self.all else None
        if last and last.offset is None:
            last.sure = end = max(end, last.start)  # nobody knows how long the meter was off
            if last.names == names:
                return end
        return self._begin(end, None, names)

    def resume_dated(self, end: int, names: "list[list[str]]", unix_s: int) -> int:
        """Go on at a known time, with rows stored up to `end`. Returns the meter time."""
        self._unsaved = True
        if self.all:
            last = self.all[-1]
            last.end = end = max(end, last.start)
            self._date(unix_s)
            offset = last.offset or 0
            ahead_s = unix_s - offset - end
            in_step = offset % DAY_S == 0 and -SMALL_STEP_S <= ahead_s <= _LONGEST_GAP_S
            if in_step and last.names == names:
                return end + max(0, ahead_s)
        return self._begin(end, unix_s, names)

    def save(self, oldest: int) -> None:
        """If they have changed. Those that end before `oldest` have no rows left."""
        if not self._unsaved:
            return
        self.all = [era for era in self.all[-_MOST_ERAS:-1] if era.end > oldest] + self.all[-1:]
        record = self._encode()
        try:
            os.mkdir(self._folder)
        except OSError:
            pass  # it is there already, or else the write says what is wrong
        for path in self._paths:
            with open(path, "wb") as file:
                file.write(record)
        self._unsaved = False

    def _date(self, unix_s: int) -> None:
        """Lay the undated eras end to end before `unix_s`, as if the meter had never been off."""
        for era in reversed(self.all):
            if era.offset is not None:
                return
            era.offset = unix_s - era.end
            unix_s -= era.end - era.start

    def _begin(self, end: int, unix_s: "int | None", names: "list[list[str]]") -> int:
        if self.all:
            self.all[-1].end = end = max(end, self.all[-1].start)
        start = end - end % DAY_S + DAY_S + (unix_s or 0) % DAY_S
        self.all.append(Era(start, start, None if unix_s is None else unix_s - start, 0, names))
        return start

    def _encode(self) -> bytes:
        names: list[Any] = []
        eras = []
        for era in self.all:
            if era.names not in names:
                names.append(era.names)
            eras.append([era.start, era.end, era.offset, era.sure, names.index(era.names)])
        return seal({"version": _VERSION, "names": names, "eras": eras})

    def _load(self, path: str) -> None:
        """The first copy is written first, so it counts if it is sound."""
        try:
            with open(path, "rb") as file:
                record = file.readline() + file.readline()
            if not record.strip():
                return  # the power failed as it was made
            stored = unseal(record, _VERSION)
            if not self.all:
                self.all = [
                    Era(start, end, offset, sure, stored["names"][which])
                    for start, end, offset, sure, which in stored["eras"]
                ]
        except Later:
            self.later = True
        except (OSError, ValueError, KeyError, TypeError) as error:
            if getattr(error, "errno", None) != _ENOENT:
                self.damaged = path
