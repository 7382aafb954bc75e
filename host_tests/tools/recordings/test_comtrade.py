"""COMTRADE files."""

import numpy as np
import pytest

from mainsmeter_tools.recordings import open_recording
from support.data import shared
from support.recording_files import assert_is_mains, mains, names, refused, signals, with_row

# COMTRADE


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
        ("fault.cfg", 8, ["2", "8000,100"], "rate changes"),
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
