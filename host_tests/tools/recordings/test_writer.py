"""Writing a recording."""

import numpy as np

from mainsmeter_tools.recordings import open_recording, write_recording
from support.recording_files import codes_of, names


def test_written_codes_come_back_with_their_order_of_sampling(tmp_path):
    codes = np.array([[0, 65535, 7], [1, 2, 3], [9, 8, 7]], np.uint16)
    write_recording(tmp_path / "a.csv", codes, ["i2", "v1", "i1"], 7812.5, 16, 11.5)
    recording = open_recording(tmp_path / "a.csv")
    assert (recording.rate_hz, recording.bits, recording.skew_us) == (7812.5, 16, 11.5)
    assert (names(recording), recording.positions) == (["v1", "i1", "i2"], [1, 2, 0])
    assert codes_of(recording).tolist() == codes[:, [1, 2, 0]].tolist()
    assert recording.currents[0].cal is None
