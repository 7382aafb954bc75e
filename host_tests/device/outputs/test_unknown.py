"""One rule for every output: what was not measured is unknown, never 0 and never the last value.

Each fault is held against each output. A grid draws 2,300 W and solar gives 1,150, until the fault.
"""

import contextlib
import io
import json
import math
import select
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families
from pytest import approx

from mainsmeter import _outputs, _service
from mainsmeter_tools.board.scripts.watcher import Watcher
from mainsmeter_tools.commands.watch.update import Decoder
from mainsmeter_tools.simulation.rig import Rig, wave
from support.broker import Broker, eventually, free_port
from support.mains import FLAT, VOLTS, config
from support.modbus import AMPS, floats, read, receive
from support.mqtt import HEALTH, as_home_assistant
from support.outputs import as_emonhub_reads
from support.store import NEW_YEAR, in_new_folder
from support.web import read_all, request

pytestmark = pytest.mark.xdist_group("unknown")

WATTS = "mainsmeter/shed/watts"
GRID, SOLAR = wave(10), wave(-5)
# The waves, or None for no samples. Then the total's watts, the grid's, the solar's and its amps.
FAULTS = {
    "none": ((VOLTS, GRID, SOLAR), (1150, 2300, -1150, 5)),
    "no adapter": ((FLAT, GRID, SOLAR), (None, None, None, 5)),
    "hum": ((wave(9), GRID, SOLAR), (None, None, None, 5)),
    "floating clamp": ((VOLTS, GRID, lambda t: wave(6)(t) - 76), (None, 2300, None, None)),
    "clamp at a rail": ((VOLTS, GRID, lambda t: FLAT(t) + 200), (None, 2300, None, None)),
    "stall": (None, (None, None, None, None)),
}


class House:
    """It has had a fault for 5 s, of a report that was to take a minute."""

    def __init__(self, broker, waves):
        self.listener, self.port, self.printed = broker.listen(), free_port(), io.StringIO()
        outputs = {"serial": {}, "mqtt": broker.login | {"node": "shed"}, "history": {}}
        outputs["modbus"] = {"port": (modbus_port := free_port())}
        currents = [{"name": "grid"}, {"name": "solar"}]
        report_s = 1 if waves == FAULTS["none"][0] else 60
        given = config(currents=currents, report_s=report_s, web={"port": self.port}, **outputs)
        _service.set_time(NEW_YEAR)
        self.rig = rig = Rig(given, rate_hz=1000, stored=True)
        self.modbus = socket.create_connection(("127.0.0.1", modbus_port))
        self.watcher, self.waves = Watcher(rig.service, False), waves
        self.until(lambda: self.mqtt()["connected"])
        self.play(3, FAULTS["none"][0])
        self.play(5, waves)
        sent = rig.service.view.averages
        self.until(lambda: rig.meter._outputs._parts["mqtt"]._publisher.next_job() is None)
        self.until(lambda: sent and self.listener.objects("emon/"))

    def mqtt(self):
        return self.rig.meter.status()["outputs"]["mqtt"]

    def play(self, seconds, waves):
        with contextlib.redirect_stdout(self.printed):
            for _ in range(seconds):
                if waves:
                    self.rig.play(1, *waves)
                else:
                    self.rig.lose(1)
                    self.rig.service.poll()

    def until(self, done):
        with contextlib.redirect_stdout(self.printed):
            eventually(lambda: self.rig.service.attend_outputs() or done())

    def get(self, path):
        served = self.rig.meter.status()["outputs"]["web"]["sent"]
        client = socket.create_connection(("127.0.0.1", self.port))
        client.sendall(request(path))
        self.until(lambda: self.rig.meter.status()["outputs"]["web"]["sent"] > served)
        assert select.select([client], [], [], 0)[0]
        return read_all(client).partition(b"\r\n\r\n")[2].decode()


def of_reading(reading):
    grid, solar = reading["channels"]
    wanted = (reading, "watts"), (grid, "watts"), (solar, "watts"), (solar, "irms")
    return [None if key in part.get("unknown", ()) else part[key] for part, key in wanted]


