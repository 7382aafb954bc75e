"""A reading, as a user at the prompt sees it."""

import pytest

import mainsmeter
from support.mains import HOUSE


def test_reading_has_its_names_and_a_tidy_repr(board):
    reading = mainsmeter.start(HOUSE).read()
    assert reading["house"] is reading.channels[0] and reading.start_us < 100_000
    assert list(reading.as_dict()) == [
        "cycle", "start_us", "duration_s", "hz", "flags", "watts", "channels", "sums",
    ]  # fmt: skip
    assert reading.as_dict()["channels"] == [
        {
            "name": "house", "vrms": pytest.approx(230, 0.002), "irms": pytest.approx(10, 0.002),
            "watts": pytest.approx(2300, 0.003), "va": pytest.approx(2300, 0.003),
            "pf": pytest.approx(1, 1e-4), "var": pytest.approx(0, abs=3),
        }
    ]  # fmt: skip
    title, row = repr(reading).splitlines()
    assert title.endswith("50.00 Hz") and row.split()[::2] == [
        "house",
        "V",
        "A",
        "W",
        "VA",
        "PF",
        "var",
    ]
    with pytest.raises(KeyError, match="there is house"):
        reading["shed"]
