"""Deploying to MicroPython, over its serial port."""

from pathlib import Path
from typing import NamedTuple

from mainsmeter._service import CONFIG_FILE
from mainsmeter_tools.board import files, stored
from mainsmeter_tools.board.firmware import inspect
from mainsmeter_tools.board.link import Link, OutOfMemory, Unplugged, connect
from mainsmeter_tools.configs import certificate
from mainsmeter_tools.display.terminal import err, warn
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.packing import build

from . import verdict
from .config import Choice


class _Plan(NamedTuple):
    board: str
    library: dict[str, bytes]
    others: dict[str, bytes]  # in place of files that may be the user's
    calibration: bytes | None


def deploy(
    port: str, config_path: Path | None, board: str | None, debug: bool = False,
    replace_calibration: bool = False,
) -> None:  # fmt: skip
    choice = Choice(config_path, board, replace_calibration)
    with connect(port) as link:
        # Whatever can be refused comes first, while the old meter still runs, if it leaves room.
        try:
            plan = _plan(link, choice, config_path, debug)
        except OutOfMemory:
            _clear(link)
            try:
                plan = _plan(link, choice, config_path, debug)
            except UserError:
                link.restart(wait=False)
                raise
        _clear(link)
        files.install(link, plan.library)
        for path, content in plan.others.items():
            files.replace(link, path, content)
        if plan.calibration:
            link.write_file(link.home + stored.CALIBRATION, plan.calibration)
        if link.top + "main.py" not in plan.others:
            link.restart(wait=False)
            err.print(f"Deployed for {plan.board}. Your own main.py is kept, and is starting.")
            return
        try:
            _start(link, f"Deployed for {plan.board}.")
        except OutOfMemory as error:
            cure = ", or deploy without --debug" if debug else ""
            instead = _fall_back(link, choice, keep=link.home + CONFIG_FILE not in plan.others)
            raise UserError(f"{error}{cure}. {instead}") from None


def _plan(link: Link, choice: Choice, config_path: Path | None, debug: bool) -> _Plan:
    choice.meet(link.read_own(CONFIG_FILE))
    board, arch = inspect(link, choice.board, choice.board_on_the_board)
    own = certificate.to_copy(choice.in_force(board), config_path, link.read_own)
    calibration = choice.inherit(board, link.read_own)
    if (config := choice.to_write(board)) is not None:
        own[CONFIG_FILE] = config
    others = {link.home + name: content for name, content in own.items()}
    if not _is_own(link.read_file(link.top + "main.py")):
        others[link.top + "main.py"] = build.main_py()
    return _Plan(board, build.library(board, arch=arch, debug=debug), others, calibration)


def _clear(link: Link) -> None:
    """Have the meter save its totals, and empty the board's memory."""
    try:
        link.stop_meter()
    except OutOfMemory:
        warn("The meter had too little memory to stop, so it goes on from its last save.")
    link.soft_reset()


def _start(link: Link, news: str) -> None:
    restart = link.restart(wait=True)
    verdict.check_start(link, restart)
    err.print(news)
    verdict.show_reading_and_outputs(link, restart)


def _fall_back(link: Link, choice: Choice, keep: bool) -> str:
    """Get the board measuring with less, and say how. With `keep`, its config has no copy yet."""
    _clear(link)
    path = link.home + CONFIG_FILE
    wanted = link.read_file(path)
    for content, words in choice.fallbacks():
        if keep:
            files.replace(link, path, content)
        else:
            link.write_file(path, content)
        keep = False
        try:
            _start(link, f"That config does not fit. The board has started with {words}.")
        except Unplugged:
            raise
        except UserError:
            _clear(link)
        else:
            return f"The board is measuring with {words}."
    if wanted is not None:
        link.write_file(path, wanted)
    return "The board is not measuring, since nothing less would start. The totals are safe."


def _is_own(main_py: bytes | None) -> bool:
    """Whether this is a program of the user's that starts the meter."""
    if main_py is None or main_py.split() == build.main_py().split():  # whatever its line ends
        return False
    return b"mainsmeter" in main_py
