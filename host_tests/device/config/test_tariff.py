"""Checking a tariff, and the currents' kinds."""

import json

import pytest

from mainsmeter import MeterError, _config
from support.mains import config
from support.micropython import on_micropython

NIGHT = {"from": "23:00", "to": "05:00", "import": 0.1}


def checked(*periods, **keys):
    tariff = {"import": 0.3, "periods": list(periods)} | keys
    return json.loads(_config.check(config(26) | {"tariff": tariff}, "pico")["tariff"])


def test_period_takes_the_usual_price_that_it_does_not_give():
    weekend = {"from": "0:00", "to": "24:00", "days": ["Sat", "sun"], "export": -0.02}
    assert checked(NIGHT | {"days": ["mon"]}, weekend, export=0.08, currency="€") == [
        "€", 0.3, 0.08, 0, [[1380, 360, [0], 0.1, 0.08], [0, 1440, [5, 6], 0.3, -0.02]],
    ]  # fmt: skip


def test_periods_may_touch_and_may_share_a_time_on_other_days():
    morning = NIGHT | {"from": "05:00", "to": "07:00"}
    assert len(checked(NIGHT | {"days": ["sun"]}, NIGHT | {"days": ["mon"]}, morning)[4]) == 3


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        ([NIGHT, NIGHT | {"from": "04:59", "to": "06:00"}], r"\[1\]: it overlaps periods\[0\]"),
        ([NIGHT, NIGHT | {"from": "22:00", "to": "06:00"}], r"\[1\]: it overlaps periods\[0\]"),
        ([NIGHT | {"days": ["sun"]}, NIGHT | {"from": "04:00", "days": ["mon"]}], "overlaps"),
        ([NIGHT | {"to": "23:00"}], r'\[0\]: it is empty; a whole day is "00:00" to "24:00"'),
        ([NIGHT | {"from": "24:00", "to": "00:00"}], "it is empty"),
        ([NIGHT | {"days": ["weekend"]}], r"\[0\].days: must be some of mon, tue"),
        ([NIGHT | {"days": []}], r"\[0\].days"),
        ([NIGHT | {"from": 23}], r"\[0\].from: must be text"),
        ([{"from": "23:00", "to": "05:00"}], r"\[0\].import: missing"),
        ([NIGHT | {"import": "0.1"}], "import: must be a number, with no quotes"),
        ([NIGHT] * 13, "use at most 12"),
    ],
)
def test_bad_period_is_named(periods, message):
    with pytest.raises(MeterError, match=r"^tariff\.periods.*" + message):
        checked(*periods)


@pytest.mark.parametrize("time", ["24:01", "7:60", "7", "7:5", ":30", "7pm", "-1:00", "²:00", ""])
def test_bad_time_is_named(time):
    with pytest.raises(MeterError, match=r"tariff.periods\[0\].to: must be a time from"):
        checked(NIGHT | {"to": time})


def test_micropython_keeps_the_same_tariff():
    tariff = {"currency": "€", "import": 0.3, "periods": [NIGHT | {"days": ["Sun"]}]}
    kept = on_micropython(f"""
        from mainsmeter import _config
        answer = _config.check({config(26) | {"tariff": tariff}}, "pico")["tariff"]
    """)
    assert json.loads(kept) == ["€", 0.3, 0, 0, [[1380, 360, [6], 0.1, 0]]]


def test_kinds_are_kept_as_a_letter_each():
    currents = [{"pin": 27, "kind": "solar"}, {"pin": 28}]
    settings = _config.check(config(26) | {"currents": currents}, "pico")
    assert settings["kinds"] == "s-" and "kind" not in settings["currents"][0]
    with pytest.raises(MeterError, match=r"currents\[0\].kind: must be one of grid, solar"):
        _config.check(config(26) | {"currents": [{"pin": 27, "kind": "wind"}]}, "pico")
