"""Which config a board has after a deploy: the one given, or its own, and any `--board`."""

import contextlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mainsmeter._service import CONFIG_FILE, Settings
from mainsmeter_boards import NAMES
from mainsmeter_tools.board import stored
from mainsmeter_tools.configs import calibration, config_file
from mainsmeter_tools.configs.doubts import about_total
from mainsmeter_tools.display.terminal import printable, warn
from mainsmeter_tools.errors import UserError

_OLD = f"the board's {CONFIG_FILE}"
_OUTPUTS = ("wifi", "mqtt", "web", "modbus", "serial")


class Choice:
    def __init__(
        self, path: Path | None, board: str | None, replace_calibration: bool = False
    ) -> None:
        """Refuse what is wrong on any board before looking for one."""
        if board is not None and board not in NAMES:
            raise UserError(f"--board: no profile is named {board}; use one of {', '.join(NAMES)}")
        if replace_calibration and path is None:
            raise UserError("--replace-calibration: give --config, with the values to take")
        self._path = path
        self._flag = board
        self._replace_calibration = replace_calibration
        self._config: Any = None
        self._old: bytes | None = None
        if path is not None:
            self._config = config_file.read(path)
            self._add_the_flag()
            settings = config_file.check(self._config, path, board, wired=self.board is not None)
            if warning := about_total(settings):
                warn("Warning: " + warning)

    @property
    def board(self) -> str | None:
        """The profile that the user asks for now, if any."""
        return self._flag or (self._named() if self._path else None)

    @property
    def board_on_the_board(self) -> str | None:
        """The profile that an earlier deploy saved, if that config stays."""
        return None if self._path else self._named()

    def meet(self, old: bytes | None) -> None:
        """Take up the board's own config, unless another was given."""
        self._old = old
        if self._path is not None or old is None:
            return
        try:
            self._config = config_file.parse(old, _OLD)
        except UserError:
            if self._flag:  # else the board itself will say what is wrong
                raise

    def inherit(self, board: str, read: Callable[[str], bytes | None]) -> bytes | None:
        """After `meet`: keep the board's calibration, and say which counters are left behind.

        `read` gives the meter's files. Returns the new notes on calibration, if they change.
        """
        if self._path is None:
            return None
        new = config_file.check(self._config, self._path, board)
        try:
            old = config_file.check(config_file.parse(self._old or b"{}", _OLD), _OLD, wired=False)
        except UserError:
            return None
        _warn_of_counters(set(old.names + old.sum_names), new, read)
        found = calibration.parse(read(stored.CALIBRATION))
        notes = {}
        if self._old and not self._replace_calibration:
            notes = calibration.carry_over(self._config, new, old, found)
        return None if notes == found else calibration.encode(notes)

    def to_write(self, board: str) -> bytes | None:
        """The new file, checked for `board`, or None if the board's own stays as it is."""
        if self._path is None and self._flag in (None, self._named()):
            return None
        if self._path is None:
            self._config = {} if self._config is None else self._config
            self._add_the_flag()
        config_file.check(self._config, self._path or _OLD, board)
        return _encode(self._config)

    def fallbacks(self) -> Iterator[tuple[bytes, str]]:
        """The files to try in turn if this config is too much for the board, and what each is."""
        if self._path is not None and self._old not in (None, _encode(self._config)):
            yield self._old or b"", "the config that it had before"
        config = last = self._config if isinstance(self._config, dict) else {}
        for unwanted in (_OUTPUTS, (*_OUTPUTS, "history", "divert")):
            less = {key: value for key, value in config.items() if key not in unwanted}
            if less != last:
                left_out = ", ".join(key for key in config if key in unwanted)
                yield _encode(less), f"{self._path or 'its config'}, but without {left_out}"
            last = less

    def in_force(self, board: str) -> Settings | None:
        """What the meter will start with, or None if it will refuse the board's own config."""
        with contextlib.suppress(UserError):
            return config_file.check(self._config or {}, _OLD, board)
        return None

    def _add_the_flag(self) -> None:
        if self._flag and isinstance(self._config, dict):
            self._config |= {"board": self._flag}

    def _named(self) -> str | None:
        name = self._config.get("board") if isinstance(self._config, dict) else None
        return name if name in NAMES else None


def _warn_of_counters(had: set[str], new: Settings, read: Callable[[str], bytes | None]) -> None:
    left = had - {*new.names, *new.sum_names, *new.was.values()}
    try:
        totals = stored.totals(read) if left else None
    except UserError:
        return  # the meter will say that it cannot read them
    for name, (imported, exported, _) in stored.named(totals).items() if totals else ():
        if name in left and (imported or exported):
            warn(
                f"This config leaves the counter of {printable(name)} behind, with {imported:,} Wh "
                f"import and {exported:,} export. It stays on the board: to go on with it, give "
                f'its circuit "was": "{printable(name)}" and deploy again.'
            )


def _encode(config: dict[str, Any]) -> bytes:
    return (json.dumps({"version": 1} | config, indent=2, ensure_ascii=False) + "\n").encode()
