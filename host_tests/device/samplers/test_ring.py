"""Following a DMA ring from its place and the time alone."""

from hypothesis import given
from hypothesis import strategies as st

from mainsmeter._samplers.ring import FIRST, MORE, RELAUNCH, advance, make_cursor

CLOCKS, FRAME, FRAMES = 500, 24, 832  # 96 kS/s, and 208 ms


@given(st.lists(st.integers(1, 200_000) | st.integers(1, 1_000_000_000), min_size=1))
def test_every_frame_is_either_read_in_order_or_counted_as_lost(waits_us):
    cursor, now_us, accounted = make_cursor(CLOCKS, FRAME, FRAMES, 1), 0, 0
    for wait_us in waits_us:
        now_us += wait_us
        made, elapsed_us = now_us * 48 // CLOCKS, wait_us
        while True:
            frames = advance(cursor, made % (FRAME * FRAMES), elapsed_us, 300)
            assert not cursor[RELAUNCH] and (frames >= 0 or wait_us > 200_000)
            assert frames <= 0 or cursor[FIRST] == accounted % FRAMES
            accounted, elapsed_us = accounted + abs(frames), 0
            if not cursor[MORE]:
                break
        assert accounted == made // FRAME


def test_place_that_disagrees_with_the_time_starts_the_ring_again():
    cursor = make_cursor(CLOCKS, FRAME, FRAMES, 1)
    assert advance(cursor, 2400, 50_000, 300) == -201 and cursor[RELAUNCH]
    assert advance(cursor, 4800, 50_000, 300) == 200 and cursor[FIRST] == 0
