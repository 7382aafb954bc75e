"""One source, the same integers: on CPython, MicroPython with viper and the emulated Pico."""

import pytest

from support import scripts


@pytest.mark.parametrize("name", ["FILTERS", "SUMS"])
def test_integers_are_identical(run, name):
    expected = scripts.on_cpython(getattr(scripts, name))
    assert len(expected) >= 6 and run(getattr(scripts, name)) == expected
