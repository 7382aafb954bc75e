"""Which config a board has after a deploy: the one given, or its own, and any `--board`."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mainsmeter._service import CONFIG_FILE, Settings
from mainsmeter_boards import NAMES

from .. import config_file
from ..errors import UserError

_OLD = f"the board's {CONFIG_FILE}"
_OUTPUTS = ("wifi", "mqtt", "web", "serial")


class Choice:
    def __init__(self, path: Path | None, board: str | None) -> None:
        """Refuse what is wrong on any board before looking for one."""
        if board is not None and board not in NAMES:
            raise UserError(f"--board: no profile is named {board}; use one of {', '.join(NAMES)}")
        self._path = path
        self._flag = board
        self._config: Any = None
        self._old: bytes | None = None
        if path is not None:
            self._config = config_file.read(path)
            self._add_the_flag()
            config_file.check(self._config, path, board, wired=self.board is not None)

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
        for unwanted in (_OUTPUTS, (*_OUTPUTS, "history")):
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


def _encode(config: dict[str, Any]) -> bytes:
    return (json.dumps({"version": 1} | config, indent=2, ensure_ascii=False) + "\n").encode()
