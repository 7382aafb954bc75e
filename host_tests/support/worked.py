"""The worked examples, and a meter's past for each."""

import re
import tomllib
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from mainsmeter._store.history import writing
from mainsmeter_tools.simulation import past

from .web import wiring

_GIVEN = tomllib.loads(Path(__file__).with_name("worked_examples.toml").read_text("utf-8"))
_USUAL = _GIVEN.pop("usual") | dict.fromkeys(["ranking", "solar", "standby", "peak", "doubt"])
EXAMPLES = {
    name: SimpleNamespace(**_USUAL | own | {"tariff": _USUAL["tariff"] | own.get("tariff", {})})
    for name, own in _GIVEN.items()
}


def config_of(example, **more):
    names = list(dict.fromkeys(name for name, *_ in example.watts))
    config = wiring(names, history={}, total=example.total, tariff=example.tariff) | more
    for current in config["currents"]:
        if current["name"] in example.kinds:
            current["kind"] = example.kinds[current["name"]]
    return config


def live_through(example, config):
    """Store its past in the current folder. Returns the Unix time at which that ends."""
    names, midnight = [each["name"] for each in config["currents"]], example.midnight.timestamp()

    def watts(times):
        hours, rows = (times - midnight) / 3600, np.zeros((len(names), len(times)))
        for name, first, last, power in example.watts:
            rows[names.index(name)] += power * ((first <= hours) & (hours < last))
        return rows

    start, end = (int(midnight + 3600 * hours) for hours in example.hours)
    room = 0 if example.cramped else writing._MOST_SEGMENTS
    with mock.patch.object(writing, "_MOST_SEGMENTS", room):
        past.fill(config, start, end, watts)
    return end


def figures(text):
    """The numbers in it. As the page gives three digits, compare them with `near`."""
    return [float(found.replace(",", "")) for found in re.findall(r"\d[\d,]*\.?\d*", text)]


def near(expected):
    return pytest.approx(expected, rel=0.002, abs=0.006)
