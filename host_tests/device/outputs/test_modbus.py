"""The grid meter, as pysunspec2, mbpoll and badly behaved clients find it."""

import contextlib
import shutil
import socket
import struct
import subprocess

import numpy as np
import pytest
from pytest import approx
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

import mainsmeter
from mainsmeter._outputs import network
from support.broker import eventually, free_port
from support.modbus import EVENTS, IMPORTED, WATTS, floats, frame, read, receive
from support.mqtt import WIFI
from support.store import in_new_folder
from support.web import Site, wiring

POWER_FAILURE, MISSING_SENSOR = 1 << 2, 1 << 7


class Grid(Site):
    def __init__(self, config, stack):
        self.modbus_port, self._stack = free_port(), stack
        modbus = config.get("modbus", {}) | {"port": self.modbus_port}
        super().__init__(config | {"modbus": modbus, "report_s": 3600})
        stack.callback(self.close)

    def client(self, data=b""):
        made = self._stack.enter_context(socket.create_connection(("127.0.0.1", self.modbus_port)))
        made.sendall(data)
        return made

    def ask(self, request):
        with self.client(request) as client:
            return receive(client)

    def watts(self):
        return floats(self.ask(read(WATTS, 2)))[0]

    def events(self):
        return int.from_bytes(self.ask(read(EVENTS, 2))[2:])

    def clients(self):
        return self.status()["outputs"]["modbus"]["clients"]

    def scan(self):
        device = SunSpecModbusClientDeviceTCP(1, "127.0.0.1", self.modbus_port, timeout=60)
        device.scan()
        device.close()
        return device


@pytest.fixture
def clock(monkeypatch):
    """The servers' time stands still, but for clock(seconds)."""
    now = [0]
    monkeypatch.setattr(network, "ticks_ms", lambda: now[0])
    return lambda seconds: now.__setitem__(0, now[0] + round(1000 * seconds))


@pytest.fixture
def serve(clock):
    with in_new_folder(), contextlib.ExitStack() as stack:

        def serve(config=None, amps=None):
            grid = Grid(config or wiring(), stack)
            grid.amps = amps or grid.amps
            grid.measure(0.5)
            return grid

        yield serve


@pytest.fixture
def grid(serve):
    return serve()


def is_closed(client):
    with contextlib.suppress(ConnectionResetError):
        return client.recv(1) == b""
    return True


def test_pysunspec2_reads_a_single_phase(serve):
    grid = serve(wiring(["grid", "solar"], total=["grid"]), [8 - 6j, 3])
    grid.call("set_energy", None, 1_234_567, 89_000)
    grid.call("set_energy", "grid", 1_234_000, 88_000)
    device = grid.scan()
    common, meter = device.models[1][0], device.models[211][0]
    assert (common.Mn.value, common.Vr.value, common.DA.value) == (
        "mainsmeter", mainsmeter.__version__, 1,
    )  # fmt: skip
    wanted = {"W": 1840, "WphA": 1840, "VA": 2300, "VAR": 1380, "PF": 0.8, "A": 10, "Hz": 50}
    assert {key: meter.points[key].value for key in wanted} == approx(wanted, rel=0.005)
    assert meter.PhV.value == meter.PhVphA.value == approx(230, 0.001)
    assert (meter.TotWhImp.value, meter.TotWhExp.value) == (1_234_567, 89_000)
    assert (meter.TotWhImpPhA.value, meter.TotWhExpPhA.value) == (1_234_000, 88_000)
    assert (meter.WphB.value, meter.PPV.value, meter.TotVAhImp.value) == (None, None, None)
    assert meter.Evt.value == 0


