"""Deploying to CircuitPython, by way of its drive."""

import shutil
from pathlib import Path

from mainsmeter._service import CONFIG_FILE
from mainsmeter_tools.board import stored
from mainsmeter_tools.board.files import FOLDERS
from mainsmeter_tools.board.firmware import inspect_drive
from mainsmeter_tools.configs import config_file
from mainsmeter_tools.display.terminal import err, warn
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.packing import build

from .config import Choice


def deploy_to_drive(
    drive: Path, config_path: Path | None, board: str | None, replace_calibration: bool = False
) -> None:
    choice = Choice(config_path, board, replace_calibration)
    if choice.board and build.profile(choice.board)["arch"]:
        raise UserError(f"--drive is for CircuitPython; deploy to {choice.board} with --port")
    if not drive.is_dir():
        raise UserError(f"{drive} is not a folder; give --drive the CIRCUITPY drive's path")
    try:
        _write(drive, _files(drive, choice))
    except OSError as error:
        raise UserError(
            f"cannot write to {drive} ({error.strerror}); make room, or if boot.py has given the "
            "drive to the board, start the board without that"
        ) from error
    err.print(f"Deployed to {drive}. Readings appear on the board's serial console.")


def _files(drive: Path, choice: Choice) -> dict[str, bytes]:
    board = inspect_drive((_read(drive / "boot_out.txt") or b"").decode(errors="replace"))
    if board is None:
        board = choice.board or "circuitpython_pico"
        warn(
            f"{drive} has no boot_out.txt that names its board. Is it the CIRCUITPY drive? "
            "The meter needs an RP2040 with CircuitPython 9.2 or later."
        )
    choice.meet(_read(drive / CONFIG_FILE))
    calibration = choice.inherit(board, lambda name: _read(drive / name))
    config = choice.to_write(board)
    files = build.library(board) | ({stored.CALIBRATION: calibration} if calibration else {})
    if config is not None:
        files[CONFIG_FILE] = config
    else:
        _warn_of_a_refusal(drive / CONFIG_FILE, board)
    if b"mainsmeter" not in (_read(drive / "code.py") or b""):
        files["code.py"] = (build.ON_BOARD / "circuitpython_code.py").read_bytes()
    return files


def _warn_of_a_refusal(path: Path, board: str) -> None:
    """Nothing comes back from a drive, so this is the only place to say it."""
    try:
        if path.exists():
            config_file.check(config_file.read(path), path, board)
    except UserError as error:
        warn(f"The meter will not start until this is mended: {error}")


def _write(drive: Path, files: dict[str, bytes]) -> None:
    for folder in FOLDERS:
        shutil.rmtree(drive / folder, ignore_errors=True)
    for name, content in files.items():
        path = drive / name
        users = path.parent == drive and name != stored.CALIBRATION
        if users and _read(path) not in (None, content):
            warn(f"The drive's {name} is kept as {name}.bak.")
            path.replace(drive / f"{name}.bak")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def _read(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None
