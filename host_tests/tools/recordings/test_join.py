"""Several files as the columns of one recording."""

import pytest

from mainsmeter_tools.recordings import open_recording
from support.recording_files import assert_is_mains, body, names, refused


def tektronix(folder, source, unit, form, rows=400, **times):
    """With its title beside the first samples."""
    title = [f"Record Length,{rows},", ",,", f"Source,{source},", f"Vertical Units,{unit},"]
    samples = body("{t:.9f}," + form, rows, **times).split()
    path = folder / f"F0000{source}.CSV"
    path.write_text(
        "".join(f"{a},{b},\n" for a, b in zip(title + [",,"] * rows, samples, strict=False))
    )
    return path


def gw_instek(folder, source, unit, form, period_s=2.5e-4, position_s=0):
    path = folder / f"A0000{source}.CSV"
    path.write_text(
        f"Memory Length,400,\nSource,{source},\nVertical Units,{unit},\nVertical Scale,25,\n"
        f"Horizontal Position,{position_s},\nSampling Period,{period_s},\nWaveform Data,\n"
        + body(form + ",")
    )
    return path


@pytest.mark.parametrize("save", [tektronix, gw_instek])
def test_units_in_the_titles_settle_which_is_which(tmp_path, save):
    current, voltage = (
        save(tmp_path, "CH1", "mA", "{ma:.0f}"),
        save(tmp_path, "CH2", "V", "{v:.2f}"),
    )
    recording = open_recording(current, voltage)
    assert_is_mains(recording)
    assert (names(recording), recording.notes) == (["CH2", "CH1"], [])


def test_files_of_many_blocks_stay_in_step(tmp_path):
    voltage = tektronix(tmp_path, "CH1", "V", "{v:.20f}", 8000)
    assert_is_mains(
        open_recording(voltage, tektronix(tmp_path, "CH2", "A", "{i:.3f}", 8000)), frames=8000
    )


@pytest.mark.parametrize("flag", ["2", "ch2", "F0000CH2", "F0000CH2.CSV"])
def test_two_files_in_volts_need_a_flag(tmp_path, flag):
    paths = tektronix(tmp_path, "CH1", "V", "{v:.2f}"), tektronix(tmp_path, "CH2", "V", "{i:.3f}")
    with refused("columns: 1 CH1, 2 CH2"):
        open_recording(*paths)
    assert_is_mains(open_recording(*paths, voltage=["1"], current=[flag]))


@pytest.mark.parametrize(
    ("save", "change", "message"),
    [
        (tektronix, {"start_s": 0.00025}, "row 1 of F0000CH2.CSV is at 0.00025 s"),
        (tektronix, {"rate_hz": 4004}, "row 10 of F0000CH2.CSV"),
        (tektronix, {"rows": 399}, "F0000CH2.CSV ends after 399 samples"),
        (gw_instek, {"period_s": 5e-4}, "A0000CH2.CSV at 2000 Hz"),
        (gw_instek, {"position_s": 0.01}, "A0000CH2.CSV from 0.01 s"),
    ],
)
def test_files_whose_times_disagree_are_refused(tmp_path, save, change, message):
    paths = save(tmp_path, "CH1", "V", "{v:.2f}"), save(tmp_path, "CH2", "A", "{i:.3f}", **change)
    with refused(f"times disagree: .*{message}"):
        open_recording(*paths)
    if "rows" not in change:
        assert open_recording(*paths, rate_hz=4000).frames == 400


def test_fault_is_blamed_on_its_own_file(tmp_path):
    voltage, current = (
        tektronix(tmp_path, "CH1", "V", "{v:.2f}"),
        tektronix(tmp_path, "CH2", "A", "{i:.3f}"),
    )
    current.write_text(current.read_text() + ",,,0.1,oops,\n")
    with refused(r"^[^,]*CH2.CSV: row 401"):
        open_recording(voltage, current)
    with refused("given twice"):
        open_recording(voltage, voltage)


def test_damaged_row_beside_the_title_is_not_taken_for_it(tmp_path):
    path = tektronix(tmp_path, "CH1", "V", "{v:.2f}")
    path.write_text(path.read_text().replace("0.000000000,", "n/a,"))
    with refused("row 1, column 4"):
        open_recording(path)
