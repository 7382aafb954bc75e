"""The file that `mqtt.ca` names."""

import ssl
import time
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from mainsmeter._service import Settings
from mainsmeter_tools.display.terminal import printable, warn
from mainsmeter_tools.errors import UserError

_MOST_BYTES = 16384  # a board holds it in memory, twice


def to_copy(
    settings: Settings | None, config_path: Path | None, on_board: Callable[[str], bytes | None]
) -> dict[str, bytes]:
    """It is taken from beside the config. Failing that, it must be on the board already."""
    name = settings and settings["mqtt"] and settings["mqtt"]["ca"]
    if not (settings and name):
        return {}
    if not settings["wifi"]["ntp"]:
        warn("mqtt.ca: a certificate cannot be checked without the date; add wifi.ntp")
    if config_path is None:  # the board's own config, whose faults it will name itself
        return {}
    path = PurePosixPath(name.lstrip("/"))
    local = config_path.parent / path
    if ".." in path.parts or "\\" in name or ":" in name or not path.name:
        raise UserError("mqtt.ca: it is a path on the board; use a plain name such as ca.pem")
    content = _read(local) if local.is_file() else on_board(str(path))
    if content is None:
        raise UserError(f"mqtt.ca: {printable(str(local))} is missing; put the certificate there")
    _check(content, printable(name))
    return {str(path): content}


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise UserError(f"mqtt.ca: cannot read {path} ({error.strerror})") from None


def _check(content: bytes, name: str) -> None:
    if len(content) > _MOST_BYTES:
        raise UserError(
            f"mqtt.ca: {name} is over {_MOST_BYTES} bytes; keep only the certificate that signed "
            "your broker's"
        )
    if b"PRIVATE KEY-----" in content:
        raise UserError(f"mqtt.ca: {name} holds a private key; give only the certificate")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    _, begin, pem = content.partition(b"-----BEGIN CERTIFICATE-----")
    try:
        context.load_verify_locations(
            cadata=(begin + pem).decode("ascii", "ignore") if begin else content
        )
    except (ssl.SSLError, ValueError):
        raise UserError(
            f"mqtt.ca: {name} is not a certificate; give your broker's CA as PEM or DER"
        ) from None
    for certificate in context.get_ca_certs():
        expiry = str(certificate["notAfter"])
        if ssl.cert_time_to_seconds(expiry) < time.time():
            warn(f"mqtt.ca: a certificate in {name} expired on {expiry}; get a new one")
