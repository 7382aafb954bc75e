"""A sensor that fails is named, and a healthy one never is."""

import numpy as np
import pytest
from pytest import approx

import mainsmeter
from mainsmeter_tools.fake import FakeBoard, sine
from mainsmeter_tools.recordings import open_recording
from mainsmeter_tools.simulation.rig import Rig, wave
from support import real_mains
from support.data import shared
from support.mains import FLAT, PINS, VOLTS, config, scaled

TEN = wave(10)
NAMED = config(26, currents=[{"name": "house"}, {"name": "shed"}], rate_hz=1000)
FAULTS = {
    "no adapter": (26, sine(0), "voltage v1 on GPIO26 has no mains"),
    "hum": (26, sine(9 / 270), "voltage v1 on GPIO26 has no mains, or only hum"),
    "voltage at a rail": (26, sine(0, bias_v=0), "voltage v1 on GPIO26 floats or is at a rail"),
    "floating": (28, sine(0.1, bias_v=0.4), "current shed on GPIO28 floats"),
    "floating high": (28, sine(0.1, bias_v=2.4), "current shed on GPIO28 floats"),
    "at ground": (28, sine(0, bias_v=0), "current shed on GPIO28 floats or is at a rail"),
    "at 3V3": (28, sine(0, bias_v=3.3), "current shed on GPIO28 floats or is at a rail"),
}


def problem(meter):
    return meter.status()["problems"].get("sensors", "")


def net_wh(meter):
    return [channel["net_wh"] for channel in meter.energy()["channels"]]


@pytest.fixture
def board():
    with FakeBoard(PINS | {28: sine(0)}, noise_steps=1) as board:
        yield board


@pytest.mark.parametrize("fault", FAULTS)
def test_it_is_named_within_5_s_and_clears_when_mended(board, fault):
    pin, signal, words = FAULTS[fault]
    meter, healthy = mainsmeter.start(NAMED | {"report_s": 60}), board.signals[pin]
    board.run(2.5)
    board.signals[pin] = signal
    board.run(5)
    assert words in problem(meter) and ";" in problem(meter)  # and then what to try
    board.signals[pin] = healthy
    board.run(3)
    assert problem(meter) == "" and meter.read().flags == []
    assert meter.read().watts == approx(2300, rel=0.01)


@pytest.mark.parametrize("fault", ["no adapter", "hum", "floating", "at ground"])
def test_so_is_one_that_had_failed_before_the_start(board, fault):
    pin, board.signals[pin], words = FAULTS[fault]
    meter = mainsmeter.start(NAMED)
    board.run(5)
    assert words in problem(meter)


@pytest.mark.parametrize("offset_filter", ["cycle", "lowpass", "highpass"])
def test_floating_clamp_counts_no_energy_and_the_others_go_on(board, offset_filter):
    meter = mainsmeter.start(NAMED | {"offset_filter": offset_filter})
    board.run(2)
    board.signals[28] = FAULTS["floating"][1]
    board.run(1)
    before = net_wh(meter)
    board.run(3.6)
    assert np.subtract(net_wh(meter), before) == approx([2.3, 0], abs=0.02)
    reading = meter.average()
    assert "sensor" in reading.flags and reading.unknown == ("watts",)
    assert (reading["shed"].watts, reading["shed"].irms, reading["house"].unknown) == (0, 0, ())


def test_hum_gives_way_to_assumed_volts():
    rig = Rig(config(assumed_volts=230), rate_hz=2000)
    rig.play(1, VOLTS, TEN)
    reading = rig.play(1, wave(9), TEN)[-1]
    assert reading.flags == ["no_voltage"] and reading.watts == approx(2300, rel=0.005)


def test_dip_to_a_quarter_is_still_a_dip():
    rig = Rig(config(assumed_volts=230), rate_hz=2000)
    rig.play(1, VOLTS, TEN)
    reading = rig.play(5, wave(230 / 4), TEN)[-1]
    assert reading.flags == [] and reading.watts == approx(2300 / 4, rel=0.005)
    assert [event["kind"] for event in rig.meter.events()] == ["dip"]
    assert problem(rig.meter) == ""


