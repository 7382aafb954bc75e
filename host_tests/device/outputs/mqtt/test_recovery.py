"""No false zero: the copy of the totals on a real Mosquitto, and who may go on from it."""

import json
import zlib

import pytest

from support.mqtt import OLD_CHIP, TOTALS, copy

on_cpython = pytest.mark.parametrize("meter", ["cpython"], indirect=True)
NEW_CHIP = "e661ffff"
EARLIER = TOTALS + "/earlier"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "board").mkdir()
    return tmp_path / "board"


@pytest.fixture
def boot(broker, meter, mqtt, folder):
    """Measure 2 Wh before the broker answers, stop, and give each import that was sent."""

    def run(chip=OLD_CHIP):
        listener = broker.listen()
        broker.freeze()
        meter.do(f"rig.set_chip({chip!r})")
        meter.start({"house": 30}, mqtt=mqtt, folder=folder, report_s=0.5)
        meter.run(1.2)
        meter.do("rig.set_volts(0)")
        meter.run(1.1)  # until all of it is counted
        meter.save()
        broker.freeze(False)
        meter.until(lambda status: status["sent"] or meter.pass_time())
        meter.stop()
        return {state.get("import_wh") for state in listener.objects("emon/")}

    return run


def damage(folder):
    for path in folder.glob("mainsmeter-energy-*"):
        path.write_bytes(b"?" + path.read_bytes()[1:])


def test_the_copy_is_retained_before_its_figures_are_sent(broker, boot):
    listener = broker.listen()
    assert boot() == {2}
    topics = [topic for topic, payload in listener.messages() if payload]
    assert topics.index(TOTALS) < topics.index("emon/shed")
    [retained] = broker.listen().payloads(TOTALS)
    line, check = retained.split("\n")[:2]
    stored = json.loads(line)
    assert (stored["version"], stored["unique_id"], stored["total"][:2]) == (1, OLD_CHIP, [2, 0])
    assert int(check, 16) == zlib.crc32(line.encode())


def test_a_new_board_goes_on_from_the_copy_once(broker, meter, boot):
    broker.retain(TOTALS, copy())
    assert boot(NEW_CHIP) == {5002}
    assert meter.ask("rig.meter.energy()")["channels"][0]["export_wh"] == 60
    assert boot(NEW_CHIP) == {5004}


def test_damaged_totals_go_on_from_the_copy(boot, folder):
    assert [boot(), boot()] == [{2}, {4}]
    damage(folder)
    assert boot() == {6}


@on_cpython
def test_wiped_flash_starts_at_zero_but_keeps_the_last_copy(broker, meter, boot, folder):
    broker.retain(TOTALS, copy())
    assert boot(OLD_CHIP) == {2}
    problem = meter.ask("rig.meter.status()")["problems"]["storage"]
    assert all(words in problem for words in ("5000 Wh import", EARLIER, "mainsmeter restore"))
    assert boot(OLD_CHIP) == {4} and not meter.ask("rig.meter.status()")["problems"]
    for path in folder.iterdir():
        path.unlink()
    assert boot(OLD_CHIP) == {2} and broker.listen().payloads(EARLIER) == [copy()]


@on_cpython
def test_good_totals_are_not_replaced_by_another_chips_copy_which_is_kept(broker, boot):
    assert boot(NEW_CHIP) == {2}
    broker.retain(TOTALS, copy())
    assert boot(NEW_CHIP) == {4} and broker.listen().payloads(EARLIER) == [copy()]


@pytest.mark.parametrize("harm", ["damaged", "rolled back"])
def test_totals_that_fell_behind_what_was_sent_go_on_from_the_copy(meter, boot, folder, harm):
    assert boot() == {2}
    older = {path: path.read_bytes() for path in folder.iterdir()}
    assert boot() == {4}
    for path, data in older.items():
        path.write_bytes(data)
    if harm == "damaged":
        next(iter(older)).write_bytes(b"spoilt")
    assert boot() == {6}


@on_cpython
def test_counter_that_was_set_lower_with_no_broker_stays_so(broker, meter, mqtt, boot, folder):
    broker.retain(TOTALS, copy())
    assert boot(NEW_CHIP) == {5002}
    meter.start(folder=folder)
    meter.do("rig.meter.set_energy(None, 100)")
    meter.stop()
    assert boot(NEW_CHIP) == {102} and not meter.ask("rig.meter.status()")["problems"]


@on_cpython
def test_a_restart_before_the_broker_answers_does_not_settle_for_zero(
    broker, meter, mqtt, boot, folder
):
    broker.retain(TOTALS, copy())
    broker.freeze()
    meter.start({"house": 30}, mqtt=mqtt, serial={}, folder=folder)
    meter.run(1.2)
    meter.stop()
    broker.freeze(False)
    assert b'"P1"' in meter.printed[-1] and b'"E' not in b"".join(meter.printed)
    assert boot(NEW_CHIP) == {5004}


@pytest.mark.parametrize(
    "spoilt",
    [
        copy().replace("5000", "5001"),
        copy()[:40],
        b"\xff\xfe",
        "[" * 3000,
        copy(total=[-1, 0, 0]),
        copy(total=[1.5, 0, 0]),
        copy(channels={"house": "123"}),
        copy(sums=[]),
    ],
    ids=range(8),
)
@pytest.mark.parametrize("meter", ["micropython"], indirect=True)
def test_a_damaged_copy_is_refused_and_reported(broker, meter, boot, spoilt):
    broker.retain(TOTALS, spoilt)
    assert boot(NEW_CHIP) == {2}
    assert "copy of the totals was damaged" in meter.skip()["mqtt"]["problem"]


@on_cpython
@pytest.mark.parametrize(
    ("unusable", "words"),
    [(copy(version=2), "later mainsmeter"), (copy(note="x" * 20_000), "over 16 KiB")],
    ids=["later", "long"],
)
def test_a_copy_that_cannot_be_judged_is_left_alone(broker, meter, boot, unusable, words):
    broker.retain(TOTALS, unusable)
    assert boot(NEW_CHIP) == {None}
    assert words in meter.skip()["mqtt"]["problem"]
    assert broker.listen().payloads(TOTALS) == [unusable]


@on_cpython
def test_a_broker_that_hides_the_copy_is_not_taken_for_one_that_has_none(broker, meter, boot):
    broker.restrict("topic emon/#\ntopic write mainsmeter/#")
    assert boot(NEW_CHIP) == {None}
    assert f"the broker hides {TOTALS}" in meter.skip()["mqtt"]["problem"]


@on_cpython
def test_totals_from_a_later_release_are_not_sent_as_zero(broker, boot, folder):
    (folder / "mainsmeter-energy-a.txt").write_text('{"version": 99}\n')
    assert boot() == {None}
    assert broker.listen().payloads(TOTALS) == []


@on_cpython
def test_set_energy_cures_the_problem_that_no_energy_is_sent(broker, meter, mqtt, folder):
    broker.retain(TOTALS, copy(version=2))
    listener = broker.listen()
    meter.start(mqtt=mqtt, folder=folder)
    assert "later mainsmeter" in meter.problem()
    meter.do("rig.meter.set_energy(None, 7000)")
    meter.until(lambda status: not status["problem"] or meter.pass_time())
    meter.run(0.1)
    meter.report()
    assert meter.ask("rig.meter.status()")["problems"] == {}
    assert listener.objects("emon/")[-1]["import_wh"] == 7000
    assert broker.listen().payloads(EARLIER) == [copy(version=2)]
