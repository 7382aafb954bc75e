"""WAV files."""

import struct

import numpy as np
import pytest
import soundfile

from mainsmeter_tools.recordings import open_recording
from support.recording_files import assert_is_mains, mains, refused
from support.replays import replayed

STEREO = {"voltage": ["right"], "current": ["1"], "voltage_scale": 400, "current_scale": 20}


def write_wav(folder, subtype="PCM_16", container="WAV", endian="FILE"):
    _, v, i = mains(9600, 96_000)
    path = folder / "card.WAV"
    soundfile.write(path, np.column_stack([i / 20, v / 400]), 96_000, subtype, endian, container)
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


def with_stale_header(path, share):
    data = bytearray(path.read_bytes())
    start, order = data.index(b"data") + 8, "big" if data[:4] == b"RIFX" else "little"
    size = int((len(data) - start) * share)
    if data[:4] == b"RF64":
        data[20:36] = struct.pack("<2Q", start + size - 8, size)
    else:
        data[4:8] = (start + size - 8).to_bytes(4, order)
        data[start - 4 : start] = size.to_bytes(4, order)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize(
    ("subtype", "container", "endian", "share"),
    [
        ("PCM_16", "WAV", "FILE", 0.1),
        ("PCM_16", "WAV", "FILE", 0),
        ("PCM_16", "WAV", "BIG", 0.1),
        ("PCM_24", "WAVEX", "FILE", 0.5),
        ("PCM_16", "RF64", "FILE", 0.1),
        ("FLOAT", "WAV", "FILE", 0.1),
    ],
)
def test_wav_with_a_stale_header_is_read_whole(tmp_path, subtype, container, endian, share):
    path = with_stale_header(write_wav(tmp_path, subtype, container, endian), share)
    path.write_bytes(path.read_bytes() + b"\1")  # the crash came within a frame
    recording = open_recording(path, **STEREO)
    assert_is_mains(recording, rate_hz=48_000, frames=4800)
    assert recording.notes[0].startswith(f"The header says {share / 10:g} s")
    assert recording.notes[0].endswith("All 0.1 s are read.")


@pytest.mark.parametrize(
    "trailer",
    [b"bext\x40\0\0\0" + b"x" * 64, b"ID3\4" + b"x" * 60, b"TAG" + b"x" * 125, bytes(4000)],
    ids=["chunk", "ID3v2", "ID3v1", "padding"],
)
def test_what_follows_the_samples_is_not_taken_for_more(tmp_path, trailer):
    path = write_wav(tmp_path)
    path.write_bytes(path.read_bytes() + trailer)
    recording = open_recording(path, **STEREO)
    assert_is_mains(recording, rate_hz=48_000, frames=4800)
    assert not recording.notes


def test_twenty_seconds_under_a_header_of_two_give_all_the_energy(tmp_path, capsys):
    _, v, _ = mains(40_000, 2000)
    path = tmp_path / "crash.wav"
    soundfile.write(path, np.column_stack([v / 23 / 20, v / 400]), 2000, "PCM_16")
    flags = "--voltage", "right", "--current", "left", "--voltage-scale", 400, "--current-scale", 20
    result = replayed(capsys, with_stale_header(path, 0.1), *flags)
    assert result.totals["total"]["net_wh"] == pytest.approx(12.78, abs=0.03)
    assert "All 20 s are read" in " ".join(result.remarks.split())
