"""Telling which column is which."""

import pytest

from mainsmeter_tools.recordings import open_recording
from support.data import shared
from support.recording_files import body, names, refused, signals


def test_currents_alone_are_a_recording(read):
    recording = read("# rate_hz=4000\ncurrent\n" + body("{i:.3f}"))
    assert recording.voltages == []
    assert signals(recording)[0].std() == pytest.approx(10, rel=5e-4)


def test_column_that_may_be_the_voltage_is_not_dropped_in_silence(read):
    assert "--voltage COL" in read("# rate_hz=4000\nCH1,CH2\n" + body(), current=["CH2"]).notes[0]


def test_headerless_file_needs_its_columns_and_its_rate():
    path = shared("files/plaid-headerless.csv")
    with refused("--voltage COL and --current COL"):
        open_recording(path, rate_hz=30_000)
    with refused("--rate"):
        open_recording(path, voltage=["2"], current=["1"])
    recording = open_recording(path, voltage=["2"], current=["1"], rate_hz=30_000)
    assert (names(recording), recording.frames) == (["v1", "i1"], 22_784)
    assert signals(recording)[0].std() == pytest.approx(121.5, abs=0.1)


def read_header(read, header, **flags):
    row = ",".join("1" for _ in header.split(","))
    return read(f"# rate_hz=4000\n{header}\n" + f"{row}\n" * 3, **flags)


@pytest.mark.parametrize(
    ("header", "flags", "expected"),
    [
        ("i2,i10,i1,v1", {}, "v1 i1 i2 i10"),
        ("Ib,Ia,In,Ua,Ub,Un", {}, "Ua Ub Ia Ib"),
        ("U1,U2,U3,U4,I1,I2,I3,I4", {}, "U1 U2 U3 I1 I2 I3"),
        ("v1,v2,i1,i2", {"current": ["I2"]}, "v2 i2"),
        ("v1,v2,i1,i2", {"voltage": ["2"]}, "v2 i2"),
        ("CH1,CH2", {"current": ["CH2"]}, "CH2"),
        ("CH1,CH2", {"voltage": ["CH1"]}, "CH1"),
        ("Ub,Ua,Un", {}, "Ua Ub"),
        ("I(Rb),I(Ra),V(a),V(b)", {}, "V(a) V(b) I(Ra) I(Rb)"),
        (",".join(f"i{n}" for n in range(15)), {}, " ".join(f"i{n}" for n in range(15))),
    ],
)
def test_columns_pair_by_phase(read, header, flags, expected):
    assert names(read_header(read, header, **flags)) == expected.split()


@pytest.mark.parametrize(
    ("header", "flags", "message"),
    [
        ("CH1 (V),CH2 (V)", {}, r"which column is the current.*1 CH1 \(V\), 2 CH2"),
        ("voltage,kettle", {}, "which column is the current"),
        ("V(in),V(out),I(R1)", {}, "which voltage belongs"),
        ("v,I(pu)", {}, "is in 'pu'"),
        ("v,i", {"encoding": "klingon"}, "--encoding klingon is not a known"),
        ("mains,current", {}, "which column is the voltage"),
        ("v1,v2,i1,i3", {}, "which voltage belongs"),
        ("Va,Ia,Ib", {}, "which voltage belongs"),
        ("v,i", {"current": ["3"]}, "no column is '3'"),
        ("v,i", {"voltage": ["v"], "current": ["1"]}, "chosen twice"),
        ("time,v,i", {"voltage": ["1"], "current": ["2"]}, "is the time"),
        ("v,current (pu)", {}, "is in 'pu'; give --current-scale"),
        (",".join(f"i{n}" for n in range(1, 17)), {}, "15 currents"),
        (",".join(f"i{n}" for n in range(300)), {}, "256 columns"),
        ("v,i", {"current_scale": 0}, "--current-scale 0"),
        ("v,i", {"rate_hz": float("nan")}, "--rate gives"),
    ],
)
def test_unclear_columns_and_bad_flags_are_refused(read, header, flags, message):
    with refused(message):
        read_header(read, header, **flags)
