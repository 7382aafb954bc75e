"""COMTRADE files."""

import numpy as np
import pytest

from mainsmeter_tools.recordings import open_recording
from support.data import shared
from support.recording_files import (
    assert_follows_mains,
    assert_is_mains,
    mains,
    names,
    refused,
    signals,
    with_row,
)


def write_comtrade(folder, form="ASCII", timed=False, keep=slice(None), skews=(0, 0, 0)):
    """Volts as primary kV; amps as the secondary of a 100:5 transformer; a neutral current."""
    (folder / "fault.cfg").write_text(
        "station,relay,1999\n4,3A,1D\n"
        f"1,IA,A,,A,0.0001,0,{skews[0]},-32767,32767,100,5,S\n"
        f"2,IN,N,,A,0.0001,0,{skews[1]},-32767,32767,100,5,S\n"
        f"3,VA,A,,kV,0.00002,0.1,{skews[2]},-32767,32767,1,1,P\n1,trip,,,0\n50\n"
        + ("0\n0,400\n" if timed else "1\n4000,400\n")
        + "12/31/2020,10:00:00.000000\n" * 2
        + f"{form}\n1\n"
    )
    t, v, i = mains()
    fields = [np.arange(1, 401), t * 1e6, i * 500, 0 * i, v * 50, 0 * i]
    rows = [tuple(row) for row in np.rint(fields).astype(int).T.tolist()][keep]
    if form == "ASCII":
        np.savetxt(folder / "fault.DAT", rows, "%d", ",")
    else:
        sample = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}[form]
        np.array(rows, f"<u4,<u4,{sample},{sample},{sample},<u2").tofile(folder / "fault.DAT")
    return folder / "fault.cfg"


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("form", ["ASCII", "BINARY", "BINARY32", "FLOAT32"])
def test_comtrade_gives_primary_volts_and_amps(tmp_path, form, timed):
    assert_is_mains(open_recording(write_comtrade(tmp_path, form, timed)))


@pytest.mark.parametrize("skews", [(0, 20, 40), (0, 40, 40), (7, 1, 47)])
def test_comtrade_channels_keep_their_skew(tmp_path, skews):
    recording = open_recording(write_comtrade(tmp_path, skews=skews))
    voltage, current = recording.positions
    assert (voltage - current) * recording.skew_us == pytest.approx(40, abs=0.1)


@pytest.mark.parametrize("name", ["keating_1999.CFG", "keating_1999.DAT"])
def test_comtrade_neutral_is_not_a_phase(name):
    recording = open_recording(shared(f"files/{name}"))
    assert names(recording) == ["U1", "U2", "U3", "I1", "I2", "I3"]
    assert (recording.rate_hz, recording.frames) == (30707.244140625, 2048)
    assert (recording.positions, recording.skew_us) == ([0, 1, 2, 3, 4, 5], 0)
    rms = [348.9, 352.2, 346.0, 125.9, 151.4, 166.7]
    assert signals(recording).std(axis=1) == pytest.approx(rms, abs=0.1)


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
def test_short_comtrade_is_not_padded(tmp_path, form):
    with refused("has 300 samples but the .cfg says 400"):
        open_recording(write_comtrade(tmp_path, form, keep=slice(300)))


@pytest.mark.parametrize(
    ("name", "row", "new", "message"),
    [
        ("fault.DAT", 7, ["7,1500,99999,0,0,0"], r"row 7, column 1 \(IA\): nan marks a missing"),
        ("fault.cfg", 4, ["2,IN,N,,A,x"], "damaged or cut short at row 4"),
        ("fault.cfg", 2, ["9,999999999A,0D"], "limit is 256"),
        ("fault.DAT", 200, [], "row 200: the time goes from"),
        ("fault.cfg", 3, ["1,IA,A,,A,1,0,0,0,1,100,0,S"], r"\(IA\) has a ratio of 0"),
        ("fault.cfg", 5, ["3,VAB,AB,,kV,1,0,0,0,1,1,1,P"], "--voltage"),
    ],
)
def test_damaged_comtrade_is_refused(tmp_path, name, row, new, message):
    cfg = write_comtrade(tmp_path)
    (tmp_path / name).write_text(with_row((tmp_path / name).read_text(), row, new))
    with refused(message):
        open_recording(cfg)


def test_comtrade_needs_both_files(tmp_path):
    write_comtrade(tmp_path).unlink()
    with refused("needs its .cfg"):
        open_recording(tmp_path / "fault.DAT")


def edit(path, row, new):
    path.write_text(with_row(path.read_text(), row, new))


