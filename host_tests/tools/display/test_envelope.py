"""Drawing a long recording in bounded memory."""

import tracemalloc

import pytest

from mainsmeter_tools.commands.replay.job import make_job
from mainsmeter_tools.commands.replay.picture import ReplayPlot
from mainsmeter_tools.display.envelope import Envelope
from mainsmeter_tools.recordings import open_recording
from support.pictures import AMPS, VOLTS, wave, write


def test_one_odd_cycle_survives_in_a_long_recording():
    envelope = Envelope(2)
    for cycle in range(9001):
        envelope.add([cycle, {777: -50, 9000: 99}.get(cycle, 1)])
    least, mean, most = envelope.column(1)
    assert (len(mean), envelope.cycles_a_point) == (1126, 8)
    assert (least[777 // 8], mean[777 // 8], most[777 // 8], mean[-1]) == (-50, -43 / 8, 1, 99)
    assert envelope.column(0)[1][:2].tolist() == [3.5, 11.5]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_cycles(tmp_path):
    path = write(tmp_path / "a.csv", voltage=wave(VOLTS), current=wave(AMPS))
    picture = ReplayPlot(make_job(open_recording(path), {}), tmp_path / "a.png")
    reading = {"duration_s": 0.02, "hz": 50, "channels": [{"watts": 1, "vrms": 1, "irms": 1}]}
    tracemalloc.start()
    try:
        for cycle in range(5000):
            picture.add(reading | {"start_us": cycle * 20_000, "flags": []})
        assert tracemalloc.get_traced_memory()[0] < 20_000
    finally:
        tracemalloc.stop()
