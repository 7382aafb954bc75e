"""`mainsmeter backup`."""

from datetime import datetime
from typing import Any

from mainsmeter._service import CONFIG_FILE
from mainsmeter_tools.board import stored
from mainsmeter_tools.board.link import Link
from mainsmeter_tools.configs import calibration, config_file
from mainsmeter_tools.display.terminal import warn
from mainsmeter_tools.errors import UserError

from . import board
from .file import Backup


def take(link: Link) -> Backup:
    """The meter goes on measuring."""
    board.prepare(link)
    config = _config(link)
    totals, history = board.read(link, with_history=True)
    if config is None and totals is None and not history:
        raise UserError("the board has no config, totals or history; is it the right one?")
    if totals and totals.get("doubt") in ("none", "damaged"):
        warn("The board's totals began at 0, and it is still waiting for the broker's copy.")
    path = (config or {}).get("mqtt", {}).get("ca")
    made = datetime.now().astimezone().isoformat(" ", "seconds")
    certificate = path and (link.read_file(path) if path[0] == "/" else link.read_own(path))
    found = calibration.parse(link.read_own(stored.CALIBRATION))
    return Backup(made, config, certificate or None, totals, history, found)


def _config(link: Link) -> dict[str, Any] | None:
    data, name = link.read_own(CONFIG_FILE), f"the board's {CONFIG_FILE}"
    if data is None:
        return None
    try:
        config = config_file.parse(data, name)
        config_file.check(config, name, wired=False)
    except UserError as error:
        warn(f"The config is left out, since it could not be restored: {error}")
        return None
    return dict(config)