def replug(rig, volts, amps=TEN):
    rig.play(1, FLAT, amps)
    return rig.play(4, volts, amps)[-1]


def test_adapter_that_comes_back_reversed_is_named_and_no_sign_is_changed():
    rig = Rig(config(), rate_hz=2000)
    rig.play(2.5, VOLTS, TEN)
    assert replug(rig, wave(230, lag_deg=180)).watts == approx(-2300, rel=0.005)
    assert "v1 on GPIO0 came back the other way up" in problem(rig.meter)
    assert replug(rig, wave(230, lag_deg=180)).watts < 0 and "other way up" in problem(rig.meter)
    assert replug(rig, VOLTS).watts > 0 and problem(rig.meter) == ""


def test_circuit_that_only_ever_imported_shows_it_though_its_load_has_changed():
    rig = Rig(config(), rate_hz=2000)
    rig.meter.set_energy("i1", 50_000)
    rig.play(2.5, VOLTS, TEN)
    replug(rig, wave(230, lag_deg=180), wave(3))
    assert "other way up" in problem(rig.meter)


def test_sun_that_came_out_while_the_adapter_was_out_is_no_reversal():
    rig = Rig(config(), rate_hz=2000)
    rig.play(2.5, VOLTS, TEN)
    rig.play(3, FLAT, wave(2))
    assert rig.play(4, VOLTS, wave(-10))[-1].watts < 0 and problem(rig.meter) == ""


def test_meter_that_was_set_up_with_no_adapter_has_no_problem():
    rig = Rig(config(voltages=0), rate_hz=2000)
    rig.play(5, TEN)
    assert problem(rig.meter) == ""


def inrush(t):
    surge = np.exp(np.minimum(0, 1.5 - t) * 4) * (t >= 1.5)
    return (t >= 1.5) * TEN(t) + surge * (wave(25, lag_deg=70)(t) + 35)


HEALTHY = {
    "a hob on one half cycle in three": (VOLTS, lambda t: wave(40)(t) * (t * 100 % 3 < 1)),
    "a hob on one cycle in two": (VOLTS, lambda t: wave(40)(t) * ((t + 0.01) * 50 % 2 < 1)),
    "a hair dryer on half waves": (VOLTS, lambda t: np.maximum(0, wave(13)(t)) * (t > 1)),
    "a dimmer": (VOLTS, lambda t: wave(30)(t) * (t * 100 % 1 > 0.6)),
    "an inrush with a DC part": (VOLTS, inrush),
    "the sun coming out": (VOLTS, lambda t: TEN(t) * np.clip(3 - t, -2, 1)),
    "an overload": (VOLTS, scaled(wave(90), 0, 0, 1)),
    "a dip to 25 %": (scaled(VOLTS, 0.25, 1, 4), scaled(TEN, 0.25, 1, 4)),
    "a short interruption": (scaled(VOLTS, 0, 2, 2.3), scaled(TEN, 0, 2, 2.3)),
}


def assert_no_alarm(rig, seconds, *waves):
    for _ in range(2 * seconds):
        assert not any("sensor" in reading.flags for reading in rig.play(0.5, *waves))
        assert problem(rig.meter) == ""


@pytest.mark.parametrize("load", HEALTHY)
def test_real_load_raises_nothing(load):
    assert_no_alarm(Rig(config(), rate_hz=2000, noise_steps=2), 6, *HEALTHY[load])


@pytest.mark.parametrize("name", real_mains.SINGLE_PHASE)
def test_recording_through_a_clamp_raises_nothing(name):
    """Its peaks are at nine tenths of the range, and it is played again and again."""
    recording = open_recording(shared(f"recordings/{name}.csv"))
    codes = np.concatenate(list(recording.blocks())).astype(float)
    codes -= codes.mean(axis=0)
    columns = (codes / np.abs(codes).max(axis=0) * 1.5 * [270, 60.6]).T
    waves = [lambda t, x=x: x[(t * recording.rate_hz).astype(int) % len(x)] for x in columns]
    assert_no_alarm(Rig(config(), rate_hz=2000), 3, *waves)
