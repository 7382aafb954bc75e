"""`mainsmeter restore`. Whatever can refuse it does so before the board is changed."""

import contextlib
import json
import tempfile
from binascii import crc32
from math import ceil
from pathlib import Path
from typing import Any

from mainsmeter._service import CONFIG_FILE
from mainsmeter_tools.board import stored
from mainsmeter_tools.board.files import replace
from mainsmeter_tools.board.firmware import inspect
from mainsmeter_tools.board.link import Link
from mainsmeter_tools.configs import calibration, certificate, config_file
from mainsmeter_tools.display.terminal import progress, warn
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.packing import build

from . import board, totals
from .file import Backup

_BLOCK_BYTES = 4096
_INLINE_BYTES = 128  # the least that littlefs keeps in a folder's own block, on any board
_SPARE_BLOCKS = 8  # for the config, the totals and the history's folder
_UNFINISHED = "mainsmeter-restoring.json"  # it names the backup, until that is all in place


def restore(link: Link, backup: Backup, allow_lower: bool, keep_totals: bool = False) -> None:
    board.prepare(link)
    link.check_version()
    files = _config_files(link, backup)
    renamed = _renamed(backup.config) | _renamed(_boards_config(link))
    mark = json.dumps({"version": 1, "made": backup.made}).encode()
    present, _ = board.read(link, with_history=False)
    # A meter that has counted on after an unfinished restore is no reason to refuse the rest.
    unfinished = link.read_own(_UNFINISHED) == mark
    if backup.totals and present and not (allow_lower or keep_totals or unfinished):
        totals.refuse_lower(backup.totals, present, renamed)
    _check_room(link, backup)

    link.stop_meter()
    try:
        link.write_file(link.home + _UNFINISHED, mark)
        present, _ = board.read(link, with_history=False)
        for name, content in files.items():
            replace(link, link.home + name, content)
        if files:
            link.write_file(link.home + stored.CALIBRATION, calibration.encode(backup.calibration))
        _write_history(link, backup.history)
        if keep_totals:
            record = totals.kept(present, renamed, _names(backup.config))
        else:
            record = totals.merged(backup.totals, present, renamed, allow_lower)
        _write_totals(link, record, backup.totals if backup.history else present)
    except UserError as error:
        raise UserError(f"{error}. The restore is unfinished and the meter is stopped") from None
    _restart(link)


def _boards_config(link: Link) -> Any:
    with contextlib.suppress(UserError):
        return config_file.parse(link.read_own(CONFIG_FILE) or b"{}", CONFIG_FILE)


def _names(config: Any) -> list[str]:
    if config is None:
        return []
    settings = config_file.check(config, "", wired=False)
    return [*settings.names, *settings.sum_names]


def _renamed(config: Any) -> dict[str, str]:
    """The present name of each that a config has as a `was`."""
    try:
        return {old: new for new, old in config_file.check(config, "", wired=False).was.items()}
    except UserError:
        return {}


def _check_room(link: Link, backup: Backup) -> None:
    def blocks(sizes: list[int]) -> int:
        return sum(ceil(size / _BLOCK_BYTES) for size in sizes if size > _INLINE_BYTES)

    _, block_bytes, size, _, free, *_ = link.ask(f"os.statvfs({link.home!r} or os.getcwd())")
    if not 0 <= free <= size:  # a full littlefs can count below 0, which wraps
        free = 0
    elif block_bytes == _BLOCK_BYTES:  # MicroPython counts each folder's two blocks twice
        free += 2 * link.ask(f"_folders({link.top!r})")
    replaced = board.history_paths(link) if backup.history else []
    needed = blocks([len(data) for data in backup.history.values()]) + _SPARE_BLOCKS
    needed -= blocks(link.ask(f"[os.stat(_path)[6] for _path in {replaced!r}]"))
    if (short := needed * _BLOCK_BYTES - free * block_bytes) > 0:
        raise UserError(
            f"the board lacks {short // 1024} KiB for this backup; delete some files, or add "
            "--keep-history"
        )


def _config_files(link: Link, backup: Backup) -> dict[str, bytes]:
    """The config and its certificate, checked for this board as a deploy would check them."""
    if backup.config is None:
        return {}
    try:
        profile, _ = inspect(link, None, backup.config.get("board"))
        settings = config_file.check(backup.config, "the backup's config", profile)
    except UserError as error:
        raise UserError(f"{error}. Or deploy a config that suits, and add --keep-config") from None
    with tempfile.TemporaryDirectory() as empty:
        files = certificate.to_copy(
            settings,
            Path(empty, CONFIG_FILE),
            lambda path: backup.certificate or link.read_own(path),
        )
    text = json.dumps(backup.config, indent=2, ensure_ascii=False) + "\n"
    return files | {CONFIG_FILE: text.encode()}


def _write_totals(link: Link, record: dict[str, Any] | None, rows: dict[str, Any] | None) -> None:
    """In format 1. The history's last row is saved with the totals: it is that of `rows`."""
    if record is None:
        return
    record = {key: value for key, value in record.items() if key not in totals.OF_THE_HISTORY}
    record |= {key: rows[key] for key in totals.OF_THE_HISTORY if rows and key in rows}
    line = json.dumps(record | {"version": 1, "sequence": 2}).encode()
    for name in stored.TOTALS:
        link.write_file(link.home + name, b"%s\n%08x\n" % (line, crc32(line)))


def _write_history(link: Link, files: dict[str, bytes]) -> None:
    """The eras go first and come last, so that they never explain another history's rows."""
    if not files:
        return
    old = sorted(board.history_paths(link), key=lambda path: "/eras-" not in path)
    link.run(f"for _path in {old!r}: os.remove(_path)")
    link.run(f"try: os.mkdir({link.home + board.HISTORY!r})\nexcept OSError: pass")
    with progress("Writing") as advance:
        for done, name in enumerate(sorted(files, key=lambda name: name.startswith("eras-")), 1):
            link.write_file(f"{link.home}{board.HISTORY}/{name}", files[name])
            advance(done / len(files))


def _restart(link: Link) -> None:
    """A main.py of the user's own may never give the prompt back, so it is not waited for."""
    ours = link.read_file(link.top + "main.py") == build.main_py()
    finish = f"__import__('os').remove({link.home + _UNFINISHED!r})"
    if not ours:
        link.run(finish)
    printed = link.restart(wait=ours).printed
    if printed:
        warn(printed)
    if ours:
        link.run(finish)
        with contextlib.suppress(UserError):  # if it did not start, `printed` has said why
            link.find_meter()  # this gives its history the time
