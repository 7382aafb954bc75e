"""Serial lines."""

import json
import re

from pytest import approx

import mainsmeter
from mainsmeter._outputs.serial import fold
from mainsmeter_tools.fake import FakeBoard, sine
from support.outputs import ODD_NAME, as_emonhub_reads


def test_each_average_is_one_line_of_numbers(meter):
    meter.start({"house": 10, ODD_NAME: -4}, voltages=2, serial={}, report_s=2)
    meter.run(8.1)
    meter.stop()
    assert all(re.fullmatch(rb'{"MSG":\d+,[^\s]+}\r\n', line) for line in meter.printed)
    lines = as_emonhub_reads(b"".join(meter.printed))
    assert [line["MSG"] for line in lines] == [1, 2, 3, 4, 5]
    assert [(line["E1"], line["E2"]) for line in lines] == [(0, 0)] * 4 + [(5, -2)]  # once saved
    expected = {"MSG": 2, "V1": 230, "V2": 230, "F": 50, "P1": 2300, "P2": -920, "E1": 0, "E2": 0}
    expected |= {"I1": 10, "I2": 4, "PF1": 1, "PF2": -1}
    assert list(lines[1])[: len(expected)] == list(expected)
    assert {key: lines[1][key] for key in expected} == approx(expected, rel=1e-3)
    assert meter.skip() == {"serial": {"sent": 5, "problem": "", "state": "working"}}
    loaded = [name for name in meter.ask("list(sys.modules)") if "_outputs." in name]
    assert {name.rpartition(".")[2] for name in loaded} == {"serial"}


def test_the_total_and_the_sums_have_import_and_export_apart(meter):
    sums = [{"name": "rest", "add": ["house"], "subtract": ["solar"]}]
    meter.start({"house": 10, "solar": -16}, serial={}, sums=sums, report_s=4)
    meter.run(4.1)
    meter.stop()
    line = as_emonhub_reads(b"".join(meter.printed))[-1]
    expected = {"EI1": 2, "EX1": 0, "EI2": 0, "EX2": 4, "PT": -1380, "ET": -1, "EIT": 0, "EXT": 1}
    expected |= {"PS1": 5980, "ES1": 6, "EIS1": 6, "EXS1": 0}
    assert dict(list(line.items())[-len(expected) :]) == approx(expected, rel=1e-3)


def test_a_derived_voltage_is_not_sent_for_the_measured_one(meter):
    meter.start(serial={}, each={"voltage_ratio": 2})
    meter.run(1.3)
    line = json.loads(meter.printed[0])
    assert (line["V1"], line["P1"]) == approx((230, 4600), rel=1e-3)


def test_a_voltage_that_is_only_assumed_is_not_sent(meter):
    meter.start(voltages=0, assumed_volts=240, serial={})
    meter.run(1.3)
    expected = {"MSG": 1, "P1": 2400, "E1": 0, "I1": 10, "PF1": 1, "PT": 2400}
    expected |= dict.fromkeys(("EI1", "EX1", "ET", "EIT", "EXT"), 0)
    assert json.loads(meter.printed[0]) == approx(expected, rel=1e-3)


def test_a_large_total_keeps_every_digit(meter):
    meter.start(serial={})
    meter.do("c = rig.service.view.saved.channels['house']")
    meter.do("c.import_wh, c.export_wh = 123456789012, 5")
    meter.run(1.1)
    assert b'"E1":123456789007,' in meter.printed[0]


def test_a_whole_house_on_a_uart_comes_in_lines_that_esphome_takes():
    figures = {f"EI{k}": 123456789 + k for k in range(150)}
    folded = fold(json.dumps(figures, separators=(",", ":")).encode() + b"\r\n")
    assert all(len(line) <= 1024 for line in folded.splitlines())
    first, second, third = as_emonhub_reads(folded)
    assert first | second | third == figures


def test_an_esp32_loses_no_samples_to_its_serial_lines(capsys):
    signals = {34: sine(0.6, bias_v=1.3), 35: sine(10 / 60.6, bias_v=1.3)}
    config = {"voltages": [{"pin": 34, "cal": 400}], "currents": [{"pin": 35, "cal": 60.6}]}
    with FakeBoard(signals, board="esp32") as board:
        meter = mainsmeter.start(config | {"serial": {}, "report_s": 0.1})
        board.run(0.6)
        assert meter.status()["lost_samples"] == 0
    lines = as_emonhub_reads(capsys.readouterr().out.encode())
    assert [line["P1"] for line in lines[:5]] == approx([2400] * 5, rel=0.01)
