"""`mainsmeter deploy`: put the meter on a board, keeping its config and totals."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

from mainsmeter._service import CONFIG_FILE
from mainsmeter_boards import NAMES, identify

from . import build, config_file
from .errors import UserError
from .link import Link, connect
from .terminal import err, out, progress, warn

_OLDEST = (1, 25)
_MPY_VERSION = 6 | 3 << 8  # of sys.implementation._mpy, less the architecture
_ARCHES = {4: "armv6m", 7: "armv7emsp", 10: "xtensawin", 11: "rv32imc"}
_FOLDERS = ("lib/mainsmeter", "lib/mainsmeter_boards")
_SURVEY = """
import binascii, hashlib, os
def _survey(folder, found):
    try: entries = list(os.ilistdir(folder))
    except OSError: return found
    for entry in entries:
        path = folder + '/' + entry[0]
        if entry[1] == 0x4000: _survey(path, found)
        else:
            with open(path, 'rb') as file:
                found[path] = binascii.hexlify(hashlib.sha256(file.read()).digest()).decode()
    return found
"""


def deploy(port: str, config_path: Path | None, board: str | None) -> None:
    config = _read_config(config_path, board)
    with connect(port) as link:
        board, arch = inspect(link, board or (config or {}).get("board"))
        old_config = link.read_file(CONFIG_FILE)
        if config is not None:
            config_file.check(config, config_path, board)
        files = build.library(board, arch=arch)
        link.stop_meter()
        link.soft_reset()
        install(link, files)
        if config is not None:
            _replace(link, CONFIG_FILE, old_config, _as_file(config))
        old_main = link.read_file("main.py")
        own_main = old_main not in (None, build.main_py()) and b"mainsmeter" in (old_main or b"")
        if not own_main:
            _replace(link, "main.py", old_main, build.main_py())
        printed = link.restart(wait=not own_main).printed
        err.print(f"Deployed for {board}." + " Your own main.py is kept." * own_main)
        if not own_main:
            _show_first_reading(link, printed)


def deploy_to_drive(drive: Path, config_path: Path | None, board: str | None) -> None:
    board = board or "circuitpython_pico"
    config = _read_config(config_path, board)
    if build.profile(board)["arch"]:
        raise UserError(f"--drive is for CircuitPython; deploy to {board} with --port")
    if not drive.is_dir():
        raise UserError(f"{drive} is not a folder; give --drive the CIRCUITPY drive's path")
    program = (build.ON_BOARD / "circuitpython_code.py").read_bytes()
    files = build.library(board)
    code = drive / "code.py"
    if not (code.exists() and b"mainsmeter" in code.read_bytes()):
        files["code.py"] = program
    if config is not None:
        files[CONFIG_FILE] = _as_file(config)
    try:
        for folder in _FOLDERS:
            shutil.rmtree(drive / folder, ignore_errors=True)
        for name, content in files.items():
            path = drive / name
            if path.parent == drive and path.exists() and path.read_bytes() != content:
                warn(f"The drive's {name} is kept as {name}.bak.")
                path.replace(drive / f"{name}.bak")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise UserError(
            f"cannot write to {drive} ({error.strerror}); make room, or if boot.py has given the "
            "drive to the board, start the board without that"
        ) from error
    err.print(f"Deployed to {drive}. Readings appear on the board's serial console.")


def inspect(link: Link, wanted: str | None) -> tuple[str, str]:
    """The board's profile and architecture, if its firmware will do."""
    link.run("import sys\n_i = sys.implementation")
    name, version, machine, mpy = link.ask(
        "[_i.name, _i.version[:3], getattr(_i, '_machine', ''), getattr(_i, '_mpy', 0)]"
    )
    release = ".".join(map(str, version))
    if name == "circuitpython":
        raise UserError("this board runs CircuitPython; use deploy --drive with its drive's path")
    if tuple(version) < _OLDEST:
        raise UserError(f"MicroPython {release} is too old; install 1.25 or later on the board")
    board = identify(name, machine) or wanted
    if board is None:
        raise UserError(f"no profile matches {machine}; give --board, one of {', '.join(NAMES)}")
    if wanted:
        config_file.check({"board": wanted}, "--board", board)
    arch = _ARCHES.get(mpy >> 10 & 15)
    if arch is None or mpy & 1023 != _MPY_VERSION:
        raise UserError(
            f"MicroPython {release} on {machine} cannot load this mpy-cross's native code; "
            "install with `mpremote mip install ./package.json` instead"
        )
    return wanted or board, arch


def install(link: Link, files: dict[str, bytes]) -> None:
    """Make the board's copy of the library the same as `files`."""
    link.run(_SURVEY)
    present: dict[str, str] = {}
    for folder in _FOLDERS:
        present |= link.ask(f"_survey({folder!r}, {{}})")
    # A .py left by mip would be imported in place of the new .mpy.
    link.run(f"for _path in {sorted(present.keys() - files.keys())!r}: os.remove(_path)")
    folders = sorted(
        {str(parent.as_posix()) for name in files for parent in Path(name).parents[:-1]}
    )
    link.run(f"for _path in {folders!r}:\n try: os.mkdir(_path)\n except OSError: pass")
    changed = [n for n in files if present.get(n) != hashlib.sha256(files[n]).hexdigest()]
    with progress("Copying") as advance:
        for done, name in enumerate(changed, 1):
            link.write_file(name, files[name])
            advance(done / len(changed))


def _read_config(path: Path | None, board: str | None) -> Any:
    """Refuse what is wrong on any board before looking for one."""
    if board is not None and board not in NAMES:
        raise UserError(f"--board: no profile is named {board}; use one of {', '.join(NAMES)}")
    if path is None:
        return None
    config = config_file.read(path)
    named = board is not None or (isinstance(config, dict) and "board" in config)
    config_file.check(config, path, board, wired=named)
    return config


def _as_file(config: dict[str, Any]) -> bytes:
    return (json.dumps({"version": 1} | config, indent=2, ensure_ascii=False) + "\n").encode()


def _replace(link: Link, path: str, old: bytes | None, new: bytes) -> None:
    if old == new:
        return
    if old is not None:
        link.write_file(path + ".bak", old)
        warn(f"The board's {path} is kept there as {path}.bak.")
    link.write_file(path, new)


def _show_first_reading(link: Link, printed: str) -> None:
    if not link.ask("'meter' in globals()"):
        raise UserError(f"{printed}\nThe totals are safe. Deploy again with a mended --config.")
    if printed:
        warn(printed)
    out.print(link.run("print(meter.read())").replace("\r", "").rstrip(), soft_wrap=True)
