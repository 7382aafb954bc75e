"""The network of an emulated Pico W. Its only real sockets are TCP, on loopback.

The link to the board loses nothing and keeps its order, so TCP needs no timers here.
"""

import contextlib
import itertools
import re
import socket
from collections.abc import Callable, Iterable
from ipaddress import IPv4Address
from typing import Any

from rp2040py.external.cyw43 import nat, net

HOST = str(IPv4Address(nat.GATEWAY_IP))  # this computer, as the board sees it
BOARD = str(IPv4Address(nat.GUEST_IP))
_LOOPBACK = "127.0.0.1"
_BOARD_MAC = bytes.fromhex("001018000002")
_SEGMENT_BYTES = 800
_WINDOW_BYTES = 65535
_WRAP = 1 << 32
_MQTT_CONNECT = re.compile(rb"\A(\x10..?\x00\x04MQTT\x04.)..", re.DOTALL)  # up to its keep-alive


class Router:
    """It gives a lease, joins TCP to the allowed `ports`, and relays nothing else.

    A datagram for HOST is answered by the function that `datagrams` has for its port, if any.
    While `silent`, the link stays up and carries nothing.
    """

    def __init__(self, to_board: Callable[[bytes], None], ports: Iterable[int]) -> None:
        self.ports = set(ports)
        self.datagrams: dict[int, Callable[[bytes], bytes | None]] = {}
        self.silent = False
        self._to_board = to_board
        self._responders = nat.ArpResponder(), nat.DhcpServer()
        self._flows: dict[tuple[int, int], _Flow] = {}  # by our port and the board's
        self._doors: dict[socket.socket, int] = {}
        self._spare_ports = itertools.cycle(range(20_000, 30_000))

    def forward(self, board_port: int) -> int:
        """A new port on loopback, whose connections go to this port of the board."""
        door = socket.create_server((_LOOPBACK, 0))
        door.setblocking(False)
        self._doors[door] = board_port
        return int(door.getsockname()[1])

    def pump(self) -> None:
        """Pass on to the board whatever has come for it."""
        if self.silent:
            return
        for door, board_port in self._doors.items():
            with contextlib.suppress(BlockingIOError):
                connection = door.accept()[0]
                self._open(connection, next(self._spare_ports), board_port).send(net.TCP_SYN)
        for ports, flow in list(self._flows.items()):
            flow.pump()
            if flow.over:
                self._flows.pop(ports).socket.close()

    def abort(self) -> None:
        """Reset every connection, as a broker or a router does when it restarts."""
        for flow in self._flows.values():
            flow.abort()

    def close(self) -> None:
        self.reset()
        while self._doors:
            self._doors.popitem()[0].close()

    def reset(self) -> None:
        """The radio's model calls this when the board leaves the network."""
        while self._flows:
            self._flows.popitem()[1].socket.close()

    def handle_outbound_ethernet_frame(self, frame: bytes) -> None:
        """The radio's model calls this with all that the board sends."""
        ethernet = net.parse_ethernet(frame)
        if self.silent or not ethernet:
            return
        for responder in self._responders:
            if reply := responder.maybe_handle(ethernet):
                self._to_board(reply)
                return
        packet = ethernet.ethertype == net.ETHERTYPE_IPV4 and net.parse_ipv4(ethernet.payload)
        if not packet or packet.dst_ip != nat.GATEWAY_IP:
            return
        if packet.proto == net.IP_PROTO_UDP:
            self._take_datagram(net.parse_udp(packet.payload))
        elif packet.proto == net.IP_PROTO_TCP:
            self._take_segment(net.parse_tcp(packet.payload))

    def _take_datagram(self, datagram: Any) -> None:
        service = self.datagrams.get(datagram.dst_port)
        if service and (answer := service(datagram.payload)):
            ends = nat.GATEWAY_IP, nat.GUEST_IP, datagram.dst_port, datagram.src_port
            self._to_board(_frame(net.IP_PROTO_UDP, net.pack_udp(*ends, answer)))

    def _take_segment(self, segment: Any) -> None:
        ports = segment.dst_port, segment.src_port
        flow = self._flows.get(ports)
        if not flow and segment.flags == net.TCP_SYN:
            flow = self._open(socket.socket(), *ports)
            if ports[0] not in self.ports or flow.socket.connect_ex((_LOOPBACK, ports[0])):
                flow.refuse(segment)
                return
        if flow:
            flow.take(segment)

    def _open(self, connection: socket.socket, our_port: int, board_port: int) -> "_Flow":
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        flow = _Flow(connection, our_port, board_port, self._to_board)
        self._flows[our_port, board_port] = flow
        return flow


