"""MicroPython's sockets and clock, as `sockets` offers them."""

import errno
import socket  # type: ignore[import-not-found]
from binascii import a2b_base64
from time import sleep_ms as sleep_ms
from time import ticks_diff as ticks_diff
from time import ticks_ms as ticks_ms

from ..._runtime.compat import Any


def resolve(host: str, port: int) -> Any:
    """Blocks, unless `host` is an address."""
    return socket.getaddrinfo(host, port, socket.AF_INET, socket.SOCK_STREAM)[0][-1]


def tls_context(ca: "bytes | None") -> Any:
    import tls  # type: ignore[import-not-found]

    context: Any = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    if ca is None:
        context.verify_mode = tls.CERT_NONE
    else:  # most releases read only DER
        blocks = ca.split(b"-----BEGIN CERTIFICATE-----")[1:]
        for der in [a2b_base64(block.split(b"-")[0]) for block in blocks] or [ca]:
            context.load_verify_locations(der)
    return context


def unblocked(connection: Any) -> Any:
    connection.setblocking(False)
    return connection


class Datagrams:
    """`readinto` gives None when it would wait."""

    def __init__(self) -> None:
        udp: Any = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        udp.setblocking(False)
        self.sendto, self.readinto, self.close = udp.sendto, udp.readinto, udp.close


class Link:
    """`write` and `readinto` give None when they would wait. Writing completes the connection."""

    def __init__(self, address: Any, tls: Any, host: str) -> None:
        self._socket = self._stream = socket.socket()
        try:
            self._socket.setblocking(False)
            try:
                self._socket.connect(address)
            except OSError as error:
                if error.errno != errno.EINPROGRESS:
                    raise
            if tls:
                self._stream = tls.wrap_socket(
                    self._socket, server_hostname=host, do_handshake_on_connect=False
                )
        except BaseException:
            self._socket.close()
            raise
        stream: Any = self._stream
        self.write, self.readinto = stream.write, stream.readinto

    def close(self) -> None:
        self._stream.close()
        self._socket.close()  # after a failed handshake, TLS leaves it open
