"""Uneven and slow samples, put onto even times."""

import numpy as np
import pytest

from support.recording_files import assert_follows_mains, codes_of, mains_at, signals, timed

RANDOM = np.random.default_rng(0)
STEPS_S = {
    "a simulator's": RANDOM.choice(
        [0, 4e-7, 2e-5, 1e-4, 3e-4], 5000, p=[0.02, 0.1, 0.2, 0.3, 0.38]
    ),
    "long and random": RANDOM.uniform(1e-5, 1e-3, 600),
    "short at first": np.minimum(1e-9 * 2.0 ** np.arange(1000).clip(max=30), 2e-4),
    "wandering": 1 / (2400 + 20 * np.sin(np.arange(3000) / 500)),
    "a tenth faster": np.repeat([1 / 4000, 1 / 4400], 400),
    "less than half a step astray": 1 / (1000 + 10 * np.sin(np.arange(300) / 25)),
    "halved at the end": np.repeat([1 / 4000, 1 / 2000], [900, 50]),
}


@pytest.mark.parametrize("kind", STEPS_S)
def test_uneven_steps_give_the_wave(read, kind):
    t = np.cumsum([0, *STEPS_S[kind]])
    recording = read(timed(t + 3, *mains_at(t)[1:]))
    assert_follows_mains(recording)
    assert recording.seconds == pytest.approx(t[-1], abs=1 / recording.rate_hz)
    assert "not evenly spaced" in recording.notes[0]


def test_stamps_that_only_jitter_are_taken_as_even(read):
    t, v, i = mains_at(np.arange(400) / 4000)
    recording = read(timed(t + np.random.default_rng(0).uniform(0, 5e-5, 400), v, i))
    assert_follows_mains(recording)
    assert not recording.notes


def test_short_stretch_of_an_uneven_file_keeps_its_own_times(read):
    late = 1 + np.arange(41) / 1000 + 2e-4 * (np.arange(41) % 2)
    recording = read(timed(*mains_at(np.append(np.cumsum(STEPS_S["long and random"]), late))))
    start_s, frames = recording.stretches[1]
    right = mains_at(1 + np.arange(frames) / recording.rate_hz)[1]
    found = signals(recording)[0][-frames:]
    assert start_s == pytest.approx(1, abs=0.001)
    assert found - found.mean() == pytest.approx(right - right.mean(), abs=1)


@pytest.mark.parametrize("rate_hz", [400, 625, 800])
def test_slow_file_keeps_its_rms_and_its_peaks_are_not_cut(read, rate_hz):
    recording = read(timed(*mains_at((np.arange(rate_hz + 1) + 0.5) / rate_hz)))
    assert signals(recording)[:, :-1].std(axis=1) == pytest.approx([230, 10], rel=3e-4)
    assert codes_of(recording).max() == 4055


def test_switching_edge_does_not_ring(read):
    t = np.sort([*np.arange(1001) * 1e-4, *(np.arange(10) * 0.01 + 0.005 + 1e-9)])
    _, v, _ = mains_at(t)
    amps = v / 23 * ((t - 5e-10) % 0.01 > 0.005) * ((t + 5e-10) % 0.01 > 0.005)
    assert np.abs(signals(read(timed(t, v, amps)))[1]).max() == pytest.approx(14.14, rel=0.01)
