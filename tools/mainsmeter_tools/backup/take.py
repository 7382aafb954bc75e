"""`mainsmeter backup`."""

import tempfile
from datetime import datetime
from pathlib import Path
from typing import Any

from mainsmeter._service import CONFIG_FILE

from .. import config_file
from ..errors import UserError
from ..link import Link
from ..terminal import warn
from . import board
from .file import Backup


def take(link: Link) -> Backup:
    """The meter goes on measuring."""
    board.prepare(link)
    config = _config(link)
    totals, history = board.read(link, with_history=True)
    if config is None and totals is None and not history:
        raise UserError("the board has no config, totals or history; is it the right one?")
    if totals and totals.get("doubt"):
        warn("The board's totals began at 0, and it is still waiting for the broker's copy.")
    path = certificate_path(config)
    made = datetime.now().astimezone().isoformat(" ", "seconds")
    return Backup(made, config, link.read_file(path) if path else None, totals, history)


def certificate_path(config: dict[str, Any] | None) -> str | None:
    mqtt = (config or {}).get("mqtt")
    path = mqtt.get("ca") if isinstance(mqtt, dict) else None
    return path if isinstance(path, str) else None


def _config(link: Link) -> dict[str, Any] | None:
    data = link.read_file(CONFIG_FILE)
    if data is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, CONFIG_FILE)
        path.write_bytes(data)
        try:
            config = config_file.read(path)
            config_file.check(config, path, wired=False)
        except UserError as error:
            cause = str(error).replace(str(path), CONFIG_FILE)
            warn(f"The board's config is left out, since it could not be restored: {cause}")
            return None
    return dict(config)
