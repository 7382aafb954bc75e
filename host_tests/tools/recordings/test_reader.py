"""Opening a recording and reading it in blocks."""

import tracemalloc

import numpy as np

from mainsmeter_tools.recordings import open_recording, write_recording
from support.recording_files import OWN, body, refused


def test_memory_does_not_grow_with_the_file(tmp_path):
    peaks = []
    for repeats in (10, 40):
        path = tmp_path / "long.csv"
        path.write_text(OWN + body("{v:.40f},{i:.40f}") * repeats)
        tracemalloc.start()
        frames = sum(map(len, open_recording(path).blocks()))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert frames == 400 * repeats
    assert peaks[1] < 1.3 * peaks[0]


def test_missing_file_and_folder_are_refused(tmp_path):
    with refused("absent.csv: No such file"):
        open_recording(tmp_path / "absent.csv")
    with refused("a folder"):
        open_recording(tmp_path)
    with refused("cannot write"):
        write_recording(tmp_path, np.zeros((1, 1), np.uint16), ["i1"], 4000, 12, 0)