def test_pysunspec2_reads_three_phases_in_their_order(serve):
    config = wiring(["L3", "L1", "L2"])
    for current, lag_deg in zip(config["currents"], (240, 0, 120), strict=True):
        current["voltage_lag_deg"] = lag_deg
    amps = [each * np.exp(-2j * np.pi * k / 3) for each, k in ((-9, 2), (1, 0), (2, 1))]
    meter = serve(config, amps).scan().models[213][0]
    watts = [meter.points[key].value for key in ("W", "WphA", "WphB", "WphC")]
    assert watts == approx([-1380, 230, 460, -2070], abs=3)
    assert (meter.A.value, meter.PhV.value, meter.PF.value) == approx((12, 230, -0.5), 0.005)


def test_the_grids_clamp_may_come_anywhere_among_the_others(serve):
    sums = [{"name": "rest", "add": ["grid"], "subtract": ["car"]}]
    grid = serve(wiring(["oven", "grid", "car"], total=["grid"], sums=sums), [1, 7, 4])
    meter = grid.scan().models[211][0]
    assert (meter.W.value, meter.A.value) == approx((1610, 7), 0.005)


def test_two_legs_are_a_split_phase(serve):
    meter = serve(wiring(["A", "B"]), [1, 2]).scan().models[212][0]
    assert (meter.WphA.value, meter.WphB.value) == approx((230, 460), 0.005)


def test_amps_are_not_added_up_over_the_clamps_of_one_phase(serve):
    meter = serve(wiring(["a", "b", "c"]), [5, -4, 1]).scan().models[211][0]
    assert meter.W.value == approx(460, abs=3)
    assert (meter.A.value, meter.PF.value, meter.TotWhImpPhA.value) == (None, None, None)


def test_mbpoll_reads_the_watts_and_may_not_write(grid):
    if not shutil.which("mbpoll"):
        pytest.skip("no mbpoll; run `sudo apt-get install mbpoll`")
    words = f"mbpoll -0 -1 -B -o 10 -p {grid.modbus_port} -t 4:float -r {WATTS} 127.0.0.1".split()
    printed = subprocess.check_output(words, text=True)
    assert float(printed.partition(f"[{WATTS}]:")[2]) == approx(2300, 0.002)
    assert (
        "Illegal function" in subprocess.run([*words, "5"], text=True, capture_output=True).stderr
    )


def test_nothing_is_older_than_half_a_second_though_reports_take_an_hour(grid):
    for amps in (-5, 7, 2, -1, 9):
        grid.amps = [amps]
        grid.measure(0.3)  # which leaves the 0.2 s for which a scan keeps its figures
        assert grid.watts() == approx(230 * amps, 0.005)


def test_a_float_that_is_split_over_two_requests_is_of_one_moment(grid, clock):
    client = grid.client(read(WATTS, 1))
    high = receive(client)[2:]
    grid.amps = [-3]
    grid.measure(0.3)
    client.sendall(read(WATTS + 1, 3))
    rest = receive(client)[2:]
    assert high + rest[:2] == rest[2:] and struct.unpack(">f", rest[2:])[0] == approx(2300, 0.005)
    clock(0.2)
    client.sendall(read(WATTS + 2, 2))
    assert floats(receive(client)) == [approx(-690, 0.005)]


@pytest.mark.parametrize("more", [{}, {"assumed_volts": 230}])
def test_without_the_voltage_there_are_no_watts(serve, more):
    grid = serve(wiring(**more))
    grid.volts = 0
    grid.measure(0.3)
    assert (grid.watts(), grid.events()) == (None, POWER_FAILURE)
    grid.volts = 230
    grid.measure(0.5)
    assert (grid.watts(), grid.events()) == (approx(2300, 0.005), 0)


def test_figures_go_when_no_cycle_has_come_for_a_while(grid):
    grid.meter._pipeline.brief._now_ms = lambda: 250
    assert (grid.watts(), grid.events()) == (None, MISSING_SENSOR)


def test_counters_are_those_that_a_power_cut_would_leave(grid):
    grid.measure(3)
    assert grid.call("energy")["total"]["import_wh"] > 0
    assert floats(grid.ask(read(IMPORTED, 2))) == [0]


def test_counters_wait_for_a_broker_that_may_have_the_true_totals(serve):
    grid = serve(wiring(mqtt={"host": "127.0.0.1", "port": free_port()}))
    assert floats(grid.ask(read(IMPORTED, 4))) == [None, None]