class _Flow:
    """One connection: a real socket on our side, and segments on the board's."""

    def __init__(
        self, connection: socket.socket, our_port: int, board_port: int,
        to_board: Callable[[bytes], None],
    ) -> None:  # fmt: skip
        self.socket = connection
        self.over = False
        self._ends = nat.GATEWAY_IP, nat.GUEST_IP, our_port, board_port
        self._to_board = to_board
        self._sent = 0  # our next sequence number
        self._expected = 0  # the board's
        self._room_to = 0  # the end of the board's window
        self._unwritten = bytearray()
        self._we_ended = self._board_ended = False

    def send(self, flags: int, data: bytes = b"") -> None:
        mss = _SEGMENT_BYTES if flags & net.TCP_SYN else None
        numbers = self._sent % _WRAP, self._expected % _WRAP
        segment = net.pack_tcp(*self._ends, *numbers, flags, _WINDOW_BYTES, data, mss=mss)
        self._sent += _length(flags, data)
        self._to_board(_frame(net.IP_PROTO_TCP, segment))

    def refuse(self, opening: Any) -> None:
        self._expected = opening.seq + 1
        self.abort()

    def take(self, segment: Any) -> None:
        if segment.flags & net.TCP_RST:
            self.over = True
            return
        if segment.flags & net.TCP_ACK:
            self._room_to = segment.ack + segment.window
        if segment.flags & net.TCP_SYN:
            self.socket.setblocking(False)
            self._expected = segment.seq
        length = _length(segment.flags, segment.payload)
        if segment.seq == self._expected % _WRAP:
            self._expected += length
            self._unwritten += _with_patience(segment.payload)
            self._board_ended |= bool(segment.flags & net.TCP_FIN)
        if length:
            self.send(net.TCP_ACK if self._sent else net.TCP_SYN | net.TCP_ACK)

    def pump(self) -> None:
        if self.over or not self._room_to:
            return
        try:
            with contextlib.suppress(BlockingIOError):
                self._write()
            with contextlib.suppress(BlockingIOError):
                self._read()
        except OSError:
            self.abort()
        self.over |= self._we_ended and self._board_ended and not self._unwritten

    def _write(self) -> None:
        while self._unwritten:
            del self._unwritten[: self.socket.send(self._unwritten)]
        if self._board_ended:
            with contextlib.suppress(OSError):  # the other end has gone too
                self.socket.shutdown(socket.SHUT_WR)

    def _read(self) -> None:
        room = min(_SEGMENT_BYTES, self._room_to - self._sent)
        if room > 0 and not self._we_ended:
            data = self.socket.recv(room)
            self._we_ended = not data
            self.send(net.TCP_ACK | (net.TCP_PSH if data else net.TCP_FIN), data)

    def abort(self) -> None:
        self.send(net.TCP_RST | net.TCP_ACK)
        self.over = True


def _with_patience(data: bytes) -> bytes:
    """A broker counts real seconds, and would drop a board whose own pass so much more slowly."""
    return _MQTT_CONNECT.sub(lambda found: found[1] + b"\xff\xff", data)


def _length(flags: int, data: bytes) -> int:
    """SYN and FIN each take a sequence number."""
    return len(data) + bool(flags & (net.TCP_SYN | net.TCP_FIN))


def _frame(protocol: int, payload: bytes) -> bytes:
    packet = net.pack_ipv4(nat.GATEWAY_IP, nat.GUEST_IP, protocol, payload)
    return bytes(net.pack_ethernet(_BOARD_MAC, nat.GATEWAY_MAC, net.ETHERTYPE_IPV4, packet))
