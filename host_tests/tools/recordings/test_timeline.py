"""The rate, the faults and the jumps that a time column shows."""

import numpy as np
import pytest

from support.recording_files import TVI, body, mains_at, refused, timed, with_row


@pytest.mark.parametrize(
    ("form", "rate_hz", "start_s"),
    [
        (".2e", 30_000, -0.1),
        (".3f", 30_000, 0),
        (".4f", 7812.5, 0),
        (".3e", 48_000, 0.9),
        (".6f", 44_100, 1.7e9),
    ],
)
def test_times_with_few_digits_give_the_rate(read, form, rate_hz, start_s):
    rows = body(f"{{t:{form}}},{{v:.0f}},{{i:.0f}}", 6000, rate_hz, start_s)
    assert read("t,v,i\n" + rows).rate_hz == pytest.approx(rate_hz, rel=1e-4)


@pytest.mark.parametrize("form", ["{t:.3f}", "{t:.6e}"])
@pytest.mark.parametrize(("copies", "row"), [(0, 200), (2, 201)])
def test_one_lost_or_repeated_row_is_found(read, form, copies, row):
    text = "t,v,i\n" + body(form + ",{v:.2f},{i:.3f}", rate_hz=1000)
    text = with_row(text, 200, [text.split()[199]] * copies)
    with refused(f"row {row}: the time goes from .* --rate"):
        read(text)
    assert read(text, rate_hz=1000).frames == 399 + copies


def test_time_that_goes_back_is_refused(read):
    with refused("row 402: the time goes from 0.09975 to 0,"):
        read("t,v,i\n" + body(TVI) + body(TVI))


@pytest.mark.parametrize(("rate_hz", "lost"), [(4000, 3), (4000, 60), (400, 1)])
def test_hole_shorter_than_a_cycle_is_lost_rows(read, rate_hz, lost):
    rows = ("t,v,i\n" + body(TVI, rate_hz=rate_hz)).splitlines(keepends=True)
    with refused("row 101: the time goes from"):
        read("".join(rows[:100] + rows[100 + lost :]))


def test_longer_hole_is_a_gap_and_is_said(read):
    recording = read("t,v,i\n" + body(TVI, start_s=-1) + body(TVI, start_s=59))
    assert (recording.rate_hz, recording.stretches) == (4000, [(0, 400), (60, 400)])
    assert recording.notes[0].startswith("At row 402 the time jumps: a gap of 59.9 s")


def test_rows_too_slow_to_show_the_wave_are_left_out_and_said(read):
    t = np.concatenate(
        [np.arange(400) / 4000, 0.12 + np.arange(9) / 50, 0.3 + np.arange(400) / 4000]
    )
    recording = read(timed(*mains_at(t)))
    assert recording.stretches == [(0, 400), (0.3, 400)]
    assert recording.notes[0].startswith("Rows 402 to 410 are left out")


def test_change_of_rate_under_coarse_times_is_refused(read):
    form = "{t:.3f},{v:.2f},{i:.3f}"
    with refused("the sample rate changes"):
        read("t,v,i\n" + body(form, 2000) + body(form, 2200, 4400, start_s=0.5))


def test_endless_jumps_are_refused(read):
    t = np.arange(2100) / 4000 + np.arange(2100) // 4
    with refused("more than the limit of 500 times"):
        read(timed(*mains_at(t)))