def watch(house):
    reading = Decoder().decode(house.watcher.lines(with_state=True)).readings[-1]
    return [None if math.isnan(figure) else figure for figure in of_reading(reading)]


def serial(house):
    line = as_emonhub_reads(house.printed.getvalue().encode())[-1]
    return [line.get(key) for key in ("PT", "P1", "P2", "I2")]


KEYS = ("watts", "grid_watts", "solar_watts", "solar_irms")


def mqtt(house):
    return list(map(house.listener.objects("emon/")[-1].get, KEYS))


def home_assistant(house):
    state, entities = house.listener.objects("emon/")[-1], "homeassistant/sensor/shed/%s/"
    shown = [as_home_assistant(house.listener.objects(entities % key)[-1], state) for key in KEYS]
    return [None if figure == "unavailable" else figure for figure in shown]


def prometheus(house):
    samples = {
        (sample.name.removeprefix("mainsmeter_"), sample.labels.get("circuit")): sample.value
        for family in text_string_to_metric_families(house.get("/metrics"))
        for sample in family.samples
    }
    wanted = [("power_watts", None), *(("circuit_power_watts", name) for name in ("grid", "solar"))]
    return list(map(samples.get, [*wanted, ("circuit_current_amperes", "solar")]))


def modbus(house):
    """To SunSpec, the two clamps are two phases."""
    house.modbus.sendall(read(AMPS, 32))
    house.until(lambda: select.select([house.modbus], [], [], 0)[0])
    figures = floats(receive(house.modbus))
    return [figures[k] for k in (13, 14, 15, 2)]


# By the name of the device's output, where it has one. web/test_page.py has the page itself.
OUTPUTS = {
    "repl": lambda house: of_reading(house.rig.meter.average().as_dict()),
    "watch": watch,
    "serial": serial,
    "mqtt": mqtt,
    "mqtt: Home Assistant": home_assistant,
    "web": lambda house: of_reading(json.loads(house.get("/api/now"))["reading"]),
    "web: the page": lambda house: of_reading(json.loads(house.get("/_live"))["reading"]),
    "web: Prometheus": prometheus,
    "modbus": modbus,
}


@pytest.fixture(scope="module", params=FAULTS)
def house(request, tmp_path_factory):
    broker = Broker(tmp_path_factory.mktemp("broker"))
    try:
        with in_new_folder():
            house = House(broker, FAULTS[request.param][0])
            house.fault, house.expected = request.param, FAULTS[request.param][1]
            yield house
            house.rig.meter.stop()
            house.modbus.close()
    finally:
        _service.set_time(None)
        broker.kill()


def test_no_output_is_left_out_of_the_table():
    assert set(_outputs._OUTPUTS) <= set(OUTPUTS)


@pytest.mark.parametrize("output", OUTPUTS)
def test_only_what_was_measured_has_a_figure(house, output):
    assert OUTPUTS[output](house) == [figure and approx(figure, 0.01) for figure in house.expected]


def test_a_charger_is_sent_only_watts_that_are_live(house):
    topics = [topic for topic, _ in house.listener.messages()]
    if house.fault == "none":
        eventually(lambda: house.listener.objects(WATTS))
        assert house.listener.objects(WATTS)[-1] == approx(1150, 0.01)
    else:
        assert WATTS not in topics


def test_home_assistant_shows_a_sensors_problem(house):
    health = house.listener.objects(HEALTH)[-1]
    assert ("sensors" in health["problems"]) == (house.fault not in ("none", "stall"))
    assert (health["sensor"] == "ON") == ("clamp" in house.fault)


def test_history_says_for_how_long_each_counter_lacked_something(house):
    house.play(10, house.waves)
    [row] = house.rig.meter.history(NEW_YEAR, NEW_YEAR + 300, 300)
    missing_s = [entry.get("missing_s", 0) for entry in (row["total"], *row["channels"])]
    if "clamp" in house.fault:
        assert (row["seconds"], *missing_s) == approx((18, 15, 0, 15), abs=2)
    else:  # a stall's energy is bridged, and counts
        measured_s = 18 if house.fault in ("none", "stall") else 3
        assert (row["seconds"], *missing_s) == approx((measured_s, 0, 0, 0), abs=2)
