"""A converter's faults while it runs are named, flagged and recovered from."""

from array import array

import pytest
from pytest import approx

from mainsmeter_tools.simulation.buses import as_stored
from mainsmeter_tools.simulation.chips import Ads
from mainsmeter_tools.simulation.circuits import config_for
from support.converters import CIRCUITS, assert_watts, faked

MCP, ADS = config_for("mcp3208", CIRCUITS[:2]), config_for("ads131m04", CIRCUITS[:2])
BOTH = pytest.mark.parametrize("config", [MCP, ADS], ids=["MCP", "ADS"])


def assert_gap_and_recovery(rig):
    readings = rig.take(8)
    assert ["gap"] in [r["flags"] for r in readings] and readings[-1]["flags"] == []
    assert_watts(readings)
    assert rig.meter.status()["lost_samples"] > 0


@BOTH
@pytest.mark.slow
def test_stall_of_100_ms_costs_nothing(config):
    with faked(config) as rig:
        for _ in range(5):  # at each moment between two polls
            rig.board.run(0.0599)
            rig.board.stall(0.1, interrupts=False)
        assert rig.meter.status()["lost_samples"] == 0


@BOTH
def test_longer_stall_is_a_gap_and_shifts_no_input(config):
    with faked(config) as rig:
        rig.board.stall(0.4)
        assert_gap_and_recovery(rig)


@BOTH
def test_chip_that_goes_away_is_named_and_its_time_is_still_counted(config):
    with faked(config) as rig:
        rig.bus.plugged = False
        rig.board.run(0.6)
        assert f"no {config['adc']['chip']} answers" in rig.problem()
        assert "gap" in rig.meter.read().flags
        rig.bus.plugged = True
        rig.board.run(0.5)
        reading = rig.meter.read()
        assert reading.flags == [] and "again" in rig.problem()
        assert_watts([reading.as_dict()])
        assert reading.start_us / 1e6 == approx(rig.board.seconds - 0.04, abs=0.03)


@pytest.mark.parametrize("rate_hz", [4000, 8000])  # a reset puts the second back to 4000
def test_ads_that_resets_itself_is_set_up_again(rate_hz):
    with faked(ADS | {"rate_hz": rate_hz}) as rig:
        rig.bus.chip.reset()
        assert_gap_and_recovery(rig)
        assert "has reset itself" in rig.problem()


def test_one_wrong_bit_never_reaches_a_reading():
    with faked(ADS) as rig:
        rig.board.run(0.011)
        rig.bus.noise = 1 << 24 * 3 + 22
        assert_gap_and_recovery(rig)
        assert "bad CRC" in rig.problem()


@pytest.mark.parametrize("chip", ["ads131m04", "ads131m08"])
def test_parity_finds_any_wrong_bit_and_the_crc_any_two(chip, board):
    from mainsmeter._samplers.converters.ads import first_bad, first_bad_crc

    model = Ads(chip, lambda number, seconds: 0.1 * number - 0.3)
    model.finish(bytes.fromhex("610000011000").ljust(model.frame_bytes, b"\0"))  # WREG MODE
    model.finish(bytes(model.frame_bytes))
    model.convert(0, 8_192_000)
    size = model.frame_bytes - 2
    sound, bits = int.from_bytes(as_stored(model.frame())), 8 * size

    def verdicts(noise):
        frame = (sound ^ noise).to_bytes(size)
        words, count = array("I", frame), len(frame) // 4
        return first_bad(0, 0, words, count, count), first_bad_crc(0, 0, frame, 1, count)

    assert verdicts(0) == (-1, -1)
    assert {verdicts(1 << bit) for bit in range(bits)} == {(0, 0)}
    assert {verdicts(3 << bit)[1] for bit in range(bits - 1)} == {0}


@BOTH
def test_lack_of_memory_for_the_set_up_is_named_and_tried_again(config, monkeypatch):
    def no_room(sampler):
        raise MemoryError

    with faked(config) as rig:
        with monkeypatch.context() as patch:
            patch.setattr("mainsmeter._samplers.converters.ConverterSampler._load", no_room)
            rig.bus.plugged = False
            rig.board.run(0.6)
            assert "too little memory" in rig.problem()
        rig.bus.plugged = True
        rig.board.run(0.5)
        assert rig.meter.read().flags == [] and rig.meter.status()["faults"] == 0
