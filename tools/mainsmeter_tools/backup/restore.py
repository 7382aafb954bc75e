"""`mainsmeter restore`. Whatever can refuse it does so before the board is changed."""

import contextlib
import json
import tempfile
from binascii import crc32
from math import ceil
from pathlib import Path
from typing import Any

from mainsmeter._service import CONFIG_FILE

from .. import build, config_file
from ..deploy import certificate, inspect
from ..deploy.files import replace
from ..errors import UserError
from ..link import Link
from ..terminal import printable, progress, warn
from . import board
from .file import Backup, counters

_BLOCK_BYTES = 4096
_INLINE_BYTES = 128  # the least that littlefs keeps in a folder's own block, on any board
_SPARE_BLOCKS = 8  # for the config, the totals and the history's folder


def restore(link: Link, backup: Backup, allow_lower: bool) -> None:
    board.prepare(link)
    link.check_version()
    files = _config_files(link, backup)
    present, _ = board.read(link, with_history=False)
    if backup.totals and present and not allow_lower:
        _refuse_lower(backup.totals, present)
    _check_room(link, backup)

    link.stop_meter()
    try:
        for path, content in files.items():
            replace(link, path, content)
        _write_totals(link, backup.totals, present)
        _write_history(link, backup.history)
    except UserError as error:
        raise UserError(f"{error}. The restore is unfinished and the meter is stopped") from None
    _restart(link)


def _refuse_lower(totals: dict[str, Any], present: dict[str, Any]) -> None:
    theirs = counters(present)
    for key, figures in counters(totals).items():
        for way, ours, boards in zip(
            ("import", "export"), figures, theirs.get(key, ()), strict=False
        ):
            if ours < boards:
                raise UserError(
                    f"the {way} of {printable(key[1])} would fall from {boards:,} Wh to {ours:,}, "
                    "which a dashboard may count again; add --allow-lower to restore it anyway"
                )


def _check_room(link: Link, backup: Backup) -> None:
    def blocks(sizes: list[int]) -> int:
        return sum(ceil(size / _BLOCK_BYTES) for size in sizes if size > _INLINE_BYTES)

    _, block_bytes, size, _, free, *_ = link.ask("os.statvfs(os.getcwd())")
    if not 0 <= free <= size:  # a full littlefs can count below 0, which wraps
        free = 0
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
            lambda path: backup.certificate or link.read_file(path),
        )
    text = json.dumps(backup.config, indent=2, ensure_ascii=False) + "\n"
    return files | {CONFIG_FILE: text.encode()}


def _write_totals(
    link: Link, totals: dict[str, Any] | None, present: dict[str, Any] | None
) -> None:
    """In format 1. Counters that only the board has are kept."""
    if totals is None:
        return
    record = totals | {"version": 1, "sequence": 1}
    if present:
        record |= {kind: present[kind] | totals[kind] for kind in ("channels", "sums")}
    line = json.dumps(record).encode()
    for path in board.TOTALS:
        link.write_file(path, b"%s\n%08x\n" % (line, crc32(line)))


def _write_history(link: Link, files: dict[str, bytes]) -> None:
    """The eras go first and come last, so that they never explain another history's rows."""
    if not files:
        return
    old = sorted(board.history_paths(link), key=lambda path: "/eras-" not in path)
    link.run(f"for _path in {old!r}: os.remove(_path)")
    link.run(f"try: os.mkdir({board.HISTORY!r})\nexcept OSError: pass")
    with progress("Writing") as advance:
        for done, name in enumerate(sorted(files, key=lambda name: name.startswith("eras-")), 1):
            link.write_file(f"{board.HISTORY}/{name}", files[name])
            advance(done / len(files))


def _restart(link: Link) -> None:
    """A main.py of the user's own may never give the prompt back, so it is not waited for."""
    ours = link.read_file("main.py") == build.main_py()
    printed = link.restart(wait=ours).printed
    if printed:
        warn(printed)
    if ours:
        with contextlib.suppress(UserError):  # if it did not start, `printed` has said why
            link.find_meter()  # this gives its history the time
