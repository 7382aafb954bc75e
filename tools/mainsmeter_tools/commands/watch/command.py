"""Chooses a feed and a view, and passes updates from one to the other."""

import contextlib
import math
from pathlib import Path

from mainsmeter_tools.display.terminal import out
from mainsmeter_tools.errors import UserError

from . import feeds
from .lines import Lines
from .log import Log
from .screen import Screen


def watch(port: str, demo: bool, csv: Path | None, seconds: float | None) -> None:
    if demo and port != "auto":
        raise UserError("give --port for a board or --demo for the simulated house, not both")
    if seconds is not None and not seconds > 0:
        raise UserError(f"--seconds {seconds:g} is no time at all; give a number above 0")
    seconds = seconds or math.inf
    feed = feeds.demo(seconds) if demo else feeds.board(port, seconds, every_cycle=bool(csv))
    live = out.is_terminal and not out.is_dumb_terminal
    view = Screen("simulated house" if demo else port) if live else Lines()

    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        log = stack.enter_context(contextlib.closing(Log(csv))) if csv else None
        stack.callback(view.close)
        stack.callback(feed.close)
        for update in feed:
            if log:
                log.add(update.readings)
            view.show(update)
