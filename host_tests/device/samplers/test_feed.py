"""The sampler that is fed from a recording."""

from array import array

import pytest

from mainsmeter._samplers.feed import FeedSampler


@pytest.mark.parametrize("bits", [17, 20, 24])
def test_wide_codes_keep_every_bit(bits):
    codes = [0, 2**bits - 1, 2 ** (bits - 1), 0x12345]
    sampler, planes = FeedSampler([0, 1], 250_000_000, bits, 0), array("H", bytes(2 * 4 * 3))
    sampler.start(lambda: sampler.read(planes, 3, 1))
    sampler.feed(array("i", codes), 2)
    high, low = planes[:6], planes[6:]
    joined = [(high[n] << 10 | low[n]) >> 24 - bits for n in (1, 4, 2, 5)]
    assert sampler.wide and joined == codes
