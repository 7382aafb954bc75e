"""What a new config inherits from the board: its calibration, and its counters."""

import json
from pathlib import Path

import pytest

import mainsmeter
from mainsmeter_tools.fake import FakeBoard
from mainsmeter_tools.packing import build
from support.commands import command, refused
from support.mains import PINS

HOUSE = {"name": "house", "pin": 27, "cal": 60.6}
FIRST = {"voltages": [{"pin": 26, "cal": 270}], "currents": [HOUSE]}
OVEN = {"name": "oven", "pin": 28, "cal": 30}


@pytest.fixture
def deploy(capsys, tmp_path, monkeypatch):
    """To the fake's folder, as a drive. It gives what was said, and the board's first current."""
    monkeypatch.setattr(build, "library", lambda _: {})

    def run(*currents, flags=()):
        path = tmp_path / "mine.json"
        path.write_text(json.dumps(FIRST | {"currents": currents}))
        result = command(capsys, "deploy", "--drive", Path.cwd(), "--config", path, *flags)
        assert result.code == 0
        return " ".join(result.err.split()), json.loads(Path("mainsmeter.json").read_text())

    with FakeBoard(PINS):
        yield run


@pytest.fixture
def found(deploy):
    deploy(HOUSE)
    meter = mainsmeter.start()
    meter.calibrate(volts=235, amps=9, seconds=0.2)
    return meter.calibrate(volts=240, amps=11, seconds=0.2)


@pytest.mark.parametrize(
    "house", [HOUSE, HOUSE | {"name": "grid"}, HOUSE | {"name": "grid", "was": "house", "pin": 28}]
)
def test_calibration_outlasts_deploys_of_a_file_that_has_not_changed_it(deploy, found, house):
    oven = OVEN | {"pin": 55 - house["pin"]}
    for _ in range(2):
        said, config = deploy(oven, house)
        assert config["currents"] == [
            oven,
            house | {key: found[key] for key in config["currents"][1].keys() & found},
        ]
        assert config["currents"][1]["cal"] == found["cal"] > 66
        assert config["voltages"][0]["cal"] == found["voltage_cal"]
        assert f"Kept from calibrate: voltages[0].cal {found['voltage_cal']}" in said


def test_value_that_the_file_has_changed_wins_for_good(deploy, found):
    said, config = deploy(HOUSE | {"cal": 100})
    assert f"changed what calibrate found: house.cal {found['cal']} → 100" in said
    assert (config["currents"][0]["cal"], config["voltages"][0]["cal"]) == (
        100,
        found["voltage_cal"],
    )
    assert deploy(HOUSE)[1]["currents"][0]["cal"] == 60.6


def test_replace_calibration_takes_the_file_as_it_is(deploy, found, capsys):
    assert deploy(HOUSE, flags=["--replace-calibration"])[1] == FIRST | {"version": 1}
    assert deploy(HOUSE)[1] == FIRST | {"version": 1}
    assert "give --config" in refused(capsys, "deploy", "--replace-calibration")


@pytest.mark.parametrize("notes", [None, b"{", b'{"version": 1, "found": {"a": 1}}'])
def test_board_that_cannot_tell_lists_what_is_replaced_and_where_it_is_kept(deploy, found, notes):
    path = Path("mainsmeter-calibration.json")
    path.write_bytes(notes) if notes else path.unlink()
    said, config = deploy(HOUSE)
    assert f"house.cal {found['cal']} → 60.6" in said and "mainsmeter.json.bak" in said
    assert (
        config["currents"] == [HOUSE]
        and str(found["cal"]) in Path("mainsmeter.json.bak").read_text()
    )


def test_counter_that_is_left_behind_is_named_with_the_cure(deploy):
    deploy(HOUSE, OVEN)
    mainsmeter.start().set_energy("oven", 19_200)
    assert "behind" not in deploy(OVEN)[0] + deploy(OVEN | {"name": "stove", "was": "oven"})[0]
    deploy(OVEN)
    said = deploy(OVEN | {"name": "stove"})[0]
    assert "oven behind, with 19,200 Wh import" in said and '"was": "oven"' in said