@pytest.mark.parametrize("form", ["ASCII", "BINARY", "FLOAT32"])
def test_single_file_is_read_as_the_pair_is(tmp_path, form):
    cfg, cff = write_comtrade(tmp_path, form), tmp_path / "whole.cff"
    dat = (tmp_path / "fault.DAT").read_bytes()
    sections = {"CFG": cfg.read_bytes(), "HDR": b"1,2\n", f"DAT {form}: {len(dat)}": dat}
    cff.write_bytes(
        b"".join(f"--- file type: {k} ---\r\n".encode() + v for k, v in sections.items())
    )
    assert_is_mains(open_recording(cff))
    if form == "ASCII":
        cff.write_text(cff.read_text(), "utf-16")
        assert_is_mains(open_recording(cff))
    cff.write_bytes(cfg.read_bytes())
    with refused("file type: CFG"):
        open_recording(cff)


@pytest.mark.parametrize("count", [399, 401])
def test_sample_count_may_be_one_out(tmp_path, count):
    cfg = write_comtrade(tmp_path, "BINARY")
    edit(cfg, 9, [f"4000,{count}"])
    assert_is_mains(open_recording(cfg, tmp_path / "fault.DAT"))


@pytest.mark.parametrize(
    ("name", "saved_as", "flag"),
    [("Ток фазы", "cp1251", None), ("线路电流", "gbk", None), ("Küche", "cp1252", None),
     ("Ρεύμα", "cp1253", "cp1253")],
)  # fmt: skip
def test_names_keep_their_letters(tmp_path, name, saved_as, flag):
    cfg = write_comtrade(tmp_path)
    cfg.write_bytes(cfg.read_text().replace("IA", name).encode(saved_as))
    recording = open_recording(cfg, current=[name], encoding=flag)
    assert names(recording) == ["VA", name]
    assert any(saved_as in note for note in recording.notes) == (flag is None)


def restamp(folder, stamps_us):
    rows = [row.split(",") for row in (folder / "fault.DAT").read_text().splitlines()]
    lines = (
        ",".join([n, str(us), *rest]) for (n, _, *rest), us in zip(rows, stamps_us, strict=True)
    )
    (folder / "fault.DAT").write_text("\n".join(lines))


@pytest.mark.parametrize(
    "stamps_us",
    [[0] * 400, [""] * 400, np.arange(400) * 250 % 65536, np.arange(400) * 250_000],
    ids=["zero", "blank", "16 bits", "nanoseconds"],
)
def test_useless_stamps_leave_the_stated_rate(tmp_path, stamps_us):
    cfg = write_comtrade(tmp_path)
    restamp(tmp_path, stamps_us)
    assert_is_mains(open_recording(cfg))


def test_pause_in_the_stamps_begins_a_stretch_unless_the_rate_is_given(tmp_path):
    cfg = write_comtrade(tmp_path)
    restamp(tmp_path, [250 * n + 6_000_000 * (n >= 160) for n in range(400)])
    recording = open_recording(cfg)
    assert recording.stretches == [(0, 160), (pytest.approx(6.04), 240)]
    assert recording.notes == [
        "At row 161 the time jumps: a gap of 6 s, with no readings and no energy."
    ]
    assert open_recording(cfg, rate_hz=4000).stretches == [(0, 400)]


def test_several_rates_are_one_wave(tmp_path):
    cfg = write_comtrade(tmp_path)
    rows = (tmp_path / "fault.DAT").read_text().splitlines()
    rows = [row.partition(",")[2] for row in rows[:160] + rows[160::4]]
    (tmp_path / "fault.DAT").write_text("".join(f"{n},{row}\n" for n, row in enumerate(rows, 1)))
    edit(cfg, 9, ["4000,160", "1000,220"])
    edit(cfg, 8, ["2"])
    assert_follows_mains(open_recording(cfg))
    assert open_recording(cfg, rate_hz=2000).frames == 220


def test_stamps_may_wrap_round(tmp_path):
    cfg = write_comtrade(tmp_path, timed=True)
    restamp(tmp_path, (np.arange(400) - 100) * 250 % 2**32)
    assert_is_mains(open_recording(cfg))


def test_stamps_in_whole_milliseconds_give_the_rate(tmp_path):
    cfg = write_comtrade(tmp_path, timed=True)
    restamp(tmp_path, np.arange(400) // 4)
    edit(cfg, 13, ["1000"])
    assert open_recording(cfg).rate_hz == pytest.approx(4000, rel=2e-4)
