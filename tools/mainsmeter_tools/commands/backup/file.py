"""The backup file: JSON, with a format version and a checksum of what it holds."""

import base64
import hashlib
import json
import os
import re
from binascii import crc32
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mainsmeter_tools.board.stored import named
from mainsmeter_tools.errors import UserError

HISTORY_FILE = re.compile(r"(minutes|hours|days)-(\d{1,10}|open)|eras-[ab]", re.ASCII)
_FORMAT = "mainsmeter backup"
_VERSION = 2  # which adds `calibration`. A backup with none is written as version 1
_MOST_BYTES = 4_000_000  # a full history takes 530,000


@dataclass
class Backup:
    """What the board lacked is None or empty. `totals` is a format 1 record's JSON."""

    made: str
    config: dict[str, Any] | None
    certificate: bytes | None  # the file that `mqtt.ca` names
    totals: dict[str, Any] | None
    history: dict[str, bytes]
    calibration: dict[str, Any] = field(default_factory=dict)  # what `calibrate` found


def check_new(path: Path) -> None:
    """Raise now what `write` would raise after the work."""
    _create(path, b"")
    path.unlink()


def write(backup: Backup, path: Path) -> None:
    contents: dict[str, Any] = {
        "config": backup.config,
        "certificate": backup.certificate and base64.b64encode(backup.certificate).decode(),
        "totals": backup.totals,
        "history": {name: base64.b64encode(data).decode() for name, data in backup.history.items()},
    }
    if backup.calibration:
        contents["calibration"] = backup.calibration
    whole = {"format": _FORMAT, "version": 2 if backup.calibration else 1, "made": backup.made}
    whole |= {"sha256": _digest(contents)} | contents
    _create(path, json.dumps(whole, indent=1).encode() + b"\n")  # ASCII suits any editor


def read(path: Path) -> Backup:
    data = _contents(path)
    text = data.decode(json.detect_encoding(data), "replace")  # PowerShell's > writes UTF-16
    if '"unique_id"' in text and _FORMAT not in text:
        return _from_broker(text.encode(), path)
    whole = _parse(data, path)
    version = whole.pop("version", None)
    if isinstance(version, int) and version > _VERSION:
        raise UserError(f"{path} is from a later mainsmeter; upgrade this one")
    del whole["format"]
    made = str(whole.pop("made", "?"))  # not in the checksum, since some tools respell dates
    try:
        if version not in (1, 2) or whole.pop("sha256") != _digest(whole):
            raise ValueError
        return _as_backup(made, **whole)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise UserError(
            f"{path} is damaged or has been edited; use another copy. For another config, "
            "deploy that and restore with --keep-config"
        ) from None


def _create(path: Path, data: bytes) -> None:
    """Only its owner may read it, from the first byte: a config can hold passwords."""
    try:
        file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
    except FileExistsError:
        raise UserError(f"{path} exists already; move it, or give another name") from None
    except OSError as error:
        raise UserError(f"cannot write {path} ({error.strerror}); give another path") from None
    try:
        with file:
            file.write(data)
    except OSError as error:
        path.unlink()
        raise UserError(f"cannot write {path} ({error.strerror}); make room") from None


def _from_broker(data: bytes, path: Path) -> Backup:
    """A broker's copy of the totals, as `mosquitto_sub` saves it."""
    try:
        line, check = (each.strip() for each in data.strip().splitlines())
        copy = json.loads(line)
        if int(check, 16) != crc32(line):
            raise ValueError
        if copy["version"] > 1:
            raise UserError(f"{path} is from a later mainsmeter; upgrade this one")
        totals = {key: copy[key] for key in ("total", "channels", "sums")}
        return _as_backup("the broker's copy", None, None, totals, {})
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise UserError(f"{path} is not a whole copy of the totals; save both its lines") from None


def _contents(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}; give a file from mainsmeter backup") from None
    if len(data) > _MOST_BYTES:
        raise UserError(f"{path} is over {_MOST_BYTES:,} bytes; is it the right file?")
    return data


def _parse(data: bytes, path: Path) -> dict[str, Any]:
    try:
        # As bytes, it may be UTF-16, or have a byte-order mark.
        whole = json.loads(data, parse_float=_shortest)
    except (ValueError, RecursionError):
        whole = None
        if _FORMAT.encode() in data.replace(b"\0", b""):
            raise UserError(f"{path} is cut short or damaged; use another copy") from None
    if not isinstance(whole, dict) or whole.get("format") != _FORMAT:
        raise UserError(f"{path} is not a backup; give a file from mainsmeter backup")
    return whole


def _as_backup(
    made: str, config: Any, certificate: str | None, totals: Any, history: dict[str, str],
    calibration: Any = (),
) -> Backup:  # fmt: skip
    for figures in [totals["total"], *named(totals).values()] if totals is not None else ():
        if [type(figure) for figure in figures] != [int] * 3 or min(figures[:2]) < 0:
            raise ValueError
    if not all(map(HISTORY_FILE.fullmatch, history)):
        raise ValueError
    files = {name: base64.b64decode(text) for name, text in history.items()}
    decoded = base64.b64decode(certificate or "") or None
    return Backup(made, config, decoded, totals, files, dict(calibration))


def _digest(contents: dict[str, Any]) -> str:
    """Of the values, not the text, so that a file that was only saved again still passes."""
    values = json.loads(json.dumps(contents), parse_float=_shortest)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def _shortest(text: str) -> int | float:
    """Some JSON tools write 270.0 as 270, and some the other way round."""
    number = float(text)
    return int(number) if number.is_integer() else number
