"""Deploying to MicroPython, over its serial port."""

from pathlib import Path

from mainsmeter._service import CONFIG_FILE

from .. import build
from ..link import connect
from ..terminal import err
from . import certificate, files, verdict
from .config import Choice
from .firmware import inspect


def deploy(port: str, config_path: Path | None, board: str | None, debug: bool = False) -> None:
    choice = Choice(config_path, board)
    with connect(port) as link:
        # Whatever can be refused comes first, while the old meter still runs.
        choice.meet(link.read_file(CONFIG_FILE))
        board, arch = inspect(link, choice.board, choice.board_on_the_board)
        config = choice.to_write(board)
        wanted = certificate.to_copy(choice.in_force(board), config_path, link.read_file)
        if config is not None:
            wanted[CONFIG_FILE] = config
        own_main = _is_own(link.read_file("main.py"))
        if not own_main:
            wanted["main.py"] = build.main_py()
        library = build.library(board, arch=arch, debug=debug)

        link.stop_meter()
        link.soft_reset()
        files.install(link, library)
        for path, content in wanted.items():
            files.replace(link, path, content)
        restart = link.restart(wait=not own_main)
        if own_main:
            err.print(f"Deployed for {board}. Your own main.py is kept, and is starting.")
            return
        verdict.check_start(link, restart)
        err.print(f"Deployed for {board}.")
        verdict.show_reading_and_outputs(link, restart)


def _is_own(main_py: bytes | None) -> bool:
    """Whether this is a program of the user's that starts the meter."""
    if main_py is None or main_py.split() == build.main_py().split():  # whatever its line ends
        return False
    return b"mainsmeter" in main_py
