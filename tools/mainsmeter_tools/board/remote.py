"""Reading a meter over HTTP, through the addresses that its page uses.

`http.client` follows no redirect and knows no proxy, so the password goes only to the meter.
"""

import base64
import contextlib
import getpass
import http.client
import json
import os
import re
import sys
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from mainsmeter_tools.display.terminal import printable
from mainsmeter_tools.errors import UserError

PASSWORD = "MAINSMETER_PASSWORD"
_SILENCE_S = 20  # another client can hold a meter's replies up for 10
_REPLY_S = 120
_MOST_BYTES = 4_000_000
_FORM = "give --port http://HOST or http://HOST:PORT"


class Missing(UserError):
    """The meter has no such address."""


def is_address(port: str) -> bool:
    return bool(re.match(r"\s*https?:", port, re.I))


class Remote:
    def __init__(self, address: str) -> None:
        self._host, self._port = _host_and_port(address)
        self.address = "http://" + urlsplit(address.strip()).netloc
        self._login: dict[str, str] = {}
        self._reached = False

    def get(self, path: str) -> Any:
        """The JSON at that path."""
        reply, body = self._exchange(path)
        locked = reply.status == 401 and "mainsmeter" in reply.getheader("WWW-Authenticate", "")
        if locked and not (self._login or self._reached):  # never a prompt amid a live view
            token = base64.b64encode(b":" + os.fsencode(self._password())).decode()
            self._login = {"Authorization": f"Basic {token}"}
            return self.get(path)
        if locked:
            raise UserError(
                f"{self.address} refused the password; give its web.password, in {PASSWORD} or "
                "when asked"
            )
        if reply.status != 200:
            raise self._refusal(reply, body)
        if not reply.getheader("Content-Type", "").startswith("application/json"):
            raise self._stranger()
        try:
            answer = json.loads(body)
        except (ValueError, RecursionError):  # a reply has no length, so only this shows it
            raise self._cut_short() from None
        self._reached = True
        return answer

    @contextlib.contextmanager
    def understood(self) -> Iterator[None]:
        """Around code that takes replies apart, since other servers give JSON too."""
        try:
            yield
        except (LookupError, TypeError, ValueError, AttributeError):
            raise self._stranger() from None

    def _password(self) -> str:
        if password := os.environ.get(PASSWORD):
            return password
        if sys.stdin and sys.stdin.isatty():
            with contextlib.suppress(EOFError):
                return getpass.getpass(f"Password for {self.address}: ")
        raise UserError(f"{self.address} needs a password; put its web.password in {PASSWORD}")

    def _exchange(self, path: str) -> tuple[http.client.HTTPResponse, bytes]:
        connection = http.client.HTTPConnection(self._host, self._port, timeout=_SILENCE_S)
        with contextlib.closing(connection):
            try:
                connection.connect()
            except (OSError, UnicodeError) as error:
                cause = getattr(error, "strerror", None) or error
                raise UserError(
                    f"no meter answers at {self.address} ({cause}); "
                    'check the address, and that its config has "web"'
                ) from None
            try:
                connection.request("GET", path, headers=self._login)
                with connection.getresponse() as reply:
                    return reply, self._body(reply)
            except TimeoutError:
                raise UserError(
                    f"{self.address} took too long to answer; check its Wi-Fi, and try again"
                ) from None
            except (OSError, http.client.IncompleteRead):
                raise self._cut_short() from None
            except http.client.HTTPException:
                raise self._stranger() from None

    def _body(self, reply: http.client.HTTPResponse) -> bytes:
        body, deadline = bytearray(), time.monotonic() + _REPLY_S
        while piece := reply.read1(65536):
            body += piece
            if len(body) > _MOST_BYTES:
                raise self._stranger()
            if time.monotonic() > deadline:
                raise TimeoutError
        return bytes(body)

    def _refusal(self, reply: http.client.HTTPResponse, body: bytes) -> UserError:
        if 300 <= reply.status < 400:
            return UserError(
                f"{self.address} redirects elsewhere, which a meter never does, so that was not "
                "followed; give the meter's own address"
            )
        # A meter says why in a line of plain text.
        plain = reply.getheader("Content-Type") == "text/plain; charset=utf-8"
        if not plain or (reply.status == 404 and not self._reached):
            return self._stranger()
        cause = printable(body.decode(errors="replace").strip(), 200)
        return (Missing if reply.status == 404 else UserError)(f"{self.address} refused: {cause}")

    def _cut_short(self) -> UserError:
        return UserError(
            f"the reply from {self.address} was cut short; try again, since the meter may have "
            "been busy or restarting"
        )

    def _stranger(self) -> UserError:
        return UserError(f"{self.address} does not answer as a mainsmeter; check the address")


def _host_and_port(address: str) -> tuple[str, int]:
    """An address is never quoted back before it is known to hold no password."""
    if "@" in address:
        raise UserError(f"leave the password out of --port, and put it in {PASSWORD}")
    try:
        parts = urlsplit(address.strip())
        host, port = parts.hostname, 80 if parts.port is None else parts.port
    except ValueError:
        raise UserError(f"that is no address; {_FORM}") from None
    if parts.scheme != "http":
        raise UserError(f"a meter has no HTTPS; {_FORM}")
    if not host or re.search(r"[\x00-\x20\x7f]", host) or parts.path.strip("/") or parts.query:
        raise UserError(f"that is not a meter's address; {_FORM}")
    return host, port
