"""Counting a ring's frames against the clock."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsmeter._samplers.converters.follower import Follower

FRAMES, PERIOD_NS = 680, 250_000
TICKS = 1 << 30


def looks(pauses_us, speed=1.0, start_us=TICKS - 70_000):
    """Each look's verdict, and how far the count is from the frames that were made."""
    follower, elapsed_us = Follower(FRAMES, PERIOD_NS), 0
    follower.begin(0, start_us)
    for pause_us in pauses_us:
        elapsed_us += pause_us
        made = int(elapsed_us * 1000 * speed / PERIOD_NS)
        yield (
            follower.follow(made % FRAMES, (start_us + elapsed_us) % TICKS),
            follower.unread - made,
        )


@given(st.lists(st.integers(0, 30_000_000), min_size=1), st.floats(0.9998, 1.0002))
def test_no_frame_is_miscounted_whatever_the_pauses_and_the_crystals(pauses_us, speed):
    assert set(looks(pauses_us, speed)) == {(True, 0)}


@pytest.mark.parametrize("speed", [0, 0.5, 8 / 8.192, 0.999, 1.001, 2])
def test_wrong_rate_is_noticed_within_two_seconds(speed):
    assert not all(sound for sound, _ in looks([50_000] * 40, speed))
