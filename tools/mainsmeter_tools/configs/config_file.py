"""Users' config files on the computer, read and checked by the device's own code."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mainsmeter import MeterError, _service
from mainsmeter_tools.display.terminal import warn
from mainsmeter_tools.errors import UserError


@contextmanager
def _blaming(name: object) -> Iterator[None]:
    try:
        yield
    except MeterError as error:
        text = str(error)
        raise UserError(text if text.startswith(str(name)) else f"{name}: {text}") from None
    except OSError as error:
        raise UserError(f"{name}: {error.strerror}; check the path given to --config") from None


def read(path: Path) -> Any:
    with _blaming(path):
        config, remark = _service.read_config(str(path))
    if remark:
        warn(remark)
    return config


def parse(data: bytes, name: str) -> Any:
    """As `read`, for a file that came from a board."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "config")
        path.write_bytes(data)
        try:
            return _service.read_config(str(path))[0]
        except MeterError as error:
            raise UserError(str(error).replace(str(path), name)) from None


def check(
    config: Any, name: object, board: str | None = None, wired: bool = True
) -> _service.Settings:
    with _blaming(name):
        return _service.check_config(config, board, wired)
