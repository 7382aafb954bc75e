"""WAV files."""

import numpy as np
import pytest
import soundfile

from mainsmeter_tools.recordings import open_recording
from support.recording_files import assert_is_mains, mains, refused

# WAV

STEREO = {"voltage": ["right"], "current": ["1"], "voltage_scale": 400, "current_scale": 20}


def write_wav(folder, subtype="PCM_16", container="WAV"):
    _, v, i = mains(9600, 96_000)
    path = folder / "card.WAV"
    soundfile.write(path, np.column_stack([i / 20, v / 400]), 96_000, subtype, format=container)
    return path


@pytest.mark.parametrize("container", ["WAV", "WAVEX"])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "PCM_32", "FLOAT"])
def test_wav_is_scaled_from_full_scale(tmp_path, subtype, container):
    recording = open_recording(write_wav(tmp_path, subtype, container), **STEREO)
    assert_is_mains(recording, rate_hz=48_000, frames=4800)


def test_wav_does_not_say_which_side_is_the_voltage(tmp_path):
    with refused("--voltage COL .*1 left, 2 right"):
        open_recording(write_wav(tmp_path))


@pytest.mark.parametrize(("size", "message"), [(20, "not a readable WAV"), (9000, "cut short")])
def test_cut_wav_is_refused(tmp_path, size, message):
    path = write_wav(tmp_path)
    path.write_bytes(path.read_bytes()[:size])
    with refused(message):
        open_recording(path, **STEREO)
