"""A time server and a name server on loopback, which answer only when a test tells them to."""

import socket
import struct

from .broker import HOST


class Datagrams:
    def __init__(self):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((HOST, 0))
        self._socket.setblocking(False)
        self.port = self._socket.getsockname()[1]
        self.close = self._socket.close

    def answer(self, respond=lambda question: None):
        """Returns the question that waited, if one did."""
        try:
            question, asker = self._socket.recvfrom(512)
        except BlockingIOError:
            return None
        if answer := respond(question):
            self._socket.sendto(answer, asker)
        return question


def dns(address):
    """By way of an alias, as real answers often come. With no address, there is no such name."""
    if not address:
        return lambda question: question[:2] + b"\x81\x83" + question[4:]
    alias = b"\xc0\x0c" + struct.pack(">HHIH", 5, 1, 60, 6) + b"\3box\xc0\x0c"
    record = b"\3box\xc0\x0c" + struct.pack(">HHIH", 1, 1, 60, 4) + socket.inet_aton(address)
    header = struct.pack(">5H", 0x8180, 1, 2, 0, 0)
    return lambda question: question[:2] + header + question[12:] + alias + record
