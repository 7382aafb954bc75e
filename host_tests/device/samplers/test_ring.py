"""Following a DMA ring from its place and the time alone."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsmeter._samplers.ring import FAULT, FIRST, UNREAD, advance, begin, keep, make_cursor
from support import int32

FRAMES, PERIOD_US = 832, 250


@pytest.fixture(autouse=True, scope="module")
def _in_32_bits():
    with int32.checked():
        yield


def cursor_for(drifts):
    return make_cursor(PERIOD_US * 10**6, FRAMES, FRAMES - FRAMES // 32, 500, drifts)


def looks(waits_us, speed=1.0, drifts=True):
    """After each wait: whether there is a fault, and how many frames are not accounted for."""
    cursor, now_us, accounted = cursor_for(drifts), 0, 0
    for wait_us in waits_us:
        now_us += wait_us
        made, elapsed_us = int(now_us * speed / PERIOD_US), wait_us
        while True:
            frames = advance(cursor, made % FRAMES, elapsed_us, 300)
            assert frames >= 0 or wait_us > 200_000 or cursor[FAULT]
            assert frames <= 0 or cursor[FIRST] == accounted % FRAMES
            accounted, elapsed_us = accounted + abs(frames), 0
            if cursor[FAULT] or not cursor[UNREAD]:
                break
        yield cursor[FAULT], made - accounted


@given(st.lists(st.integers(0, 200_000) | st.integers(0, 2**30 - 1), min_size=1), st.booleans())
def test_every_frame_is_either_read_in_order_or_counted_as_lost(waits_us, drifts):
    assert set(looks(waits_us, drifts=drifts)) == {(0, 0)}


@given(st.lists(st.integers(0, 30_000_000), min_size=1), st.floats(0.9998, 1.0002))
def test_no_frame_is_miscounted_whatever_the_pauses_and_the_crystals(waits_us, speed):
    assert set(looks(waits_us, speed)) == {(0, 0)}


@pytest.mark.parametrize("speed", [0, 0.5, 8 / 8.192, 0.999, 1.001, 2])
def test_wrong_rate_is_noticed_within_two_seconds(speed):
    fault = next(fault for fault, _ in looks([50_000] * 40, speed) if fault)
    assert (fault > 0) == (speed < 1)


@pytest.mark.parametrize("head", [100, -1], ids=["wrong place", "hardware's fault"])
def test_fault_loses_the_time_since_the_last_look_and_the_ring_starts_again(head):
    cursor = cursor_for(False)
    assert advance(cursor, head, 50_000, 300) == -201 and cursor[FAULT]
    begin(cursor, 0)
    assert advance(cursor, 200, 50_000, 300) == 200 and not cursor[FIRST] and not cursor[FAULT]


def test_next_start_gets_the_same_memory_unless_it_needs_more():
    first = keep("a test's", "H", 100)
    smaller, larger = keep("a test's", "H", 60), keep("a test's", "H", 101)
    assert smaller.obj is first.obj and larger.obj is not first.obj
    assert (len(smaller), len(larger)) == (60, 101)
