import pytest

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import FLAT, VOLTS, config, scaled


def events(voltage, seconds=1.2, **more):
    rig = Rig(config(**more), rate_hz=2000)
    rig.play(seconds, voltage, FLAT)
    return rig.meter.events()


@pytest.mark.parametrize(
    ("factor", "kind"), [(0.89, "dip"), (0.4, "dip"), (1.11, "swell"), (0, "interruption")]
)
def test_event_has_its_start_length_and_worst_voltage(factor, kind):
    assert events(scaled(VOLTS, factor, 0.8, 0.9)) == [
        {
            "kind": kind,
            "start_us": pytest.approx(800_000, abs=20_500 if factor == 0 else 500),
            "duration_s": pytest.approx(0.1, abs=0.041 if factor == 0 else 0.001),
            "vrms": pytest.approx(230 * factor, abs=0.5),
        }
    ]


@pytest.mark.parametrize("factor", [0.905, 1.095])
def test_ten_percent_either_way_is_no_event(factor):
    assert events(scaled(VOLTS, factor, 0.4, 0.9)) == []


def test_voltage_that_hovers_at_the_threshold_is_one_dip():
    hovering = scaled(VOLTS, 0.91, 0.4, 1.0)
    for start_s in (0.4, 0.6, 0.8):
        hovering = scaled(hovering, 0.97, start_s, start_s + 0.1)
    (dip,) = events(hovering)
    assert dip["duration_s"] == pytest.approx(0.6, abs=0.001)


def test_nominal_voltage_is_the_nearest_standard_unless_given():
    sagging = scaled(wave(123, 60), 109 / 123, 0.5, 0.6)  # under 90 % of 123, but not of 120
    assert events(sagging) == []
    assert [event["kind"] for event in events(sagging, nominal_volts=127)] == ["dip"]


def test_list_keeps_the_latest_32():
    found = events(lambda t: VOLTS(t) * (1 - 0.5 * (t % 0.1 >= 0.06)), 4.06, nominal_volts=230)
    assert len(found) == 32 and found[-1]["start_us"] == pytest.approx(3_960_000, abs=500)


def test_dip_on_one_phase_of_two_is_seen():
    rig = Rig(config(voltages=2, currents=[{}, {"voltage": 1}]), rate_hz=2000)
    rig.play(0.8, VOLTS, scaled(wave(230, lag_deg=120), 0.5, 0.4, 0.6), FLAT, FLAT)
    assert [(e["kind"], round(e["vrms"])) for e in rig.meter.events()] == [("dip", 115)]


@pytest.mark.parametrize(
    ("hz", "first", "then", "nominal", "kinds"),
    [
        (50, 241, 257, 230, ["swell"]),
        (50, 215, 245, 230, []),
        (50, 190, 230, 230, ["dip"]),
        (60, 114.5, 122, 120, []),
        (60, 250, 232, 240, []),
    ],
)
def test_base_does_not_depend_on_the_voltage_at_the_start(hz, first, then, nominal, kinds):
    rig = Rig(config(), rate_hz=2000)
    assert rig.meter.status()["nominal_volts"] is None
    rig.play(1, scaled(wave(first, hz), then / first, 0.5, 1), FLAT)
    assert [event["kind"] for event in rig.meter.events()] == kinds
    assert rig.meter.status()["nominal_volts"] == nominal
