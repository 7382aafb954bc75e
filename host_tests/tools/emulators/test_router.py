"""The emulated Pico W's network reaches the ports that it is given, and nothing else."""

import select
import socket

import pytest
from rp2040py.external.cyw43 import nat, net

from mainsmeter_tools.emulators.router import Router
from support.broker import HOST

LOOPBACK = socket.inet_aton(HOST)


def frame(to, protocol, payload):
    packet = net.pack_ipv4(nat.GUEST_IP, to, protocol, payload)
    return net.pack_ethernet(nat.GATEWAY_MAC, bytes(6), net.ETHERTYPE_IPV4, packet)


@pytest.mark.parametrize(
    ("to", "allowed", "answers"),
    [
        (nat.GATEWAY_IP, True, [net.TCP_SYN | net.TCP_ACK]),
        (nat.GATEWAY_IP, False, [net.TCP_RST | net.TCP_ACK]),
        (LOOPBACK, True, []),
    ],
)
def test_only_an_allowed_port_of_the_router_is_connected(to, allowed, answers):
    frames = []
    with socket.create_server((HOST, 0)) as server:
        port = server.getsockname()[1]
        router = Router(frames.append, [port] * allowed)
        opening = net.pack_tcp(nat.GUEST_IP, to, 50000, port, 7, 0, net.TCP_SYN, 6400)
        router.handle_outbound_ethernet_frame(frame(to, net.IP_PROTO_TCP, opening))
        reached = select.select([server], [], [], 0)[0]
        router.close()
    assert bool(reached) == (allowed and to == nat.GATEWAY_IP)
    assert [net.parse_tcp(net.parse_ipv4(f[14:]).payload).flags for f in frames] == answers


@pytest.mark.parametrize("to", [nat.GATEWAY_IP, LOOPBACK])
def test_no_datagram_leaves(to):
    frames = []
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind((HOST, 0))
        port = server.getsockname()[1]
        router = Router(frames.append, [port])
        datagram = net.pack_udp(nat.GUEST_IP, to, 50000, port, b"question")
        router.handle_outbound_ethernet_frame(frame(to, net.IP_PROTO_UDP, datagram))
        router.pump()
        assert (select.select([server], [], [], 0)[0], frames) == ([], [])


def test_a_broker_is_asked_to_wait_for_the_slow_board():
    connect = b"\x10\x0d\0\4MQTT\4\x02\0\x3c\0\1a"
    with socket.create_server((HOST, 0)) as server:
        port = server.getsockname()[1]
        router = Router(lambda frame: None, [port])
        for number, flags, data in ((7, net.TCP_SYN, b""), (8, net.TCP_ACK, connect)):
            ends = nat.GUEST_IP, nat.GATEWAY_IP, 50000, port
            segment = net.pack_tcp(*ends, number, 1, flags, 6400, data)
            router.handle_outbound_ethernet_frame(frame(nat.GATEWAY_IP, net.IP_PROTO_TCP, segment))
        router.pump()
        with server.accept()[0] as connection:
            assert connection.recv(99) == connect.replace(b"\0\x3c", b"\xff\xff")
        router.close()