REFUSED = {
    "a write": (frame(struct.pack(">BHH", 6, WATTS, 1)), 0x86, 1),
    "a long write": (frame(struct.pack(">BHHB", 16, 40000, 123, 246) + bytes(246)), 0x90, 1),
    "no function's data": (frame(b"\x2b"), 0xAB, 1),
    "before the first": (read(39999, 2), 0x83, 2),
    "past the last": (read(40196, 2), 0x83, 2),
    "none": (read(40000, 0), 0x83, 3),
    "too many": (read(40000, 126), 0x83, 3),
    "a short read": (frame(b"\3\x9c"), 0x83, 3),
    "another unit": (read(40000, 2, unit=2), 0x83, 11),
}


def test_each_refusal_is_modbuss_own_and_the_connection_goes_on(grid):
    client = grid.client(b"".join(request for request, *_ in REFUSED.values()) + read(40195, 2))
    assert {name: tuple(receive(client)) for name in REFUSED} == {
        name: each[1:] for name, each in REFUSED.items()
    }
    assert receive(client) == b"\3\4\xff\xff\0\0"


def test_a_reply_has_the_requests_number_and_unit(serve):
    client = serve(wiring(modbus={"unit": 240})).client(read(40000, 2, unit=240, number=0xBEEF))
    assert client.recv(13, socket.MSG_WAITALL) == b"\xbe\xef\0\0\0\7\xf0\3\4SunS"


@pytest.mark.parametrize("junk", [b"GET / HTTP/1.1\r\n\r\n", bytes(12), b"\0\1\0\0\xff\xff\1\3"])
def test_what_is_not_modbus_is_closed(grid, junk):
    assert is_closed(grid.client(junk))
    assert grid.watts() and not grid.status()["problems"]


def test_a_slow_request_holds_nobody_up_and_gets_three_seconds(grid, clock):
    slow = grid.client(read(WATTS, 2)[:5])
    assert grid.watts()
    clock(3.1)
    assert is_closed(slow)


def test_a_silent_client_gives_way_before_one_that_asks_seldom(grid, clock):
    charger = grid.client(read(WATTS, 2))
    receive(charger)
    clock(30)
    silent = grid.client()
    eventually(lambda: grid.clients() == 2)
    clock(0.6)
    assert grid.watts() and is_closed(silent)
    charger.sendall(read(WATTS, 2))
    assert floats(receive(charger))[0]


def test_modbus_and_the_page_have_two_places_each_and_leave_one_to_mqtt(grid):
    waiting = [grid.client() for _ in range(3)]
    eventually(lambda: grid.clients() == 2)
    assert grid.get("/api/now").json()["status"]["outputs"]["modbus"]["clients"] == 2
    with grid.connect(), grid.connect(), grid.connect():
        web = grid.meter._outputs._parts["web"]
        eventually(lambda: len(web.clients) == 2)
        waiting[0].sendall(read(WATTS, 2))
        assert floats(receive(waiting[0]))[0] and len(web.clients) == 2


def test_a_port_that_is_taken_is_named(meter):
    with socket.create_server(("127.0.0.1", 0)) as other:
        meter.start(modbus={"port": other.getsockname()[1]})
        assert "change modbus.port" in eventually(lambda: meter.skip()["modbus"]["problem"])


def test_it_serves_alone_over_wifi(meter):
    meter.start(modbus={"port": (port := free_port())}, wifi=WIFI)
    meter.run(0.5)
    eventually(lambda: meter.skip(0.1)["modbus"]["state"] == "working")
    with socket.create_connection(("127.0.0.1", port)) as client:
        client.sendall(read(40002, 3) + read(WATTS, 2))
        eventually(lambda: meter.skip()["modbus"]["sent"] == 2)
        assert receive(client)[2:] == b"\0\1\0\x41ma"
        assert floats(receive(client)) == [approx(2300, 0.002)]
