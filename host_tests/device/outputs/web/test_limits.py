"""No client, and no fault in a reply, holds up the others or the meter."""

import socket

import pytest

from mainsmeter._outputs import network, server
from mainsmeter._outputs.web import metrics
from mainsmeter_tools.commands.demo.feeder import Feeder
from support.broker import eventually
from support.web import read_all, request, wiring

ENDLESS = "/metrics"  # once `endless` has replaced its lines


@pytest.fixture
def clock(monkeypatch):
    """The server's time stands still, but for clock(seconds)."""
    steps_ms = []
    monkeypatch.setattr(network, "ticks_ms", lambda: sum(steps_ms))
    return lambda seconds: steps_ms.append(round(seconds * 1000))


@pytest.fixture
def endless(monkeypatch):
    monkeypatch.setattr(
        metrics, "lines", lambda text, view: iter(lambda: text.write("x" * 60_000), 0)
    )


def web(site):
    return site.meter._outputs._parts["web"]


def clients(site):
    with site.lock:
        return list(web(site).clients)


def stalled(site):
    """A client that reads no more, with its buffers too small for one piece."""
    web(site)._listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    connection = site.connect(request(ENDLESS))
    connection.recv(1)
    return connection


def is_reset(connection):
    with pytest.raises(ConnectionResetError):
        read_all(connection)
    return True


def test_silent_and_stalled_clients_hold_nobody_up(clock, endless, site):
    with site.connect(b"GET / HT"), stalled(site):
        assert site.get("/api/now").status == 200
        assert len(clients(site)) >= 2


def test_a_client_gets_ten_seconds(clock, endless, site):
    dribbler, reader = site.connect(b"GET / HT"), stalled(site)
    clock(9.9)
    dribbler.sendall(b"T")
    site.get("/api/now")
    assert any(client.asking for client in clients(site))
    eventually(lambda: clock(0.5) or not clients(site))
    assert read_all(dribbler) == b""
    assert is_reset(reader)  # so that it cannot take a part of the reply for the whole


def test_silent_client_gives_its_place_to_a_newcomer(clock, endless, site):
    with stalled(site), site.connect() as first, site.connect():
        eventually(lambda: len(clients(site)) == 3)
        newcomer = site.connect(request("/api/now"))
        clock(0.6)
        assert read_all(newcomer).startswith(b"HTTP/1.1 200")
        assert first.recv(1) == b""


def test_three_stalled_readers_give_up_a_place(clock, endless, site):
    readers = [stalled(site) for _ in range(3)]
    clock(2.1)
    assert site.get("/api/now").status == 200
    for reader in readers:
        reader.close()


def test_client_that_leaves_is_no_problem(clock, endless, site):
    stalled(site).close()
    site.connect(b"GET").close()
    site.get("/api/now")
    eventually(lambda: not clients(site))
    assert site.status()["outputs"]["web"]["problem"] == ""


def test_a_long_reply_lets_the_meter_work_every_20_ms(clock, monkeypatch, site):
    pieces = []
    monkeypatch.setattr(metrics, "lines", lambda text, view: iter(piece, 0))

    def piece():
        pieces.append(clock(0.001))

    with site.lock, site.connect(request(ENDLESS)):
        eventually(lambda: site.service.attend_outputs() or pieces)
        assert len(pieces) == 20


@pytest.mark.parametrize("fault", [MemoryError, OSError])
def test_fault_in_a_reply_is_reported_and_spares_the_rest(monkeypatch, site, fault):
    def failing(text, view):
        yield text.write("x" * 900)
        raise fault("no room")

    monkeypatch.setattr(metrics, "lines", failing)
    assert is_reset(site.connect(request("/metrics")))
    site.measure(0.2)
    status = site.status()
    assert "no room" in status["problems"]["web"] and status["faults"] == 0
    assert site.get("/api/now").status == 200
    eventually(lambda: "web" not in site.status()["problems"])


def test_taken_port_is_reported_and_tried_again(clock, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as other:
        feeder = Feeder(wiring(web={"port": other.getsockname()[1]}))
        meter = feeder.service.meter
        feeder.turn(230, [10])
        feeder.turn(230, [10])
        assert "change web.port" in meter.status()["problems"]["web"]
        assert meter.read().watts > 2000
    clock(6)
    feeder.turn(230, [10])
    assert meter.status()["outputs"]["web"]["state"] == "working"
    meter.stop()


@pytest.mark.parametrize("path", ["/", "/api/now", "/metrics"])
def test_a_reply_goes_in_whole_segments_and_only_when_there_is_room(serve, monkeypatch, path):
    site, calls = serve(wiring([f"circuit {k}" for k in range(15)])), []
    unblocked = server.unblocked

    def noting_writes(connection):
        link = unblocked(connection)
        write = link.write
        link.write = lambda data, size: calls.append(size) or write(data, size)
        return link

    def has_room(self, segments):
        calls.append("room" if calls[-1:] == ["full"] else "full")
        return calls[-1] == "room"

    monkeypatch.setattr(server, "unblocked", noting_writes)
    monkeypatch.setattr(network.Network, "has_room", has_room)
    whole, rest = divmod(len(read_all(site.connect(request(path)))), 800)
    sizes = [800] * whole + [rest] * bool(rest)
    assert whole > 3 and calls == [call for size in sizes for call in ("full", "room", size)]


def test_a_stalled_reader_that_leaves_no_room_is_dropped_for_the_next_reply(
    clock, endless, site, monkeypatch
):
    reader = stalled(site)
    [holder] = clients(site)
    monkeypatch.setattr(network.Network, "has_room", lambda *_: holder not in clients(site))
    second = site.connect(request("/api/now"))
    eventually(lambda: [client.asking for client in clients(site)] == [False, False])
    with pytest.raises(BlockingIOError):
        second.setblocking(False)
        second.recv(1)
    second.settimeout(60)
    clock(3.1)
    assert read_all(second).startswith(b"HTTP/1.1 200") and is_reset(reader)
