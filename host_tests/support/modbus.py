"""Modbus TCP by hand, for what no well-behaved client would send."""

import math
import socket
import struct

AMPS, WATTS, IMPORTED, EVENTS = 40071, 40097, 40137, 40193


def frame(body, unit=1, number=7):
    return struct.pack(">HHHB", number, 0, 1 + len(body), unit) + body


def read(address, count, **head):
    return frame(struct.pack(">BHH", 3, address, count), **head)


def receive(connection):
    """A reply, from its function on."""
    head = connection.recv(7, socket.MSG_WAITALL)
    return connection.recv(struct.unpack(">H", head[4:6])[0] - 1, socket.MSG_WAITALL)


def floats(reply):
    assert (reply[0], reply[1]) == (3, len(reply) - 2)
    return [None if math.isnan(each) else each for (each,) in struct.iter_unpack(">f", reply[2:])]
