"""A host test for each example, to copy for a program of your own. Run it with pytest."""

import json
from pathlib import Path

import mainsmeter
from mainsmeter_tools.fake import FakeBoard, sine

HERE = Path(__file__).parent
MAINS = sine(230 / 270)


def write_config(name, **more):
    """Inside the `with`, the working folder is the board's."""
    inputs = {
        "voltages": [{"pin": 26, "cal": 270}],
        "currents": [{"name": name, "pin": 27, "cal": 60}],
    }
    Path("mainsmeter.json").write_text(json.dumps(inputs | {"rate_hz": 1000} | more))


def test_load_is_shed_while_the_oven_is_on_and_comes_back_after_a_quiet_minute():
    one_amp, levels = sine(1 / 60, bias_v=0), {}

    def clamp(seconds):
        levels[int(seconds)] = board.level(15)
        amps = 2 + 9 * board.level(15) + 13 * (3 <= seconds < 8)  # the load follows its relay
        return 1.65 + amps * one_amp(seconds)

    with FakeBoard({26: MAINS, 27: clamp}) as board:
        write_config("house")
        board.run_program(HERE / "shed_load.py", 72)
    assert [levels[second] for second in (2, 6, 60, 71)] == [1, 0, 0, 1]


def test_led_lights_when_the_freezer_has_stopped():
    with FakeBoard({26: MAINS, 27: sine(0.5 / 60)}) as board:
        write_config("freezer")
        names = board.run_program(HERE / "freezer_alarm.py", 1)
        names["LONGEST_REST_S"] = 3  # two hours take minutes to simulate
        board.run(5)
        assert board.level(16) == 0
        board.signals[27] = sine(0)
        board.run(5)
        assert board.level(16) == 1 and names["meter"].status()["problems"] == {}


class Thermometer:
    """In place of machine.I2C."""

    def __init__(self, *bus, **pins):
        pass

    def readfrom_mem(self, address, register, count):
        return bytes([55, 128])


def test_tank_temperature_is_published(monkeypatch):
    sent = {}

    def publish(meter, name, number, unit=None):
        sent[name] = number, unit

    monkeypatch.setattr(mainsmeter.Meter, "publish", publish)  # so that it needs no broker
    with FakeBoard({26: MAINS, 27: sine(0)}) as board:
        import machine

        machine.I2C = Thermometer
        write_config("house")
        board.run_program(HERE / "tank_temperature.py", 2)
    assert sent == {"tank": (55.5, "°C"), "tank sensor failed": (0, None)}
