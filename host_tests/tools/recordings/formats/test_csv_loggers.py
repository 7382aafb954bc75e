"""What a small board prints: a setting, and then a counter and codes."""

import numpy as np
import pytest

from mainsmeter_tools.recordings import open_recording
from support.recording_files import mains, refused, signals

RATE_HZ = 7200.5
CODES = np.rint(2048 + mains(1440, RATE_HZ)[2] * 70).astype(int)


def log(folder, title, form="{n},{code}"):
    path = folder / "log.txt"
    path.write_text("\n".join([title, *(form.format(n=n, code=c) for n, c in enumerate(CODES))]))
    return path


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "title",
    [
        "#Sample rate: 7200.5 / s",
        "#Sample rate:{}7200.5 / s",
        "#Sample rate: 7200,5 / s",
        "Sample rate{}7200.5 S/s",
        "Sampling frequency:{}7200.5 Hz",
        "Sample interval{}138.879244 us",
    ],
)
def test_setting_is_not_taken_for_the_names(tmp_path, title, delimiter):
    path = log(tmp_path, title.format(delimiter), "{n}" + delimiter + "{code}")
    for rate_hz in (RATE_HZ, None):
        recording = open_recording(path, current=["2"], rate_hz=rate_hz)
        assert (recording.rate_hz, recording.frames) == (pytest.approx(RATE_HZ), 1440)
        assert signals(recording)[0].std() == pytest.approx(700, rel=1e-3)


@pytest.mark.parametrize("name", ["s", "counts / s"])
def test_wave_is_not_taken_for_time_by_its_unit(tmp_path, name):
    recording = open_recording(log(tmp_path, f"n,{name}"), current=["2"], rate_hz=RATE_HZ)
    assert signals(recording)[0].std() == pytest.approx(700, rel=1e-3)


@pytest.mark.parametrize("code", ["0x{code:03X}", "{code:04x}", "{code:X}h", "${code:x}"])
@pytest.mark.parametrize(
    ("title", "form", "current", "column"),
    [
        ("#Sample rate: 7200.5 / s", "{{n}}\t{}", ["2"], 2),
        ("#Sample rate: 7200.5 / s", "{{n}},{}", [], 2),
        ("n,current", "{{n}},{}", [], 2),
        ("n,adc", "{{n}} {}", ["2"], 2),
        ("n,adc", "{{n}},{}", ["ADC"], 2),
        ("", "{0},{0}", ["1"], 1),
    ],
)
def test_hexadecimal_is_named(tmp_path, code, title, form, current, column):
    with refused(rf"log.txt: column {column} is in hexadecimal, such as '\S+' in row \d+; save"):
        open_recording(log(tmp_path, title, form.format(code)), current=current, rate_hz=RATE_HZ)


def test_hexadecimal_that_is_not_needed_is_passed_over(tmp_path):
    path = log(tmp_path, "n,current,crc", "{n},{code},0x{code:x}")
    assert signals(open_recording(path, rate_hz=RATE_HZ))[0].std() == pytest.approx(700, rel=1e-3)


def test_chosen_column_of_words_is_named(tmp_path):
    with refused(r"column 2 does not hold plain numbers: row 1000 has 'code \d+' there"):
        open_recording(log(tmp_path, "n,adc", "{n},code {code}"), current=["2"], rate_hz=RATE_HZ)


def test_codes_that_may_have_thousands_are_remarked_on(tmp_path):
    path = log(tmp_path, "n,current", '{n},"{code:,}"')
    assert "If that marks thousands" in open_recording(path, rate_hz=RATE_HZ).notes[0]
